"""Shares a cast's poses out among the rungs, and writes the table that its nodes mix them by.

Each pose costs Blender memory, and some time in every frame. So they go where the shot spends its
time: to the shuffles in a queue, and to the walk in a street.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from bpy.types import Mesh

from ...scene.scratch import Array
from .. import store
from .ladder import FRAME, Keys, Ladder, Rung

TERMS = 4  # key shapes in a pose
TEMPLATE = "template"  # the first pose that has the same faces
_CROWDED = (1000, 5000)  # agents at once. The fewer there are, the nearer by they are seen from
_BUDGETS = (560, 1600)  # poses in a cast, for many agents and for few
_EACH = (170, 400)  # of one character at most, likewise
_POSED = 8_000_000  # vertices in all the poses of one character, at most
_MOST = 96  # on a rung: four to a frame of a walk, which holds a planted foot to a centimetre
_FINEST = 0.002  # of the height: no vertex need move less than this from one pose to the next
_PASSING = (
    (110, 200, 400),
    (0.6, 1.3, 2),
)  # budgets, and the poses to a frame of a rung that is little used
_SPARE = 0.35  # of the budget, that the rungs in use have however many others there are
_IDLE_POSES = 8  # at least
_STANDING = 0.15  # of the time at least, as people also idle before and after the shot
_WALK_GAIN = 1.5  # everybody knows how a walk should look
_IDLE_WEIGHT = 4  # a still body shows a jump that a moving one hides
_JERKIER = 1.15  # times the mean jump between poses, up to which an old layout is kept
_COUNTS = "mfg_counts"


def fineness(agents: float) -> float:
    """From 0 for a multitude to 1 for a few."""
    return float(np.interp(agents, _CROWDED, (1, 0)))


def share_out(ladders: Sequence[Ladder], use: Array, agents: float) -> Array:
    """How many poses to mix for each rung of each ladder, given the time spent on each."""
    mixing = max(sum("body" in each for each in ladders), 1)
    in_all, alone = (np.interp(fineness(agents), (0, 1), each) for each in (_BUDGETS, _EACH))
    budget = float(min(in_all / mixing, alone))
    return np.concatenate(
        [
            _counts(each, own, min(budget, _POSED / each["vertices"]))
            if "body" in each
            else np.zeros(len(own), int)
            for each, own in _by_ladder(ladders, use)
        ]
    )


def counts_in(mesh: Mesh) -> Array:
    """What a cast's mesh was laid out for."""
    return np.array(mesh.get(_COUNTS, ()), int)


def will_do(have: Array, wanted: Array, use: Array) -> bool:
    """Whether every rung in use has poses, and the shot is hardly jerkier for their number."""
    used = (use > 0) & (wanted > 0)
    if have.shape != wanted.shape or not have[used].all():
        return False
    return bool(use[used] @ (wanted[used] / have[used]) <= _JERKIER * use[used].sum())


def places(ladders: Sequence[Ladder], counts: Array) -> list[list[int]]:
    """Each rung's first pose, and their number. A rung with none plays the one below."""
    taken, found = _ready(ladders), list[list[int]]()
    rungs = (rung for each in ladders for rung in each["rungs"])
    for rung, count in zip(rungs, counts.tolist(), strict=True):
        found.append(rung.get("ready") or ([taken, count] if count else found[-1]))
        taken += count
    return found


def lay_out(ladders: Sequence[Ladder], counts: Array) -> Mesh:
    """The cast's mesh, with a vertex for each pose."""
    taken = _ready(ladders)
    table = [np.zeros((taken, 2 + 2 * TERMS))]  # the template, the body, the rows, the weights
    table[0][:, 0] = np.arange(taken)
    for ladder, own in _by_ladder(ladders, counts):
        template = taken
        for rung, count in zip(ladder["rungs"], own.tolist(), strict=True):
            if not count:
                continue
            keys, weights = _mixed(rung, count)
            rows = ladder["shapes"] + keys * ladder["vertices"]
            table.append(
                np.hstack([np.tile([template, ladder["body"]], (count, 1)), rows, weights])
            )
            taken += count
    mesh = store.point_mesh(".MFG Cast", np.zeros((taken, 3), np.float32))
    names = [
        TEMPLATE,
        "body",
        *(f"{each} {k}" for each in ("shape", "weight") for k in range(TERMS)),
    ]
    for name, values in zip(names, np.vstack(table).T, strict=True):
        kind = "FLOAT" if name.startswith("weight") else "INT"
        store.put(mesh, name, kind, values.astype(kind[0].lower()))
    mesh[_COUNTS] = counts.tolist()
    return mesh


def _ready(ladders: Sequence[Ladder]) -> int:
    """How many poses need no mixing. They come first."""
    ready = [rung["ready"] for each in ladders for rung in each["rungs"] if "ready" in rung]
    return max(map(sum, ready), default=0)


def _by_ladder(ladders: Sequence[Ladder], values: Array) -> Iterator[tuple[Ladder, Array]]:
    ends = np.cumsum([len(each["rungs"]) for each in ladders])
    return zip(ladders, np.split(values, ends[:-1]), strict=True)


def _counts(ladder: Ladder, use: Array, budget: float) -> Array:
    """The mean jump from pose to pose is least when poses go as the root of use times sweep."""
    rungs, share = ladder["rungs"], use / max(use.sum(), 1)
    share[0] = max(share[0], _STANDING)
    sweep, seconds, strides = (
        np.array([each[key] for each in rungs]) for key in ("sweep", "seconds", "stride")
    )
    most = np.clip(np.minimum(sweep / _FINEST, np.where(strides, _MOST, seconds / FRAME)), 1, _MOST)
    # A rung that is only passed through has a step no larger than a frame of its gait.
    part = np.minimum(sweep / max(sweep[ladder["walk"]], 1e-9), 1) * np.interp(budget, *_PASSING)
    fewest = np.minimum(np.where(strides, np.ceil(part * seconds / FRAME), _IDLE_POSES), most)
    fewest = np.maximum(fewest, 1)
    most[np.flatnonzero(share)[-1] + 1 :] = 0
    budget = max(budget, np.minimum(fewest, most).sum() + _SPARE * budget)
    wants = np.sqrt(share * sweep * np.where(strides, 1, _IDLE_WEIGHT))
    wants[ladder["walk"]] *= _WALK_GAIN
    tries = np.geomspace(1, 1e4, 200)[:, None] * wants
    tries = np.minimum(np.maximum(tries, fewest), most).astype(int)
    return tries[max(np.searchsorted(tries.sum(axis=1), budget, "right") - 1, 0)]


def _mixed(rung: Rung, poses: int) -> tuple[Array, Array]:
    """(poses, TERMS) keys and weights."""
    phases = (np.arange(poses) + 0.5) / max(poses, 1)
    shares = zip(rung["cycles"], (1 - rung["mix"], rung["mix"]), strict=True)
    keys, weights = zip(*(_between(cycle, phases, share) for cycle, share in shares), strict=True)
    return np.hstack(keys), np.hstack(weights)


def _between(cycle: Keys, phases: Array, share: float) -> tuple[Array, Array]:
    key, past = np.divmod(cycle["start"] + phases * cycle["length"], 1)
    keys = cycle["first"] + np.column_stack([key, key + 1]) % cycle["length"]
    return keys, share * np.column_stack([1 - past, past])
