"""The left leg with its shoe, at y = 0, and the left arm hanging from the origin."""

import numpy as np

from .head import SKIN
from .maths import Array, column
from .mesh import Mesh, join, surface
from .shapes import blend, ellipsoid, loft, mirrored, rod, trim
from .skeleton import ANKLE_Z, FOREARM, KNEE_Z, UPPER_ARM

WRIST_Z = -UPPER_ARM - FOREARM
_SHOE_BOUNDS = (-0.075, -0.06, -0.005), (0.22, 0.06, 0.11)

_LEG = loft(
    [
        (0.05, -0.040, 0.046, 0.028),
        (0.10, -0.036, 0.037, 0.029),
        (0.15, -0.037, 0.031, 0.028),
        (0.23, -0.048, 0.033, 0.035),
        (0.32, -0.072, 0.039, 0.051),
        (0.39, -0.078, 0.043, 0.056),
        (0.47, -0.058, 0.048, 0.050),
        (0.52, -0.053, 0.051, 0.052),
        (0.58, -0.057, 0.063, 0.057),
        (0.70, -0.070, 0.076, 0.069),
    ]
)
_ARM = loft(
    [
        (-0.565, -0.026, 0.026, 0.017),
        (-0.52, -0.027, 0.027, 0.020),
        (-0.44, -0.035, 0.035, 0.030),
        (-0.36, -0.042, 0.043, 0.038),
        (-0.30, -0.038, 0.036, 0.036),
        (-0.21, -0.045, 0.046, 0.039),
        (-0.13, -0.044, 0.044, 0.038),
    ]
)
# The shoe is lofted from heel to toe: x, bottom, top, half width.
_SHOE = loft(
    [
        (-0.064, 0.005, 0.055, 0.012),
        (-0.050, -0.02, 0.088, 0.031),
        (-0.020, -0.03, 0.088, 0.039),
        (0.040, -0.03, 0.098, 0.041),
        (0.090, -0.03, 0.075, 0.046),
        (0.140, -0.03, 0.056, 0.049),
        (0.185, -0.02, 0.048, 0.039),
        (0.210, 0.002, 0.034, 0.016),
    ],
    squareness=2.5,
)


def _leg(points: Array) -> Array:
    kneecap = ellipsoid(points, (0.034, 0, KNEE_Z + 0.005), (0.020, 0.026, 0.032))
    ankle = ellipsoid(mirrored(points), (-0.003, 0.021, ANKLE_Z + 0.01), (0.014, 0.011, 0.016))
    return blend(0.012, _LEG(points), kneecap, ankle)


def _upper(points: Array) -> Array:
    opening = ellipsoid(points, (-0.004, 0, 0.108), (0.044, 0.07, 0.034))
    return trim(0.008, _SHOE(points[::-1]), 0.012 - points[2], -opening)


def _sole(points: Array) -> Array:
    x, y, z = points
    outline = _SHOE(np.stack([np.full_like(z, 0.02), y, (x - 0.073) * 0.985 + 0.073])) - 0.003
    return trim(0.006, outline, -z, z - 0.026 + 0.04 * x)


def _laces(points: Array) -> Array:
    x, y, z = points
    spacing = np.abs((x - 0.4 * z) % 0.018 - 0.009) - 0.0035
    strap = _SHOE(points[::-1]) - 0.003
    return trim(0.002, strap, spacing, np.abs(y) - 0.018, np.abs(x - 0.088) - 0.04, 0.04 - z)


def leg() -> Mesh:
    return surface(_leg, (-0.09, -0.08, 0.04), (0.09, 0.08, 0.71), 0.006, SKIN)


def sole() -> Mesh:
    return surface(_sole, *_SHOE_BOUNDS, 0.004, "eeeeea")


def shoe() -> Mesh:
    upper = surface(_upper, *_SHOE_BOUNDS, 0.004, "5f86b8")
    return join([upper, sole(), surface(_laces, *_SHOE_BOUNDS, 0.002, "eeeeea")])


def _hand(points: Array) -> Array:
    """Relaxed, with the wrist at the origin, the thumb forwards and the palm towards −y."""
    hand = ellipsoid(points, (0.001, 0, -0.052), (0.041, 0.016, 0.060))
    for x, length in [(0.027, 0.080), (0.009, 0.087), (-0.009, 0.081), (-0.026, 0.064)]:
        middle = (x * 1.08, -0.005, -0.088 - length / 2)
        finger = np.minimum(
            rod(points, (x, 0.001, -0.082), middle, 0.0105, 0.87),
            rod(points, middle, (x * 1.08, -0.020, -0.085 - length), 0.009, 0.85),
        )
        hand = blend(0.004, hand, finger)
    thumb = np.minimum(
        rod(points, (0.016, -0.004, -0.025), (0.044, -0.012, -0.065), 0.017, 0.68),
        rod(points, (0.044, -0.012, -0.065), (0.052, -0.016, -0.104), 0.011, 0.8),
    )
    return blend(0.008, hand, thumb)


def arm() -> Mesh:
    def field(points: Array) -> Array:
        return blend(0.008, _ARM(points), _hand(points - column((0, 0, WRIST_Z))))

    return surface(field, (-0.06, -0.05, -0.75), (0.07, 0.05, -0.12), 0.0048, SKIN)
