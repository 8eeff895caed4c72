"""The pre-factored linear solve behind the projection onto the continuity equation."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..checks import Array
from .linear import MOST_COLUMNS, Cores, along_time


def time_difference(steps: int) -> Array:
    """The paper's D_t on slices 1 to n. The initial density enters separately."""
    return steps * (np.eye(steps) - np.eye(steps, k=-1))


class Projection:
    """Solves (D W⁻¹ Dᵀ + laplacian) ψ = residual for arrays shaped (vertices, steps).

    W holds the metric's weight on each time slice of the density, and `laplacian` is minus
    div grad in the metric's weights on the surface. The time matrix is diagonalised, which
    leaves one sparse system per mode.

    Modes whose shifts lie within the ratio `sharing` use one factor, that of the largest shift.
    The excess acts as a proximal term towards `previous`, so ADMM keeps its fixed points and its
    convergence. With `sharing=1` the solve is exact.
    """

    def __init__(
        self, laplacian: Any, slice_weight: Array, cores: Cores, sharing: float = 1.0
    ) -> None:
        dtype = laplacian.dtype
        difference = time_difference(len(slice_weight))
        shifts, modes = np.linalg.eigh(difference / slice_weight @ difference.T)
        self._groups: list[slice] = []
        used, last = shifts.copy(), len(shifts)
        while last:
            first = int(np.searchsorted(shifts, shifts[last - 1] / sharing))
            first = max(first, last - MOST_COLUMNS)
            used[first:last] = shifts[last - 1]
            self._groups.append(slice(first, last))
            last = first
        self._to_modes = modes.astype(dtype)
        self._from_modes = np.ascontiguousarray(self._to_modes.T)
        self._excess = (modes * (used - shifts)).astype(dtype)
        self._cores = cores

        matrix, identity = laplacian.tocsc(), sp.identity(laplacian.shape[0], dtype, "csc")
        self._factors = cores.factor(
            self, [matrix + dtype.type(used[group.start]) * identity for group in self._groups]
        )
        self._size = matrix.shape[0]

    def to_modes(self, residual: Array, previous: Array | None = None) -> Array:
        """The right-hand sides by mode. Any run of vertices can be done on its own."""
        result = along_time(residual, self._to_modes)
        if previous is not None:
            result += along_time(previous, self._excess)
        return result

    def solve_modes(self, modes: Array) -> Array:
        """Solve in place. Coupled crowds, whose rows are interleaved, share the factors."""
        crowds = modes.reshape(self._size, -1, modes.shape[1])

        def solve(index: int) -> None:
            group = self._groups[index]
            together = MOST_COLUMNS // (group.stop - group.start)
            for first in range(0, crowds.shape[1], together):
                columns = crowds[:, first : first + together, group]
                solved = self._factors[index].solve(columns.reshape(self._size, -1))
                columns[:] = solved.reshape(columns.shape)

        self._cores.map(solve, range(len(self._groups)))
        return modes

    def from_modes(self, modes: Array) -> Array:
        return along_time(modes, self._from_modes)

    def solve(self, residual: Array) -> Array:
        return self.from_modes(self.solve_modes(self.to_modes(residual)))
