"""Triangle meshes, and how a distance field becomes one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .maths import Array, Point, colour, column, ramp, unit
from .shapes import Field


@dataclass(frozen=True)
class Mesh:
    """Every array is (3, n). Faces run anticlockwise seen from outside; colours are linear."""

    points: Array
    normals: Array
    colours: Array
    faces: NDArray[np.intp]

    def painted(self, code: str, distance: Array, edge: float = 0.002) -> "Mesh":
        """Recolour the points at which `distance` is negative."""
        cover = ramp(distance, edge, -edge)
        return replace(self, colours=self.colours + (colour(code) - self.colours) * cover)

    def moved(self, offset: Point) -> "Mesh":
        return replace(self, points=self.points + column(offset))

    def flipped(self) -> "Mesh":
        """The same part for the other side of the body."""
        flip = column((1, -1, 1))
        return Mesh(self.points * flip, self.normals * flip, self.colours, self.faces[::-1])


def join(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0] + [mesh.points.shape[1] for mesh in meshes[:-1]])
    return Mesh(
        np.hstack([mesh.points for mesh in meshes], dtype=np.float32),
        np.hstack([mesh.normals for mesh in meshes], dtype=np.float32),
        np.hstack([mesh.colours for mesh in meshes], dtype=np.float32),
        np.hstack([mesh.faces + start for mesh, start in zip(meshes, starts, strict=True)]),
    )


def surface(field: Field, low: Point, high: Point, step: float, code: str) -> Mesh:
    """Mesh the solid between two corners: one point in each grid cell that its skin crosses."""
    axes = [np.arange(a - 2 * step, b + 2 * step, step) for a, b in zip(low, high, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"))
    shape = grid.shape[1:]
    inside = np.zeros(shape, dtype=bool)
    inside[1:-1, 1:-1, 1:-1] = (field(grid.reshape(3, -1)) < 0).reshape(shape)[1:-1, 1:-1, 1:-1]
    strides = (shape[1] * shape[2], shape[2], 1)
    quads = []
    for axis in range(3):
        crossed = np.flatnonzero(inside != np.roll(inside, -1, axis))
        u, v = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        around = np.stack([crossed - u - v, crossed - v, crossed, crossed - u])
        quads.append(np.where(inside.ravel()[crossed], around, around[::-1]))
    cells, corners = np.unique(np.hstack(quads), return_inverse=True)
    corners = corners.reshape(4, -1)
    points = grid.reshape(3, -1)[:, cells] + step / 2
    for _ in range(4):
        slope = _gradient(field, points, step / 4)
        distance = field(points) / np.maximum(np.linalg.norm(slope, axis=0), 0.2)
        points = points - unit(slope) * np.clip(distance, -step / 2, step / 2)
    return Mesh(
        points.astype(np.float32),
        unit(_gradient(field, points, step / 2)).astype(np.float32),
        np.repeat(colour(code), len(cells), axis=1),
        np.hstack([corners[[0, 1, 2]], corners[[0, 2, 3]]]),
    )


def _gradient(field: Field, points: Array, step: float) -> Array:
    nudges = np.eye(3)[:, :, None] * step
    return np.stack([field(points + d) - field(points - d) for d in nudges]) / (2 * step)
