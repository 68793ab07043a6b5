"""Puts a mesh on the floor in front of a camera and takes the picture."""

import numpy as np
from numpy.typing import NDArray

from .camera import Camera
from .lighting import floor_shadow, shade
from .maths import colour
from .mesh import Mesh
from .raster import rasterise


class Studio:
    """Edges are smoothed by drawing `samples` × `samples` points for each pixel."""

    def __init__(self, camera: Camera, width: int, height: int, samples: int = 3) -> None:
        self._camera, self._width, self._height, self._samples = camera, width, height, samples
        floor = camera.floor(width, height).reshape(2, -1)
        x, y = floor[0] - camera.target[0], floor[1]
        pool = np.exp(-((x / (1.1 * camera.span)) ** 2) - (y / 1.7) ** 2)
        wall = colour("1b1e23")
        self._empty = (wall + (colour("4c5159") - wall) * pool).astype(np.float32)
        self._near = np.flatnonzero(pool > 0.01)
        self._floor = floor[:, self._near]

    def photograph(self, mesh: Mesh) -> NDArray[np.uint8]:
        """RGB, shape (height, width, 3)."""
        width, height, samples = self._width, self._height, self._samples
        light = np.ones(width * height, dtype=np.float32)
        light[self._near] -= 0.95 * floor_shadow(mesh, self._floor)

        fine = (width * samples, height * samples)
        screen = self._camera.project(mesh.points, *fine)
        hits, colours = rasterise(screen, mesh.faces, shade(mesh, self._camera.axes[2]), *fine)
        pixels = hits // fine[0] // samples * width + hits % fine[0] // samples
        counts = np.bincount(pixels, minlength=width * height).astype(np.float32)
        total = np.maximum(counts, samples**2)
        image = self._empty * (light * (total - counts))
        for band, values in zip(image, colours, strict=True):
            band += np.bincount(pixels, values, width * height)
        encoded = 255 * np.clip(image / total, 0, 1) ** (1 / 2.2) + 0.5
        return np.ascontiguousarray(encoded.astype(np.uint8).T).reshape(height, width, 3)
