"""Spatial filters, as matrices that multiply (n_channels, n_samples) from the left."""

import numpy as np

from gaitloop.signal.montage import angles_deg
from gaitloop.signal.streams import Array


def small_laplacian(positions: Array) -> Array:
    """Each channel minus the mean of its nearest ring of neighbours.

    The ring holds up to four electrodes, none more than 1.5 times as far as the nearest.
    `positions` is (n_channels, 3) unit vectors, at least two.
    """
    distance = angles_deg(positions, positions).round(3)
    np.fill_diagonal(distance, np.inf)
    weights = np.eye(len(positions))
    for row, around in enumerate(distance):
        nearest = np.argsort(around, kind="stable")[:4]
        ring = nearest[around[nearest] <= 1.5 * around[nearest[0]]]
        weights[row, ring] = -1 / len(ring)
    return weights


def common_average(n_channels: int) -> Array:
    """Each channel minus the mean of all."""
    return np.eye(n_channels) - 1 / n_channels
