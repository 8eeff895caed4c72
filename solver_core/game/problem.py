"""The discrete game of the paper's section 3.2."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, InputError
from ..costs import Cost
from .averages import AVERAGES
from .linear import with_later
from .surface import Surface
from .terms import Terms


class Problem:
    """A crowd, the surface that it moves on over the time [0, 1], and what it pays.

    Args:
        surface: The ground.
        initial: (vertices,) density at time 0. Its mass is kept as it is.
        running: Costs on slices 1 to steps − 1, each weighted 1 / steps.
        terminal: Costs on the last slice.
        steps: The number of time steps.
        kinetic_factor: (triangles,) positive factors on the kinetic cost, for slow ground.
        average: How vertex densities give a triangle's: "arithmetic", "geometric" or "harmonic".
    """

    def __init__(
        self,
        surface: Surface,
        initial: ArrayLike,
        running: Iterable[Cost] = (),
        terminal: Iterable[Cost] = (),
        steps: int = 32,
        *,
        kinetic_factor: ArrayLike | None = None,
        average: str = "arithmetic",
    ) -> None:
        if not isinstance(surface, Surface):
            raise InputError("surface is not a Surface. Pass Surface(vertices, triangles).")
        self.surface = surface
        self.steps = checks.whole("steps", steps, 1, checks.MAX_STEPS)
        checks.at_most(
            "Vertices × steps",
            len(surface.vertices) * self.steps,
            checks.MAX_GAME_SIZE,
            "Use fewer steps or a coarser mesh.",
        )
        self.initial = checks.field("initial", initial, len(surface.vertices))
        if not self.initial.any():
            raise InputError("initial is zero everywhere. Give the crowd some mass.")
        self.average = checks.choice("average", average, AVERAGES)

        count = len(surface.triangles)
        given = np.ones(count) if kinetic_factor is None else kinetic_factor
        self.kinetic_factor = checks.field("kinetic_factor", given, count)
        if not self.kinetic_factor.all():
            raise InputError("kinetic_factor is zero on a triangle. Make it positive everywhere.")

        self.running, self.terminal = _listed("running", running), _listed("terminal", terminal)
        self.running_terms = Terms(self.running, surface, self.initial, 1)
        self.terminal_terms = Terms(self.terminal, surface, self.initial, self.steps)

    def term_slices(self) -> list[tuple[Terms, slice]]:
        """Each set of costs, with the columns of a (vertices, steps) array that it acts on."""
        last = self.steps - 1
        running = [(self.running_terms, slice(0, last))] if last else []
        return [*running, (self.terminal_terms, slice(last, last + 1))]

    def offsets(self) -> tuple[Array, Array]:
        """By slice, the constants left out of the marginal costs, and what they add to φ."""
        offsets = np.append(
            np.full(self.steps - 1, self.running_terms.offset), self.terminal_terms.offset
        )
        return offsets, np.cumsum(offsets[::-1])[::-1] / self.steps

    def on_triangles(self, density: Array) -> Array:
        """The paper's ρ̄, (triangles, steps), from slices 1 to n as (vertices, steps)."""
        whole = np.column_stack([self.initial.astype(density.dtype), density])
        mean = AVERAGES[self.average].mean(self.surface, whole)
        return (mean[:, 1:] + mean[:, :-1]) / 2

    def from_triangles(self, density: Array, values: Array) -> Array:
        """The adjoint of the derivative of `on_triangles`, in the area inner products."""
        on_slices = with_later(np.add, values) * (self.surface.triangle_area[:, None] / 2)
        pulled = AVERAGES[self.average].adjoint(self.surface, density, on_slices)
        return pulled / self.surface.vertex_area[:, None]


def _listed(name: str, costs: Any) -> tuple[Cost, ...]:
    listed = tuple(costs) if isinstance(costs, Iterable) else (costs,)
    for cost in listed:
        if isinstance(cost, type) or not isinstance(cost, Cost):
            raise InputError(
                f"{name} holds {cost!r}, which is not a cost. Use one from solver_core.costs, "
                "or an object with value and gradient methods."
            )
    return listed
