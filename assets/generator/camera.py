"""A perspective camera on the person's right, so that they face the right of the picture."""

from dataclasses import dataclass
from math import cos, radians, sin

import numpy as np

from .maths import Array, Point, column

_DISTANCE = 6.0


@dataclass(frozen=True)
class Camera:
    """`span` is the height that fills the picture at `target`; `around_deg` 0 is side-on."""

    target: Point
    span: float
    around_deg: float = 20.0
    above_deg: float = 8.0

    @property
    def axes(self) -> Array:
        """Rows: the picture's right, its down, and the direction of view."""
        around, above = radians(self.around_deg), radians(self.above_deg)
        right = np.array([cos(around), sin(around), 0])
        view = np.array([-sin(around) * cos(above), cos(around) * cos(above), -sin(above)])
        return np.array([right, np.cross(view, right), view], dtype=np.float32)

    @property
    def eye(self) -> Array:
        return column(self.target) - _DISTANCE * self.axes[2:].T

    def project(self, points: Array, width: int, height: int) -> Array:
        """Pixel column, pixel row and depth of each point."""
        x, y, depth = self.axes @ (points - self.eye)
        scale = height * _DISTANCE / self.span / depth
        return np.stack([width / 2 + x * scale, height / 2 + y * scale, depth])

    def floor(self, width: int, height: int) -> Array:
        """The floor's x and y behind each pixel, (2, height, width); far off above the horizon."""
        rows, columns = np.mgrid[:height, :width] + 0.5
        pixel = self.span / _DISTANCE / height
        rays = [(columns - width / 2) * pixel, (rows - height / 2) * pixel, np.ones_like(rows)]
        x, y, z = np.tensordot(self.axes.T, rays, 1)
        reach = self.eye[2] / np.maximum(-z, 1e-3)
        return np.stack([self.eye[0] + x * reach, self.eye[1] + y * reach])
