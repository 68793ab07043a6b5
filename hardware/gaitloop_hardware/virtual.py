"""The `virtual` device: an exoskeleton that exists only as joint angles."""

from dataclasses import dataclass

import numpy as np

from gaitloop.engine.clock import Clock
from gaitloop.engine.interfaces import Device, DeviceInfo, DeviceState
from gaitloop.schema import Schema

JOINTS = ("hip_left", "knee_left", "ankle_left", "hip_right", "knee_right", "ankle_right")

Pose = tuple[float, ...]  # flexion of each joint in degrees; at the ankle, dorsiflexion
_SEATED, _UPRIGHT = (88, 80, -8), (0, 0, 0)
_POSTURES: dict[str, Pose] = {"sitting": _SEATED * 2, "standing": _UPRIGHT * 2}


@dataclass(frozen=True)
class _Motion:
    """Passes through `via` at an even pace, and comes to rest in the posture `ends`."""

    starts: str
    ends: str
    duration_s: float
    via: tuple[Pose, ...] = ()


_SWING, _REACH, _PUSH = (28, 58, 5), (22, 5, 0), (-14, 10, 12)
_MOTIONS = {
    "extend": _Motion("sitting", "sitting", 3.0, ((88, 10, -8) * 2,)),
    "flex": _Motion("sitting", "sitting", 3.0, ((108, 132, 10) * 2,)),
    "dorsiflex-left": _Motion("sitting", "sitting", 2.0, ((88, 80, 20, *_SEATED),)),
    "dorsiflex-right": _Motion("sitting", "sitting", 2.0, ((*_SEATED, 88, 80, 20),)),
    "stand": _Motion("sitting", "standing", 4.0),
    "sit": _Motion("standing", "sitting", 4.0),
    "step": _Motion(
        "standing", "standing", 10.0, (_UPRIGHT + _SWING, _PUSH + _REACH, _SWING + _UPRIGHT)
    ),
}


class VirtualExoskeleton(Device):
    """A stop holds the joints where they are; the next motion starts from there."""

    class Settings(Schema):
        pass

    def __init__(self, settings: Settings) -> None:
        self._path: list[Pose] = []
        self._start_s = self._duration_s = 0.0
        self.expect("sitting")

    def open(self, clock: Clock) -> DeviceInfo:
        self._clock = clock
        return DeviceInfo("Virtual exoskeleton", tuple(_MOTIONS), virtual=True)

    def expect(self, posture: str) -> None:
        """It takes up the posture. In one that it does not know, it sits and allows any motion."""
        self._posture = posture if posture in _POSTURES else ""
        self._pose = _POSTURES[self._posture or "sitting"]

    def start(self, motion: str) -> None:
        plan = _MOTIONS[motion]
        if self._posture not in ("", plan.starts):
            raise ValueError(f"it cannot {motion} while {self._posture}")
        self._path = [self._pose, *plan.via, _POSTURES[plan.ends]]
        self._start_s, self._duration_s = self._clock.now(), plan.duration_s
        self._posture = self._posture and plan.ends

    def stop(self) -> None:
        self._follow_path()
        self._path = []

    def poll(self) -> DeviceState:
        self._follow_path()
        joints = dict(zip(JOINTS, self._pose, strict=True))
        return DeviceState(moving=bool(self._path), posture=self._posture, joints_deg=joints)

    def close(self) -> None:
        self.stop()

    def _follow_path(self) -> None:
        if not self._path:
            return
        place = (self._clock.now() - self._start_s) / self._duration_s * (len(self._path) - 1)
        if place >= len(self._path) - 1:
            self._pose, self._path = self._path[-1], []
            return
        leg, part = int(place), place % 1
        eased = part**3 * (10 - 15 * part + 6 * part**2)  # minimum jerk
        first, second = np.array(self._path[leg]), np.array(self._path[leg + 1])
        self._pose = tuple((first + eased * (second - first)).tolist())
