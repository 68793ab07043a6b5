"""The still cues: one telling moment of a movement, with arrows for its direction."""

from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from .arrows import draw_arrow
from .camera import Camera
from .scenes import SCENES, Scene
from .studio import Studio
from .walking import walking

SIZE = (640, 360)


@dataclass(frozen=True)
class Picture:
    scene: Scene
    time_s: float
    arrows: tuple[tuple[tuple[float, float], ...], ...] = ()


_RISE = ((1.02, 0.80), (1.14, 1.18), (1.16, 1.66))
_DESCENT = ((-0.36, 1.50), (-0.48, 1.10), (-0.50, 0.60))
_STEPS = (((1.40, 0.08), (1.66, 0.30), (1.94, 0.06)), ((2.04, 0.08), (2.30, 0.30), (2.58, 0.06)))

PICTURES = {
    "knee-flexion": Picture(
        SCENES["knee-flexion"], 2.0, (((0.86, 0.42), (0.64, 0.22), (0.24, 0.17)),)
    ),
    "knee-extension": Picture(
        SCENES["knee-extension"], 2.0, (((0.80, 0.04), (1.03, 0.22), (1.13, 0.58)),)
    ),
    "sit-to-stand": Picture(SCENES["sit-to-stand"], 2.45, (_RISE,)),
    "stand-to-sit": Picture(SCENES["stand-to-sit"], 1.9, (_DESCENT,)),
    "standing-rest": Picture(Scene(walking, Camera((0, 0, 0.86), 2.05, 32), has_chair=False), 0.0),
    "sitting-rest": Picture(SCENES["knee-flexion"], 0.0),
    "two-steps": Picture(Scene(walking, Camera((1.4, 0, 0.86), 2.1, 10), False), 1.65, _STEPS),
}


def write_picture(path: Path, picture: Picture) -> None:
    camera = picture.scene.camera
    pixels = Studio(camera, *SIZE, samples=4).photograph(picture.scene.at(picture.time_s))
    image = Image.fromarray(pixels)
    for arrow in picture.arrows:
        draw_arrow(image, camera, arrow)
    image.save(path, optimize=True)
