"""Paint in, flow out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, InputError
from ..game.solution import Solution
from ..game.solve import METHODS, Progress, run
from .behaviour import BACKGROUND, Behaviour, Game
from .course import make_course
from .flow import Flow
from .ground import Paint, make_ground
from .mesh import Mesh
from .stage import make_stage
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
    spacing: float = 0.5,
    spread: float = 0.0,
    clumping: float = 0.0,
    personal_distance: float = 0.0,
    smoothness: float = 0.0,
    max_density: float = 2.0,
    walls: bool = True,
    avoidance: float = 0.5,
    slowness: float = 0.5,
    arrival: str = "shape",
    arrival_strength: float = 1.0,
    detail: int = 5000,
    method: str = "auto",
    tol: float = 0.01,
    max_iterations: int = 2000,
    warm_start: Flow | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> Flow:
    """Move the crowd painted in `start` to `target`, on any triangle mesh.

    `start`, `target`, `obstacle` and `slow` hold a weight from 0 to 1 for each vertex. The
    settings are dimensionless, and docs/api.md describes each.
    """
    steps = checks.whole("steps", steps, 2, checks.MAX_STEPS)
    detail = checks.whole("detail", detail, _LEAST_DETAIL, checks.MAX_VERTICES)
    checks.choice("method", method, METHODS)
    if not isinstance(warm_start, Flow | None):
        raise InputError("warm_start is not a Flow. Pass what simulate returned, or leave it out.")
    behaviour = Behaviour(
        spacing,
        spread,
        clumping,
        personal_distance,
        smoothness,
        max_density,
        avoidance,
        slowness,
        arrival,
        arrival_strength,
    )
    count = len(np.atleast_1d(checks.numeric("vertices", vertices)))
    checks.flow_size(count, steps, detail)
    points, corners = checks.mesh(vertices, triangles)
    layers = {"start": start, "target": target, "obstacle": obstacle, "slow": slow}
    paint = Paint(*(_weights(name, layer, count) for name, layer in layers.items()))

    origin = points[corners[0, 0]].copy()
    points -= origin
    scale = float(np.median(np.abs(points[corners[:, 1]]).max(axis=1))) or 1.0
    ground = make_ground(points / scale, corners, paint, bool(walls))
    stage = make_stage(ground, detail)
    game = Game(stage, behaviour, steps, smooth=method == "pgd")

    def on_artist_mesh(density: Array) -> Array:
        return to_artist(ground, stage, game.crowd(density), paint.start)

    def report(state: Progress) -> None:
        if progress is not None:
            progress(replace(state, _density=lambda: on_artist_mesh(state.density)))

    guess, placed = None, Mesh(stage.mesh.vertices * scale + origin, stage.mesh.triangles)
    if warm_start is not None:
        guess = warm_start.memory.guess(placed, stage.paint.target, game.problem)
    solution = run(game.problem, method, tol, max_iterations, guess, report, cancel)

    warnings = [*ground.warnings, *_remarks(solution, len(stage.mesh.vertices), detail)]
    flux = solution.flux * (game.unit * stage.journey)
    return Flow(
        on_artist_mesh(solution.density),
        warnings,
        make_course(ground, stage, game.crowd(solution.density), flux, origin, scale),
        Memory(placed, stage.paint.target, solution),
    )


def _weights(name: str, layer: ArrayLike | None, count: int) -> Array:
    required = name in ("start", "target")
    if layer is None and not required:
        return np.zeros(count)
    weights = checks.field(name, layer, count)
    if weights.max() > 1 + 1e-6:
        raise InputError(f"{name} reaches {weights.max():g}. Scale its weights to at most 1.")
    # The far tail of a Gaussian is no paint, and its square would underflow.
    weights[weights < 1e-100] = 0
    if required and not weights.any():
        raise InputError(f"{name} is zero everywhere. Paint the {name} on the mesh.")
    return weights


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
