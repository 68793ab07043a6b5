"""Soft studio light: a broad key, a dome of fill and a rim, each lamp with its own shadow."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from .maths import Array, Point, column, ramp, unit
from .mesh import Mesh

_CELL = 0.012
_WARM, _COOL = column((1.0, 0.96, 0.90)), column((0.90, 0.95, 1.0))


def _ring(centre: Point, radius: float, count: int) -> list[Array]:
    """Directions to `count` lamps spread evenly over a disc."""
    axis = unit(column(centre))
    u, v = _across(axis)[:, :, None]
    turns = [(radius * ((i + 0.5) / count) ** 0.5, 2.39996 * i) for i in range(count)]
    return [unit(axis + r * (np.cos(a) * u + np.sin(a) * v)).astype("f4") for r, a in turns]


def _across(direction: Array) -> Array:
    first = unit(np.cross(direction, column((0.9, 0.4, 0.1)), axis=0))
    return np.hstack([first, np.cross(direction, first, axis=0)]).T


_KEY, _FILL, _RIM = (0.55, -0.6, 0.85), (0.05, -0.9, 0.45), (-0.7, 0.55, 0.6)
_LAMPS = [
    *((lamp, _WARM * 0.80 / 9) for lamp in _ring(_KEY, 0.32, 9)),
    *((lamp, _COOL * 0.50 / 12) for lamp in _ring(_FILL, 1.4, 12)),
    (unit(column(_RIM)), _COOL * 0.55),
]
_FLOOR_LAMPS = _ring((0.35, -0.3, 1.0), 0.3, 10) + _ring((0, 0, 1), 1.3, 10)


def _reached(mesh: Mesh, lamp: Array) -> Array:
    """The share of one lamp's light that reaches each point, from a filtered shadow map."""
    across = _across(lamp) / _CELL
    plan = across @ mesh.points
    origin = np.floor(plan.min(axis=1, keepdims=True)) - 4
    rows, columns = (plan - origin + 0.5).astype(np.intp)
    stride = columns.max() + 6
    height = lamp[:, 0] @ mesh.points
    highest = np.full((rows.max() + 6) * stride, -9, dtype=np.float32)
    np.maximum.at(highest, rows * stride + columns, height)

    # Looking up from just off the surface keeps it from shadowing itself.
    probe = plan - origin + across @ mesh.normals * (1.6 * _CELL)
    corner = np.floor(probe)
    down, right = probe - corner
    index = corner[0].astype(np.intp) * stride + corner[1].astype(np.intp)
    lit = [ramp(highest[index + step] - height, 0.05, 0.015) for step in (0, 1, stride, stride + 1)]
    upper, lower = lit[0] + (lit[1] - lit[0]) * right, lit[2] + (lit[3] - lit[2]) * right
    result: Array = upper + (lower - upper) * down
    return result


def shade(mesh: Mesh, view: Array) -> Array:
    """Linear RGB at each point, for a camera that looks along `view`."""
    light = _COOL * (0.11 + 0.03 * mesh.normals[2])
    for lamp, power in _LAMPS:
        light += power * (np.maximum(lamp[:, 0] @ mesh.normals, 0) * _reached(mesh, lamp))
    halfway = unit(unit(column(_KEY))[:, 0] - view)
    sheen = 0.035 * np.maximum(halfway @ mesh.normals, 0) ** 16
    result: Array = (mesh.colours + sheen) * light
    return result


def floor_shadow(mesh: Mesh, floor: Array) -> Array:
    """The share of light that the mesh keeps from each floor position in `floor` (2, n)."""
    origin = np.floor(mesh.points[:2].min(axis=1, keepdims=True) / _CELL) - 130
    size = 380
    cover = np.zeros((size, size), dtype=np.float32)
    points = np.ascontiguousarray(mesh.points[:, ::2])
    for lamp in _FLOOR_LAMPS:
        cast = (points[:2] - lamp[:2] / lamp[2] * points[2]) / _CELL - origin + 0.5
        rows, columns = np.clip(cast, 0, size - 1).astype(np.intp)
        lowest = np.full(size * size, 9, dtype=np.float32)
        np.minimum.at(lowest, rows * size + columns, points[2])
        cover += np.exp(-lowest / 0.9).reshape(size, size)
    cover /= len(_FLOOR_LAMPS)
    soft = 0.45 * gaussian_filter(cover, 1.3) + 0.55 * gaussian_filter(cover, 4)
    result: Array = map_coordinates(soft, floor / _CELL - origin, order=1)
    return result
