"""A chair for a person whose hip joints are at x = 0. No arms or front legs hide the limbs."""

import numpy as np

from .maths import Array, Y, turn
from .mesh import Mesh, join, surface
from .shapes import box, mirrored, rod

SEAT_Z = 0.44


def _pads(points: Array) -> Array:
    seat = box(points, (0.035, 0, SEAT_Z - 0.022), (0.215, 0.215, 0.022), 0.02)
    curved = turn(points, (-0.18, 0, 0.75), Y, -0.12)
    curved[0] -= 0.5 * curved[1] ** 2
    return np.minimum(seat, box(curved, (-0.18, 0, 0.76), (0.016, 0.205, 0.095), 0.015))


def _frame(points: Array) -> Array:
    half = mirrored(points)
    front, back, base = (0.19, 0.185, 0.392), (-0.155, 0.185, 0.392), (-0.22, 0.2, 0.014)
    tubes = [
        (base, (0.23, 0.2, 0.014)),
        (base, (-0.22, 0, 0.014)),
        (back, base),
        ((0.0, 0.185, 0.392), (-0.185, 0.192, 0.22)),
        (front, back),
        (back, (-0.195, 0.175, 0.80)),
    ]
    result: Array = np.min([rod(half, start, end, 0.014) for start, end in tubes], axis=0)
    return result


def chair() -> Mesh:
    return join(
        [
            surface(_pads, (-0.23, -0.23, 0.38), (0.27, 0.23, 0.88), 0.009, "8f8a82"),
            surface(_frame, (-0.25, -0.22, 0.0), (0.24, 0.22, 0.83), 0.008, "8d949c"),
        ]
    )
