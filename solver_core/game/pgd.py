"""The paper's proximal gradient descent, with FISTA momentum and backtracking.

The projection does not keep the density positive, and next to a sharp edge the optimum touches
zero. So the costs go on as their tangents below a floor, and an augmented Lagrangian holds the
density to that floor.
"""

from __future__ import annotations

import numpy as np

from ..checks import Array, InputError
from ..costs import Potential
from .iterate import (
    Errors,
    Guess,
    Iterate,
    Measures,
    continuity_residual,
    dynamic_cost,
    least_speed_squared,
    total,
)
from .linear import Cores, scaled, with_earlier, with_later
from .problem import Problem
from .projection import Projection

Pair = tuple[Array, Array]  # a density and a flux

_MOST_HALVINGS = 60
_STALLED_STEP = 1e-9
_FIRST_FLOOR = 0.1  # of the least initial density; a lower one stalls the first steps
_FLOOR_SHARE = 0.2  # of the tolerance: the most that the floor may add to the cost
_MULTIPLIER_EVERY = 40  # more often, and it would swing with the momentum


class Pgd:
    def __init__(self, problem: Problem, guess: Guess | None, cores: Cores, tol: float) -> None:
        _check(problem)
        self._problem, self._cores, self._tol = problem, cores, tol
        surface = problem.surface
        self._mass = float(surface.integral(problem.initial))
        self._floor = _FIRST_FLOOR * problem.initial.min()
        density = np.repeat(problem.initial[:, None], problem.steps, axis=1)
        self._point: Pair = (density, np.zeros((2, len(surface.triangles), problem.steps)))
        self._multiplier = np.zeros_like(density)
        self._step = 1.0
        self._iterations, self._due = 0, 10
        if guess is None:
            self._set_metric(0.1 * surface.vertex_area.sum())
        else:
            on_triangles = problem.on_triangles(np.maximum(guess.density, self._floor))
            flux = guess.velocity * on_triangles
            self._set_metric(2 * dynamic_cost(problem, on_triangles, flux) / self._mass)
            self._point = self._project((guess.density, flux))[0]
        self._previous, self._momentum = self._point, 1.0

    @property
    def stalled(self) -> bool:
        return self._step < _STALLED_STEP

    def step(self) -> None:
        self._iterations += 1
        if self._iterations % _MULTIPLIER_EVERY == 0:
            self._multiplier = self._lift(self._point[0])
        momentum = (1 + np.sqrt(1 + 4 * self._momentum**2)) / 2
        moved = _along(self._point, -1, self._previous)
        base = _along(self._point, (self._momentum - 1) / momentum, moved)

        # The base meets continuity, so one projected gradient serves every trial step.
        gradient = self._gradient(base)[0]
        direction = self._descent(base, gradient)[0]
        slope = -self._inner(self._lowered(direction), direction)
        self._step *= 1.2
        for _ in range(_MOST_HALVINGS):
            trial = _along(base, self._step, direction)
            # Backtrack on the slope, which stays accurate where differences of values do not.
            rise = self._inner(_along(self._gradient(trial)[0], -1, gradient), direction)
            if rise <= -slope:
                break
            self._step /= 2
        else:
            return
        uphill = self._inner(self._lowered(direction), _along(trial, -1, self._point)) < 0
        self._previous, self._point = self._point, trial
        self._momentum = 1.0 if uphill else momentum

    def iterate(self) -> Iterate:
        problem, (density, flux) = self._problem, self._point
        gradient, marginal = self._gradient(self._point)
        direction, potential = self._descent(self._point, gradient)
        if density.min() < self._floor:
            density = problem.running_terms.restore_mass(np.maximum(density, self._floor))
        surface, unit = problem.surface, self._unit[:, None]
        regret = total(np.abs(direction[0]) * self._weight / unit * density, surface.vertex_area)
        regret += total(np.hypot(*direction[1]) * np.hypot(*flux), self._flux_weight)
        return Iterate(density, flux, -potential, problem.on_triangles(density), marginal, regret)

    def review(self, iterate: Iterate, measures: Measures, errors: Errors) -> bool:
        if self._iterations >= self._due and errors.worst > 2:
            self._due *= 3
            self._set_metric(2 * measures.dynamic / self._mass)
            self._momentum = 1.0
        price = self._floor * total(self._multiplier, self._problem.surface.vertex_area)
        too_high = price > _FLOOR_SHARE * self._tol * measures.size
        if too_high and errors.worst < 3 * max(price / (self._tol * measures.size), 1):
            self._floor /= 2
        return not too_high

    def _set_metric(self, speed_squared: float) -> None:
        """Weigh each slice by its curvature, so that the terminal cost does not set the step."""
        problem, surface = self._problem, self._problem.surface
        density = np.maximum(self._point[0], problem.initial.min())
        self._unit = np.full(len(density), problem.initial.min())
        self._weight = np.full(problem.steps, speed_squared + least_speed_squared(problem))
        for terms, columns in problem.term_slices():
            at = density[:, columns]
            convex = [cost for cost in terms.costs if cost not in terms.concave]
            bump = 1e-3 * np.random.default_rng(0).uniform(-0.5, 1, at.shape) * at.min()
            response = terms.gradient(at + bump, convex) - terms.gradient(at, convex)
            self._weight[columns] += np.linalg.norm(response) / np.linalg.norm(bump) * at.min()
        # Where a price drives the density to the floor, steps are short and the floor is firm.
        fields = [cost for cost in problem.running if isinstance(cost, Potential)]
        price = problem.running_terms.gradient(problem.initial[:, None], fields)[:, 0]
        self._unit /= 1 + np.maximum(price - np.median(price), 0) / self._weight[0]
        self._mobility = surface.corner_mean @ self._unit / problem.kinetic_factor
        self._flux_weight = surface.triangle_area / self._mobility
        stiffness = surface.weighted_stiffness(self._mobility)
        laplacian = scaled(1 / (surface.vertex_area * self._unit), stiffness, None, float)
        self._projection = Projection(laplacian, self._weight, self._cores)

    def _project(self, point: Pair) -> tuple[Pair, Array]:
        """The nearest flow that meets continuity, and the multiplier that takes it there."""
        problem, unit = self._problem, self._unit[:, None]
        potential = self._projection.solve(continuity_residual(problem, *point) / unit)
        rate = with_later(np.subtract, potential) * (problem.steps / self._weight)
        slope = np.stack([matrix @ potential for matrix in problem.surface.slopes])
        return (point[0] - unit * rate, point[1] + self._mobility[:, None] * slope), potential

    def _descent(self, base: Pair, gradient: Pair) -> tuple[Pair, Array]:
        density = base[0] - self._unit[:, None] / self._weight * gradient[0]
        reached, potential = self._project(
            (density, base[1] - self._mobility[:, None] * gradient[1])
        )
        return (reached[0] - base[0], reached[1] - base[1]), potential

    def _lowered(self, direction: Pair) -> Pair:
        """The gradient that the metric turns into this direction."""
        on_vertices = direction[0] * self._weight / self._unit[:, None]
        return on_vertices, direction[1] / self._mobility[:, None]

    def _inner(self, gradient: Pair, move: Pair) -> float:
        surface = self._problem.surface
        on_triangles = np.einsum("ijk,ijk->jk", gradient[1], move[1])
        on_vertices = total(gradient[0] * move[0], surface.vertex_area)
        return on_vertices + total(on_triangles, surface.triangle_area)

    def _lift(self, density: Array) -> Array:
        """The floor's push on the density."""
        shortfall = (self._floor - density) * self._weight / self._unit[:, None]
        return np.maximum(self._multiplier + shortfall, 0)

    def _gradient(self, point: Pair) -> tuple[Pair, Array]:
        """The gradient in the area-weighted inner products, and the costs' share of it."""
        problem, density = self._problem, np.maximum(point[0], self._floor)
        shortfall = problem.surface.corner_mean @ (density - point[0])
        mean = problem.on_triangles(density) - with_earlier(np.add, shortfall, np.zeros(1)) / 2
        floored = np.maximum(mean, self._floor)
        velocity = point[1] / floored
        momentum = problem.kinetic_factor[:, None] * velocity
        energy = (velocity[0] * momentum[0] + velocity[1] * momentum[1]) / 2
        # Below the floor, 1 / ρ̄ goes on as its tangent. A clamp would not leave a true gradient.
        momentum *= 2 - mean / floored
        marginal = np.hstack(
            [terms.gradient(density[:, at]) for terms, at in problem.term_slices()]
        )
        on_density = marginal - problem.from_triangles(density, energy) - self._lift(point[0])
        return (on_density, momentum), marginal


def _along(point: Pair, length: float, direction: Pair) -> Pair:
    return point[0] + length * direction[0], point[1] + length * direction[1]


def _check(problem: Problem) -> None:
    cure = 'use method="admm"'
    if problem.average != "arithmetic":
        cure += ' with average="arithmetic"'
    if problem.running_terms.constrained or problem.terminal_terms.constrained:
        raise InputError(
            "PGD needs smooth costs, and Capacity, MatchExact and a MatchKL target with zeros are "
            f"constraints. Drop them, or {cure}."
        )
    if problem.initial.min() <= 0:
        raise InputError(
            "PGD needs a positive density everywhere, and initial has zeros. Add a background "
            f"density to it and to any target, as the paper does, or {cure}."
        )
