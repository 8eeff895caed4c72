"""Games in metres and seconds: crowds that cross a square of 30 m, cold and after an edit."""

from __future__ import annotations

import time

import numpy as np

from solver_core import Problem, Solution, Surface, costs, solve_coupled
from tests.scenes import grid

from .measure import table

_SIDE, _SECONDS, _STEPS = 30.0, 40.0, 24
_PEOPLE, _PACE, _DOOR_FLOW = 80, 1.34, 1.9
_RUNS = 3


def _crowd(surface: Surface, side: int, width: float) -> Problem:
    """From one side of the square to an exit in the middle of the other."""
    x, y, _ = surface.vertices.T
    along, across = ((x, y), (_SIDE - x, y), (y, x), (_SIDE - y, x))[side]
    aside = np.abs(across - _SIDE / 2)
    start = (along < 6) & (aside < width / 2)
    way = np.hypot(_SIDE - along, np.maximum(aside - 1, 0))
    return Problem(
        surface,
        start * _PEOPLE / (start @ surface.vertex_area),
        [costs.Potential(_PACE**2 / 2 * (1 + way / 20))],
        [costs.Potential(_PACE * way)],
        _STEPS,
        duration=_SECONDS,
        top_speed=_PACE,
        sink=np.where(way < 0.1, np.inf, 0),
    )


def _solve(crowds: int, width: float, old: list[Solution] | None) -> tuple[float, list[Solution]]:
    """The least CPU seconds of a few runs."""
    vertices, triangles = grid(33)
    seconds = np.inf
    for _ in range(_RUNS):
        began = time.process_time()
        surface = Surface(vertices * _SIDE, triangles)
        problems = [_crowd(surface, side, width) for side in range(crowds)]
        found = solve_coupled(
            problems, [costs.Congestion(0.15)], max_flux=_DOOR_FLOW, tol=0.05, warm_start=old
        )
        seconds = min(seconds, time.process_time() - began)
    assert found[0].converged
    return seconds, found


def run() -> None:
    one, four = _solve(1, 10, None), _solve(4, 10, None)
    rows = {
        "One crowd": one,
        "Four crowds": four,
        "One crowd, warm, with a wider start": _solve(1, 12, one[1]),
        "Four crowds, likewise": _solve(4, 12, four[1]),
    }
    table(
        "Game, Iterations, CPU seconds, Ratio",
        (
            [name, found[0].iterations, spent, spent / one[0]]
            for name, (spent, found) in rows.items()
        ),
    )
