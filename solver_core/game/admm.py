"""The ADMM method: the splitting, and the rules that choose its penalties as it runs."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .iterate import Errors, Guess, Iterate, Measures, total
from .linear import Cores
from .problem import Problem
from .readout import read
from .scales import Scales
from .splitting import Splitting
from .state import Penalties, State
from .terms import Terms

# All are dimensionless. The iteration count is flat within a factor of two of each.
_UNIT = 0.7  # of the local density
_VALUE_UNIT = 1.5  # of the mean square speed
_RUNNING_PENALTY = 0.25
_LAST_PENALTY = 0.8  # per step
_CURVATURE_MARGIN = 1.5
_BALANCE = 0.7
_BOOST_RANGE = (0.03, 30.0)
_DAMPING = 0.8
_RETUNE_GROWTH = 1.3  # retuning thins out, so that ADMM's convergence proof applies in the end
_WARM_BOOST = 0.4  # a guess nearly meets continuity, and low penalties let its density move
_FASTEST = 4.0  # times the mean speed, in a warm start
_NEARLY_THERE = 1.5  # times the tolerance: retuning would cost more than it saves
_MOST_THINNING = 3.0  # at one retuning
_ROUND_ERROR = 5.0  # a round of a concave cost ends at this many times the tolerance


class Admm:
    stalled = False

    def __init__(self, problem: Problem, guess: Guess | None, cores: Cores, tol: float) -> None:
        self._problem, self._cores, self._tol = problem, cores, tol
        surface = problem.surface
        sliver = surface.stiffness.diagonal().max() > 1e3
        self._dtype = np.dtype(np.float64 if tol < 5e-4 or sliver else np.float32)
        self._boost = 1.0 if guess is None else _WARM_BOOST
        self._iterations, self._interval = 0, 10.0 if guess is None else 25.0
        self._due = self._interval
        self._intercept: float | None = None
        self._has_rounds = any(terms.concave for terms, _ in problem.term_slices())

        self._tangent = np.zeros((len(problem.initial), problem.steps))
        if guess is None:
            scales, state = (
                Scales.expected(problem),
                State.guessed(problem, self._at_rest(), np.inf),
            )
        else:
            on_triangles = problem.on_triangles(guess.density)
            flux = guess.velocity * on_triangles
            scales = Scales.of(problem, guess.density, on_triangles, flux, guess.value)
            steepest = np.inf if problem.limited else _FASTEST * scales.speed_squared**0.5
            state = State.guessed(problem, guess, steepest)
            self._freeze_tangent(guess.density)
        self._restart(state, *self._units(scales))

    def step(self) -> None:
        self._splitting.step()
        self._iterations += 1

    def iterate(self) -> Iterate:
        return read(self._splitting)

    def review(self, iterate: Iterate, measures: Measures, errors: Errors) -> bool:
        settled = not self._has_rounds or self._settle_tangent(iterate, measures, errors)
        overdue = self._iterations >= self._due + self._interval
        if self._iterations >= self._due and errors.worst > (1 if overdue else _NEARLY_THERE):
            self._interval *= _RETUNE_GROWTH
            self._due = self._iterations + self._interval
            self._retune(iterate, errors)
        return settled

    def _settle_tangent(self, iterate: Iterate, measures: Measures, errors: Errors) -> bool:
        """Majorise and minimise, until the tangent is still true where the round ends.

        A concave cost never settles if its tangent moves at every step.
        """
        if self._intercept is not None:
            gap = self._intercept - self._concave_above_tangent(iterate.density)
            if gap < self._tol * measures.size:
                return True
        if errors.worst < _ROUND_ERROR:
            self._freeze_tangent(iterate.density)
            self._splitting.vertices.set_tangent(self._tangent)
        return False

    def _freeze_tangent(self, density: Array) -> None:
        for terms, columns in self._problem.term_slices():
            if terms.concave:
                self._tangent[:, columns] = terms.gradient(density[:, columns], terms.concave)
        self._intercept = self._concave_above_tangent(density)

    def _concave_above_tangent(self, density: Array) -> float:
        """The concave costs less their linear stand-in. It is largest where that was taken."""
        problem = self._problem
        value = sum(
            terms.values(density[:, at], terms.concave)[0] for terms, at in problem.term_slices()
        )
        return value / problem.steps - total(self._tangent * density, problem.surface.vertex_area)

    def _retune(self, iterate: Iterate, errors: Errors) -> None:
        # Higher penalties buy continuity at the price of optimality. Keep the two errors level.
        if self._iterations >= 20:
            ratio = _BALANCE * (errors.infeasible + 1e-30) / (errors.suboptimal + 1e-30)
            self._boost *= np.clip(ratio**0.5, 0.33, 3)
            self._boost = float(np.clip(self._boost, *_BOOST_RANGE))
        old = self._splitting.penalties
        found = iterate.density, iterate.on_triangles, iterate.flux, iterate.value
        unit, value_unit = self._units(Scales.of(self._problem, *found))
        if not self._problem.running_terms.slices.closed:
            # Until the value function has risen to meet the prices, such a crowd is too thin.
            unit *= max(1, old.unit.max() / unit.max() / _MOST_THINNING)
        self._restart(
            self._splitting.state(),
            old.unit * (unit / old.unit) ** _DAMPING,
            old.value_unit * (value_unit / old.value_unit) ** _DAMPING,
        )

    def _units(self, scales: Scales) -> tuple[Array, float]:
        boost = self._boost**0.5
        unit = _UNIT / boost / scales.haste * scales.density
        return unit, _VALUE_UNIT * boost * scales.speed_squared

    def _restart(self, state: State, unit: Array, value_unit: float) -> None:
        problem = self._problem
        pair = (
            (problem.running_terms, state.copy[:, :-1]),
            (problem.terminal_terms, state.copy[:, -1:]),
        )
        smooth = [_roughness(terms, at, unit) / value_unit for terms, at in pair]
        coupled = [
            _CURVATURE_MARGIN * _curvature(terms, at, unit) / value_unit for terms, at in pair
        ]
        penalties = Penalties(
            unit,
            float(value_unit),
            (_RUNNING_PENALTY, _LAST_PENALTY * problem.steps),
            (smooth[0], smooth[1]),
            (coupled[0], coupled[1]),
        )
        self._splitting = Splitting(problem, penalties, state, self._cores, self._dtype)
        self._splitting.vertices.set_tangent(self._tangent)

    def _at_rest(self) -> Guess:
        problem = self._problem
        density = np.repeat(problem.initial[:, None], problem.steps, axis=1)
        still = np.zeros((2, len(problem.surface.triangles), problem.steps))
        return Guess(density, still, np.zeros_like(density) + problem.offsets()[1])


def _roughness(terms: Terms, density: Array, unit: Array) -> float:
    """The smoothness cost's curvature along the density itself."""
    if not (terms.smoothness and density.size):
        return 0.0
    surface = terms.surface
    energy = float((density * (surface.stiffness @ density)).mean(axis=1).sum())
    weight = total(density**2, surface.vertex_area / unit)
    return terms.smoothness * (energy / weight + unit.min() / surface.vertex_area.sum())


def _curvature(terms: Terms, density: Array, unit: Array) -> float:
    """The largest curvature of the coupled costs, by power iteration on a few slices."""
    if not (terms.coupled and density.size):
        return 0.0
    weight = terms.surface.vertex_area * unit
    unit = unit[:, None]
    at = density[:, :: -(-density.shape[1] // 3)] + 1e-2 * unit
    base = terms.gradient(at, terms.coupled)
    direction = np.random.default_rng(0).uniform(-0.5, 1, at.shape)
    curvature = 0.0
    for _ in range(8):
        size = np.abs(direction).max()
        if not size:
            break
        direction = direction / size
        response = (terms.gradient(at + 1e-3 * unit * direction, terms.coupled) - base) / 1e-3
        curvature = (total(response**2, weight) / total(direction**2, weight)) ** 0.5
        direction = response
    return curvature
