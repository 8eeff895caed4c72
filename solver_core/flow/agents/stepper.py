"""Takes one step of all the agents together."""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ...mesh.navigator import Navigator, Places
from ...mesh.vectors import dot, norm
from ..course import Course
from .space import COMFORT, pushes
from .steering import Steering

_SETTLING_STEPS = 6
_APPROACH = 0.3  # the share of the way to a wall that one step may cover
_HOMING_FROM, _HOME_BY = 0.72, 0.985  # of the shot
_LAST_STRETCH = 0.85  # of the shot. From here on nobody goes much faster than they have gone,
_MOST_HURRY = 1.2  # by this factor
_PACE_MEMORY = 0.3  # the share of its pace that one step makes up


class Stepper:
    def __init__(
        self, course: Course, navigator: Navigator, places: Places, radius: float, to_goal: Array
    ) -> None:
        self._navigator, self.places, self._radius = navigator, places, radius
        self._to_goal = navigator.table(to_goal)
        self._steering = Steering(course, navigator, places)
        self.positions = navigator.positions(places)
        self._pace, self._top_pace = np.zeros((2, len(places.side)), np.float32)
        self.gap = np.zeros(len(places.side), np.float32)
        self._before: Array | None = None

    def step(self, time: float, interval: float) -> None:
        navigator, places = self._navigator, self.places
        now, density = self._steering(places, time, interval)
        # Adams–Bashforth: with plain steps, everybody would drift to the outside of a bend.
        velocity = now if self._before is None else 1.5 * now - 0.5 * self._before
        self._before = now
        if time > _HOMING_FROM:
            velocity = velocity + self._homing(velocity, time, interval)
        if time > _LAST_STRETCH:
            most = _MOST_HURRY * np.maximum(self._top_pace, self._steering.flow_speed(places, time))
            velocity = velocity * np.minimum(most / (norm(velocity) + 1e-30), 1)
        reached = navigator.walk(places, self._along_walls(velocity * interval))
        self.gap = gap_for(density, self._radius).astype(np.float32)
        self.places = spaced(navigator, reached, self.gap, self._radius)
        before, self.positions = self.positions, navigator.positions(self.places)

        # Where the two moves bend round a wall, they are taken again as one, which cuts no corner.
        moves = self.positions - before
        near = np.flatnonzero(navigator.rim.may_be_within(places.triangle, norm(moves)))
        near = near[
            dot(navigator.normals(places[near]), navigator.normals(self.places[near])) > 0.7
        ]
        near = near[navigator.blocked(places[near], moves[:, near])]
        if len(near):
            self.places[near] = navigator.walk(places[near], moves[:, near])
            self.positions[:, near] = navigator.positions(self.places[near])
        if time <= _LAST_STRETCH:
            self._pace += _PACE_MEMORY * (norm(self.positions - before) / interval - self._pace)
            np.maximum(self._top_pace, self._pace, out=self._top_pace)

    def late(self) -> float:
        """The share who are more than a face from the goal."""
        distance = self._navigator.sample(self._to_goal, self.places)[0]
        return float(
            (distance**2 > 4 * self._navigator.mesh.triangle_area[self.places.triangle]).mean()
        )

    def _homing(self, velocity: Array, time: float, interval: float) -> Array:
        """What to add to `velocity` so that everybody is on the goal when the time is up."""
        distance, away = self._navigator.sample(self._to_goal, self.places)
        lacking = np.maximum(distance / max(_HOME_BY - time, interval) + dot(velocity, away), 0) * (
            distance > 0
        )
        urgency = min((time + interval - _HOMING_FROM) / (_LAST_STRETCH - _HOMING_FROM), 1)
        return -urgency * lacking * away

    def _along_walls(self, moves: Array) -> Array:
        """Turn aside ahead of a wall. The flux keeps out of walls on average, not at each point."""
        length = norm(moves)
        walls = self._navigator.rim.near(self.places.triangle, self.positions, length / _APPROACH)
        who, distance, away = walls.who, walls.distance, walls.away
        aside, length = moves[:, who], length[who]
        aside += away * np.maximum(-dot(aside, away) - _APPROACH * distance, 0)
        moves[:, who] = aside * (length / np.maximum(norm(aside), length / 1.5 + 1e-30))
        return moves


def gap_for(density: Array, radius: float) -> Array:
    """The gap to keep. In a crush it shrinks to what the density allows."""
    return 1 / np.sqrt(np.maximum(density, (COMFORT * radius) ** -2))


def spaced(navigator: Navigator, places: Places, gap: Array, radius: float) -> Places:
    positions = navigator.positions(places)
    walls = navigator.rim.near(places.triangle, positions, gap)
    return navigator.walk(places, pushes(positions, gap, radius, walls))


def settled(navigator: Navigator, places: Places, density: Array, radius: float) -> Places:
    """Even out a sample, without letting it spill off the paint."""
    table = navigator.table(density)
    level = navigator.sample(table, places)[0]
    gap = 0.9 * gap_for(level, 1.2 * radius)
    for _ in range(_SETTLING_STEPS):
        reached = spaced(navigator, places, gap, radius)
        on_paint = np.flatnonzero(navigator.sample(table, reached)[0] > 0.4 * level)
        places[on_paint] = reached[on_paint]
    return places
