"""Walks agents through a solved flow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...checks import Array
from ...game.surface import dot, norm
from ..course import Course
from ..mesh import Mesh, tangential
from ..stage import typical
from .posture import headings, smooth_normals
from .seeding import scatter
from .space import Neighbours
from .steering import Steering, homing
from .terrain import Places, Terrain

_FEWEST_STEPS = 96
_RADIUS = 0.25  # of the spacing between agents, like shoulders in a loose crowd
_COMFORT = 2.8  # the gap that agents like to keep, in radii
_SETTLING_STEPS = 10
_HOMING_FROM = 0.75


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
        radius = _fitting_radius(course, typical(at_start, area))
    radius = checks.number("radius", radius, above=True)
    positions, normals = np.empty((samples, count, 3)), np.empty((samples, count, 3), np.float32)
    distance = np.zeros((samples, count), np.float32)
    if not count:
        return Agents(positions, normals, normals, distance, radius)

    places = _settled(terrain, scatter(terrain, at_start, count, random), at_start, radius)
    shuffled = random.permutation(count)

    def record(sample: int | slice, who: Array, at: Places) -> None:
        positions[sample, who] = terrain.positions(at)
        normals[sample, who] = terrain.normals.take(at.triangle, axis=0) * at.side[:, None]

    record(slice(None), shuffled, places)
    moving = np.flatnonzero(places.triangle < len(course.owner))
    if len(moving):
        walk, who = _Walk(course, terrain, places[moving], radius), shuffled[moving]
        between = -(-max(_FEWEST_STEPS, 2 * len(course.flux)) // (samples - 1))
        steps = between * (samples - 1)
        for step in range(steps):
            walk.step(step / steps, 1 / steps)
            sample, rest = divmod(step + 1, between)
            if not rest:
                record(sample, who, walk.places)
                distance[sample, who] = walk.distance
            if on_step is not None:
                on_step(step / steps)
    normals = smooth_normals(normals)
    facing = headings(positions, normals, distance, random)
    positions += course.origin
    return Agents(positions, facing, normals, distance, radius)


class _Walk:
    def __init__(self, course: Course, terrain: Terrain, places: Places, radius: float) -> None:
        self._terrain, self.places, self._radius = terrain, places, radius
        self._steering = Steering(course, terrain, places)
        self._positions = terrain.positions(places)
        self.distance = np.zeros(len(self._positions))
        self._steps = 0

    def step(self, time: float, interval: float) -> None:
        terrain, places = self._terrain, self.places
        velocity, density = self._steering(places, time, interval)
        if time > _HOMING_FROM:
            urgency = min((time - _HOMING_FROM) / (0.95 - _HOMING_FROM), 1) ** 2
            velocity += urgency * homing(terrain, places, velocity, 1 - time)
        moves, reach = velocity * interval, _reach(density, self._radius)
        ahead = self._positions + moves
        if self._steps % 2 == 0:
            self._neighbours = Neighbours(ahead + moves / 2, reach)
        moves += self._neighbours.pushes(ahead, reach)
        self.places = terrain.walk(places, _off_walls(terrain, places, moves, reach / _COMFORT))
        before, self._positions = self._positions, terrain.positions(self.places)
        self.distance += norm(self._positions - before)
        self._steps += 1


def _fitting_radius(course: Course, at_start: float) -> float:
    """A body that has room at the start, and at the target too unless that is far smaller."""
    area = Mesh(course.game_vertices, course.game_triangles).vertex_area
    first, last = (typical(course.density[row].astype(float), area) for row in (0, -1))
    return _RADIUS / float(np.sqrt(at_start * np.clip(last / first, 1, 4)))


def _reach(density: Array, radius: float) -> Array:
    """The gap to keep. In a crush it shrinks to what the density allows."""
    return 1 / np.sqrt(np.maximum(density, (_COMFORT * radius) ** -2))


def _off_walls(terrain: Terrain, places: Places, moves: Array, clearance: Array) -> Array:
    distance, away = terrain.sample(terrain.to_boundary, places)
    moves = tangential(moves, terrain.normals.take(places.triangle, axis=0))
    short = np.maximum(0.5 * (clearance - distance) - dot(moves, away), 0)
    return moves + away * (short * (distance < clearance))[:, None]


def _settled(terrain: Terrain, places: Places, density: Array, radius: float) -> Places:
    """Even out a sample, without letting it spill off the paint."""
    level = terrain.sample(density, places)[0]
    for _ in range(_SETTLING_STEPS):
        positions, reach = terrain.positions(places), 0.9 * _reach(level, 1.3 * radius)
        reached = terrain.walk(places, Neighbours(positions, reach).pushes(positions, reach))
        on_paint = np.flatnonzero(terrain.sample(density, reached)[0] > 0.4 * level)
        places[on_paint] = reached[on_paint]
    return places
