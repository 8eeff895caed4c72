"""The one loop that runs either method: progress, cancelling and stopping."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from ..checks import Array, InputError
from .admm import Admm
from .iterate import Guess, Iterate, Measures, Method, kkt_residual, measure
from .linear import Cores
from .pgd import Pgd
from .problem import Problem
from .solution import HISTORY, Solution
from .stopping import ErrorEstimate

METHODS = ("auto", "admm", "pgd")


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives, every few iterations."""

    iteration: int
    error: float  # the run stops when this falls to `tol`
    fraction: float  # an estimate from 0 to 1 that never falls
    _density: Callable[[], Array] = field(repr=False)

    @property
    def density(self) -> Array:
        """The density so far, shaped like the final one."""
        return self._density()


def solve(
    problem: Problem,
    method: str = "auto",
    tol: float = 0.01,
    max_iterations: int = 5000,
    *,
    warm_start: Solution | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> Solution:
    """Find the equilibrium of a game.

    Args:
        problem: The game.
        method: "admm", the paper's "pgd", or "auto", which takes ADMM wherever it applies.
        tol: The relative error allowed in the objective, and the share of the crowd that may be
            misplaced. Twice this share may be unaccounted for by the flux.
        max_iterations: Stop here, with `converged` false, if `tol` is not met by then.
        warm_start: The solution of a similar problem, on the same mesh with as many steps.
        progress: Called every few iterations.
        cancel: Asked after each iteration. True returns the flow so far, with `converged` false.
    """
    if not isinstance(problem, Problem):
        raise InputError("problem is not a Problem. Pass Problem(surface, initial, ...).")
    guess = None if warm_start is None else _guess_from(problem, warm_start)
    return run(problem, method, tol, max_iterations, guess, progress, cancel)


def run(
    problem: Problem,
    method: str,
    tol: float,
    max_iterations: int,
    guess: Guess | None,
    progress: Callable[[Progress], object] | None,
    cancel: Callable[[], bool] | None,
) -> Solution:
    method = _choose(problem, method)
    tol = checks.number("tol", tol, 0, 1, above=True)
    max_iterations = checks.whole("max_iterations", max_iterations, 1, 10**9)
    estimate, history = ErrorEstimate(problem, tol, guess is not None), []
    iteration, due, fraction, reason = 0, 5, 0.0, ""
    with Cores() as cores:
        runner: Method = (Admm if method == "admm" else Pgd)(problem, guess, cores, tol)
        while not reason:
            runner.step()
            iteration += 1
            if cancel is not None and cancel():
                reason = "cancelled"
            elif runner.stalled:
                reason = "stalled"
            elif iteration >= max_iterations:
                reason = "max_iterations"
            elif iteration < due:
                continue

            iterate = runner.iterate()
            measures = measure(problem, iterate)
            errors = estimate.update(iteration, iterate, measures)
            error = errors.worst * tol
            history.append((iteration, measures.objective, measures.continuity, error))
            if progress is not None:
                fraction = max(fraction, min(1.0, tol / max(error, tol)) ** 0.5)
                progress(Progress(iteration, error, fraction, _density_of(problem, iterate)))
            if not np.isfinite(iterate.regret):
                reason = "stalled"
            elif not reason and runner.review(iterate, measures, errors) and error <= tol:
                reason = "converged"
            # A check costs about three iterations.
            due = iteration + (
                5 if iteration < (10 if guess is None else 30) else max(10, iteration // 100 * 10)
            )
    return _solution(problem, iterate, measures, np.array(history, HISTORY), method, reason)


def _choose(problem: Problem, method: str) -> str:
    arithmetic = problem.average == "arithmetic"
    if checks.choice("method", method, METHODS) == "admm" and not arithmetic:
        raise InputError(f'ADMM cannot use the {problem.average} average. Use method="pgd".')
    if method == "auto":
        return "admm" if arithmetic else "pgd"
    return method


def _guess_from(problem: Problem, solution: Solution) -> Guess:
    surface = problem.surface
    shapes = (problem.steps + 1, len(surface.vertices)), (problem.steps, len(surface.triangles), 3)
    if (
        not isinstance(solution, Solution)
        or (solution.density.shape, solution.flux.shape) != shapes
    ):
        raise InputError(
            "warm_start is not a Solution on this mesh with this many steps. Leave it out."
        )
    return Guess.carried(problem, solution, slice(None), slice(None))


def _density_of(problem: Problem, iterate: Iterate) -> Callable[[], Array]:
    return lambda: np.vstack([problem.initial, iterate.density.T])


def _solution(
    problem: Problem, iterate: Iterate, measures: Measures, history: Array, method: str, reason: str
) -> Solution:
    flux = problem.surface.in_space(iterate.flux)
    occupied = np.where(iterate.on_triangles > 0, iterate.on_triangles, np.inf)
    return Solution(
        density=_density_of(problem, iterate)(),
        flux=flux,
        velocity=flux / occupied.T[..., None],
        value_function=np.ascontiguousarray(iterate.value.T),
        dynamic_cost=measures.dynamic,
        interaction_cost=measures.interaction,
        terminal_cost=measures.terminal,
        kkt_residual=kkt_residual(problem, iterate),
        history=history,
        iterations=int(history["iteration"][-1]),
        method=method,
        stop_reason=reason,
    )
