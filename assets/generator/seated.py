"""Movements on, off and onto the chair. Each maps seconds to a pose."""

from dataclasses import astuple, replace
from math import cos, radians, sin

from .chair import SEAT_Z
from .maths import ease
from .skeleton import SHANK, STANDING_HIP_Z, THIGH, Arm, Foot, Pose, rolled

SEATED_HIP_Z = SEAT_Z + 0.088
_ON_THIGH = Arm(swing=0.08, elbow=1.26, inward=0.40, palm_down=1.30, wrist=0.13)
_REACHING = Arm(swing=0.26, elbow=1.20, inward=0.16, palm_down=0.7, wrist=0.0)
_TUCKED = Foot(0.33)
_AHEAD = Foot(0.50)
SITTING = Pose(0, SEATED_HIP_Z, _AHEAD, _AHEAD, -0.12, 0.04, 0.03, 0, _ON_THIGH, _ON_THIGH)


def _between(first: Arm, second: Arm, share: float) -> Arm:
    return Arm(*(a + (b - a) * share for a, b in zip(astuple(first), astuple(second), strict=True)))


def _out_and_back(time_s: float) -> float:
    return ease(time_s, 0.4, 1.7) - ease(time_s, 2.4, 3.7)


def sit_to_stand(time_s: float) -> Pose:
    """The trunk leans until the weight nears the feet; then knees and hips extend together."""
    lean, upright = ease(time_s, 0.35, 1.6), ease(time_s, 1.55, 3.2)
    forward, rise = ease(time_s, 1.1, 2.95), ease(time_s, 1.15, 3.15)
    arm = _between(_ON_THIGH, _REACHING, ease(time_s, 0.3, 1.45))
    arm = _between(arm, Arm(), ease(time_s, 1.6, 3.3))
    return Pose(
        hip_x=(_TUCKED.x + 0.015) * forward,
        hip_z=SEATED_HIP_Z + (STANDING_HIP_Z - SEATED_HIP_Z) * rise,
        right=_TUCKED,
        left=_TUCKED,
        pelvis=(SITTING.pelvis + 0.66 * lean) * (1 - upright),
        chest=(SITTING.chest + 0.72 * lean) * (1 - upright),
        head=(SITTING.head + 0.36 * lean) * (1 - upright),
        right_arm=arm,
        left_arm=arm,
    )


def stand_to_sit(time_s: float) -> Pose:
    """The path of rising, backwards and a little slower, as the legs brake the descent."""
    return sit_to_stand(3.55 - 0.9 * time_s)


def dorsiflexion(time_s: float) -> Pose:
    """The right forefoot lifts while the heel stays down."""
    return replace(
        SITTING, right=rolled(0.59, radians(32) * _out_and_back(time_s)), left=Foot(0.29)
    )


def knee_extension(time_s: float) -> Pose:
    """The right shank swings up until the knee is almost straight."""
    share = _out_and_back(time_s)
    thigh, shank = SITTING.leg_angles(_AHEAD)
    swing = (thigh - radians(4) - shank) * share
    thigh += radians(1.5) * (ease(time_s, 0.25, 0.8) - ease(time_s, 3.3, 3.85))
    x = THIGH * sin(thigh) + SHANK * sin(shank + swing)
    z = SEATED_HIP_Z - THIGH * cos(thigh) - SHANK * cos(shank + swing)
    return replace(SITTING, right=Foot(x, z, swing * (0.75 + 0.35 * share)))


def knee_flexion(time_s: float) -> Pose:
    """The right foot lifts just clear of the floor and draws back under the seat."""
    lift = ease(time_s, 0.3, 0.8) - ease(time_s, 3.3, 3.8)
    share = _out_and_back(time_s)
    foot = rolled(_AHEAD.x - 0.43 * share, -radians(36) * share**2)
    clear = 0.014 * lift + 0.05 * sin(-foot.pitch)
    return replace(SITTING, right=replace(foot, z=foot.z + clear, toes=0.2 * foot.toes))
