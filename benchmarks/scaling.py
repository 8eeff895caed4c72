"""One game on a sphere, with more vertices, with more steps, and in other units."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver_core import Problem, Surface, costs, solve
from tests.scenes import ball

from .measure import isolated, median_time, table, with_memory

_VARIANTS: dict[str, dict[str, Any]] = {
    "2,500 vertices, 32 steps": {},
    "Vertices × 10": {"count": 25_000},
    "Steps × 2": {"steps": 64},
    "Lengths × 1000": {"length": 1e3},
    "Lengths ÷ 1000": {"length": 1e-3},
    "Mass × 1000": {"mass": 1e3},
}


def _solve(count: int = 2500, steps: int = 32, length: float = 1, mass: float = 1) -> int:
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


def _measured(options: dict[str, Any]) -> tuple[int, float, float]:
    _, memory, iterations = with_memory(lambda: _solve(**options))
    return iterations, median_time(lambda: _solve(**options)), memory


def run() -> None:
    found = {name: isolated(_measured, options) for name, options in _VARIANTS.items()}
    _, seconds, memory = next(iter(found.values()))
    rows = ([name, *each, each[1] / seconds, each[2] / memory] for name, each in found.items())
    table("Problem, Iterations, Seconds, MB, Time ratio, Memory ratio", rows)
