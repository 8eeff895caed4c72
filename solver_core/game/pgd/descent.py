"""The iteration: a gradient step with FISTA's momentum, then the projection onto continuity."""

from __future__ import annotations

import numpy as np

from ...checks import Array, InputError
from ..iterate import Errors, Guess, Iterate, Measures, least_speed_squared
from ..linear import Cores
from ..problem import Problem
from ..tangent import Tangent
from .envelope import Envelope, Prices
from .gap import duality_gap
from .metric import Metric, Pair, along, coupled_curvature
from .scales import Scales, typical_density

_ROUND = 10  # steps between moves of the multipliers
_KEPT_MOMENTUM = 3.0  # FISTA's t after such a move. With all of it, the two would swing together
_MOST_HALVINGS = 40
_STALLED_STEP = 1e-9
_STEP_GROWTH = 1.2
_FLOOR = 1e-3  # of the tolerance and the typical density, under a nonlinear average
_RESCALE_GROWTH = 1.5  # rescaling thins out, since each time costs a factorisation
_SETTLING = 50  # steps before the errors say anything about the penalties
_FIRMNESS_CHANGE = (0.4, 2.5)
_FIRMNESS_RANGE = (1.0, 100.0)  # below 1, the flow's two copies part and the gap closes slowly
_PADDING_DROPPED = 0.99  # a cost's size is padded for a crowd at rest, which would hide a small gap
_NEARLY_SOLVED = 5.0  # times the tolerance: where the tangent of a concave cost moves


