"""Personal space: pushes neighbours apart."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array

_NEIGHBOURS = 7
_PASSES = 3
_FIRMNESS = 0.45


class Neighbours:
    """The pairs of agents that are close now, or may be within a step or two."""

    def __init__(self, positions: Array, reach: Array) -> None:
        tree = cKDTree(positions, balanced_tree=False, compact_nodes=False)
        workers = -1 if len(positions) > 3000 else 1
        limit = 2 * reach.max()
        near = tree.query(positions, _NEIGHBOURS + 1, distance_upper_bound=limit, workers=workers)[1]
        own = np.arange(len(positions))[:, None]
        self._first, rank = np.nonzero((near > own) & (near < len(positions)))
        self._second = near[self._first, rank]

    def pushes(self, positions: Array, reach: Array) -> Array:
        """The moves that bring each pair towards at least `reach` apart."""
        axes = np.ascontiguousarray(positions.T)
        first, second = self._first, self._second
        wanted = np.minimum(reach[first], reach[second])
        moved = axes.copy()
        for done in range(_PASSES):
            gap = moved.take(first, axis=1) - moved.take(second, axis=1)
            distance = np.sqrt(np.einsum("ij,ij->j", gap, gap))
            if not done:
                close = np.flatnonzero(distance < 1.15 * wanted)
                first, second, wanted, distance = (a[close] for a in (first, second, wanted, distance))
                gap = gap.take(close, axis=1)
            gap *= _FIRMNESS * np.maximum(wanted - distance, 0) / (distance + 1e-9 * wanted)
            for axis, push in zip(moved, gap, strict=True):
                axis += np.bincount(first, push, len(axis)) - np.bincount(second, push, len(axis))
        return (moved - axes).T
