"""Which movement each clip shows, and from where."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from . import seated
from .camera import Camera
from .chair import chair
from .figure import Figure
from .mesh import Mesh, join
from .skeleton import Pose
from .walking import walking


@dataclass(frozen=True)
class Scene:
    movement: Callable[[float], Pose]
    camera: Camera
    has_chair: bool = True

    def at(self, time_s: float) -> Mesh:
        figure, seat = _models()
        body = figure.posed(self.movement(time_s))
        return join([body, seat]) if self.has_chair else body


@cache
def _models() -> tuple[Figure, Mesh]:
    return Figure(), chair()


_WHOLE = Camera((0.2, 0, 0.86), 2.05)
_SEATED = Camera((0.3, 0, 0.64), 1.6, around_deg=14)

SCENES = {
    "sit-to-stand": Scene(seated.sit_to_stand, _WHOLE),
    "stand-to-sit": Scene(seated.stand_to_sit, _WHOLE),
    "walking": Scene(walking, Camera((1.17, 0, 0.86), 2.1, around_deg=10), has_chair=False),
    "dorsiflexion": Scene(seated.dorsiflexion, Camera((0.53, 0, 0.29), 0.74, around_deg=8)),
    "knee-flexion": Scene(seated.knee_flexion, _SEATED),
    "knee-extension": Scene(seated.knee_extension, _SEATED),
}
