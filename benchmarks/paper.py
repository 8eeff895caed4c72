"""The paper's ten runs: the default method, beside PGD at the paper's iteration counts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from examples import scenes
from solver_core import solve

from .measure import isolated, table, with_memory


def _one(name: str, run: str, options: dict[str, Any]) -> tuple[float, float, int, float]:
    problem = scenes.make(name).runs[run]
    seconds, memory, found = with_memory(lambda: solve(problem, **options))
    return seconds, memory, found.iterations, found.objective


def _rows() -> Iterator[list[Any]]:
    for name in scenes.SCENES:
        scene = scenes.make(name)
        for run in scene.runs:
            fixed = {"method": "pgd", "tol": 1e-12, "max_iterations": scene.paper_iterations}
            ours, pgd = isolated(_one, name, run, {}), isolated(_one, name, run, fixed)
            excess = f"{(pgd[3] - ours[3]) / abs(ours[3]):+,.1%}"
            yield [f"{name} {run}", *ours[:3], *pgd[:3], pgd[0] / ours[0], excess]


def run() -> None:
    header = "Run, Seconds, MB, Iterations, PGD seconds, PGD MB, PGD iterations, Time ratio"
    table(f"{header}, PGD's objective over ours", _rows())
