"""The one causal path. Calibration, evaluation, replay and feedback all push samples through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.signal.channels import find_channels
from gaitloop.signal.streams import Array, StreamInfo
from gaitloop.signal.windows import SlidingWindows

_BATCH_SAMPLES = 16384  # bounds the copy that is made of a whole file


@dataclass(frozen=True)
class Outputs:
    """`values` is (n_outputs, n_values); `times_s` is the time of the newest sample in each."""

    times_s: Array
    values: Array


@dataclass(frozen=True)
class Stage:
    """What turns one (n_channels, n_samples) window into `n_values` numbers."""

    window_s: float
    step_s: float
    n_values: int
    apply: Callable[[Array], Array]


class Pipeline:
    """Applies a stage to each window of the named channels. It sees the past only, and no markers.

    A window that holds a non-finite sample gives NaN.
    """

    def __init__(self, stream: StreamInfo, channels: Sequence[str], stage: Stage) -> None:
        self._rows = find_channels(channels, stream.names, stream.name)
        self._windows = SlidingWindows(len(channels), stream.sfreq, stage.window_s, stage.step_s)
        self._stage = stage

    def push(self, times_s: Array, data: Array) -> Outputs:
        """Feed (n_channels, n_samples) of the stream, in microvolts, with a time for each."""
        times, values = [], []
        for start in range(0, len(times_s), _BATCH_SAMPLES):
            batch = data[self._rows, start : start + _BATCH_SAMPLES]
            for column, window in self._windows.push(batch):
                times.append(times_s[start + column])
                if np.isfinite(window).all():
                    values.append(self._stage.apply(np.ascontiguousarray(window)))
                else:
                    values.append(np.full(self._stage.n_values, np.nan))
        return Outputs(np.array(times), np.array(values).reshape(-1, self._stage.n_values))
