"""Personal space: pushes neighbours apart."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.vectors import dot, norm

# Gaps, in body radii. The comfortable one evens a crowd out. Alone it would let a dense crowd
# form clusters, so the gap between shoulders is then enforced on the few pairs that lack it.
COMFORT, _SHOULDERS = 3.6, 2.3
# For each gap: the passes, and the share of a lack that an agent makes up in one. Firmer comfort
# would throw agents at others who are not on their list.
_PASSES = ((2, 0.3), (8, 0.5))
_CRUSH = 12  # agents in a box as wide as the search: beyond it, listing all pairs costs too much
_NEIGHBOURS = 6  # in a crush


def pushes(positions: Array, reach: Array, radius: float, room: Array, away: Array) -> Array:
    """The moves that bring each agent towards at least `reach` from the others.

    Each has `room` to move towards the nearest wall, and `away` points from that wall.
    """
    first, second = _pairs(positions, float(reach.max()))
    wanted = np.minimum(reach[first], reach[second]).astype(np.float32)
    gap = (positions.take(first, axis=1) - positions.take(second, axis=1)).astype(np.float32)
    moves, count = np.zeros(positions.shape, np.float32), len(reach)
    walled = np.flatnonzero(room < reach)
    room, away = room[walled], away[:, walled]

    def apart() -> Array:
        return gap + moves.take(first, axis=1) - moves.take(second, axis=1)

    for passes, share in _PASSES:
        for _ in range(passes):
            now = apart()
            distance = norm(now)
            now *= share * np.maximum(wanted - distance, 0) / (distance + 1e-6 * wanted)
            for axis, push in zip(moves, now, strict=True):
                axis += np.bincount(first, push, count) - np.bincount(second, push, count)
            moves[:, walled] += away * np.maximum(-room - dot(moves[:, walled], away), 0)
        wanted = np.minimum(wanted, _SHOULDERS * radius)
        close = np.flatnonzero(norm(apart()) < 1.3 * wanted)
        first, second, wanted, gap = (a.take(close, axis=-1) for a in (first, second, wanted, gap))
    return moves


def _pairs(positions: Array, reach: float) -> tuple[Array, Array]:
    count, points = positions.shape[1], np.ascontiguousarray(positions.T)
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    x, y, z = np.floor(positions / reach).astype(np.int64)
    in_box = np.bincount((x * 73_856_093 + y * 19_349_663 + z * 83_492_791) % count)
    if (in_box * in_box).sum() < _CRUSH * count:
        first, second = np.ascontiguousarray(tree.query_pairs(reach, output_type="ndarray").T)
        return first, second
    near = tree.query(points, _NEIGHBOURS + 1, distance_upper_bound=reach, workers=-1)[1]
    first, rank = np.nonzero((near > np.arange(count)[:, None]) & (near < count))
    return first, near[first, rank]
