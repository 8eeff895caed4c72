"""A duality gap: how far a flow's cost can be above the optimum, whatever steps led to it.

Price the continuity equation by any value function φ. The least of that Lagrangian L, over all
fluxes and all densities of the right mass, is below the optimum of a convex game. The best flux
is −ρ̄ ∇φ / kinetic factor, and what remains splits into one small problem for each slice.
"""

from __future__ import annotations

import numpy as np
from scipy.special import kl_div

from ...checks import Array
from ..iterate import continuity_residual, total
from ..problem import Problem
from ..terms import Terms

_BISECTIONS = 24  # any level gives a true bound, and a better one a tighter bound
_TINY = 1e-300  # as in the costs' logarithms
_FLAT = 1e-200  # a curvature that sends the density to one bound or the other
_LARGEST_EXPONENT = 700.0


def duality_gap(
    problem: Problem, density: Array, flux: Array, value: Array, tangent: Array
) -> float:
    """The flow's cost less a lower bound on the optimum. `tangent` stands for concave costs."""
    surface, factor = problem.surface, problem.kinetic_factor[:, None]
    slope = np.stack([matrix @ value for matrix in surface.slopes])
    on_triangles = problem.on_triangles(density)
    astray = factor * flux / (on_triangles + _TINY) + slope
    gap = total(on_triangles * (astray**2).sum(axis=0) / (2 * factor), surface.triangle_area)

    # ∂L/∂ρ at the best flux: the residual of the Hamilton–Jacobi–Bellman equation.
    residual = tangent + problem.steps * np.diff(value, axis=1, append=0)
    residual -= problem.from_triangles(density, (slope**2).sum(axis=0) / (2 * factor))
    for terms, at in problem.term_slices():
        if terms.exact is None:
            convex = [cost for cost in terms.costs if cost not in terms.concave]
            marginal = residual[:, at] + terms.gradient(density[:, at], convex)
            gap += _most_saved(terms, density[:, at], marginal) / problem.steps
    return gap + total(continuity_residual(problem, density, flux) * value, surface.vertex_area)


def _most_saved(terms: Terms, density: Array, marginal: Array) -> float:
    """A bound on what moving the crowd freely within each slice and part could take off L.

    A convex cost lies above its tangent. Quadratic and logarithmic ones keep their curvature.
    """
    surface = terms.surface
    mass = surface.part_mass @ density
    room = np.minimum(mass[surface.parts] / surface.vertex_area[:, None], terms.upper)
    quadratic = terms.quadratic

    def best(level: Array) -> Array:
        """The density that minimises L less `level` times the mass."""
        gain = level[surface.parts] - marginal
        if terms.logarithmic:
            exponent = np.log(density + _TINY) + gain / terms.logarithmic
            return np.minimum(np.exp(np.minimum(exponent, _LARGEST_EXPONENT)), room)
        return np.clip(density + gain / np.maximum(quadratic, _FLAT), 0, room)

    low = np.zeros_like(mass) + marginal.min(axis=0)
    high = np.zeros_like(mass) + marginal.max(axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_many = surface.part_mass @ best(middle) > mass
        low, high = np.where(too_many, low, middle), np.where(too_many, middle, high)

    moved = best(low)
    saved = (low[surface.parts] - marginal) * (moved - density)
    if terms.logarithmic:
        saved -= terms.logarithmic * kl_div(moved, density + _TINY)
    else:
        saved -= quadratic / 2 * (moved - density) ** 2
    return float(surface.integral(saved.T).sum())
