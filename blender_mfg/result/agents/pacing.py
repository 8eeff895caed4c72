"""Who is on which rung of its ladder on each sample, and how far through its cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...scene.scratch import Array
from ..cast.ladder import Ladder

_WINDOW = 0.25  # seconds to either side, over which speed is taken
_STILL = 0.035  # heights a second: 6 cm/s
_FULL_STRIDE = 0.75  # of a walk's own speed. Below it, steps shorten as well as slow down
_SHORTENING = 0.6  # a stride goes as about this power of a person's speed
_RUN = 1.2  # heights a second: people break into a run at about 2.1 m/s
_RUN_OVER_WALK = 1.5  # and no character does before this many times its walk's own speed
_RELUCTANCE = 0.15  # of a threshold, or of a rung: what keeps a gait from flickering
_BOLT = 1.25  # times its speed over the window, somebody has broken into a run
_EASING = 0.65  # of the cadence, while the whole pose changes fast as well
_RUNGS_A_SECOND = 20


@dataclass(frozen=True)
class Walkers:
    """A row for each person."""

    offsets: Array  # (people + 1,) among the paths' rows
    ladder: Array
    height: Array  # of the crowd, which sets the gait
    size: Array  # of the person, which sets the stride
    phase: Array


def pace(
    distance: Array,
    walkers: Walkers,
    ladders: Sequence[Ladder],
    seconds: float,
    frames: float,
    rests: bool,
) -> tuple[Array, Array]:
    """Cycles so far and the rung among all ladders', for each row.

    `seconds` and `frames` are those between two samples. A cycle follows the distance, so feet
    stay planted however the shot is retimed.
    """
    lengths = np.diff(walkers.offsets)
    order = np.argsort(-lengths, kind="stable")  # so that those still present are the first few
    lengths, begins = lengths[order], walkers.offsets[order]
    height, size, phase = walkers.height[order], walkers.size[order], walkers.phase[order] + 0.0
    steps = _Steps(ladders, walkers.ladder[order])
    window, climb = max(round(_WINDOW / seconds), 1), min(frames, _RUNGS_A_SECOND * seconds)
    cycles, rungs = np.empty_like(distance), np.empty_like(distance)
    goal, level, passing = steps.idle + 0.0, steps.idle + 0.0, np.zeros(len(order), bool)

    for age in range(int(lengths[0])):
        here = slice(np.searchsorted(-lengths, -age))
        rows, left = begins[here] + age, lengths[here] - 1 - age
        behind, ahead = min(age, window), np.minimum(left, window)
        gone = np.abs(distance[rows + ahead] - distance[rows - behind])
        speed = gone / (np.maximum(behind + ahead, 1) * seconds * height[here])
        goal, level = goal[here], level[here]
        wanted = steps.wanted(speed, goal)
        # A small change of stride waits until the legs pass each other, where it does not show.
        apart = np.abs(wanted - goal)
        small = (apart < 1.5) & (np.minimum(wanted, goal) >= steps.shuffle[here])
        change = (apart > 0.5 + _RELUCTANCE) & (passing[here] | ~small | (age == 0))
        goal = np.where(change, np.round(wanted), goal)
        before = level
        level = level + np.clip(goal - level, -climb, climb) if age or rests else goal
        if rests:
            level = np.minimum(level, steps.idle[here] + climb * np.minimum(age, left))
        if age:
            # Somebody who is at speed at once takes a moment to stretch out, at the same cadence.
            step = distance[rows] - distance[rows - 1]
            unit = seconds * height[here]
            sudden = steps.wanted(np.abs(step) / unit, goal)
            bolts = (sudden > steps.walk[here]) & (np.abs(step) > _BOLT * speed * unit)
            least = steps.stride(np.maximum(goal, sudden * (bolts | (level != before))) - 1)
            stride = sum(np.maximum(steps.stride(each), least) for each in (before, level)) / 2
            hurried = (np.abs(goal - before) > 1) | ((level != before) & (level > steps.walk[here]))
            turned = np.where(hurried, _EASING, 1) * step / (stride * size[here])
            phase = phase[here] + turned
            passing = np.floor(2 * (phase + turned / 2)) != np.floor(2 * (phase + 1.5 * turned))
        cycles[rows], rungs[rows] = phase, level
    return cycles, rungs


class _Steps:
    """Each person's ladder, with its rungs numbered among all ladders'."""

    def __init__(self, ladders: Sequence[Ladder], own: Array) -> None:
        counts = np.array([len(each["rungs"]) for each in ladders])
        self.idle = (np.cumsum(counts) - counts)[own]
        self.shuffle = self.idle + np.array([each["shuffle"] for each in ladders])[own]
        self.walk = self.idle + np.array([each["walk"] for each in ladders])[own]
        self._top = self.idle + counts[own] - 1
        paces = np.array([each["pace"] for each in ladders])[own]
        self._full, self._run = _FULL_STRIDE * paces, np.maximum(_RUN_OVER_WALK * paces, _RUN)
        strides = []
        for ladder in ladders:
            found = [each["stride"] for each in ladder["rungs"]]
            strides += [each or found[ladder["shuffle"]] or 1 for each in found]
        self._strides = np.array(strides)

    def stride(self, level: Array) -> Array:
        return self._strides[np.maximum(level + 0.5, self.idle[: len(level)]).astype(int)]

    def wanted(self, speed: Array, now: Array) -> Array:
        """The rung for a speed, which may lie between two."""
        here = slice(len(speed))
        idle, shuffle, walk = self.idle[here], self.shuffle[here], self.walk[here]
        share = np.minimum(speed / self._full[here], 1) ** _SHORTENING
        rung = np.maximum(shuffle - 1 + share * (walk - shuffle + 1), shuffle)
        runs = speed > self._run[here] * (1 - _RELUCTANCE / 2 * (now > walk))
        stands = speed < _STILL * (1 - 2 * _RELUCTANCE * (now > idle))
        return np.where(stands, idle, np.where(runs, self._top[here], rung))
