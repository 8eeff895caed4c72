"""A character's poses as a ladder of cycles, from standing to running.

    idle, calmer idles, shuffles, walk, jogs, run

A calmer idle or a shuffle is its gait mixed with one standing shape, and a jog is a mix of walk
and run. Mixing shapes mixes the planted foot's speed alike, so each rung has an exact stride.
Agents go up or down one rung at a time, so no change of gait is a large one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from ...scene.characters.records import USUAL_PACE, Cycle, Moves, Points

_SHARES = {"idle": 0.17, "calm": 0.05, "shuffle": 0.2, "walk": 0.34, "jog": 0.1, "run": 0.14}
_FEWEST = {"idle": 12, "calm": 6, "shuffle": 8, "walk": 24, "jog": 12, "run": 16}  # on a rung
_FRAME = 1 / 24  # seconds
_JUMP = 0.5  # between two rungs, as a share of the most that a vertex moves in a frame of the gait
_POSES_A_RUNG = 45  # of the budget, for each rung that may be added to the fewest


class Rung(NamedTuple):
    first: int  # pose
    poses: int
    stride: float  # 0 for a cycle that is played by the clock
    seconds: float


class Ladder(TypedDict):
    rungs: list[Rung]
    shuffle: int  # the lowest rung that has a stride
    walk: int  # 0 if there is none. A run is the top rung
    pace: float  # the walk's own speed, in heights a second


@dataclass(frozen=True)
class Poses:
    """Each pose is a weighted sum of four key shapes."""

    ladder: Ladder
    shapes: Points  # (keys, vertices, 3)
    keys: NDArray[np.int64]  # (poses, 4)
    weights: NDArray[np.float64]  # (poses, 4)


class _Keys(NamedTuple):
    """A cycle's place among the shapes, and the key that is its phase 0."""

    first: int
    length: int
    start: float = 0.0

    def at(self, phases: NDArray[np.float64], weight: float) -> NDArray[np.float64]:
        """(poses, 2, 2): two keys, and their weights."""
        key, between = np.divmod(self.start + phases * self.length, 1)
        keys = self.first + np.stack([key, key + 1], axis=1) % self.length
        return np.stack([keys, weight * np.stack([1 - between, between], axis=1)], axis=1)


def still() -> Ladder:
    return {"rungs": [Rung(0, 1, 0, 1)], "shuffle": 0, "walk": 0, "pace": USUAL_PACE}


def flipbook(poses: int, stride: float, seconds: float) -> Ladder:
    rungs = [Rung(0, 1, 0, 1), Rung(0, poses, stride, seconds)]
    return {"rungs": rungs, "shuffle": 1, "walk": 1, "pace": stride / seconds}


def climb(moves: Moves, budget: int) -> Poses:
    """About `budget` poses."""
    idle, walk, run = moves.idle, moves.walk, moves.run
    rungs: list[Rung] = []
    mixes: list[NDArray[np.float64]] = []

    def add(kind: str, part: float, pair: tuple[_Keys, _Keys], mix: float, *gait: float) -> None:
        poses = max(round(part * _SHARES[kind] * budget), _FEWEST[kind])
        poses = 1 if pair[0].length == pair[1].length == 1 else poses
        rungs.append(Rung(sum(len(each) for each in mixes), poses, *gait))
        phases = (np.arange(poses) + 0.5) / poses
        mixes.append(np.concatenate([pair[0].at(phases, 1 - mix), pair[1].at(phases, mix)], axis=2))

    spare = budget // _POSES_A_RUNG
    middle = _nearest(idle.shapes, idle.shapes.mean(axis=0))
    standing = idle.shapes[middle]
    stands, idles = _Keys(middle, 1), _Keys(0, len(idle.shapes))
    add("idle", 1 if walk else 3, (stands, idles), 1, 0, idle.seconds)
    ladder = still() | {"rungs": rungs}
    if walk:
        steps = _steps(idle.shapes - standing, walk, 1, 1 + spare)
        for step in range(steps - 1, 0, -1):
            add("calm", 1 / (steps - 1), (stands, idles), step / steps, 0, idle.seconds)
        # At phase 0, and so at a half, the legs pass each other and all rungs look most alike.
        passing = _nearest(walk.shapes, standing)
        walks = _Keys(idles.length, len(walk.shapes), passing)
        ladder["shuffle"], steps = len(rungs), _steps(walk.shapes - standing, walk, 4, 3 + spare)
        for step in range(1, steps):
            part, mix = 2 * step / (steps * (steps - 1)), step / steps
            add("shuffle", part, (stands, walks), mix, mix * walk.stride, walk.seconds)
        ladder["walk"], ladder["pace"] = len(rungs), walk.stride / walk.seconds
        add("walk", 1 if run else 1.4, (stands, walks), 1, walk.stride, walk.seconds)
    if walk and run:
        shift, apart = _in_step(np.roll(walk.shapes, -passing, axis=0), run.shapes)
        runs = _Keys(walks.first + walks.length, len(run.shapes), shift)
        steps = _steps(apart, run, 3, 2 + spare)
        for step in range(1, steps):
            stride = walk.stride + step / steps * (run.stride - walk.stride)
            add("jog", 1 / (steps - 1), (walks, runs), step / steps, stride, run.seconds)
        add("run", 1, (walks, runs), 1, run.stride, run.seconds)
    shapes = np.concatenate([each.shapes for each in (idle, walk, walk and run) if each])
    keys, weights = np.concatenate(mixes).swapaxes(0, 1)
    return Poses(Ladder(**ladder), shapes, keys.astype(np.int64), weights)


def _nearest(shapes: Points, shape: Points) -> int:
    return int(np.square(shapes - shape).sum(axis=(1, 2)).argmin())


def _longest(vectors: Points) -> float:
    return float(np.sqrt(np.einsum("...i,...i", vectors, vectors).max()))


def _steps(apart: Points, gait: Cycle, fewest: int, most: int) -> int:
    """In how many steps to cross a gap between two gaits."""
    move = _longest(gait.shapes - np.roll(gait.shapes, 1, axis=0))
    in_a_frame = move * len(gait.shapes) * _FRAME / gait.seconds
    wanted = np.ceil(_longest(apart) / max(_JUMP * in_a_frame, 1e-6))
    return int(np.clip(wanted, fewest, max(most, fewest)))


def _in_step(walk: Points, run: Points) -> tuple[int, Points]:
    """The key from which a run has the same foot forward as a walk, and how they then differ."""
    walk = walk[np.round(np.arange(len(run)) * len(walk) / len(run)).astype(int) % len(walk)]
    # Only the swing fore and aft is compared: a runner's arms and heels go higher.
    swings = [each[..., 1] - each[..., 1].mean(axis=0) for each in (walk, run)]
    alike = swings[0] @ swings[1].T
    shift = int(np.argmax([np.trace(np.roll(alike, -k, axis=1)) for k in range(len(run))]))
    return shift, np.roll(run, -shift, axis=0) - walk
