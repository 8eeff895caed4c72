"""Shortest ways over the ground, on a graph that links each vertex to about 24 others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra, maximum_flow

from ...checks import Array
from ...game.surface import norm
from ...mesh import Mesh, unit
from ...mesh.reduce import reduce

NO_WAY = 1e6  # stands for the distance to what cannot be reached
_MOST_NODES = 40_000
_SHY = 0.35  # m: ways keep this far from walls, where there is room
_RIM_COST = 0.6
_MILLIMETRES = 1000  # the maximum flow needs whole numbers


@dataclass(frozen=True)
class Ways:
    """The best way from every node to some targets."""

    cost: Array  # (nodes,) in metres of easy ground
    onward: Array  # (nodes,) the next node. A target's own


class Chart:
    """The nodes are the walked mesh's vertices, or a sample of them if it is very fine.

    Attributes:
        node: (walked vertices,) the node that stands for each.
        tail, head: (links,) their ends. Each is listed both ways.
        direction: (links, 3).
        time: (links,) length over ease.
        effort: (links,) the time, and more on soft obstacles and beside walls.
    """

    def __init__(self, walked: Mesh, ease: Array, dislike: Array, to_wall: Array) -> None:
        count = len(walked.vertices)
        self.mesh, self.node = walked, np.arange(count)
        if count > _MOST_NODES and (less := reduce(walked, np.zeros(count, int), _MOST_NODES // 2)):
            self.mesh, weights = less[0], less[1]
            strongest = weights.data.reshape(-1, 3).argmax(axis=1)
            self.node = weights.indices.reshape(-1, 3)[np.arange(count), strongest]
        self.points = self.mesh.vertices.astype(np.float32)
        self._links = links = _links(self.mesh)
        self.tail = np.repeat(np.arange(links.shape[0], dtype=np.int32), np.diff(links.indptr))
        self.head = links.indices
        along = self.points[self.head] - self.points[self.tail]
        self.direction = unit(along)

        slowness = self.mean(1 / ease)
        burden = self.mean((1 + dislike + _RIM_COST * np.maximum(1 - to_wall / _SHY, 0)) / ease)
        half = norm(along) / 2 + 1e-9
        self.time = half * (slowness[self.tail] + slowness[self.head])
        self.effort = half * (burden[self.tail] + burden[self.head])

    def mean(self, values: Array) -> Array:
        """A function on the walked vertices, on the nodes."""
        size = len(self.points)
        members = np.maximum(np.bincount(self.node, minlength=size), 1)
        return np.bincount(self.node, values, size) / members

    def ways(self, targets: Array, costs: Array) -> Ways:
        """To some nodes. `costs` is that of going along each link from its head to its tail."""
        graph = sp.csr_matrix((costs, self.head, self._links.indptr), self._links.shape)
        cost, onward, _ = dijkstra(graph, indices=targets, min_only=True, return_predecessors=True)
        onward = np.where(onward < 0, np.arange(len(onward), dtype=np.int32), onward)
        return Ways(np.minimum(cost, NO_WAY).astype(np.float32), onward)

    def directions(self, ways: Ways, nodes: Array) -> Array:
        """(..., 3) unit vectors along the ways, and zero at their ends."""
        return unit(self.points[ways.onward[nodes]] - self.points[nodes])

    def width(self, here: Array, there: Array, inset: float) -> float:
        """Of all the doors together, at the narrowest between two masks of nodes."""
        triangles, count = self.mesh.triangles, len(self.mesh.triangles)
        ends = there[triangles].any(axis=1)
        begins = np.flatnonzero(here[triangles].any(axis=1) & ~ends)
        if not len(begins):
            return np.inf
        side, length, on_rim = self._crossings
        ends = np.flatnonzero(ends)
        tail = np.concatenate([side // 3, np.full(len(begins), count), ends])
        head = np.concatenate(
            [self.mesh.next_side[side] // 3, begins, np.full(len(ends), count + 1)]
        )
        room = np.ceil(_MILLIMETRES * (length + inset * on_rim))
        room = np.append(room, np.full(len(begins) + len(ends), 1e8)).astype(np.int32)
        graph = sp.csr_matrix((room, (tail, head)), (count + 2, count + 2))
        return maximum_flow(graph, count, count + 1).flow_value / _MILLIMETRES or np.inf

    @cached_property
    def _crossings(self) -> tuple[Array, Array, Array]:
        """The sides between triangles, their lengths, and how many of their ends are on the rim."""
        mesh, sides = self.mesh, np.arange(self.mesh.triangles.size)
        inner = sides[mesh.next_side != sides]
        ends = mesh.triangles.ravel()[np.stack(mesh.side_ends(inner))]
        return inner, mesh.side_lengths().ravel()[inner], _on_rim(mesh)[ends].sum(axis=0)


def _on_rim(mesh: Mesh) -> Array:
    sides = np.flatnonzero(mesh.next_side == np.arange(mesh.triangles.size))
    on_rim = np.zeros(len(mesh.vertices), bool)
    on_rim[mesh.triangles.ravel()[np.concatenate(mesh.side_ends(sides))]] = True
    return on_rim


def _links(mesh: Mesh) -> sp.csr_matrix:
    """Edges, the diagonals across them, and two of those in a row that pass no wall.

    Along edges alone, a way can be 41% too long. Along these it is at most 3% on a grid.
    """
    corners, on_rim = mesh.triangles.ravel(), _on_rim(mesh)
    sides = np.arange(len(corners))
    here, there = corners, corners[mesh.next_side]
    tail, head = (corners[end] for end in mesh.side_ends(sides))
    # A diagonal stays on the ground if the edge's ends lie on either side of it.
    points = mesh.vertices
    diagonal = points[there] - points[here]
    turns = [np.cross(diagonal, points[end] - points[here]) for end in (tail, head)]
    inside = np.einsum("ij,ij->i", *turns) < 0
    across = sp.csr_matrix((inside[inside], (here[inside], there[inside])), mesh.graph.shape)
    near = (mesh.graph.astype(bool) + across + across.T).astype(np.float32)
    links = (near + near @ sp.diags((~on_rim).astype(np.float32)) @ near).tocsr()
    links.setdiag(0)
    links.eliminate_zeros()
    return links
