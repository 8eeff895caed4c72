"""Walks agents through a solved flow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...checks import Array
from ...mesh import Mesh, typical
from ...mesh.navigator import Navigator, Places
from ...mesh.seeding import scatter
from ...mesh.vectors import dot, norm
from ..course import Course
from .posture import headings, smooth_normals
from .space import COMFORT, pushes
from .steering import Steering, along_walls, drift, homing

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
    mesh = Mesh(course.vertices, course.triangles)
    to_goal = np.nan_to_num(mesh.distance_to(course.goal), posinf=0)
    navigator = Navigator(mesh, drift(course, to_goal))
    area = navigator.mesh.vertex_area
    at_start = course.start * (max(count, 1) / (course.start * area).sum())
    if radius is None:
        radius = course.scale * _fitting_radius(course, typical(at_start, area))
    radius = checks.number("radius", radius, above=True)
    if not count:
        nobody = np.zeros((samples, 0, 3))
        return Agents(nobody, nobody, nobody, nobody[..., 0], radius)

    body = float(np.clip(radius / course.scale, 1e-9, 1e9))
    places = _settled(navigator, scatter(navigator, at_start, count, random), at_start, body)
    positions = np.repeat(navigator.positions(places)[None], samples, axis=0)
    normals = np.repeat(navigator.normals(places)[None], samples, axis=0)
    distance = np.zeros((samples, count), np.float32)
    moves = places.triangle < len(course.owner)
    if moves.any():
        walk = _Walk(course, navigator, places[np.flatnonzero(moves)], body, to_goal)
        who = slice(None) if moves.all() else moves
        between = -(-max(_FEWEST_STEPS, 2 * len(course.flux)) // (samples - 1))
        steps = between * (samples - 1)
        for step in range(steps):
            walk.step(step / steps, 1 / steps)
            sample, rest = divmod(step + 1, between)
            if not rest:
                positions[sample][:, who], distance[sample, who] = walk.positions, walk.distance
                normals[sample][:, who] = navigator.normals(walk.places)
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
    def __init__(
        self, course: Course, navigator: Navigator, places: Places, radius: float, to_goal: Array
    ) -> None:
        self._navigator, self.places, self._radius = navigator, places, radius
        self._to_goal = navigator.table(to_goal)
        self._steering = Steering(course, navigator, places)
        self.positions = navigator.positions(places)
        self.distance = np.zeros(len(places.side))
        self._before: Array | None = None

    def step(self, time: float, interval: float) -> None:
        navigator, places = self._navigator, self.places
        now, density = self._steering(places, time, interval)
        # Adams–Bashforth: with plain steps, everybody would drift to the outside of a bend.
        velocity = now if self._before is None else 1.5 * now - 0.5 * self._before
        self._before = now
        if time > _HOMING_FROM:
            urgency = min((time - _HOMING_FROM) / (1 - interval - _HOMING_FROM), 1) ** 2
            velocity += urgency * homing(navigator, self._to_goal, places, velocity, 1 - time)
        reached = navigator.walk(places, along_walls(navigator, places, velocity * interval))
        self.places = _spaced(navigator, reached, _reach(density, self._radius), self._radius)
        # Near a wall the two moves are taken again as one, so that playback cuts no corner.
        moves = navigator.positions(self.places) - self.positions
        near = np.flatnonzero(
            navigator.sample(navigator.to_boundary, places)[0] < 1.5 * norm(moves)
        )
        level = dot(navigator.normals(places[near]), navigator.normals(self.places[near])) > 0.7
        self.places[near[level]] = navigator.walk(places[near[level]], moves[:, near[level]])
        before, self.positions = self.positions, navigator.positions(self.places)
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


def _spaced(navigator: Navigator, places: Places, reach: Array, radius: float) -> Places:
    distance, away = navigator.sample(navigator.to_boundary, places)
    moves = pushes(navigator.positions(places), reach, radius, distance - reach / COMFORT, away)
    return navigator.walk(places, moves)


def _settled(navigator: Navigator, places: Places, density: Array, radius: float) -> Places:
    """Even out a sample, without letting it spill off the paint."""
    table = navigator.table(density)
    level = navigator.sample(table, places)[0]
    reach = 0.9 * _reach(level, 1.2 * radius)
    for _ in range(_SETTLING_STEPS):
        reached = _spaced(navigator, places, reach, radius)
        on_paint = np.flatnonzero(navigator.sample(table, reached)[0] > 0.4 * level)
        places[on_paint] = reached[on_paint]
    return places
