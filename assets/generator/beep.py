"""The cue tone."""

import wave
from pathlib import Path

import numpy as np

from .maths import ramp

RATE_HZ = 44_100
PITCH_HZ = 1000
DURATION_S = 0.15
_EDGE_S = 0.01


def write_beep(path: Path) -> None:
    times_s = np.arange(round(DURATION_S * RATE_HZ)) / RATE_HZ
    envelope = ramp(np.minimum(times_s, times_s[::-1]), 0, _EDGE_S)
    samples = 0.5 * 32767 * envelope * np.sin(2 * np.pi * PITCH_HZ * times_s)
    with wave.open(str(path), "wb") as file:
        file.setnchannels(1)
        file.setsampwidth(2)
        file.setframerate(RATE_HZ)
        file.writeframes(samples.round().astype("<i2").tobytes())
