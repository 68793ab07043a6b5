"""Turn the envelope at rest into a threshold."""

from typing import NamedTuple

import numpy as np

from gaitloop.signal.onset.arrays import Floats
from gaitloop.signal.onset.settings import OnsetSettings


class Calibration(NamedTuple):
    resting: float
    threshold: float

    @property
    def release(self) -> float:
        """Below this the signal is quiet again. The margin stops a fading burst from refiring."""
        return self.resting + 0.75 * (self.threshold - self.resting)


def resting_level(envelope: Floats) -> float:
    """The centre of the envelope's lowest cluster, which may hold as little as a tenth of it."""
    ordered = np.sort(np.abs(envelope))
    level = ordered[ordered.size // 10]
    for _ in range(3):
        level = ordered[np.searchsorted(ordered, 2 * level, side="right") // 2]
    return float(level)


def resolution(samples: Floats) -> float:
    """The converter's step, if the signal flickers often enough to show it; otherwise 0."""
    changes = np.abs(np.diff(samples))
    changes = changes[changes > 0]
    return float(changes.min()) if changes.size >= 6 else 0.0


def calibrate(envelope: Floats, settings: OnsetSettings, step: float = 0.0) -> Calibration:
    """`envelope` holds rest only. Noise is taken to be no finer than the converter's `step`."""
    if settings.rule == "sd":
        resting = float(envelope.mean())
        threshold = resting + settings.factor * float(envelope.std())
    else:
        resting = max(resting_level(envelope), step * (0.2 if settings.sensor == "emg" else 0.6))
        threshold = settings.factor * resting
    return Calibration(resting, max(threshold, settings.min_threshold))
