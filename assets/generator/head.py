"""The head and neck, with face and hair."""

import numpy as np

from .maths import Array, Y, column, turn
from .mesh import Mesh, join, surface
from .shapes import blend, ellipsoid, loft, mirrored, rod, trim

SKIN = "d9a583"
HAIR = "5a4030"

_SKULL = loft(
    [
        (1.533, 0.052, 0.088, 0.014),
        (1.545, 0.020, 0.101, 0.033),
        (1.572, -0.025, 0.100, 0.054),
        (1.600, -0.055, 0.103, 0.063),
        (1.630, -0.076, 0.100, 0.070),
        (1.655, -0.084, 0.097, 0.072),
        (1.680, -0.084, 0.101, 0.073),
        (1.715, -0.072, 0.091, 0.067),
        (1.745, -0.040, 0.058, 0.042),
    ],
    squareness=2.15,
)


def _skin(points: Array) -> Array:
    half = mirrored(points)
    neck = rod(points, (-0.022, 0, 1.46), (0.002, 0, 1.60), 0.057, 0.88)
    skin = blend(0.016, _SKULL(points), neck)
    skin = trim(0.014, skin, -ellipsoid(half, (0.104, 0.034, 1.655), (0.014, 0.019, 0.009)))
    nose = blend(
        0.008,
        rod(points, (0.091, 0, 1.660), (0.112, 0, 1.620), 0.006, 1.5),
        ellipsoid(half, (0.102, 0.010, 1.615), (0.010, 0.008, 0.007)),
    )
    lips = np.minimum(
        ellipsoid(points, (0.096, 0, 1.590), (0.012, 0.022, 0.005)),
        ellipsoid(points, (0.094, 0, 1.580), (0.012, 0.019, 0.005)),
    )
    tilted = turn(half, (0, 0, 1.638), Y, -0.25)
    ear = trim(
        0.004,
        ellipsoid(tilted, (-0.002, 0.074, 1.638), (0.016, 0.009, 0.028)),
        -ellipsoid(tilted, (0.002, 0.085, 1.638), (0.009, 0.007, 0.016)),
    )
    return blend(0.005, blend(0.009, skin, nose), lips, ear)


def _hair(points: Array) -> Array:
    x, _, z = points
    mass = blend(
        0.025,
        ellipsoid(points, (0.002, 0, 1.682), (0.101, 0.081, 0.087)),
        ellipsoid(points, (0.050, -0.008, 1.733), (0.054, 0.055, 0.031)),
        ellipsoid(points, (-0.030, 0, 1.635), (0.052, 0.060, 0.060)),
    )
    hairline = np.interp(
        x,
        [-0.08, -0.04, -0.018, 0.010, 0.022, 0.034, 0.055, 0.10],
        [1.585, 1.595, 1.665, 1.670, 1.645, 1.660, 1.705, 1.718],
    )
    return trim(0.008, mass, (hairline - z) * 0.7)


def head() -> Mesh:
    face = surface(_skin, (-0.1, -0.09, 1.44), (0.13, 0.09, 1.76), 0.0035, SKIN)
    half = mirrored(face.points)
    front = half * column((0, 1, 1))
    behind = 0.06 - half[0]
    for code, mark in [
        ("c08070", ellipsoid(front, (0, 0, 1.585), (1, 0.023, 0.008))),
        ("8f5a4e", rod(front, (0, 0, 1.585), (0, 0.023, 1.587), 0.0012)),
        ("e0d2c6", ellipsoid(front, (0, 0.034, 1.654), (1, 0.014, 0.0045))),
        ("33261f", ellipsoid(front, (0, 0.032, 1.654), (1, 0.0065, 0.0055))),
        ("4a3428", rod(front, (0, 0.022, 1.658), (0, 0.047, 1.657), 0.0013)),
        (HAIR, rod(front, (0, 0.017, 1.675), (0, 0.051, 1.677), 0.0036, 0.7)),
    ]:
        face = face.painted(code, np.maximum(mark, behind))
    hair = surface(_hair, (-0.11, -0.09, 1.57), (0.12, 0.09, 1.79), 0.0045, HAIR)
    return join([face, hair]).moved((0, 0, -0.016))
