"""Where everybody was at each step of a walk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from .bodies import Bodies

POSITION, HEADING, NORMAL = slice(0, 3), slice(3, 6), slice(6, 9)
_NOTICE = 1.5  # s before they come in, that replayed people are seen on their way


@dataclass(frozen=True)
class Moment:
    person: Array  # (people,) rising
    crowd: Array
    vertex: Array  # the nearest, on the walked mesh
    state: Array  # (9, people): the position, heading and normal


@dataclass(frozen=True)
class Trails:
    """A record sorted by person. Each has one row for each step from `first` on."""

    offsets: Array  # (people + 1,)
    first: Array
    crowd: Array
    state: Array  # (rows, 9)


class Record:
    def __init__(self, interval: float) -> None:
        self.interval = interval
        self.moments: dict[int, Moment] = {}

    def add(self, step: int, bodies: Bodies, crowd_of_leg: Array, vertex: Array) -> None:
        self.moments[step] = Moment(
            bodies.person.astype(np.int32),
            crowd_of_leg[bodies.leg].astype(np.int8),
            vertex.astype(np.int32),
            np.concatenate([bodies.position, bodies.heading, bodies.normal], dtype=np.float32),
        )

    def replay(self, step: int) -> tuple[Array, Array]:
        """The positions and velocities of an earlier step, and of those about to come in then."""
        position, velocity = self._motion(step)
        soon = step + round(_NOTICE / self.interval)
        if soon not in self.moments:
            return position, velocity
        new = self.moments[soon].person > self.moments[step].person.max(initial=-1)
        there, coming = (each[:, new] for each in self._motion(soon))
        return np.hstack([position, there - _NOTICE * coming]), np.hstack([velocity, coming])

    def _motion(self, step: int) -> tuple[Array, Array]:
        now = self.moments[step]
        then = self.moments.get(step + 1, now)
        position = now.state[POSITION]
        if not len(then.person):
            return position, 0 * position
        later = np.minimum(np.searchsorted(then.person, now.person), len(then.person) - 1)
        moved = (then.state[POSITION, later] - position) * (then.person[later] == now.person)
        return position, moved / np.float32(self.interval)

    def trails(self) -> Trails:
        size = 1 + max(moment.person.max(initial=-1) for moment in self.moments.values())
        first, rows, crowd = np.zeros((3, size), np.int64)
        for step, moment in reversed(self.moments.items()):
            first[moment.person], crowd[moment.person] = step, moment.crowd
            rows[moment.person] += 1
        offsets = np.append(0, np.cumsum(rows))
        state = np.empty((offsets[-1], 9), np.float32)
        for step, moment in self.moments.items():
            state[offsets[moment.person] + step - first[moment.person]] = moment.state.T
        seen = rows > 0
        return Trails(np.append(0, np.cumsum(rows[seen])), first[seen], crowd[seen], state)
