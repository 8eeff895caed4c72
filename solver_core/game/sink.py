"""ADMM's copy of the outflow, which carries the sink's bounds. See `Penalties` for the units."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .problem import Problem
from .state import RELAXATION, Penalties, State

_EXIT_EASE = 0.4  # of the geometric mean of the stiffness in time and on the surface


class OutflowCopy:
    """The copy of what the sink takes, on the vertices where it can take any.

    Attributes:
        ease: (vertices,) one over the penalty, which the projection adds to its diagonal.
        reflected: (vertices, steps) what the projection needs.
    """

    def __init__(
        self, problem: Problem, sink: Array, penalties: Penalties, state: State, stiffness: Array
    ) -> None:
        dtype, crowds = stiffness.dtype, problem.crowds
        # Any crowd's exit has a copy for all, so that all can share one factorisation.
        is_exit = np.repeat(sink.reshape(len(sink) // crowds, -1).any(axis=1), crowds)
        self._exits = exits = np.flatnonzero(is_exit)
        self._unit, self._value_unit = penalties.unit[exits, None], penalties.value_unit
        self.ease = (_EXIT_EASE * problem.steps * np.sqrt(stiffness) * is_exit).astype(dtype)
        self._ease = self.ease[exits, None]
        self._limit = np.minimum(sink[exits] / self._unit, 1e20).astype(dtype)
        self._point = np.zeros((len(exits), problem.steps), dtype)  # the copy plus its multiplier
        if state.outflow is not None:
            self._point += state.outflow[exits] / self._unit
        if state.outflow_dual is not None:
            self._point += state.outflow_dual[exits] * self._ease / self._value_unit
        self.reflected = np.zeros((len(sink), problem.steps), dtype)

    def step(self, potential: Array | None) -> None:
        """z ← z − α (ψ · ease + multiplier), then the prox of the bounds, and its reflection."""
        if potential is not None:
            self._point -= RELAXATION * self._error(potential)
        self._copy = np.clip(self._point, 0, self._limit)
        self.reflected[self._exits] = 2 * self._copy - self._point

    def _error(self, potential: Array) -> Array:
        return potential[self._exits] * self._ease + (self._point - self._copy)

    def _everywhere(self, values: Array) -> Array:
        result = np.zeros(self.reflected.shape)
        result[self._exits] = values
        return result

    def outflow(self) -> Array:
        return self._everywhere(self._copy * self._unit)

    def regret(self, potential: Array) -> Array:
        """By how much each who leaves misjudges what staying would cost, in `value_unit`."""
        return self._everywhere(np.abs(self._error(potential)) / self._ease)

    def saved(self, potential: Array) -> tuple[Array, Array]:
        """The outflow and its multiplier, in the problem's units."""
        point = self._point - RELAXATION * self._error(potential)
        copy = np.clip(point, 0, self._limit)
        dual = (point - copy) / self._ease * np.array([self._value_unit])
        return self._everywhere(copy * self._unit), self._everywhere(dual)
