"""Thinning a signal for drawing."""

import numpy as np

from gaitloop.signal.streams import Array


def min_max(times_s: Array, data: Array, n_columns: int) -> tuple[Array, Array]:
    """Two points for each column of pixels: its lowest and its highest, so no spike is lost."""
    width = len(times_s) // n_columns
    if width < 3:
        return times_s, data
    edges = np.arange(0, len(times_s), width)
    extremes = [np.minimum.reduceat(data, edges, axis=1), np.maximum.reduceat(data, edges, axis=1)]
    return np.repeat(times_s[edges], 2), np.stack(extremes, axis=2).reshape(len(data), -1)
