"""Bends the modelled body into a pose.

Joints turn from the tip of each limb inwards. Skin near a joint turns by a share of the joint's
angle, which keeps its distance from the joint, so knees and hips do not collapse.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from . import clothes, limbs
from . import skeleton as sk
from .head import head
from .maths import Array, X, Y, Z, column, ramp, turn, unit
from .mesh import Mesh, join
from .skeleton import Arm, Foot, Pose

_HIP = (0.0, 0.0, sk.HIP_Z)
_ARM_SPREAD = 0.13


class Figure:
    def __init__(self) -> None:
        self._head, self._shirt, self._shorts = head(), clothes.shirt(), clothes.shorts()
        self._sleeve_share = np.tile(clothes.sleeve_share(self._shirt.points), 3)
        self._arm = limbs.arm()
        self._leg = limbs.leg().moved((0, sk.LEG_Y, 0))
        self._shoe = limbs.shoe().moved((0, sk.LEG_Y, 0))

    def posed(self, pose: Pose) -> Mesh:
        parts = [
            _bent(self._head, partial(_head, pose)),
            _bent(self._shirt, partial(_shirt, pose, self._sleeve_share)),
            _bent(self._shorts, partial(_shorts, pose)),
            _bent(self._arm, partial(_arm, pose, pose.left_arm, 1)),
            _bent(self._arm.flipped(), partial(_arm, pose, pose.right_arm, -1)),
            _bent(self._leg, partial(bend_leg, pose, pose.left)),
            _bent(self._leg.flipped(), partial(bend_leg, pose, pose.right)),
            _bent(self._shoe, partial(bend_shoe, pose.left)),
            _bent(self._shoe.flipped(), partial(bend_shoe, pose.right)),
        ]
        return join(parts)


def _bent(mesh: Mesh, bend: Callable[[Array], Array]) -> Mesh:
    """Move each point with two neighbours on its tangent plane, which give the new normal."""
    across = unit(np.cross(mesh.normals, column((0.31, 0.83, 0.47)), axis=0))
    along = np.cross(mesh.normals, across, axis=0)
    trios = np.hstack([mesh.points, mesh.points + 0.002 * across, mesh.points + 0.002 * along])
    points, first, second = np.hsplit(bend(trios), 3)
    normals = unit(np.cross(first - points, second - points, axis=0))
    return replace(mesh, points=points, normals=normals)


def _place(pose: Pose, points: Array) -> Array:
    return turn(points, _HIP, Y, -pose.pelvis) + column((pose.hip_x, 0, pose.hip_z - sk.HIP_Z))


def _spine(pose: Pose, points: Array, share: Array | float = 1.0) -> Array:
    waist = (-0.02, 0.0, sk.WAIST_Z)
    points = turn(points, waist, Z, pose.twist * share)
    return turn(points, waist, Y, (pose.pelvis - pose.chest) * share)


def _hip(pose: Pose, foot: Foot, points: Array, share: Array | float = 1.0) -> Array:
    return turn(points, _HIP, Y, (pose.leg_angles(foot)[0] + pose.pelvis) * share)


def _head(pose: Pose, rest: Array) -> Array:
    share = ramp(rest[Z] + 0.5 * rest[X], 1.47, 1.56)
    points = turn(rest, (0, 0, sk.NECK_Z), Z, -pose.twist * share)
    points = turn(points, (0, 0, sk.NECK_Z), Y, (pose.chest - pose.head) * share)
    return _place(pose, _spine(pose, points))


def _shoulder(
    pose: Pose, arm: Arm, side: int, points: Array, spread: float, share: Array | float = 1.0
) -> Array:
    centre = (sk.SHOULDER[X], side * sk.SHOULDER[Y], sk.SHOULDER[Z])
    points = turn(points, centre, X, side * (_ARM_SPREAD - spread) * share)
    return turn(points, centre, Y, (arm.swing + pose.chest) * share)


def _shirt(pose: Pose, sleeve_share: Array, rest: Array) -> Array:
    points = rest
    for arm, side in [(pose.left_arm, 1), (pose.right_arm, -1)]:
        share = sleeve_share * (side * rest[Y] > 0)
        points = _shoulder(pose, arm, side, points, clothes.SLEEVE_SPREAD, share)
    return _place(pose, _spine(pose, points, ramp(rest[Z], 1.02, 1.28)))


def _arm(pose: Pose, arm: Arm, side: int, rest: Array) -> Array:
    elbow_z, wrist_z, z = -sk.UPPER_ARM, limbs.WRIST_Z, rest[Z]
    points = turn(rest, (0, 0, wrist_z), X, side * arm.wrist * ramp(-z, 0.53, 0.58))
    points = turn(points, (0, 0, 0), Z, -side * arm.palm_down * ramp(z, elbow_z, wrist_z))
    points = turn(points, (0, 0, elbow_z), Y, arm.elbow * ramp(z - elbow_z, 0.045, -0.045))
    points = turn(points, (0, 0, 0), Z, -side * arm.inward)
    points = points + column(sk.SHOULDER) * column((1, side, 1))
    return _place(pose, _spine(pose, _shoulder(pose, arm, side, points, 0.0)))


def _shorts(pose: Pose, rest: Array) -> Array:
    share = ramp(rest[Z] - 0.25 * rest[X], 1.00, 0.84)
    left = ramp(rest[Y], -0.012, 0.012)
    points = _hip(pose, pose.left, rest, share * left)
    return _place(pose, _hip(pose, pose.right, points, share * (1 - left)))


def bend_leg(pose: Pose, foot: Foot, rest: Array) -> Array:
    """Where points of the upright leg are in `pose`."""
    thigh, shank = pose.leg_angles(foot)
    at_ankle = ramp(rest[Z] - sk.ANKLE_Z, 0.05, 0.0)
    at_knee = ramp(rest[Z] - sk.KNEE_Z, 0.06, -0.06)
    points = turn(rest, (0, 0, sk.ANKLE_Z), Y, (foot.pitch - shank) * at_ankle)
    points = turn(points, (0, 0, sk.KNEE_Z), Y, (shank - thigh) * at_knee)
    return _place(pose, _hip(pose, foot, points))


def bend_shoe(foot: Foot, rest: Array) -> Array:
    """Where points of the flat shoe are for `foot`."""
    share = ramp(rest[X] - sk.BALL_X, -0.035, 0.008)
    points = turn(rest, (sk.BALL_X, 0, 0), Y, foot.toes * share)
    points = turn(points, (0, 0, sk.ANKLE_Z), Y, foot.pitch)
    return points + column((foot.x, 0, foot.z - sk.ANKLE_Z))
