"""Paint in, flow out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import InputError
from ..game.solution import Solution
from ..game.solve import METHODS, Progress, run
from ..ground import prepare
from ..mesh import Mesh
from .behaviour import Behaviour
from .course import make_course
from .flow import Flow
from .journey import Ends, plan_journey
from .pose import BACKGROUND, Game
from .transfer import to_artist
from .warm import Memory

_LEAST_DETAIL = 100


def simulate(
    vertices: ArrayLike,
    triangles: ArrayLike,
    start: ArrayLike,
    target: ArrayLike,
    obstacle: ArrayLike | None = None,
    steps: int = 32,
    *,
    slow: ArrayLike | None = None,
    walls: bool = True,
    detail: int = 5000,
    method: str = "auto",
    tol: float = 0.01,
    max_iterations: int = 2000,
    warm_start: Flow | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Callable[[], bool] | None = None,
    **behaviour: Any,
) -> Flow:
    """Move the crowd painted in `start` to `target`, on any triangle mesh.

    `start`, `target`, `obstacle` and `slow` hold a weight from 0 to 1 for each vertex. Further
    keywords are the fields of `Behaviour`. docs/solver/flow.md describes each.
    """
    steps = checks.whole("steps", steps, 2, checks.MAX_STEPS)
    detail = checks.whole("detail", detail, _LEAST_DETAIL, checks.MAX_VERTICES)
    checks.choice("method", method, METHODS)
    if not isinstance(warm_start, Flow | None):
        raise InputError("warm_start is not a Flow. Pass what simulate returned, or leave it out.")
    how = Behaviour(**behaviour)
    count = len(np.atleast_1d(checks.numeric("vertices", vertices)))
    checks.flow_size(count, steps, detail)

    ground = prepare(vertices, triangles, obstacle, slow, walls=walls, unit=None)
    paint = Ends(
        checks.weights("start", start, count, required=True),
        checks.weights("target", target, count, required=True),
    )
    route = ground.route(paint.start, paint.target)
    journey = plan_journey(ground.part(route.moves), paint, detail)

    game = Game(journey, how, steps, smooth=method == "pgd")

    def report(state: Progress) -> None:
        if progress is not None:
            shown = lambda: to_artist(journey, game.crowd(state.density), paint.start)  # noqa: E731
            progress(replace(state, get_density=shown))

    coarse = journey.grid.coarse
    guess, placed = None, Mesh(coarse.vertices * ground.unit + ground.origin, coarse.triangles)
    if warm_start is not None:
        guess = warm_start.memory.guess(placed, journey.on_coarse.target, game.problem)
    solution = run(game.problem, method, tol, max_iterations, guess, report, cancel)

    density, flux = game.crowd(solution.density), game.flux(solution.flux)
    return Flow(
        to_artist(journey, density, paint.start),
        [*route.warnings, *ground.warnings, *_remarks(solution, len(coarse.vertices), detail)],
        make_course(journey, density, flux, ground.part(route.stays), paint.start),
        Memory(placed, journey.on_coarse.target, solution),
        journey,
    )


def _remarks(solution: Solution, size: int, detail: int) -> list[str]:
    remarks = []
    if size > detail:
        remarks.append(
            f"The mesh's holes and parts need {size:,} solver vertices, over the detail of "
            f"{detail:,}. For a faster solve, simplify the mesh or the obstacles."
        )
    if solution.method == "pgd":
        remarks.append(
            f"PGD ran on a background density of {BACKGROUND:.0%}, which is not shown, and without "
            "a maximum density or an exact arrival. The automatic method needs none of this."
        )
    if solution.stop_reason == "cancelled":
        remarks.append("The solve was cancelled before it converged. Solve again to finish it.")
    elif not solution.converged:
        remarks.append(
            f"The solve did not converge in {solution.iterations:,} iterations, so the flow is "
            "approximate. Allow more iterations, or use milder settings."
        )
    return remarks
