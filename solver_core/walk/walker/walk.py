"""Walks everybody through a plan, a step at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...checks import Array
from ...mesh.vectors import cross, tangential, unit
from ..plan.schedule import Schedule, departure
from ..site.chart import NO_WAY
from .bodies import Bodies
from .casting import Casting
from .errands import Wishes
from .record import Record, Trails
from .social import RANKS, Company, Manners, neighbours
from .stride import stride

_INTERVAL, _LONGEST_STRIDE = 0.1, 0.2  # s and m of one step
_LOOKING = 3  # steps between searches for neighbours
_LONGEST_WARM_UP = 600.0  # s
_SETTLING = 4.0  # s in which people come to rest, and turn to what they face
_STANDING_YIELDS = 0.3


class Walk:
    """One walk through a plan.

    Attributes:
        errands: One for each leg of each crowd, in order.
        caught: The first time at which each mover left somebody no escape, by its name.
        unfinished: How many of a looped stream never got out.
    """

    def __init__(
        self, plan: Schedule, starts: list[Array | None], period: float, loop: bool, seed: int
    ) -> None:
        """`starts` holds each crowd's density, or None for a stream. `period` is the shot's."""
        self._plan, self._site, self._period, self._loop = plan, plan.site, period, loop
        self._random, self._manners = np.random.default_rng(seed), Manners.of(plan.site.behaviour)
        fastest = max(leg.pace for leg in plan.legs)
        self.steps = int(np.ceil(period / min(_INTERVAL, _LONGEST_STRIDE / fastest) - 1e-9))
        self.interval = period / self.steps
        self._record = Record(self.interval)
        self.caught: dict[str, float] = {}
        self.unfinished, self._idle = 0, 0.0
        self._others = np.zeros((0, 0), int)
        for obstacle in plan.obstacles:
            obstacle.forget()

        crossings = [legs[0].crossing for legs in plan.crowds if legs[0].begin < 0]
        self._warm_up = 0.0 if loop else min(1.5 * max(crossings, default=0), _LONGEST_WARM_UP)
        cast = Casting(plan, starts, (-self._warm_up, period), self._random)
        self.bodies, self.errands, self.entrances = cast.bodies, cast.errands, cast.entrances
        self._people = len(self.bodies)
        self._crowd = np.array([errand.leg.crowd for errand in self.errands])
        self._last = np.append(np.diff(self._crowd) > 0, True)
        self._steady = np.array([errand.leg.steady for errand in self.errands])
        self._face_the_way(self.bodies, 0.0, moving=False)

    def run(self, report: Callable[[float], None]) -> Trails:
        first, last = -int(self._warm_up / self.interval), self.steps + 1
        if self._loop:
            # Those still on their way at the end walk on, and are shown at the beginning.
            crossings = [entrance.leg.crossing for entrance in self.entrances]
            last += int((4 * max(crossings, default=0) + self._period) / self.interval)
        for step in range(first, last + 1):
            time = step * self.interval
            report(min((step - first) / (self.steps - first + 1), 1))
            self._admit(time)
            if step >= -1:
                self._record.add(step, self.bodies, self._site.vertices(self.bodies.places))
            if step == self.steps + 1:
                self._final = self.bodies
                self._keep(self._steady[self.bodies.leg] & self._loop)
            if len(self.bodies):
                self._step(step, time)
            elif step > self.steps and not any(
                e.waiting(time) for e in self.entrances if self._loop
            ):
                break
        self.unfinished = len(self.bodies)
        return self._record.trails(self._crowd)

    def time_left(self, crowd: int) -> float:
        """How long the last of a crowd would still walk to its present goal, at the shot's end."""
        bodies, longest = self._final, 0.0
        for leg in np.flatnonzero(self._crowd == crowd):
            who = np.flatnonzero(bodies.leg == leg)
            way = self.errands[leg].leg.ways.cost[self._site.nodes(bodies.places[who])]
            longest = max(longest, (way / bodies.pace[who]).max(initial=0, where=way < NO_WAY))
        return longest

    def _step(self, step: int, time: float) -> None:
        bodies = self.bodies
        wishes = self._wishes(bodies, time)
        bodies.wanted = wishes.speed
        # Once everybody has stood for a while, nothing changes until somebody has a wish.
        busy = self._plan.obstacles or self._loop or wishes.speed.any()
        self._idle = 0.0 if busy else self._idle + self.interval
        if self._idle < _SETTLING:
            self._stride(wishes, step, time)
        if wishes.done.any():
            self._move_on(wishes.done, time)

    def _stride(self, wishes: Wishes, step: int, time: float) -> None:
        bodies, wanting = self.bodies, wishes.speed > 0
        parts = [
            (
                bodies.position,
                bodies.velocity,
                wishes.direction * wanting,
                wishes.rank + RANKS * bodies.leg,
                np.where(wanting, 1, _STANDING_YIELDS).astype(np.float32),
            )
        ]
        for earlier in range(step - self.steps, -1, -self.steps) if self._loop else ():
            position, velocity = self._record.replay(earlier)
            parts.append(
                (position, velocity, unit(velocity), np.nan * position[0], 0 * position[0])
            )
        company = Company(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
        if len(parts) > 1 or not step % _LOOKING or self._others.shape[1] != len(bodies):
            self._others = neighbours(company, len(bodies))
        scene = company, self._others, self._manners, self._plan.obstacles
        for obstacle in stride(self._site, bodies, wishes, *scene, time, self.interval):
            if time >= 0:
                self.caught.setdefault(obstacle.name, time % self._period)

    def _wishes(self, bodies: Bodies, time: float) -> Wishes:
        direction, facing = np.zeros((2, 3, len(bodies)), np.float32)
        speed, rank = np.zeros((2, len(bodies)), np.float32)
        wishes = Wishes(direction, speed, facing, rank, np.zeros(len(bodies), bool))
        for leg in np.flatnonzero(np.bincount(bodies.leg)):
            self.errands[leg].wish(bodies, np.flatnonzero(bodies.leg == leg), time, wishes)
        return wishes

    def _move_on(self, done: Array, time: float) -> None:
        bodies = self.bodies
        onward = done & ~self._last[bodies.leg]
        for leg in np.unique(bodies.leg[onward]):
            errand = self.errands[leg + 1]
            errand.opens = min(errand.opens, departure(errand.leg, time))
        for flags in (bodies.seated, bodies.sighted, bodies.standing):
            flags &= ~onward
        leaves = np.array([errand.leg.leaves for errand in self.errands])[bodies.leg]
        bodies.leg += onward
        if (done & leaves).any():
            self._keep(~(done & leaves))

    def _keep(self, kept: Array) -> None:
        who = np.flatnonzero(kept)
        if self._others.shape[1] == len(kept) and self._others.max(initial=0) < len(kept):
            others = self._others[:, who]
            self._others = np.where(
                kept[others], (np.cumsum(kept) - 1)[others], np.arange(len(who))
            )
        else:
            self._others = self._others[:, :0]
        self.bodies = self.bodies[who]

    def _admit(self, time: float) -> None:
        for entrance in self.entrances:
            if not entrance.waiting(time):
                continue
            present = [self.bodies.position]
            if self._loop and time >= self._period:
                present.append(self._record.replay(round(time / self.interval) % self.steps)[0])
            new = entrance.admit(time, np.hstack(present), self._plan.obstacles, self._people)
            if new is not None:
                self._people += len(new)
                self._face_the_way(new, time, moving=True)
                self.bodies = Bodies.joined([self.bodies, new])

    def _face_the_way(self, bodies: Bodies, time: float, moving: bool) -> None:
        wishes = self._wishes(bodies, time)
        anywhere = tangential(self._random.standard_normal(bodies.up.shape), bodies.up)
        aside = cross(bodies.up, wishes.direction) * anywhere[0] * (0 if moving else 0.3)
        bodies.heading[:] = unit(wishes.direction + aside + 1e-3 * anywhere)
        bodies.wanted = wishes.speed * moving
        bodies.velocity[:] = wishes.direction * bodies.wanted
