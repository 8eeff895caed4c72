"""Shortest ways over the ground, on a graph that links each vertex to about 24 others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...checks import Array
from ...game.linear import scaled
from ...game.surface import norm, per_corner
from ...mesh import Mesh, unit
from ...mesh.reduce import reduce

NO_WAY = 1e6  # stands for the distance to what cannot be reached
_MOST_NODES = 120_000
_SHY = 0.35  # m: ways keep this far from walls, where there is room
_RIM_COST = 0.6


@dataclass(frozen=True)
class Ways:
    """The best way from every node to some targets."""

    cost: Array  # (nodes,) in metres of easy ground
    onward: Array  # (nodes,) the next node. A target's own


def climbing(steepness: Array, direction: Array) -> Array:
    """What slopes add to the square of the time that a step takes, where the level takes 1."""
    x, y = direction[:2]
    return np.maximum(steepness[0] * x * x + 2 * steepness[1] * x * y + steepness[2] * y * y, 0)


class Chart:
    """The nodes are the walked mesh's vertices, or a sample of them if it is very fine.

    Attributes:
        node: (walked vertices,) the node that stands for each.
        tail, head: (links,) their ends. Each is listed both ways.
        direction: (links, 3).
        time: (links,) length over ease.
        effort: (links,) the time, and more on soft obstacles and beside walls.
    """

    def __init__(
        self, walked: Mesh, ease: Array, steepness: Array | None, dislike: Array, to_wall: Array
    ) -> None:
        count = len(walked.vertices)
        self.mesh, self.node = walked, np.arange(count)
        if count > _MOST_NODES and (less := reduce(walked, np.zeros(count, int), _MOST_NODES // 3)):
            self.mesh, weights = less[0], less[1]
            strongest = weights.data.reshape(-1, 3).argmax(axis=1)
            self.node = weights.indices.reshape(-1, 3)[np.arange(count), strongest]
        self.points = self.mesh.vertices.astype(np.float32)
        self._links = links = _links(self.mesh)
        self.tail = np.repeat(np.arange(links.shape[0], dtype=np.int32), np.diff(links.indptr))
        self.head = links.indices
        along = self.points.take(self.head, axis=0) - self.points.take(self.tail, axis=0)
        self.direction = unit(along)

        self.to_wall = self.mean(to_wall)
        slowness = self.mean(1 / ease)
        burden = self.mean((1 + dislike + _RIM_COST * np.maximum(1 - to_wall / _SHY, 0)) / ease)
        half = norm(along) / 2 + 1e-9
        if steepness is not None:
            steepness = np.stack([self.mean(row) for row in steepness]).astype(np.float32)
            between = (steepness[:, self.tail] + steepness[:, self.head]) / 2
            half *= np.sqrt(norm(self.direction[:, :2]) ** 2 + climbing(between, self.direction.T))
        self.time = half * (slowness[self.tail] + slowness[self.head])
        self.effort = half * (burden[self.tail] + burden[self.head])

    def mean(self, values: Array) -> Array:
        """A function on the walked vertices, on the nodes."""
        size = len(self.points)
        members = np.maximum(np.bincount(self.node, minlength=size), 1)
        return np.bincount(self.node, values, size) / members

    def ways(self, targets: Array, costs: Array, limit: float = np.inf) -> Ways:
        """To some nodes. `costs` is that of going along each link from its head to its tail."""
        graph = sp.csr_matrix((costs, self.head, self._links.indptr), self._links.shape)
        cost, onward, _ = dijkstra(
            graph, indices=targets, limit=limit, min_only=True, return_predecessors=True
        )
        onward = np.where(onward < 0, np.arange(len(onward), dtype=np.int32), onward)
        return Ways(np.minimum(cost, NO_WAY).astype(np.float32), onward)

    def directions(self, ways: Ways) -> Array:
        """(nodes, 3) unit vectors along the ways, smoothed to hide the links' few directions."""
        onward = unit(self.aims[ways.onward] - self.points)
        return unit(onward + 2 * (self.blur @ onward))

    @cached_property
    def aims(self) -> Array:
        """(nodes, 3) what to walk towards. On the rim it lies inward, where a body fits."""
        mesh = self.mesh
        sides = np.flatnonzero(mesh.next_side == np.arange(mesh.triangles.size))
        slopes = Mesh(mesh.vertices, mesh.triangles[sides // 3]).slopes()
        inward = np.zeros_like(mesh.vertices)
        for end in mesh.side_ends(sides):
            np.add.at(
                inward, mesh.triangles.flat[end], unit(slopes[np.arange(len(end)), sides % 3])
            )
        depth = np.minimum(_SHY, 0.6 * np.sqrt(mesh.vertex_area))
        return (self.points + depth[:, None] * unit(inward)).astype(np.float32)

    @cached_property
    def off_wall(self) -> Array:
        """(nodes, 3) the direction away from the nearest wall."""
        rise = self.direction * (self.to_wall[self.head] - self.to_wall[self.tail])[:, None]
        return unit(np.add.reduceat(rise, self._links.indptr[:-1]))

    @cached_property
    def blur(self) -> sp.csr_matrix:
        return blur_of(self.mesh)


def rim_of(mesh: Mesh) -> Array:
    sides = np.flatnonzero(mesh.next_side == np.arange(mesh.triangles.size))
    on_rim = np.zeros(len(mesh.vertices), bool)
    on_rim[mesh.triangles.ravel()[np.concatenate(mesh.side_ends(sides))]] = True
    return on_rim


def _links(mesh: Mesh) -> sp.csr_matrix:
    """Edges, the diagonals across them, and two of those in a row that pass no wall.

    Along edges alone, a way can be 41% too long. Along these it is at most 3% on a grid.
    """
    corners, on_rim = mesh.triangles.ravel(), rim_of(mesh)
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


def blur_of(mesh: Mesh) -> sp.csr_matrix:
    """The mean over the triangles round each vertex. It keeps a density's mass."""
    mean = per_corner(np.full(mesh.triangles.shape, 1 / 3), mesh.triangles, len(mesh.vertices))
    spread = mean.T @ sp.diags(mesh.triangle_area) @ mean
    return scaled(1 / mesh.vertex_area, spread.tocsr(), None, float)
