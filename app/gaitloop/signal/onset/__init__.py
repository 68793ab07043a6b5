"""Movement onsets from EMG, a footswitch or a goniometer, after the fact or as samples arrive."""

from gaitloop.signal.onset.offline import Detection, detect_onsets
from gaitloop.signal.onset.settings import PRESETS, OnsetSettings, Step
from gaitloop.signal.onset.streaming import Onset, OnsetDetector

__all__ = [
    "PRESETS",
    "Detection",
    "Onset",
    "OnsetDetector",
    "OnsetSettings",
    "Step",
    "detect_onsets",
]
