"""The ground under people's feet: where they are, which way is up, and how fast it lets them go."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...checks import MAX_VERTICES, Array
from ...flow.behaviour import Behaviour
from ...game.surface import per_corner
from ...ground import Ground, SolverMesh, solver_mesh
from ...mesh import Mesh
from ...mesh.navigator import Navigator, Places
from ...mesh.reduce import reduce
from ...mesh.vectors import blend, columns, dot
from .chart import Chart, blur_of
from .rim import Rim, jambs

_EDGE = 0.75  # m: longer edges are split, so that directions can bend round a corner
_MOST_CELLS = 12_000  # that splitting aims at, on a large ground
_STEEPEST = 0.03  # the least upward part of a face's normal, on ground with gravity
_DOOR_CELL = 1.0  # m
_CLIMB = 0.63  # of the level pace: the most at which people gain or lose height
_STEEPEST_FELT = 2.0  # the gradient of a riser, however nearly upright it is
_ANY_WAY = 0.75  # of the steepness straight uphill, on a typical way


class Site:
    """The meshes of one ground, and what is known about them before anybody is on it.

    Where every face looks up the site is `level`: people stand along z and move in plan, so a
    kerb does not turn them aside. On any other surface they stand along its normal.

    Attributes:
        mesh: What people walk on. It has the ground's shape.
        ease: (vertices,) the share of their pace that people keep on slow ground.
        steepness: (3, vertices) as `climbing` takes it, or None if nothing slopes.
        dislike: (vertices,) how much farther they would walk to stay off soft obstacles.
        inset: How much has been taken off the rim already.
    """

    def __init__(self, ground: Ground, behaviour: Behaviour, inset: float, detail: int) -> None:
        self.ground, self.behaviour, self.inset, self.detail = ground, behaviour, inset, detail
        area = ground.mesh.vertex_area.sum()
        longest = max(min(_EDGE, np.sqrt(area) / 8), 1.5 * np.sqrt(area / _MOST_CELLS))
        self._split = grid = solver_mesh(ground, MAX_VERTICES, longest)
        self.mesh = mesh = grid.fine
        normals = mesh.area_vectors() / mesh.triangle_area[:, None]
        normals *= -1 if (normals[:, 2] < 0).all() else 1
        self.level = bool(normals[:, 2].min() > _STEEPEST)
        trodden = Mesh(mesh.vertices * [1, 1, 0], mesh.triangles) if self.level else mesh
        # Where a wall's face stands on the ground's, people stay on the ground.
        self.navigator = Navigator(trodden, _downward)
        self.rim = Rim(trodden, inset)
        self._vertices, self._normals = columns(mesh.vertices), columns(normals)

        slowness = 1 + 2.5 * behaviour.slowness**2 * (grid.onto_fine @ ground.slow)
        self.ease: Array = (1 / slowness).astype(np.float32)
        self.steepness = _steepness(mesh, normals) if self.level else None
        self.dislike: Array = 30 * behaviour.avoidance**3.5 * (grid.onto_fine @ ground.obstacle)
        self.chart = Chart(mesh, self.ease, self.steepness, self.dislike, self.rim.distance + inset)

    @cached_property
    def grid(self) -> SolverMesh:
        """Its coarse mesh is the one that games are played on."""
        count = len(self.mesh.vertices)
        # Where cells would be too large to measure a door, the open ground pays for finer walls.
        cell = np.sqrt(self.mesh.vertex_area.sum() / self.detail)
        in_the_open = (self.mesh.distance_to(jambs(self.mesh)) > 1.5 * cell) & (cell > _DOOR_CELL)
        reduced = count > self.detail and reduce(self.mesh, 1 * in_the_open, self.detail)
        if not reduced:
            return self._split
        coarse, to_fine, over_vertex = reduced
        owner = over_vertex[self.mesh.triangles[:, 0]]
        return replace(self._split, coarse=coarse, to_fine=to_fine, owner=owner)

    def suits(self, ground: Ground, behaviour: Behaviour, inset: float, detail: int) -> bool:
        """Whether these would make the same site."""
        mine = self.ground
        return (
            (behaviour, inset, detail) == (self.behaviour, self.inset, self.detail)
            and ground.mended is mine.mended
            and ground.unit == mine.unit
            and ground.mesh.same_as(mine.mesh)
            and all(
                np.array_equal(getattr(ground, name), getattr(mine, name))
                for name in ("origin", "source", "obstacle", "slow")
            )
        )

    def overall_ease(self) -> Array:
        """(vertices,) the share of their pace that people keep, whichever way they go."""
        if self.steepness is None:
            return self.ease
        return self.ease / np.sqrt(1 + _ANY_WAY * (self.steepness[0] + self.steepness[2]))

    def paint(self, weights: Array) -> Array:
        """The artist's paint on the walked mesh."""
        return self._split.onto_fine @ self.ground.from_artist(weights)

    def positions(self, places: Places) -> Array:
        return blend(self._vertices, self.navigator.corners(places), places.weights)

    def ups(self, places: Places) -> Array:
        if not self.level:
            return self.navigator.normals(places).astype(np.float32)
        ups = np.zeros((3, len(places.side)), np.float32)
        ups[2] = 1
        return ups

    def ups_near(self, points: Array) -> Array:
        """(3, count), for (count, 3) points on or close to the ground."""
        triangle = np.zeros(len(points), int) if self.level else self._centres.query(points)[1]
        return self.ups(Places(triangle, np.empty((3, 0)), self.navigator.up[triangle]))

    @cached_property
    def _centres(self) -> cKDTree:
        return cKDTree(self.mesh.vertices[self.mesh.triangles].mean(axis=1))

    def normals(self, places: Places) -> Array:
        return self._normals.take(places.triangle, axis=1) if self.level else self.ups(places)

    def vertices(self, places: Places) -> Array:
        """The nearest corner of each place's triangle."""
        return self.mesh.triangles[places.triangle, places.weights.argmax(axis=0)]

    def nodes(self, places: Places) -> Array:
        return self.chart.node[self.vertices(places)]

    def sample(self, values: Array, places: Places) -> Array:
        """A function on the vertices, at some places."""
        return dot(values.take(self.navigator.corners(places)), places.weights)

    def to_artist(self, points: Array) -> Array:
        """(..., 3) points in the caller's space."""
        return self.ground.origin + self.ground.unit * points

    def from_artist(self, points: Array) -> Array:
        return (points - self.ground.origin) / self.ground.unit


def _downward(triangles: Array) -> Array:
    return np.tile([0, 0, -1.0], (len(triangles), 1))


def _steepness(mesh: Mesh, normals: Array) -> Array | None:
    """The mean of the gradient's squares xx, xy and yy. So stairs are slower than a ramp."""
    x, y = normals[:, :2].T / np.maximum(normals[:, 2], np.hypot(*normals.T[:2]) / _STEEPEST_FELT)
    if np.hypot(x, y).max() < 1e-3:
        return None
    plan = normals[:, 2] * mesh.triangle_area
    sums = per_corner(np.ones(mesh.triangles.shape), mesh.triangles, len(mesh.vertices)).T
    sums = blur_of(mesh) @ (
        sums @ np.column_stack([plan * x * x, plan * x * y, plan * y * y, plan])
    )
    return columns(sums[:, :3] / sums[:, 3:] / _CLIMB**2)
