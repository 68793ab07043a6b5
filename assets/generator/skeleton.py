"""The proportions of an adult about 1.75 m tall, and a pose of that body."""

import math
from dataclasses import dataclass

THIGH = 0.43
SHANK = 0.43
UPPER_ARM = 0.30
FOREARM = 0.255

# The body is modelled upright, with the ankles at x = 0.
ANKLE_Z = 0.085
KNEE_Z = ANKLE_Z + SHANK
HIP_Z = KNEE_Z + THIGH
WAIST_Z = 1.12
NECK_Z = 1.51
LEG_Y = 0.09
SHOULDER = (-0.01, 0.172, 1.415)
HEEL_X = -0.063
BALL_X = 0.14


@dataclass(frozen=True)
class Foot:
    """Where the ankle is, how far the foot points up, and how far the toes bend up from it."""

    x: float
    z: float = ANKLE_Z
    pitch: float = 0.0
    toes: float = 0.0


@dataclass(frozen=True)
class Arm:
    """`swing` is forwards from the vertical; `inward` and `palm_down` turn about the bones."""

    swing: float = -0.04
    elbow: float = 0.24
    inward: float = 0.0
    palm_down: float = 0.25
    wrist: float = 0.0


@dataclass(frozen=True)
class Pose:
    """Pelvis, chest and head lean forwards from the vertical; `twist` turns the chest left."""

    hip_x: float
    hip_z: float
    right: Foot
    left: Foot
    pelvis: float = 0.0
    chest: float = 0.0
    head: float = 0.0
    twist: float = 0.0
    right_arm: Arm = Arm()
    left_arm: Arm = Arm()

    def leg_angles(self, foot: Foot) -> tuple[float, float]:
        """How far thigh and shank swing forwards from the vertical to reach `foot`."""
        ahead, below = foot.x - self.hip_x, self.hip_z - foot.z
        reach = math.hypot(ahead, below)
        line = math.atan2(ahead, below)
        at_hip = math.acos((THIGH**2 + reach**2 - SHANK**2) / (2 * THIGH * reach))
        at_ankle = math.acos((SHANK**2 + reach**2 - THIGH**2) / (2 * SHANK * reach))
        return line + at_hip, line - at_ankle


STANDING_HIP_Z = HIP_Z - 0.001


def rolled(x: float, pitch: float) -> Foot:
    """A foot planted with its ankle at `x`, then rocked onto its heel (+) or its ball (−)."""
    pivot = HEEL_X if pitch > 0 else BALL_X
    cos, sin = math.cos(pitch), math.sin(pitch)
    return Foot(
        x + pivot - pivot * cos - ANKLE_Z * sin, ANKLE_Z * cos - pivot * sin, pitch, max(-pitch, 0)
    )
