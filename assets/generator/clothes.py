"""The T-shirt and the shorts, which give the trunk and the thighs their shape."""

import numpy as np

from .maths import Array, X, column, ramp, turn
from .mesh import Mesh, surface
from .shapes import blend, ellipsoid, loft, mirrored, rod, trim
from .skeleton import LEG_Y, SHOULDER

# Sleeves are modelled held out from the body, so that they do not fuse with its sides.
SLEEVE_SPREAD = 0.55

_TRUNK = loft(
    [
        (0.995, -0.122, 0.108, 0.170),
        (1.05, -0.108, 0.107, 0.160),
        (1.13, -0.094, 0.108, 0.148),
        (1.22, -0.104, 0.115, 0.152),
        (1.32, -0.121, 0.120, 0.162),
        (1.39, -0.118, 0.095, 0.165),
        (1.44, -0.102, 0.060, 0.150),
        (1.475, -0.086, 0.036, 0.092),
        (1.505, -0.070, 0.015, 0.050),
    ],
    squareness=2.35,
)
_SLEEVE = loft(
    [(-0.175, -0.053, 0.053, 0.047), (-0.07, -0.057, 0.057, 0.051), (0.0, -0.05, 0.05, 0.044)]
)
_PELVIS = loft(
    [
        (0.85, -0.060, 0.050, 0.070),
        (0.89, -0.100, 0.082, 0.140),
        (0.95, -0.113, 0.094, 0.160),
        (1.00, -0.108, 0.096, 0.156),
        (1.06, -0.088, 0.090, 0.140),
    ],
    squareness=2.35,
)
_THIGH = loft(
    [
        (0.635, -0.073, 0.080, 0.072),
        (0.74, -0.083, 0.088, 0.079),
        (0.85, -0.092, 0.090, 0.083),
        (0.93, -0.088, 0.080, 0.078),
        (0.99, -0.050, 0.050, 0.045),
    ]
)


def _sleeves(points: Array) -> Array:
    local = turn(mirrored(points), SHOULDER, X, -SLEEVE_SPREAD) - column(SHOULDER)
    return blend(0.01, _SLEEVE(local), ellipsoid(local, (0, 0, -0.012), (0.055, 0.050, 0.056)))


def _shirt(points: Array) -> Array:
    slope = rod(mirrored(points), (-0.025, 0.04, 1.462), (-0.012, 0.16, 1.425), 0.036)
    return blend(0.022, _TRUNK(points), slope, _sleeves(points))


def sleeve_share(points: Array) -> Array:
    """How far each point of the shirt follows the arm instead of the trunk, from 0 to 1."""
    return ramp(_TRUNK(points) - _sleeves(points), -0.035, 0.035)


def shirt() -> Mesh:
    mesh = surface(_shirt, (-0.14, -0.33, 0.98), (0.14, 0.33, 1.52), 0.007, "3fa7a3")
    collar = rod(mesh.points, (-0.022, 0, 1.48), (-0.01, 0, 1.55), 0.070)
    return mesh.painted("2f8683", collar, 0.004)


def _shorts(points: Array) -> Array:
    half = mirrored(points)
    buttock = ellipsoid(half, (-0.04, 0.07, 0.925), (0.075, 0.08, 0.085))
    body = blend(0.02, _PELVIS(points), _THIGH(half - column((0, LEG_Y, 0))), buttock)
    return trim(0.008, body, np.abs(points[2] - 0.85) - 0.215)


def shorts() -> Mesh:
    return surface(_shorts, (-0.14, -0.19, 0.62), (0.12, 0.19, 1.07), 0.007, "4d5c7c")
