"""Five steps from standing to standing, right foot first.

The feet lead: each rocks over heel and ball at a fixed footprint, then swings to the next. The
hips ride as high as the legs allow.
"""

from dataclasses import dataclass
from functools import cache
from math import hypot, pi, radians, sin

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from .maths import ease
from .skeleton import ANKLE_Z, STANDING_HIP_Z, Arm, Foot, Pose, rolled

_HEEL_RISE_S = 0.40
_FOOT_FALL_S = 0.17


@dataclass(frozen=True)
class Step:
    """One swing: when the toes leave and the heel lands, where, and the foot's pitch at each."""

    off_s: float
    strike_s: float
    from_x: float
    to_x: float
    off_pitch: float = radians(-58)
    strike_pitch: float = radians(18)

    def pushing(self, time_s: float) -> Foot:
        share = max(0.0, 1 + (time_s - self.off_s) / _HEEL_RISE_S)
        return rolled(self.from_x, self.off_pitch * share**2.3)

    def landing(self, time_s: float) -> Foot:
        share = min(1.0, (time_s - self.strike_s) / _FOOT_FALL_S)
        return rolled(self.to_x, self.strike_pitch * (1 - share) ** 1.5)

    def swinging(self, time_s: float) -> Foot:
        span_s = self.strike_s - self.off_s
        share = (time_s - self.off_s) / span_s
        start, end = self.pushing(self.off_s), self.landing(self.strike_s)
        speed = (start.x - self.pushing(self.off_s - 0.001).x) / 0.001 * span_s
        x = CubicHermiteSpline([0, 1], [start.x, end.x], [speed, 0.0])(share)
        pitch = PchipInterpolator(
            [0, 0.10, 0.50, 0.85, 1],
            [start.pitch, 1.10 * start.pitch, 0.25 * start.pitch, 0.85 * end.pitch, end.pitch],
        )(share)
        lift = start.z - ANKLE_Z
        highest, passing = start.z + 0.42 * lift + 0.018, ANKLE_Z + 0.74 * lift + 0.02
        heights = [start.z, highest, passing, end.z + 0.006, end.z]
        z = PchipInterpolator([0, 0.2, 0.5, 0.84, 1], heights)(share)
        return Foot(float(x), float(z), float(pitch), start.toes * (1 - ease(share, 0, 0.45)))


RIGHT_STEPS = (
    Step(0.52, 1.02, 0.0, 0.50, radians(-14), radians(15)),
    Step(1.80, 2.28, 0.50, 1.70),
    Step(3.07, 3.56, 1.70, 2.22, radians(-38), radians(6)),
)
LEFT_STEPS = (
    Step(1.17, 1.65, 0.0, 1.10, radians(-46)),
    Step(2.43, 2.92, 1.10, 2.22, strike_pitch=radians(15)),
)
_TRAVEL = CubicSpline(
    [0.15, 0.52, 1.02, 1.65, 2.28, 2.92, 3.40, 3.85],
    [0.015, 0.05, 0.262, 0.832, 1.432, 1.98, 2.19, 2.235],
    bc_type="clamped",
)


def _foot(steps: tuple[Step, ...], time_s: float) -> Foot:
    for step in steps:
        if time_s <= step.off_s:
            return step.pushing(time_s)
        if time_s < step.strike_s:
            return step.swinging(time_s)
        if time_s < step.strike_s + _FOOT_FALL_S:
            return step.landing(time_s)
    return Foot(steps[-1].to_x)


def _hip_x(time_s: float) -> float:
    return float(_TRAVEL(np.clip(time_s, _TRAVEL.x[0], _TRAVEL.x[-1])))


@cache
def _hip_height() -> PchipInterpolator:
    """A smooth curve that stays under the greatest height from which both feet can be reached."""
    times_s = np.arange(0, 4.01, 0.01)
    leg = hypot(STANDING_HIP_Z - ANKLE_Z, 0.015)
    highest = [
        min(
            foot.z + (leg**2 - (foot.x - _hip_x(time_s)) ** 2) ** 0.5
            for foot in (_foot(RIGHT_STEPS, time_s), _foot(LEFT_STEPS, time_s))
        )
        for time_s in times_s
    ]
    lowered = minimum_filter1d(highest, 17, mode="nearest")
    return PchipInterpolator(times_s, gaussian_filter1d(lowered, 6, mode="nearest", radius=8))


def walking(time_s: float) -> Pose:
    moving = ease(time_s, 0.2, 1.2) - ease(time_s, 2.8, 3.8)
    # +1 as the right heel lands, when the left arm is furthest forwards.
    phase = moving * sin(pi * (time_s - 0.70) / 0.63)

    def arm(forwards: float) -> Arm:
        return Arm(-0.04 + 0.26 * forwards - 0.06 * moving, 0.24 + 0.10 * moving + 0.12 * forwards)

    return Pose(
        hip_x=_hip_x(time_s),
        hip_z=float(_hip_height()(np.clip(time_s, 0, 4))),
        right=_foot(RIGHT_STEPS, time_s),
        left=_foot(LEFT_STEPS, time_s),
        pelvis=0.05 * moving,
        chest=0.06 * moving,
        head=0.04 * moving,
        twist=-0.08 * phase,
        right_arm=arm(-phase),
        left_arm=arm(phase),
    )
