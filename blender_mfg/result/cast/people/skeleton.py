"""The built-in people's bones, and how they are posed from the pelvis, feet and arms.

People face −Y, so their left is +X. Angles are in degrees, and lengths in body heights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mathutils import Euler, Matrix, Vector

from .builds import Build

HIP, KNEE, ANKLE = 0.52, 0.285, 0.045  # heights
WAIST, SHOULDER, ELBOW, NECK = 0.6, 0.8, 0.63, 0.86
HEEL, BALL, TOES = 0.028, -0.07, -0.113  # along Y from the ankle
LEG = HIP - ANKLE
SIDES = (1, -1)
_LIMBS = ("thigh", "shin", "foot", "toes", "arm", "forearm")
BONES = ("pelvis", "chest", "head", *(f"{name}{side}" for side in SIDES for name in _LIMBS))

Angles = tuple[float, float, float]  # forwards, to the left, and turning left


class Foot(NamedTuple):
    ankle: Vector
    pitch: float  # heel up
    toes: float  # their own pitch
    splay: float = 4.0


class Arm(NamedTuple):
    swing: float  # forwards
    bend: float
    out: float = 5.0
    twist: float = 8.0  # which brings a bent forearm across the body


class Stance(NamedTuple):
    pelvis: Vector  # between the hips
    hips: Angles
    chest: Angles
    head: Angles
    feet: list[Foot]
    arms: list[Arm]


def hip_width(build: Build) -> float:
    """From the middle to a hip joint."""
    return 0.047 * build.hips


def shoulder_width(build: Build) -> float:
    return 0.1 * build.shoulders


def turn(forwards: float, left: float = 0.0, about: float = 0.0) -> Matrix:
    return Euler([math.radians(each) for each in (forwards, left, about)]).to_matrix().to_4x4()


def pose(build: Build, stance: Stance) -> list[Matrix]:
    """What each of `BONES` does to the vertices of a body that stands straight."""
    pelvis = _moved((0, 0, HIP), stance.pelvis, turn(*stance.hips))
    chest = _hung(pelvis, (0, 0, WAIST), turn(build.stoop) @ turn(*stance.chest))
    bones = [pelvis, chest, _hung(chest, (0, 0, NECK), turn(*stance.head))]
    for side, foot, arm in zip(SIDES, stance.feet, stance.arms, strict=True):
        bones += _leg(pelvis, side, side * hip_width(build), foot)
        # Arms hang clear of the widest part of the body.
        out = arm.out + 16 * max(max(build.waist, build.hips) - build.shoulders, 0)
        hanging = turn(0, 0, stance.chest[2]) @ turn(-arm.swing, -side * out)
        hanging @= turn(0, 0, -side * arm.twist)
        x = side * shoulder_width(build)
        upper = _hung(chest, (x, 0, SHOULDER), hanging)
        bones += [upper, _hung(upper, (x, 0, ELBOW), hanging @ turn(-arm.bend))]
    return bones


def _moved(joint: tuple[float, float, float], to: Vector, rotation: Matrix) -> Matrix:
    return Matrix.Translation(to) @ rotation @ Matrix.Translation(-Vector(joint))


def _hung(parent: Matrix, joint: tuple[float, float, float], rotation: Matrix) -> Matrix:
    """A bone that its parent carries, but does not turn."""
    return _moved(joint, parent @ Vector(joint), rotation)


def _leg(pelvis: Matrix, side: int, x: float, foot: Foot) -> list[Matrix]:
    hip = pelvis @ Vector((x, 0, HIP))
    reach, thigh, shin = foot.ankle - hip, HIP - KNEE, KNEE - ANKLE
    # The knee is where spheres about the hip and the ankle meet, on the side of the toes.
    along = (thigh**2 - shin**2 + reach.length_squared) / (2 * reach.length)
    ahead = Vector((0, reach.z, -reach.y)).normalized()
    knee = hip + along * reach.normalized() + math.sqrt(max(thigh**2 - along**2, 0)) * ahead

    def between(height: float, top: Vector, bottom: Vector) -> Matrix:
        rotation = Vector((0, 0, -1)).rotation_difference(bottom - top)
        return _moved((x, 0, height), top, rotation.to_matrix().to_4x4())

    sole = _moved((x, 0, ANKLE), foot.ankle, turn(foot.pitch, 0, side * foot.splay))
    toes = _hung(sole, (x, BALL, 0), turn(foot.toes, 0, side * foot.splay))
    return [between(HIP, hip, knee), between(KNEE, knee, foot.ankle), sole, toes]
