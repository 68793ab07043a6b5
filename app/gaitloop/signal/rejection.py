"""Reasons to leave a trial out. Times are seconds from the first sample of the signal given."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gaitloop.errors import GaitloopError
from gaitloop.signal.onset import Detection

_EOG_SMOOTHING_S = 0.04


def moved_early(onsets_s: ArrayLike, instruction_s: float, *, wait_s: float = 2.0) -> bool:
    """Whether a movement starts less than `wait_s` after the instruction."""
    delays = np.asarray(onsets_s, dtype=np.float64) - instruction_s
    return bool(np.any((delays >= 0) & (delays < wait_s)))


def eyes_moved(
    eog_uv: ArrayLike, sfreq: float, span_s: Sequence[float], *, limit_uv: float = 100.0
) -> bool:
    """Whether any EOG channel swings by more than `limit_uv`, peak to peak, within the span.

    `eog_uv` is (n_channels, n_samples) or (n_samples,). A 40 ms mean suppresses hum and muscle
    noise first. A span with missing samples cannot be cleared, and counts as moved.
    """
    eog = np.atleast_2d(np.asarray(eog_uv, dtype=np.float64))
    span = eog[:, _samples(span_s, sfreq, eog.shape[1])]
    if not np.isfinite(span).all():
        return True
    size = min(span.shape[1], max(1, round(_EOG_SMOOTHING_S * sfreq)))
    smooth = np.lib.stride_tricks.sliding_window_view(span, size, axis=1).mean(axis=2)
    return bool(np.any(np.ptp(smooth, axis=1) > limit_uv))


def muscle_active(detection: Detection, span_s: Sequence[float]) -> bool:
    """Whether a detected movement overlaps a span that should hold none, such as imagery."""
    start, stop = span_s
    return bool(np.any((detection.onsets_s < stop) & (detection.offsets_s > start)))


def _samples(span_s: Sequence[float], sfreq: float, size: int) -> slice:
    start, stop = span_s
    first, last = max(0, round(start * sfreq)), min(size, round(stop * sfreq))
    if first >= last:
        raise GaitloopError(
            f"The span from {start:g} to {stop:g} s holds none of the {size / sfreq:g} s of EOG. "
            "Give it as (start, stop), in seconds from the first sample."
        )
    return slice(first, last)
