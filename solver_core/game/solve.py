"""The one loop that runs either method: progress, cancelling and stopping."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, InputError
from ..costs import Cost
from .admm import Admm
from .coupled import Coupled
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
    get_density: Callable[[], Array] = field(repr=False)
    get_flux: Callable[[], Array] = field(repr=False)

    @property
    def density(self) -> Array:
        """The density so far, shaped like the final one."""
        return self.get_density()

    @property
    def flux(self) -> Array:
        """The flux so far, shaped like the final one."""
        return self.get_flux()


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


def solve_coupled(
    problems: Sequence[Problem],
    running: Iterable[Cost] = (),
    terminal: Iterable[Cost] = (),
    *,
    max_flux: ArrayLike | None = None,
    tol: float = 0.01,
    max_iterations: int = 5000,
    warm_start: Sequence[Solution] | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Callable[[], bool] | None = None,
) -> list[Solution]:
    """Find the equilibrium of several crowds that share a surface, by ADMM.

    Args:
        problems: One for each crowd, with the same surface, steps, duration and kinetic factor.
        running: `Congestion` and `Capacity` on the sum of the densities.
        terminal: The same, on the last slice.
        max_flux: A cap on the sum of the crowds' |M|, shaped as for `Problem`.
        warm_start: One solution for each crowd.

    The rest are as for `solve`. Arrays in `Progress` gain a first axis, for the crowds. Each
    solution's costs include its part of the shared ones, so the objectives add up to the game's.
    """
    game = Coupled(problems, running, terminal, max_flux)
    guess = None
    if warm_start is not None:
        if not isinstance(warm_start, Sequence) or len(warm_start) != game.crowds:
            raise InputError("warm_start does not hold one Solution for each crowd. Leave it out.")
        pairs = zip(game.members, warm_start, strict=True)
        guess = game.joined_guess([_guess_from(*pair) for pair in pairs])
    iterate, _, history, reason = _iterate(
        game, "admm", tol, max_iterations, guess, progress, cancel
    )
    solutions = []
    for crowd, member in enumerate(game.members):
        part = game.part(iterate, crowd)
        own, shared = measure(member, part), game.shared_costs(iterate.density, crowd)
        paid = replace(
            own, interaction=own.interaction + shared[0], terminal=own.terminal + shared[1]
        )
        solutions.append(_solution(member, part, paid, history, "admm", reason))
    return solutions


def run(
    problem: Problem,
    method: str,
    tol: float,
    max_iterations: int,
    guess: Guess | None,
    progress: Callable[[Progress], object] | None,
    cancel: Callable[[], bool] | None,
) -> Solution:
    """`solve`, from a guess that may have been carried over from another mesh."""
    method = _choose(problem, method)
    iterate, measures, history, reason = _iterate(
        problem, method, tol, max_iterations, guess, progress, cancel
    )
    return _solution(problem, iterate, measures, history, method, reason)


def _iterate(
    problem: Problem,
    method: str,
    tol: float,
    max_iterations: int,
    guess: Guess | None,
    progress: Callable[[Progress], object] | None,
    cancel: Callable[[], bool] | None,
) -> tuple[Iterate, Measures, Array, str]:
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
                so_far = (partial(get, problem, iterate) for get in (_density_of, _flux_of))
                progress(Progress(iteration, error, fraction, *so_far))
            if not np.isfinite(iterate.regret):
                reason = "stalled"
            elif not reason and runner.review(iterate, measures, errors) and error <= tol:
                reason = "converged"
            # A check costs about three iterations.
            due = iteration + (
                5 if iteration < (10 if guess is None else 30) else max(10, iteration // 100 * 10)
            )
    return iterate, measures, np.array(history, HISTORY), reason


def _choose(problem: Problem, method: str) -> str:
    arithmetic = problem.average == "arithmetic"
    if checks.choice("method", method, METHODS) == "admm" and not arithmetic:
        raise InputError(f'ADMM cannot use the {problem.average} average. Use method="pgd".')
    if method == "auto":
        method = "admm" if arithmetic else "pgd"
    beyond_pgd = {
        "a top speed": problem.top_speed is not None,
        "a cap on flux": problem.max_flux is not None,
        "a source": problem.source is not None,
        "a sink": problem.sink is not None,
        "costs that vary in time": problem.running_terms.varies or problem.terminal_terms.varies,
    }
    if method == "pgd" and any(beyond_pgd.values()):
        named = " or ".join(name for name, used in beyond_pgd.items() if used)
        cure = 'method="admm"' + ("" if arithmetic else ' with average="arithmetic"')
        raise InputError(f"PGD cannot solve a game with {named}. Use {cure}.")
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


def _density_of(problem: Problem, iterate: Iterate) -> Array:
    return _by_crowd(problem, np.vstack([problem.initial, iterate.density.T]))


def _flux_of(problem: Problem, iterate: Iterate) -> Array:
    return _by_crowd(problem, problem.surface.in_space(iterate.flux / problem.duration))


def _by_crowd(problem: Problem, values: Array) -> Array:
    """Give the (times, rows, ...) of a coupled game a first axis for its crowds."""
    if not isinstance(problem, Coupled):
        return values
    return np.moveaxis(values.reshape(len(values), -1, problem.crowds, *values.shape[2:]), 2, 0)


def _solution(
    problem: Problem, iterate: Iterate, measures: Measures, history: Array, method: str, reason: str
) -> Solution:
    flux = _flux_of(problem, iterate)
    occupied = np.where(iterate.on_triangles > 0, iterate.on_triangles, np.inf)
    return Solution(
        density=_density_of(problem, iterate),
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
        outflow=np.zeros((0, 0))
        if iterate.outflow is None
        else iterate.outflow.T / problem.duration,
    )
