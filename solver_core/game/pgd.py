"""The paper's proximal gradient descent, with FISTA momentum and backtracking.

No iterate is clamped: a step shrinks until the density stays positive and the objective falls.
"""

from __future__ import annotations

import numpy as np

from ..checks import Array, InputError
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
from .linear import Cores, scaled, with_later
from .problem import Problem
from .projection import Projection

Pair = tuple[Array, Array]  # a density and a flux

_MOST_HALVINGS = 60
_STALLED_STEP = 1e-9


class Pgd:
    def __init__(self, problem: Problem, guess: Guess | None, cores: Cores, tol: float) -> None:
        _check(problem)
        self._problem, self._cores = problem, cores
        surface = problem.surface
        self._mass = float(surface._integral(problem.initial))
        density = np.repeat(problem.initial[:, None], problem.steps, axis=1)
        self._point: Pair = (density, np.zeros((2, len(surface.triangles), problem.steps)))
        self._step = 1.0
        self._iterations, self._due = 0, 10
        self._set_metric(0.1 * surface.vertex_area.sum())
        if guess is not None:
            self._move_towards(guess)
        self._objective = self._value(self._point)
        self._previous, self._momentum = self._point, 1.0

    @property
    def stalled(self) -> bool:
        return self._step < _STALLED_STEP

    def step(self) -> None:
        self._iterations += 1
        momentum = (1 + np.sqrt(1 + 4 * self._momentum**2)) / 2
        (density, flux), (old_density, old_flux) = self._point, self._previous
        ahead = (self._momentum - 1) / momentum
        base = (density + ahead * (density - old_density), flux + ahead * (flux - old_flux))
        if ahead and (base[0] > 0.5 * density).all():
            value = self._value(base)
        else:
            base, value, momentum = self._point, self._objective, momentum if not ahead else 1.0

        # The base meets continuity, so one projected gradient serves every trial step.
        direction, _ = self._descent(base, self._gradient(base)[0])
        slope = self._square(direction)
        self._step *= 1.2
        for _ in range(_MOST_HALVINGS):
            trial = (base[0] + self._step * direction[0], base[1] + self._step * direction[1])
            if trial[0].min() > 0:
                reached = self._value(trial)
                if reached <= value - self._step * slope / 2 + 1e-13 * abs(value):
                    break
            self._step /= 2
        else:
            return
        self._previous = self._point
        if reached > self._objective:
            self._momentum = 1.0
        else:
            self._point, self._objective, self._momentum = trial, reached, momentum

    def iterate(self) -> Iterate:
        problem, (density, flux) = self._problem, self._point
        gradient, marginal = self._gradient(self._point)
        direction, potential = self._descent(self._point, gradient)
        surface, unit = problem.surface, self._unit[:, None]
        regret = total(np.abs(direction[0]) * self._weight / unit * density, surface.vertex_area)
        regret += total(np.hypot(*direction[1]) * np.hypot(*flux), self._flux_weight)
        return Iterate(density, flux, -potential, problem._on_triangles(density), marginal, regret)

    def review(self, iterate: Iterate, measures: Measures, errors: Errors) -> bool:
        if self._iterations >= self._due and errors.worst > 2:
            self._due *= 3
            self._set_metric(2 * measures.dynamic / self._mass + least_speed_squared(self._problem))
            self._momentum = 1.0
        return True

    def _set_metric(self, speed_squared: float) -> None:
        """Weigh each slice by its curvature, so that the terminal cost does not set the step."""
        problem, surface, density = self._problem, self._problem.surface, self._point[0]
        self._unit = np.full(len(density), density.min(axis=0).mean())
        self._weight = np.full(problem.steps, speed_squared)
        for terms, columns in problem._slices():
            at = density[:, columns]
            convex = [cost for cost in terms.costs if cost not in terms.concave]
            bump = 1e-3 * np.random.default_rng(0).uniform(-0.5, 1, at.shape) * at.min()
            response = terms.gradient(at + bump, convex) - terms.gradient(at, convex)
            self._weight[columns] += np.linalg.norm(response) / np.linalg.norm(bump) * at.min()
        self._mobility = surface._mean @ self._unit / problem.kinetic_factor
        self._flux_weight = surface.triangle_area / self._mobility
        stiffness = surface._weighted_stiffness(self._mobility)
        laplacian = scaled(1 / (surface.vertex_area * self._unit), stiffness, None, float)
        self._projection = Projection(laplacian, self._weight, self._cores)

    def _project(self, point: Pair) -> tuple[Pair, Array]:
        """The nearest flow that meets continuity, and the multiplier that takes it there."""
        problem, unit = self._problem, self._unit[:, None]
        potential = self._projection.solve(continuity_residual(problem, *point) / unit)
        rate = with_later(np.subtract, potential) * (problem.steps / self._weight)
        slope = np.stack([matrix @ potential for matrix in problem.surface._slopes])
        return (point[0] - unit * rate, point[1] + self._mobility[:, None] * slope), potential

    def _descent(self, base: Pair, gradient: Pair) -> tuple[Pair, Array]:
        density = base[0] - self._unit[:, None] / self._weight * gradient[0]
        reached, potential = self._project((density, base[1] - self._mobility[:, None] * gradient[1]))
        return (reached[0] - base[0], reached[1] - base[1]), potential

    def _square(self, direction: Pair) -> float:
        area = self._problem.surface.vertex_area
        on_vertices = total(direction[0] ** 2 * self._weight, area / self._unit)
        return on_vertices + total(direction[1][0] ** 2 + direction[1][1] ** 2, self._flux_weight)

    def _value(self, point: Pair) -> float:
        problem, (density, flux) = self._problem, point
        on_slices = sum(terms.values(density[:, at])[0] for terms, at in problem._slices())
        dynamic = dynamic_cost(problem, problem._on_triangles(density), flux)
        return dynamic + on_slices / problem.steps

    def _gradient(self, point: Pair) -> tuple[Pair, Array]:
        """The gradient in the area-weighted inner products, and the costs' share of it."""
        problem, (density, flux) = self._problem, point
        velocity = flux / problem._on_triangles(density)
        momentum = problem.kinetic_factor[:, None] * velocity
        energy = (velocity[0] * momentum[0] + velocity[1] * momentum[1]) / 2
        marginal = np.hstack([terms.gradient(density[:, at]) for terms, at in problem._slices()])
        return (marginal - problem._from_triangles(density, energy), momentum), marginal

    def _move_towards(self, guess: Guess) -> None:
        """Go from rest towards the projected guess, as far as the density stays positive."""
        (density, flux), rest = self._project((guess.density, guess.flux))[0], self._point[0]
        share = 1.0 if density.min() > 0 else 0.9 / (1 - density / rest).max()
        self._point = (rest + share * (density - rest), share * flux)


def _check(problem: Problem) -> None:
    cure = 'use method="admm"'
    if problem.average != "arithmetic":
        cure += ' with average="arithmetic"'
    if problem._running.constrained or problem._terminal.constrained:
        raise InputError(
            "PGD needs smooth costs, and Capacity, MatchExact and a MatchKL target with zeros are "
            f"constraints. Drop them, or {cure}."
        )
    if problem.initial.min() <= 0:
        raise InputError(
            "PGD needs a positive density everywhere, and initial has zeros. Add a background "
            f"density to it and to any target, as the paper does, or {cure}."
        )
