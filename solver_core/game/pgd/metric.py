"""The lengths that PGD's step and projection are measured by."""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ..iterate import continuity_residual, total
from ..linear import Cores, scaled, with_later
from ..problem import Problem
from ..projection import Projection
from ..terms import Terms

Pair = tuple[Array, Array]  # a density and a flux

_BUMP = 1e-3  # of the unit: the step of a finite difference


class Metric:
    """‖(ρ, M)‖² = ∫ weight · ρ² / unit + kinetic factor · |M|² / unit, over surface and time.

    With each slice's curvature as its weight, a step of 1 suits every place and time.
    """

    def __init__(self, problem: Problem, unit: Array, weight: Array, cores: Cores) -> None:
        surface = problem.surface
        self._problem, self._unit = problem, unit
        self._density_step = unit / weight
        self._flux_step = surface.corner_mean @ unit
        self._mobility = self._flux_step / problem.kinetic_factor[:, None]
        stiffness = surface.weighted_stiffness(self._mobility[:, 0])
        laplacian = scaled(1 / (surface.vertex_area * unit[:, 0]), stiffness, None, float)
        self._projection = Projection(laplacian, weight, cores)

    def raised(self, gradient: Pair) -> Pair:
        """The move that a gradient stands for."""
        return self._density_step * gradient[0], self._flux_step * gradient[1]

    def inner(self, first: Pair, second: Pair) -> float:
        problem, surface = self._problem, self._problem.surface
        on_vertices = first[0] * second[0] / self._density_step
        on_triangles = np.einsum("ijk,ijk->jk", first[1], second[1]) / self._flux_step
        weight = surface.triangle_area * problem.kinetic_factor
        return total(on_vertices, surface.vertex_area) + total(on_triangles, weight)

    def project(self, point: Pair) -> tuple[Pair, Array]:
        """The nearest flow that meets continuity, and the multiplier Ψ that takes it there."""
        problem = self._problem
        potential = self._projection.solve(continuity_residual(problem, *point) / self._unit)
        rate = problem.steps * with_later(np.subtract, potential)
        slope = np.stack([matrix @ potential for matrix in problem.surface.slopes])
        return (point[0] - self._density_step * rate, point[1] + self._mobility * slope), potential


def along(point: Pair, length: float, direction: Pair) -> Pair:
    return point[0] + length * direction[0], point[1] + length * direction[1]


def coupled_curvature(terms: Terms, density: Array, unit: Array) -> float:
    """A guess at the weight that costs with no envelope need. Backtracking makes up the rest."""
    area = terms.surface.vertex_area
    bump = _BUMP * unit * np.random.default_rng(0).random(density.shape)
    before, after = (terms.gradient(density + unit + by, terms.coupled) for by in (0, bump))
    return abs(total((after - before) * bump, area)) / total(bump**2 / unit, area)
