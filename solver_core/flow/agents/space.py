"""Personal space: pushes neighbours apart."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.rim import Walls
from ...mesh.vectors import dot, norm

# Gaps, in body radii. The comfortable one evens a crowd out. Alone it would let a dense crowd
# form clusters, so the gap between shoulders is then enforced on the few pairs that lack it.
COMFORT, SHOULDERS, _TOUCHING = 3.6, 2.3, 2.08
# For each gap: the passes, and the share of a lack that an agent makes up in one. Firmer comfort
# would throw agents at others who are not on their list.
_EASY, _FIRM = (2, 0.3), (6, 0.5)
_NEAR = 1.3  # times a gap: pushes may bring a pair this far apart within it
_CRUSH = 12  # agents in a box as wide as the search: beyond it, listing all pairs costs too much
_NEIGHBOURS = 6  # in a crush
_MOST_AT_ONCE = 20_000  # points in one tree, if they can be split


def pushes(positions: Array, gap: Array, radius: float, walls: Walls) -> Array:
    """The moves that bring each agent towards at least `gap` from the others."""
    crowd = _Pairs(positions, *_pairs(positions, float(gap.max())), gap)
    room = walls.distance - gap[walls.who] / COMFORT
    for passes, share in (_EASY, _FIRM):
        for _ in range(passes):
            crowd.push(share)
            into_wall = -room - dot(crowd.moves[:, walls.who], walls.away)
            crowd.moves[:, walls.who] += walls.away * np.maximum(into_wall, 0)
        crowd.narrow(SHOULDERS * radius)
    return crowd.moves


def nudges(paths: Array, gap: Array) -> tuple[Array, Array]:
    """Which of the (3, times, count) points touch another, and the moves that part them."""
    least = gap * (_TOUCHING / SHOULDERS)
    found = pairs_at_once(paths, _NEAR * float(least.max()))
    who, pairs = np.unique(np.concatenate(found), return_inverse=True)
    first, second = pairs.reshape(2, -1)
    crowd = _Pairs(paths.reshape(3, -1)[:, who], first, second, least[who])
    for _ in range(2 * _FIRM[0]):
        crowd.push(_FIRM[1])
    moved = crowd.moves.any(axis=0)
    return who[moved], crowd.moves[:, moved]


def pairs_at_once(paths: Array, reach: float) -> tuple[Array, Array]:
    """The (3, times, count) points that are within `reach` at one time, as flat indices."""
    _, times, count = paths.shape
    size, apart = max(_MOST_AT_ONCE // count, 1), float(np.ptp(paths[0])) + 2 * reach
    found = []
    for first in range(0, times, size):
        # Each time gets a stretch of the x axis to itself.
        points = paths[:, first : first + size].astype(float)
        points[0] += apart * np.arange(points.shape[1])[:, None]
        found.append(np.stack(_pairs(points.reshape(3, -1), reach)) + first * count)
    one, other = np.hstack(found)
    return one, other


class _Pairs:
    def __init__(self, positions: Array, first: Array, second: Array, gap: Array) -> None:
        self._first, self._second = first, second
        self._wanted = np.minimum(gap[first], gap[second]).astype(np.float32)
        self._gap = (positions.take(first, axis=1) - positions.take(second, axis=1)).astype("f")
        self.moves = np.zeros(positions.shape, np.float32)

    def push(self, share: float) -> None:
        apart, count = self._apart(), self.moves.shape[1]
        distance = norm(apart)
        apart *= share * np.maximum(self._wanted - distance, 0) / (distance + 1e-6 * self._wanted)
        for axis, push in zip(self.moves, apart, strict=True):
            axis += np.bincount(self._first, push, count) - np.bincount(self._second, push, count)

    def narrow(self, gap: float) -> None:
        """Want at most `gap`, and forget the pairs that have it with room to spare."""
        wanted = np.minimum(self._wanted, gap)
        close = np.flatnonzero(norm(self._apart()) < _NEAR * wanted)
        self._first, self._second, self._wanted, self._gap = (
            each.take(close, axis=-1) for each in (self._first, self._second, wanted, self._gap)
        )

    def _apart(self) -> Array:
        moves = self.moves
        return self._gap + moves.take(self._first, axis=1) - moves.take(self._second, axis=1)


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
