"""Motion arrows for the still pictures."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw
from scipy.interpolate import make_interp_spline

from .camera import Camera

_AMBER = (255, 196, 64)
_SAMPLES = 4


def draw_arrow(picture: Image.Image, camera: Camera, path: Sequence[tuple[float, float]]) -> None:
    """Draw a smooth arrow through three or more (x, z) points in the body's midplane."""
    x, z = make_interp_spline(np.linspace(0, 1, len(path)), path, k=2)(np.linspace(0, 1, 200)).T
    size = (picture.width * _SAMPLES, picture.height * _SAMPLES)
    line = camera.project(np.stack([x, np.zeros_like(x), z]), *size)[:2].T
    radius = size[1] / 75
    tip = line[-1]
    shaft = line[np.linalg.norm(line - tip, axis=1) > 5 * radius]
    wing = (tip - shaft[-1])[::-1] * (0.6, -0.6)

    mask = Image.new("L", size)
    pen = ImageDraw.Draw(mask)
    for centre in shaft:
        pen.circle(tuple(centre), radius, fill=255)
    pen.polygon([tuple(tip), tuple(shaft[-1] + wing), tuple(shaft[-1] - wing)], fill=255)
    picture.paste(_AMBER, mask=mask.reduce(_SAMPLES))
