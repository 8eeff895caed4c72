"""The edge of the ground, and how far from it a body stays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...checks import Array
from ...mesh import Mesh, unit
from ...mesh.navigator import Places
from ...mesh.vectors import blend, columns
from .chart import rim_of

CLEARANCE = 0.16  # m from a body's centre to a wall, in a crush
_LEAST_CLEARANCE = 0.02  # where the body's radius is off the rim already
_NOTICED = 0.9  # m: walls farther than this are ignored
_JUTTING = 0.8  # of the distance to the nearest wall, within which another stands proud of it
_OPPOSITE = 0.5  # the square of the sum of two walls' normals, at 139°
_HEAD_ON = 0.8  # the cosine between somebody's way and a gap's
_FAR = 1e3


@dataclass(frozen=True)
class Walls:
    """The six nearest edges of the rim, for each of those `who` are close to it."""

    who: Array
    distance: Array  # (6, who)
    away: Array  # (3, 6, who) unit vectors

    @cached_property
    def nearest(self) -> tuple[Array, Array]:
        edge, column = self.distance.argmin(axis=0), np.arange(len(self.who))
        return self.distance[edge, column], self.away[:, edge, column]

    def gap(self, ahead: Array) -> Array:
        """The width of the gap that each is heading into, or infinity."""
        distance, away = self.nearest
        both = self.away + away[:, None]
        spread = np.einsum("ijk,ijk->jk", both, both)
        into = np.einsum("ijk,ik->jk", both, ahead[:, self.who]) < -_HEAD_ON * np.sqrt(spread)
        # An edge of the same wall lies level with the nearest, or behind it.
        another = self.distance * (spread / 2 - 1) < _JUTTING * distance
        jambs = another & (into | (spread < _OPPOSITE))
        return distance + np.where(jambs, self.distance, np.inf).min(axis=0)

    def confine(self, moves: Array, least: Array) -> None:
        """Shorten `moves` in place, to end at `least` (6, who) from each edge or farther."""
        column, move = np.arange(len(self.who)), moves[:, self.who]
        for _ in range(2):  # a corner has two walls
            short = least - self.distance - np.einsum("ijk,ik->jk", self.away, move)
            edge = short.argmax(axis=0)
            move += np.maximum(short[edge, column], 0) * self.away[:, edge, column]
        moves[:, self.who] = move


class Rim:
    """The edges that no triangle lies beyond.

    Attributes:
        distance: (vertices,) to the rim, along edges.
        length: (vertices,) of the rim, that each stands for.
        clearance: What a body keeps from it.
    """

    def __init__(self, mesh: Mesh, inset: float) -> None:
        self.clearance = max(CLEARANCE - inset, _LEAST_CLEARANCE)
        count = len(mesh.vertices)
        sides = np.flatnonzero(mesh.next_side == np.arange(mesh.triangles.size))
        tail, head = (mesh.triangles.ravel()[end] for end in mesh.side_ends(sides))
        along = mesh.vertices[head] - mesh.vertices[tail]
        length, ends = np.linalg.norm(along, axis=1), np.append(tail, head)
        self.length: Array = np.bincount(ends, np.tile(length / 2, 2), count)
        self.distance: Array = np.full(count, _FAR)
        self._edges = np.zeros((2, count), np.int32)
        if len(sides):
            distance, _, source = dijkstra(
                mesh.graph, indices=np.unique(ends), min_only=True, return_predecessors=True
            )
            self.distance = np.minimum(distance, _FAR)
            edge = np.tile(np.arange(len(sides)), 2)
            self._edges[0, ends], self._edges[1, ends[::-1]] = edge, edge[::-1]
            self._edges = self._edges[:, np.maximum(source, 0)]
        self._near = self.distance[mesh.triangles].min(axis=1) < _NOTICED
        self._vertices, self._corners = columns(mesh.vertices), mesh.triangles.T
        self._tail, self._along = columns(mesh.vertices[tail]), columns(along)
        self._squared = (length**2).astype(np.float32)

    def beside(self, places: Places) -> Walls:
        """Only edges that can be reached along the ground count: not those of another storey."""
        who = np.flatnonzero(self._near[places.triangle])
        corners = self._corners[:, places.triangle[who]]
        points = blend(self._vertices, corners, places.weights[:, who])
        edges = self._edges[:, corners].reshape(6, -1)
        offset = points[:, None] - self._tail.take(edges, axis=1)
        along = self._along.take(edges, axis=1)
        share = np.einsum("ijk,ijk->jk", offset, along) / self._squared[edges]
        offset -= np.minimum(np.maximum(share, 0), 1) * along
        distance = np.sqrt(np.einsum("ijk,ijk->jk", offset, offset))
        return Walls(who, distance, offset / (distance + 1e-12))


def jambs(mesh: Mesh) -> Array:
    """Which vertices of the rim jut into the ground, so that people walk round them."""
    corners = mesh.vertices[mesh.triangles]
    first, second = (unit(np.roll(corners, shift, axis=1) - corners) for shift in (1, 2))
    angles = np.arccos(np.clip((first * second).sum(axis=2), -1, 1))
    return rim_of(mesh) & (np.bincount(mesh.triangles.ravel(), angles.ravel()) > 1.1 * np.pi)
