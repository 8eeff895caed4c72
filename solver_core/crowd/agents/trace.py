"""Walks agents through a solved flow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...checks import Array
from ..course import Course
from ..mesh import Mesh
from ..stage import typical
from .posture import headings, smooth_normals
from .seeding import scatter
from .space import COMFORT, pushes
from .steering import Steering, along_walls, homing
from .terrain import Places, Terrain
from .vectors import dot, norm

_FEWEST_STEPS = 96
_RADIUS = 0.21  # of the spacing between agents, like shoulders in a loose crowd
_SETTLING_STEPS = 6
_HOMING_FROM = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Agents:
    """People's paths, at even times from 0 to 1. Any run of them is a fair sample of the crowd."""

    positions: Array  # (samples, count, 3)
    headings: Array  # (samples, count, 3) unit vectors, at right angles to the normals
    normals: Array  # (samples, count, 3) unit vectors
    distance: Array  # (samples, count) walked so far
    radius: float


def trace(
    course: Course,
    count: int,
    samples: int,
    seed: int,
    radius: float | None,
    on_step: Callable[[float], object] | None = None,
) -> Agents:
    checks.path_size(count, samples)
    random = np.random.default_rng(checks.whole("seed", seed, 0, 2**63 - 1))
    terrain = Terrain(course)
    area = terrain.mesh.vertex_area
    at_start = course.start * (max(count, 1) / (course.start * area).sum())
    if radius is None:
        radius = course.scale * _fitting_radius(course, typical(at_start, area))
    radius = checks.number("radius", radius, above=True)
    if not count:
        nobody = np.zeros((samples, 0, 3))
        return Agents(nobody, nobody, nobody, nobody[..., 0], radius)

    body = float(np.clip(radius / course.scale, 1e-9, 1e9))
    places = _settled(terrain, scatter(terrain, at_start, count, random), at_start, body)
    positions = np.repeat(terrain.positions(places)[None], samples, axis=0)
    normals = np.repeat(terrain.normals(places)[None], samples, axis=0)
    distance = np.zeros((samples, count), np.float32)
    moves = places.triangle < len(course.owner)
    if moves.any():
        walk = _Walk(course, terrain, places[np.flatnonzero(moves)], body)
        who = slice(None) if moves.all() else moves
        between = -(-max(_FEWEST_STEPS, 2 * len(course.flux)) // (samples - 1))
        steps = between * (samples - 1)
        for step in range(steps):
            walk.step(step / steps, 1 / steps)
            sample, rest = divmod(step + 1, between)
            if not rest:
                positions[sample][:, who], distance[sample, who] = walk.positions, walk.distance
                normals[sample][:, who] = terrain.normals(walk.places)
            if on_step is not None:
                on_step(step / steps)
    normals = smooth_normals(normals)
    facing = headings(positions, normals, distance, random.standard_normal((3, count), np.float32))
    positions *= course.scale
    positions += course.origin[:, None]
    order = random.permutation(count)
    paths = (_shuffled(path, order) for path in (positions, facing, normals))
    return Agents(next(paths), next(paths), next(paths), distance[:, order] * course.scale, radius)


class _Walk:
    def __init__(self, course: Course, terrain: Terrain, places: Places, radius: float) -> None:
        self._terrain, self.places, self._radius = terrain, places, radius
        self._steering = Steering(course, terrain, places)
        self.positions = terrain.positions(places)
        self.distance = np.zeros(len(places.side))
        self._before: Array | None = None

    def step(self, time: float, interval: float) -> None:
        terrain, places = self._terrain, self.places
        now, density = self._steering(places, time, interval)
        # Adams–Bashforth: with plain steps, everybody would drift to the outside of a bend.
        velocity = now if self._before is None else 1.5 * now - 0.5 * self._before
        self._before = now
        if time > _HOMING_FROM:
            urgency = min((time - _HOMING_FROM) / (1 - interval - _HOMING_FROM), 1) ** 2
            velocity += urgency * homing(terrain, places, velocity, 1 - time)
        reached = terrain.walk(places, along_walls(terrain, places, velocity * interval))
        self.places = _spaced(terrain, reached, _reach(density, self._radius), self._radius)
        # Near a wall the two moves are taken again as one, so that playback cuts no corner.
        moves = terrain.positions(self.places) - self.positions
        near = np.flatnonzero(terrain.sample(terrain.to_boundary, places)[0] < 1.5 * norm(moves))
        level = dot(terrain.normals(places[near]), terrain.normals(self.places[near])) > 0.7
        self.places[near[level]] = terrain.walk(places[near[level]], moves[:, near[level]])
        before, self.positions = self.positions, terrain.positions(self.places)
        self.distance += norm(self.positions - before)


def _shuffled(path: Array, order: Array) -> Array:
    """(samples, 3, count) to (samples, count, 3), in the same memory."""
    result = path.reshape(len(path), -1, 3)
    for before, after in zip(path, result, strict=True):
        after[:] = before.take(order, axis=1).T
    return result


def _fitting_radius(course: Course, at_start: float) -> float:
    """A body that has room at the start, and at the target too unless that is far smaller."""
    area = Mesh(course.game_vertices, course.game_triangles).vertex_area
    first, last = (typical(course.density[row].astype(float), area) for row in (0, -1))
    return _RADIUS / float(np.sqrt(at_start * np.clip(last / first, 1, 4)))


def _reach(density: Array, radius: float) -> Array:
    """The gap to keep. In a crush it shrinks to what the density allows."""
    return 1 / np.sqrt(np.maximum(density, (COMFORT * radius) ** -2))


def _spaced(terrain: Terrain, places: Places, reach: Array, radius: float) -> Places:
    distance, away = terrain.sample(terrain.to_boundary, places)
    moves = pushes(terrain.positions(places), reach, radius, distance - reach / COMFORT, away)
    return terrain.walk(places, moves)


def _settled(terrain: Terrain, places: Places, density: Array, radius: float) -> Places:
    """Even out a sample, without letting it spill off the paint."""
    table = terrain.table(density)
    level = terrain.sample(table, places)[0]
    reach = 0.9 * _reach(level, 1.2 * radius)
    for _ in range(_SETTLING_STEPS):
        reached = _spaced(terrain, places, reach, radius)
        on_paint = np.flatnonzero(terrain.sample(table, reached)[0] > 0.4 * level)
        places[on_paint] = reached[on_paint]
    return places
