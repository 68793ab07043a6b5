"""A depth-buffered triangle rasteriser for meshes whose triangles are a few pixels wide."""

import numpy as np
from numpy.typing import NDArray

from .maths import Array


def rasterise(
    screen: Array, faces: NDArray[np.intp], colours: Array, width: int, height: int
) -> tuple[NDArray[np.intp], Array]:
    """The flat indices of the covered pixels, and the colour (3, n) of the nearest face at each."""
    x, y = screen[0][faces] - 0.5, screen[1][faces] - 0.5
    area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    left, top = np.maximum(np.ceil(x.min(axis=0)), 0), np.maximum(np.ceil(y.min(axis=0)), 0)
    wide = np.minimum(np.floor(x.max(axis=0)), width - 1) - left + 1
    tall = np.minimum(np.floor(y.max(axis=0)), height - 1) - top + 1
    seen = np.flatnonzero((area < -1e-6) & (wide > 0) & (tall > 0))

    # One candidate for each pixel in each front face's bounding box.
    counts = (wide * tall)[seen].astype(np.intp)
    face = np.repeat(seen, counts)
    serial = (np.arange(len(face)) - np.repeat(np.cumsum(counts) - counts, counts)).astype("f4")
    span = wide[face]
    down = np.floor((serial + 0.5) / span)
    column, row = left[face] + serial - down * span, top[face] + down
    dx, dy = column - x[0][face], row - y[0][face]
    second = (dx * (y[2] - y[0])[face] - dy * (x[2] - x[0])[face]) / area[face]
    third = (dy * (x[1] - x[0])[face] - dx * (y[1] - y[0])[face]) / area[face]
    hit = np.flatnonzero((second >= -1e-4) & (third >= -1e-4) & (second + third <= 1 + 1e-4))

    weights = np.stack([1 - second[hit] - third[hit], second[hit], third[hit]])
    corners = faces.take(face[hit], axis=1)
    pixels = row[hit].astype(np.intp) * width + column[hit].astype(np.intp)
    depth = (screen[2][corners] * weights).sum(axis=0)
    nearest = np.full(width * height, np.inf, dtype=depth.dtype)
    np.minimum.at(nearest, pixels, depth)
    front = np.flatnonzero(depth == nearest[pixels])
    corners, weights = corners.take(front, axis=1), weights.take(front, axis=1)
    return pixels[front], np.stack([(band[corners] * weights).sum(axis=0) for band in colours])