class Pgd:
    def __init__(self, problem: Problem, guess: Guess | None, cores: Cores, tol: float) -> None:
        _check(problem)
        self._problem, self._cores, self._tol = problem, cores, tol
        nonlinear = problem.average != "arithmetic"
        self._floor = _FLOOR * tol * typical_density(problem) if nonlinear else 0.0
        # Envelopes alone have a known curvature, at which a step of 1 always descends.
        self._backtracks = nonlinear or any(terms.coupled for terms, _ in problem.term_slices())
        self._step = self._momentum = self._firmness = 1.0
        self._iterations, self._rescale_at, self._gap = 0, 2.0 * _ROUND, np.inf
        mass = float(problem.surface.integral(problem.initial))
        self._padding = _PADDING_DROPPED * mass * least_speed_squared(problem)
        self._tangent = Tangent(problem)
        if guess is None:
            self._prices = Prices.free(problem)
            density = np.repeat(problem.initial[:, None], problem.steps, axis=1)
            flux = np.zeros_like(self._prices.velocity)
            self._rescale(Scales.at_rest(problem), density)
        else:
            density = np.maximum(guess.density, self._floor)
            flux = guess.velocity * problem.on_triangles(density)
            self._tangent.move_to(density)
            self._prices = Prices.implied(problem, density, guess.value)
            self._rescale(Scales.of_flow(problem, density, flux, self._firmness), density)
        self._multipliers, self._potential = self._prices, np.zeros_like(density)
        self._point = self._previous = self._metric.project((density, flux))[0]

    @property
    def stalled(self) -> bool:
        return self._step < _STALLED_STEP

    def step(self) -> None:
        if self._iterations % _ROUND == 0:
            self._multipliers = self._prices
            self._momentum = min(self._momentum, _KEPT_MOMENTUM)
        self._iterations += 1
        momentum = (1 + np.sqrt(1 + 4 * self._momentum**2)) / 2
        moved = along(self._point, -1, self._previous)
        base = along(self._point, (self._momentum - 1) / momentum, moved)
        gradient = self._gradient(base)
        reached, self._potential = self._metric.project(along(base, -1, gradient))
        if self._backtracks:
            reached = self._backtrack(base, gradient, along(reached, -1, base))
        self._previous, self._point, self._momentum = self._point, reached, momentum

    def iterate(self) -> Iterate:
        """The flow at which the prices hold. Unlike the point itself, it has a finite cost."""
        problem, density = self._problem, np.maximum(self._envelope.density, self._floor)
        for terms, at in problem.term_slices():
            density[:, at] = terms.restore_mass(density[:, at])
        density = np.maximum(density, self._floor / 2)  # a constraint may have emptied a vertex
        on_triangles = problem.on_triangles(density)
        flux = self._prices.velocity * on_triangles
        offsets, later = problem.offsets()
        value, marginal = later - self._potential, self._marginal(density) + offsets
        self._gap = duality_gap(problem, density, flux, value, self._tangent.slope)
        return Iterate(density, flux, value, on_triangles, marginal, max(self._gap, 0))

    def review(self, iterate: Iterate, measures: Measures, errors: Errors) -> bool:
        allowed = self._tol * (measures.size - self._padding)
        settled = self._tangent.excess(iterate.density) <= allowed
        # A tangent at a flow that breaks continuity would trap the crowd where it cannot get to.
        if not settled and max(self._gap / allowed, errors.worst) < _NEARLY_SOLVED:
            self._tangent.move_to(iterate.density)
        if self._iterations >= self._rescale_at:
            self._rescale_at = _RESCALE_GROWTH * self._iterations
            if self._iterations > _SETTLING:
                excess = self._gap / allowed + measures.unpaid / self._tol
                self._level(errors.infeasible, max(excess, errors.suboptimal))
            scales = Scales.of_flow(self._problem, iterate.density, iterate.flux, self._firmness)
            self._rescale(scales, iterate.density)
        return settled and self._gap <= allowed

    def _gradient(self, point: Pair) -> Pair:
        """The smoothed cost's gradient, as a move in the metric."""
        self._prices = self._envelope.prices(*point, self._multipliers, self._tangent.slope)
        density = np.maximum(point[0], self._floor)
        kinetic = self._problem.from_triangles(density, self._prices.energy)
        return self._metric.raised((kinetic + self._marginal(density), self._prices.velocity))

    def _marginal(self, density: Array) -> Array:
        marginal = self._prices.local + self._prices.smooth
        for terms, at in self._problem.term_slices():
            if terms.coupled:
                marginal[:, at] += terms.gradient(density[:, at], terms.coupled)
        return marginal

    def _backtrack(self, base: Pair, gradient: Pair, direction: Pair) -> Pair:
        """The base meets continuity, so one projected gradient serves every trial step."""
        fall = self._metric.inner(direction, direction)
        self._step = min(_STEP_GROWTH * self._step, 1.0)
        for _ in range(_MOST_HALVINGS):
            trial = along(base, self._step, direction)
            # Compare slopes, which stay accurate where differences of values do not.
            if self._metric.inner(along(self._gradient(trial), -1, gradient), direction) <= fall:
                return trial
            self._step /= 2
        return base

    def _level(self, infeasible: float, suboptimal: float) -> None:
        """Higher penalties buy continuity at the price of optimality. Keep the two errors level."""
        ratio = infeasible / suboptimal if suboptimal > 0 else np.inf
        firmness = self._firmness * np.clip(np.sqrt(ratio), *_FIRMNESS_CHANGE)
        self._firmness = float(np.clip(firmness, *_FIRMNESS_RANGE))

    def _rescale(self, scales: Scales, density: Array) -> None:
        self._envelope = Envelope(self._problem, scales, density, self._floor)
        weight = self._envelope.curvature.copy()
        for terms, at in self._problem.term_slices():
            weight[at] += coupled_curvature(terms, density[:, at], scales.density)
        self._metric = Metric(self._problem, scales.density, weight, self._cores)
        self._momentum = 1.0


def _check(problem: Problem) -> None:
    if problem.average != "arithmetic" and problem.initial.min() <= 0:
        raise InputError(
            f"The {problem.average} average needs a positive density everywhere, and initial has "
            'zeros. Add a background density to it and to any target, or use average="arithmetic".'
        )
