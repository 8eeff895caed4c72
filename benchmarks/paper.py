"""The paper's ten runs: the default method beside PGD, each to the default tolerance."""

from __future__ import annotations

from collections.abc import Iterator

from examples import scenes
from solver_core import solve

from .measure import isolated, table, with_memory


def _one(name: str, run: str, method: str) -> tuple[float, float, str, float]:
    problem = scenes.make(name).runs[run]
    seconds, memory, found = with_memory(lambda: solve(problem, method))
    iterations = f"{found.iterations:,}" + ("" if found.converged else ", unconverged")
    return seconds, memory, iterations, found.objective


def _rows() -> Iterator[list[object]]:
    for name in scenes.SCENES:
        scene = scenes.make(name)
        for run in scene.runs:
            ours, pgd = (isolated(_one, name, run, method) for method in ("auto", "pgd"))
            excess = f"{(pgd[3] - ours[3]) / abs(ours[3]):+,.1%}"
            yield [
                f"{name} {run}",
                *ours[:3],
                *pgd[:3],
                scene.paper_iterations,
                pgd[0] / ours[0],
                excess,
            ]


def run() -> None:
    header = "Run, Seconds, MB, Iterations, PGD seconds, PGD MB, PGD iterations"
    table(f"{header}, The paper's iterations, Time ratio, PGD's objective over ours", _rows())
