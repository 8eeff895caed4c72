"""The pre-factored linear solve behind the projection onto the continuity equation."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..checks import Array
from .linear import MOST_COLUMNS, Cores, along_time, elimination_order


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
        self,
        laplacian: sp.spmatrix,
        slice_weight: Array,
        cores: Cores,
        sharing: float = 1.0,
        order: Array | None = None,
    ) -> None:
        dtype = laplacian.dtype
        difference = time_difference(len(slice_weight))
        shifts, modes = np.linalg.eigh(difference / slice_weight @ difference.T)
        groups: list[slice] = []
        used, last = shifts.copy(), len(shifts)
        while last:
            first = min(int(np.searchsorted(shifts, shifts[last - 1] / sharing)), last - 1)
            used[first:last] = shifts[last - 1]
            groups.append(slice(first, last))
            last = first
        self._to_modes = modes.astype(dtype)
        self._from_modes = np.ascontiguousarray(self._to_modes.T)
        self._excess = (modes * (used - shifts)).astype(dtype)
        self._groups, self._cores = groups, cores

        self._order = order = elimination_order(laplacian) if order is None else order
        matrix = laplacian.tocsr()[order].tocsc()[:, order]
        columns = np.repeat(np.arange(len(order)), np.diff(matrix.indptr))
        diagonal = (matrix.indices == columns).astype(dtype)

        def shifted(shift: float) -> sp.csc_matrix:
            values = matrix.data + dtype.type(shift) * diagonal
            return sp.csc_matrix((values, matrix.indices, matrix.indptr), matrix.shape)

        self._factors = cores.factor(self, [shifted(used[group.start]) for group in groups])

    def to_modes(self, residual: Array, previous: Array | None = None) -> Array:
        """The right-hand sides by mode. Any run of vertices can be done on its own."""
        result = along_time(residual, self._to_modes)
        if previous is not None:
            result += along_time(previous, self._excess)
        return result

    def solve_modes(self, modes: Array) -> Array:
        """Solve in place. Coupled crowds, whose rows are interleaved, share the factors."""
        by_vertex = modes.reshape(len(self._order), -1, modes.shape[1])
        # Each right-hand side becomes one run of memory: (modes × crowds, vertices).
        sides = by_vertex.take(self._order, axis=0).transpose(2, 1, 0)
        crowds, sides = sides.shape[1], np.ascontiguousarray(sides).reshape(-1, len(by_vertex))

        def solve(piece: tuple[int, slice]) -> None:
            index, rows = piece
            sides[rows] = self._factors[index].solve(sides[rows].T).T

        pieces = [
            (index, slice(first, min(first + MOST_COLUMNS, crowds * group.stop)))
            for index, group in enumerate(self._groups)
            for first in range(crowds * group.start, crowds * group.stop, MOST_COLUMNS)
        ]
        self._cores.map(solve, sorted(pieces, key=lambda piece: piece[1].start - piece[1].stop))
        by_vertex[self._order] = sides.reshape(-1, crowds, len(by_vertex)).transpose(2, 1, 0)
        return modes

    def from_modes(self, modes: Array) -> Array:
        return along_time(modes, self._from_modes)

    def solve(self, residual: Array) -> Array:
        return self.from_modes(self.solve_modes(self.to_modes(residual)))
