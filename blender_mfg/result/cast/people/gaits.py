"""How the built-in people idle, walk and run.

A planted foot rolls from heel to toes about a point that moves back exactly as fast as the body
moves on. The left heel strikes at phase 0. Angles are in degrees, and lengths in body heights.
"""

from __future__ import annotations

from math import cos, pi, sin, tanh, tau
from typing import NamedTuple

from mathutils import Vector

from .builds import Build
from .skeleton import ANKLE, BALL, HEEL, HIP, LEG, SIDES, TOES, Arm, Foot, Stance, hip_width, turn


class Gait(NamedTuple):
    stride: float  # over the build's own
    seconds: float
    flat: float  # the phase at which the sole is down,
    rise: float  # at which the heel leaves the ground,
    off: float  # and at which the toes do
    strike: float  # the foot's pitch as it lands,
    push: float  # and as it leaves
    ahead: float  # how far before the hips the ankle lands, as a share of the stride
    lift: float  # of the swinging ankle
    track: float  # between the feet, as a share of that between the hips
    bob: float
    lowest: float  # the phase at which the hips are
    lean: float
    twist: float  # of the hips, and the other way of the shoulders
    arms: tuple[float, float]  # their mean swing, and its range
    elbows: tuple[float, float]


WALK = Gait(1, 1.04, 0.1, 0.31, 0.6, -17, 56, 0.25, 0.012, 0.75, 0.011, 0.02, 2, 5, (-2, 17), (20, 11))  # fmt: skip  # noqa: E501
RUN = Gait(1.5, 0.7, 0.06, 0.12, 0.37, -8, 60, 0.14, 0.11, 0.55, 0.014, 0.14, 9, 8, (-12, 30), (88, 12))  # fmt: skip  # noqa: E501
IDLE_SECONDS = 5.0
_STRAIGHTEST = 0.997 * LEG  # a knee that locks looks like a jolt
_SWAY = 0.009  # of the hips, towards the planted foot
_CLEARANCE = 0.014  # of the swinging toes
_NUDGE = 1e-3  # of a cycle, for the speed at which a foot leaves


def going(build: Build, gait: Gait, keys: int) -> list[Stance]:
    stances = [_going(build, gait, key / keys) for key in range(keys)]
    rise = min(_headroom(build, each) for each in stances)
    return [each._replace(pelvis=each.pelvis + Vector((0, 0, rise))) for each in stances]


def idling(build: Build, keys: int, manner: float) -> list[Stance]:
    """Shifts its weight, breathes and looks about. `manner`, from −1 to 1, makes each differ."""
    stances = []
    for key in range(keys):
        angle = tau * key / keys
        weight = 0.5 * manner + 0.6 * tanh(1.5 * sin(angle))
        breath, look = sin(2 * angle), 9 * tanh(1.5 * sin(angle + 2 + manner))
        feet = [
            Foot(Vector((side * 1.15 * hip_width(build), side * manner * 0.015, ANKLE)), 0, 0, 9)
            for side in SIDES
        ]
        arms = [Arm(-2 + side * weight, 13 + 4 * side * manner + breath) for side in SIDES]
        hips, chest = (0, -2.2 * weight, 2 * manner), (-0.5 * breath, 1.2 * weight, 0.25 * look)
        pelvis = Vector((0.012 * weight, -0.008, HIP))
        stance = Stance(pelvis, hips, chest, (1 + cos(angle), 0, look), feet, arms)
        pelvis.z += _headroom(build, stance)
        stances.append(stance)
    return stances


def _going(build: Build, gait: Gait, phase: float) -> Stance:
    feet, arms = [], []
    for side, own in zip(SIDES, (phase, (phase + 0.5) % 1), strict=True):
        foot = _foot(gait, gait.stride * build.stride, own)
        foot.ankle.x = side * gait.track * hip_width(build)
        feet.append(foot)
        # An arm goes with the other leg, and its forearm trails.
        swing = gait.arms[0] - build.swing * gait.arms[1] * cos(tau * own)
        bend = gait.elbows[0] - build.swing * gait.elbows[1] * cos(tau * (own - 0.06))
        arms.append(Arm(swing, bend, 6, 8 + 0.15 * gait.elbows[0]))
    forwards, over = cos(tau * phase), sin(tau * (phase + 0.25 - gait.off / 2))
    bob = -gait.bob * cos(2 * tau * (phase - gait.lowest))
    pelvis = Vector((_SWAY * gait.track * over, 0, HIP + bob))
    hips = (gait.lean, -2.5 * sin(tau * (phase + 0.08)), -gait.twist * forwards)
    chest = (gait.lean, 0.8 * over, 0.8 * gait.twist * forwards)
    return Stance(pelvis, hips, chest, (0.4 * gait.lean, 0, 0), feet, arms)


def _headroom(build: Build, stance: Stance) -> float:
    """How far the hips can rise with both feet in reach."""
    room = []
    for side, foot in zip(SIDES, stance.feet, strict=True):
        hip = stance.pelvis + turn(*stance.hips) @ Vector((side * hip_width(build), 0, 0))
        reach = hip - foot.ankle
        room.append((_STRAIGHTEST**2 - reach.xy.length_squared) ** 0.5 - reach.z)
    return min(room)


def _foot(gait: Gait, stride: float, phase: float) -> Foot:
    if phase <= gait.off:
        return _planted(gait, stride, phase)
    leaves, lands = _planted(gait, stride, gait.off), _planted(gait, stride, 0)
    span = 1 - gait.off
    leaving = (leaves.ankle - _planted(gait, stride, gait.off - _NUDGE).ankle) * (span / _NUDGE)
    landing = Vector((0, 0.35 * stride * span, -0.03))
    # A cubic from where and how the foot leaves to where and how it lands, with a lift early on.
    t = (phase - gait.off) / span
    ankle = leaves.ankle.lerp(lands.ankle, _eased(t))
    ankle += t * (1 - t) * ((1 - t) * leaving - t * landing)
    ankle.z += gait.lift * sin(pi * t**0.85) ** 2
    pitch = gait.push + (gait.strike - gait.push) * _eased(t) + 150 * t * (1 - t) ** 4
    toes = pitch - gait.push * (1 - _eased(2 * t))
    ball = turn(pitch) @ Vector((0, BALL, -ANKLE))
    tip = ball + turn(toes) @ Vector((0, TOES - BALL, 0))
    ankle.z = max(ankle.z, _CLEARANCE * sin(pi * t) - min(ball.z, tip.z))
    return Foot(ankle, pitch, toes)


def _planted(gait: Gait, stride: float, phase: float) -> Foot:
    if phase < gait.flat:
        pivot, pitch = HEEL, gait.strike * (1 - phase / gait.flat) ** 2
    else:
        pivot, pitch = BALL, gait.push * (max(phase - gait.rise, 0) / (gait.off - gait.rise)) ** 2
    ground = Vector((0, stride * (phase - gait.ahead) + pivot, 0))
    return Foot(ground + turn(pitch) @ Vector((0, -pivot, ANKLE)), pitch, min(pitch, 0))


def _eased(t: float) -> float:
    return t * t * (3 - 2 * t) if t < 1 else 1.0
