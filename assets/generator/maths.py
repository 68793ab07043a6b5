"""Easing, rotation and colour helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Point = tuple[float, float, float]
X, Y, Z = 0, 1, 2


def ramp(value: Array, start: float, end: float) -> Array:
    """0 at `start` and 1 at `end`, level at both. `end` may be the smaller."""
    share = np.clip((value - start) / (end - start), 0, 1)
    result: Array = share * share * (3 - 2 * share)
    return result


def ease(time_s: float, start_s: float, end_s: float) -> float:
    """Minimum-jerk progress from 0 to 1, the speed profile of a relaxed voluntary movement."""
    share = min(max((time_s - start_s) / (end_s - start_s), 0.0), 1.0)
    return share**3 * (10 - 15 * share + 6 * share**2)


def column(point: Point) -> Array:
    return np.array(point, dtype=np.float32)[:, None]


def unit(vectors: Array) -> Array:
    result: Array = vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-12)
    return result


def turn(points: Array, centre: Point, axis: int, angle: Array | float) -> Array:
    """Rotate about an axis through `centre`, by one angle or by one for each point.

    A positive angle swings a hanging limb forwards (Y) or to the left (X), and turns a
    forward-pointing one to the left (Z).
    """
    first, second = {X: (Y, Z), Y: (X, Z), Z: (X, Y)}[axis]
    angles = np.asarray(angle, dtype=points.dtype)
    cos, sin = np.cos(angles), np.sin(angles)
    a, b = points[first] - centre[first], points[second] - centre[second]
    result = points.copy()
    result[first] = centre[first] + a * cos - b * sin
    result[second] = centre[second] + a * sin + b * cos
    return result


def colour(code: str) -> Array:
    """Linear RGB, shape (3, 1), of six hexadecimal digits."""
    return (np.array(list(bytes.fromhex(code)), dtype=np.float32)[:, None] / 255) ** 2.2
