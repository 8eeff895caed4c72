"""One game on a sphere, with more vertices, with more steps, and in other units."""

from __future__ import annotations

import time
import timeit
from typing import NamedTuple

import numpy as np

from solver_core import Problem, Surface, costs, solve
from tests.scenes import ball

from .measure import isolated, table, with_memory


class _Variant(NamedTuple):
    vertices: int = 2500
    steps: int = 32
    length: float = 1
    mass: float = 1


_VARIANTS = {
    "2,500 vertices, 32 steps": _Variant(),
    "Vertices × 10": _Variant(vertices=25_000),
    "Steps × 2": _Variant(steps=64),
    "Lengths × 1000": _Variant(length=1e3),
    "Lengths ÷ 1000": _Variant(length=1e-3),
    "Mass × 1000": _Variant(mass=1e3),
}


def _solve(count: int, steps: int, length: float, mass: float) -> int:
    vertices, triangles = ball(count)
    start, target = (
        mass * (0.1 + np.exp(-8 * ((vertices - at) ** 2).sum(axis=1)))
        for at in ((1, 0, 0), (0, 1, 0))
    )
    running, terminal = costs.Entropy(0.1 * length**2), costs.MatchL2(target, 5 * length**2 / mass)
    solution = solve(
        Problem(Surface(vertices * length, triangles), start, [running], [terminal], steps)
    )
    assert solution.converged
    return solution.iterations


def _measured(options: _Variant) -> tuple[int, float, float]:
    _, memory, iterations = with_memory(lambda: _solve(*options))
    seconds = timeit.repeat(lambda: _solve(*options), timer=time.process_time, repeat=2, number=1)
    return iterations, min(seconds), memory


def run() -> None:
    found = {name: isolated(_measured, options) for name, options in _VARIANTS.items()}
    _, seconds, memory = next(iter(found.values()))
    rows = ([name, *each, each[1] / seconds, each[2] / memory] for name, each in found.items())
    table("Problem, Iterations, CPU seconds, MB, Time ratio, Memory ratio", rows)
