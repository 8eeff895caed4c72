"""The costs, made smooth.

The kinetic cost has no gradient on empty ground, and its curvature is 1 / ρ near it. So PGD
descends the Moreau envelope of each cost f, shifted by a multiplier λ:

    E(x) = min over z of f(z) + r/2 · |x + λ/r − z|²,    ∇E(x) = λ + r · (x − z).

Its curvature is at most the penalty r, at any density. When λ is the gradient at the optimum, E
and f have the same minimiser, so the smoothing leaves no bias.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...checks import Array
from ..linear import factor, scaled, with_earlier, with_later
from ..problem import Problem
from ..prox import wright_omega
from ..terms import Terms
from .scales import Scales

# Penalties on the density, as shares of that on ρ̄. The last slice's cost counts `steps` times.
_RUNNING_PENALTY = 0.25
_LAST_PENALTY = 0.8
_NEWTON_STEPS = 2  # from the last answer, which is near
_LEAST_DENSITY = 1e-12  # of the unit: a cost of the user's may have no gradient at zero
_NUDGE = 1e-4  # the relative step of a finite difference
_STEEPEST_FALL = 100  # in one Newton step, which a logarithm would send below zero


@dataclass(frozen=True)
class Prices:
    """The gradient of each envelope. Held for a round, they are the multipliers."""

    velocity: Array  # (2, triangles, steps): by the flux, over the kinetic factor
    energy: Array  # (triangles, steps): by ρ̄
    local: Array  # (vertices, steps): of the costs that act on each vertex alone
    smooth: Array  # (vertices, steps): of the smoothness cost

    @classmethod
    def free(cls, problem: Problem) -> Prices:
        on_vertices = np.zeros((len(problem.initial), problem.steps))
        velocity = np.zeros((2, len(problem.surface.triangles), problem.steps))
        return cls(velocity, velocity[0], on_vertices, on_vertices)

    @classmethod
    def implied(cls, problem: Problem, density: Array, value: Array) -> Prices:
        """The prices that would hold if this density and value function were optimal."""
        drag, potential = problem.kinetic_factor[:, None], problem.offsets()[1] - value
        velocity = np.stack([slope @ potential for slope in problem.surface.slopes]) / drag
        energy = -drag * (velocity**2).sum(axis=0) / 2
        local = -problem.steps * with_later(np.subtract, potential)
        local -= problem.from_triangles(density, energy)
        smooth = np.zeros_like(local)
        for terms, at in problem.term_slices():
            smooth[:, at] = terms.gradient(density[:, at], terms.smooth)
            local[:, at] -= terms.gradient(density[:, at], terms.coupled)
        return cls(velocity, energy, local - smooth, smooth)


class Envelope:
    """All the envelopes of a game. `floor` is where a nonlinear average of densities ends."""

    def __init__(self, problem: Problem, scales: Scales, density: Array, floor: float) -> None:
        self._problem, self._floor, self._value = problem, floor, scales.speed_squared
        self._face_unit = problem.surface.corner_mean @ scales.density
        self._root: Array | None = None
        self._slices: list[tuple[slice, _VertexEnvelope]] = []
        # By slice, a bound on the curvature in the density, times the density's unit.
        self.curvature = np.full(problem.steps, self._value)
        for terms, at in problem.term_slices():
            last = terms is problem.terminal_terms
            share = _LAST_PENALTY * problem.steps if last else _RUNNING_PENALTY
            part = _VertexEnvelope(terms, scales.density, share * self._value, density[:, at])
            self.curvature[at] += part.curvature
            self._slices.append((at, part))

    @property
    def density(self) -> Array:
        """The density at which the latest prices hold. It is not negative."""
        return np.hstack([part.density for _, part in self._slices])

    def prices(self, density: Array, flux: Array, shift: Prices, tangent: Array) -> Prices:
        """`tangent` is a further price on the density. Outside the envelope, it would jolt."""
        local, smooth = np.empty_like(density), np.empty_like(density)
        for at, part in self._slices:
            local[:, at] = part.local_price(density[:, at], shift.local[:, at], tangent[:, at])
            smooth[:, at] = part.smooth_price(density[:, at], shift.smooth[:, at])
        return Prices(*self._kinetic_prices(density, flux, shift), local, smooth)

    def _kinetic_prices(self, density: Array, flux: Array, shift: Prices) -> tuple[Array, Array]:
        """At the prox, y = 1 + ρ̄ / unit is the largest y ≥ 1 with y²(y − offset) = square."""
        offset = self._mean(density) / self._face_unit + shift.energy / self._value + 1
        pull = flux / self._face_unit + shift.velocity
        square = pull[0] ** 2 + pull[1] ** 2
        square *= self._problem.kinetic_factor[:, None] / (2 * self._value)
        root = np.maximum(offset, 1) + np.cbrt(square) if self._root is None else self._root
        for _ in range(_NEWTON_STEPS):
            # y − offset − square / y² is concave and increasing, so any start will do.
            ratio = square / root**2
            root = np.maximum(root * (offset + 3 * ratio) / (root + 2 * ratio), 1)
        self._root = root
        return pull / root, self._value * (offset - root)

    def _mean(self, density: Array) -> Array:
        """ρ̄. Below the floor, where they may not exist, the other averages go on linearly."""
        problem = self._problem
        if problem.average == "arithmetic":
            return problem.on_triangles(density)
        floored = np.maximum(density, self._floor)
        shortfall = problem.surface.corner_mean @ (floored - density)
        return problem.on_triangles(floored) - with_earlier(np.add, shortfall, np.zeros(1)) / 2


class _VertexEnvelope:
    """The envelopes of the costs on one kind of slice: one local, and one for smoothness."""

    def __init__(self, terms: Terms, unit: Array, penalty: float, density: Array) -> None:
        self._terms, self._unit, self._penalty = terms, unit, penalty / unit
        self._nearest = self._smoothed = density
        self.curvature = penalty
        if terms.smoothness:
            surface = terms.surface
            # The curvature along the density itself. The stiffest direction would be far too stiff.
            bending = (density * (surface.stiffness @ density)).sum()
            bending /= surface.integral((density**2 / unit).T).sum()
            bending = terms.smoothness * (bending + unit.min() / surface.vertex_area.sum())
            self.curvature += bending
            self._smooth_penalty = bending / unit
            rows = terms.smoothness / (self._smooth_penalty[:, 0] * surface.vertex_area)
            matrix = scaled(rows, surface.stiffness, None, float)
            self._blur = factor(matrix + sp.identity(len(unit)))

    @property
    def density(self) -> Array:
        # Under a smoothness cost, the local prox's slight noise would be dear.
        return np.maximum(self._smoothed, 0) if self._terms.smoothness else self._nearest

    def smooth_price(self, density: Array, shift: Array) -> Array:
        if not self._terms.smoothness:
            return shift
        self._smoothed = self._blur.solve(density + shift / self._smooth_penalty)
        return shift + self._smooth_penalty * (density - self._smoothed)

    def local_price(self, density: Array, shift: Array, tangent: Array) -> Array:
        terms, pull = self._terms, shift + self._penalty * density
        if terms.exact is not None:
            self._nearest = np.broadcast_to(terms.exact[:, None], density.shape)
        elif terms.local:
            for _ in range(_NEWTON_STEPS):
                self._nearest = self._newton_step(pull - tangent)
        else:
            self._nearest = self._balance(self._penalty, pull - tangent)
        return pull - self._penalty * self._nearest

    def _newton_step(self, pull: Array) -> Array:
        """The prox, with the marginal costs that have no closed form replaced by their tangent."""
        terms, near = self._terms, np.maximum(self._nearest, _LEAST_DENSITY * self._unit)
        here, above = (terms.gradient(near * gain, terms.local) for gain in (1, 1 + _NUDGE))
        slope = np.maximum(above - here, 0) / (_NUDGE * near)
        found = self._balance(self._penalty + slope, pull - here + slope * near)
        return np.maximum(found, near / _STEEPEST_FALL)

    def _balance(self, stiffness: Array, pull: Array) -> Array:
        """The ρ, within its bounds, with stiffness · ρ + closed-form marginal cost = pull."""
        terms = self._terms
        stiffness = stiffness + terms.quadratic
        found = (pull - terms.linear) / stiffness
        if terms.logarithmic:
            width = terms.logarithmic / stiffness
            found = width * wright_omega(found / width - np.log(width))
        return np.clip(found, 0, terms.upper)
