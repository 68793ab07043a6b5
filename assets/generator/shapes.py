"""Solids as distance fields: functions of points that are negative inside."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from .maths import Array, Point, column

Field = Callable[[Array], Array]


def blend(width: float, first: Array, *others: Array) -> Array:
    """The union of solids, with a fillet of about `width` where they meet."""
    for other in others:
        overlap = np.maximum(width - np.abs(first - other), 0) / width
        first = np.minimum(first, other) - overlap**2 * width / 4
    return first


def trim(width: float, first: Array, *others: Array) -> Array:
    """The intersection of solids, with edges rounded over about `width`."""
    return -blend(width, -first, *(-other for other in others))


def ellipsoid(points: Array, centre: Point, radii: Point) -> Array:
    scaled = (points - column(centre)) / column(radii)
    reach = np.linalg.norm(scaled, axis=0) + 1e-9
    result: Array = reach * (reach - 1) / (np.linalg.norm(scaled / column(radii), axis=0) + 1e-9)
    return result


def rod(points: Array, start: Point, end: Point, radius: float, taper: float = 1.0) -> Array:
    """A round-ended rod whose radius at `end` is `taper` times that at `start`."""
    axis, offset = column(end) - column(start), points - column(start)
    along = np.clip((offset * axis).sum(axis=0) / (axis**2).sum(), 0, 1)
    distance: Array = np.linalg.norm(offset - axis * along, axis=0)
    radii: Array = radius * (1 + (taper - 1) * along)
    return distance - radii


def box(points: Array, centre: Point, half: Point, radius: float) -> Array:
    beyond = np.abs(points - column(centre)) - column(half) + radius
    outside: Array = np.linalg.norm(np.maximum(beyond, 0), axis=0)
    inside: Array = np.minimum(beyond.max(axis=0), 0)
    return outside + inside - radius


def loft(sections: Sequence[tuple[float, float, float, float]], squareness: float = 2.0) -> Field:
    """A smooth solid through oval sections (z, back x, front x, half width), in rising z."""
    table = np.array(sections)
    heights = np.linspace(table[0, 0], table[-1, 0], 400)
    outline = PchipInterpolator(table[:, 0], table[:, 1:])(heights)
    outline = gaussian_filter1d(outline, 5, axis=0, mode="nearest")

    def field(points: Array) -> Array:
        x, y, z = points
        back, front, width = (np.interp(z, heights, edge) for edge in outline.T)
        depth = (front - back) / 2
        reach = np.abs((x - back) / depth - 1) ** squareness + np.abs(y / width) ** squareness
        side = (reach ** (1 / squareness) - 1) * np.sqrt(depth * width)
        return trim(0.008, side, heights[0] - z, z - heights[-1])

    return field


def mirrored(points: Array) -> Array:
    """Fold the right side onto the left, so that one shape stands for a pair."""
    return np.stack([points[0], np.abs(points[1]), points[2]])
