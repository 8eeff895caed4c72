"""The costs on one kind of time slice, checked and sorted by how a solver can treat them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import costs
from ..checks import Array, InputError
from ..costs import Cost
from .surface import Surface

_MASS_SLACK = 5e-4  # how far MatchExact's mass may be from the crowd's


class Terms:
    """A sum of costs, times `scale`, on arrays shaped (vertices, slices).

    The costs with a closed-form prox add up to the marginal cost
    `offset + linear + quadratic · ρ + logarithmic · log ρ` on `0 ≤ ρ ≤ upper`. A constant does
    not move a crowd of fixed mass, so `offset` takes whatever depends on the choice of units.
    """

    def __init__(
        self, listed: Sequence[Cost], surface: Surface, initial: Array, scale: float
    ) -> None:
        self.costs = [cost for cost in listed if _weight(cost)]
        self.surface, self.scale, self._initial = surface, scale, initial
        self.linear = np.zeros(len(initial))
        self.upper = np.full(len(initial), np.inf)
        self.offset = self.quadratic = self.logarithmic = self.smoothness = 0.0
        self.exact: Array | None = None
        self.smooth: list[Cost] = []  # stiff: they get a copy of the density
        self.local: list[Cost] = []  # act on each vertex alone: a prox by Newton's method
        self.concave: list[Cost] = []  # replaced by a tangent, a round at a time
        self.coupled: list[Cost] = []  # enter by their gradient
        self._mass = surface.part_mass @ initial
        for cost in self.costs:
            self._check_size(cost)
            self._add(cost)
        self._check_room()

    def values(self, density: Array, among: Sequence[Cost] | None = None) -> tuple[float, float]:
        """The sum over slices, and the share of it that no change of units can shift."""
        rows = np.asarray(density.T, float)
        total = firm = 0.0
        for cost in self.costs if among is None else among:
            value = self.scale * float(np.sum(cost.value(self.surface, rows)))
            total += value
            firm += 0 if isinstance(cost, costs.Entropy | costs.MatchKL) else value
        return total, firm

    def gradient(self, density: Array, among: Sequence[Cost] | None = None) -> Array:
        rows = np.asarray(density.T, float)
        total = np.zeros_like(rows)
        for cost in self.costs if among is None else among:
            total += cost.gradient(self.surface, rows)
        return self.scale * total.T

    @property
    def constrained(self) -> bool:
        return self.exact is not None or bool(np.isfinite(self.upper).any())

    @property
    def pins_density(self) -> bool:
        """Whether the costs are strictly convex, so that only one density is optimal."""
        strict = self.quadratic or self.logarithmic or self.smoothness or self.local
        return bool(strict) and not self.concave

    def restore_mass(self, density: Array) -> Array:
        """Scale a non-negative density to the crowd's mass in each part, within the bounds."""
        if self.exact is not None:
            return np.repeat(self.exact[:, None], density.shape[1], axis=1)
        in_part, part = self.surface.part_mass, self.surface.parts
        mass, upper = self._mass[:, None], self.upper[:, None]
        held = in_part @ density
        if not self.constrained and (held > 0).all():
            return density * (mass / held)[part]
        # A trace of density everywhere gives the mass somewhere to go if the rest is full.
        density = np.minimum(density + 1e-20 * self._initial.max(), upper)
        for _ in range(100):
            free = np.where(density < upper, density, 0)
            room, full = in_part @ free, in_part @ (density - free)
            if (full > mass).any():
                density = density * (mass / np.maximum(room + full, 1e-300))[part]
                continue
            gain = (mass - full) / np.where(room > 0, room, 1)
            density = np.where(density < upper, density * gain[part], density)
            if (density <= upper * (1 + 1e-5)).all():
                break
            density = np.minimum(density, upper)
        return density

    def _add(self, cost: Cost) -> None:
        # Exact types: a subclass may have changed the formula, and is treated as the user's own.
        kind, weight = type(cost), self.scale * _weight(cost)
        area, mass = self.surface.vertex_area, self._mass.sum()
        if isinstance(cost, costs.Capacity):
            self.upper = np.minimum(self.upper, cost.limit)
        elif isinstance(cost, costs.MatchExact):
            self._fix(cost.target)
        elif isinstance(cost, costs.Potential) and kind is costs.Potential:
            self.linear += weight * (cost.field - cost.field.min())
            self.offset += weight * cost.field.min()
        elif isinstance(cost, costs.Congestion) and kind is costs.Congestion and cost.power == 2:
            self.quadratic += weight
        elif isinstance(cost, costs.MatchL2) and kind is costs.MatchL2:
            surplus = (mass - cost.target @ area) / area.sum()
            self.quadratic += weight
            self.linear -= weight * (cost.target + max(surplus, 0))
            self.offset += weight * max(surplus, 0)
        elif isinstance(cost, costs.MatchKL) and kind is costs.MatchKL:
            self.upper[cost.target == 0] = 0
            ratio = mass / (cost.target @ area or mass)
            self._add_logarithm(weight, np.where(cost.target > 0, cost.target, 1) * ratio, ratio)
        elif kind is costs.Entropy:
            typical = self._initial**2 @ area / mass
            self._add_logarithm(weight, typical, typical)
        elif kind is costs.Smoothness:
            self.smoothness += weight
            self.smooth.append(cost)
        elif kind is costs.Aggregation:
            self.concave.append(cost)
        elif kind is costs.Kernel:
            self.coupled.append(cost)
        else:
            (self.local if self._acts_locally(cost) else self.coupled).append(cost)

    def _add_logarithm(self, weight: float, reference: Array | float, constant: float) -> None:
        self.logarithmic += weight
        self.linear -= weight * np.log(reference)
        self.offset += weight * (1 + np.log(constant))

    def _fix(self, target: Array) -> None:
        held = self.surface.part_mass @ target
        apart = np.abs(held - self._mass)
        if apart.sum() > _MASS_SLACK * self._mass.sum() or (self._mass[held == 0] > 0).any():
            part = apart.argmax()
            raise InputError(
                f"MatchExact's target holds mass {held[part]:.6g} on a part of the surface where "
                f"the crowd has {self._mass[part]:.6g}. Scale it to match, or use MatchL2."
            )
        target = target * (self._mass / np.where(held > 0, held, 1))[self.surface.parts]
        if self.exact is not None and not np.allclose(self.exact, target, atol=0):
            raise InputError("Two MatchExact costs ask for different densities. Keep one.")
        self.exact = target

    def _acts_locally(self, cost: Cost) -> bool:
        """Check a cost of the user's, and find whether one vertex's density moves another's."""
        random = np.random.default_rng(0)
        probe = self._initial.max() * random.uniform(0.25, 1, (2, len(self._initial)))
        value, before = cost.value(self.surface, probe), cost.gradient(self.surface, probe)
        if np.shape(value) not in ((), (2,)) or np.shape(before) != probe.shape:
            raise InputError(
                f"{type(cost).__name__} gave shapes {np.shape(value)} and {np.shape(before)} for a "
                f"density of shape {probe.shape}. Return one value per slice, and a gradient "
                "shaped like the density."
            )
        if not (np.isfinite(value).all() and np.isfinite(before).all()):
            raise InputError(
                f"{type(cost).__name__} gave NaN or infinity for a positive density. Make its "
                "value and gradient finite there."
            )
        kept = random.random(probe.shape) < 0.5
        after = cost.gradient(self.surface, np.where(kept, probe, 2 * probe))
        return bool((after == before)[kept].all())

    def _check_size(self, cost: Cost) -> None:
        if type(cost).__module__ != costs.__name__:
            return
        for name, value in vars(cost).items():
            shape = getattr(value, "shape", ())
            if shape and shape[0] != len(self._initial):
                raise InputError(
                    f"{type(cost).__name__}'s {name} has shape {shape}, but the surface has "
                    f"{len(self._initial)} vertices. Give it one entry per vertex."
                )

    def _check_room(self) -> None:
        if (self.surface.part_mass @ self.upper < self._mass * (1 - 1e-9)).any():
            raise InputError(
                "The crowd does not fit on its part of the surface. Raise Capacity's limit, and "
                "make MatchKL's target positive somewhere that the crowd can reach."
            )
        if self.exact is not None and (self.exact > 1.001 * self.upper).any():
            raise InputError("MatchExact's target is denser than Capacity allows. Raise the limit.")


def _weight(cost: Cost) -> float:
    return getattr(cost, "weight", 1) if type(cost).__module__ == costs.__name__ else 1
