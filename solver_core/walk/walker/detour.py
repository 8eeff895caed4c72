"""Mends a walk after a small edit, so that the rest of the shot stays as it was.

Everybody replays their old trail. Those who come to the change wake, and walk by the usual rules:
along the new guide, and then back to where their trail has got to. They wake whoever would bump
into them. If anybody cannot get back, the edit was not small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.vectors import blend, dot, norm, tangential, unit
from ..plan.schedule import Schedule
from .bodies import Bodies
from .change import Change
from .errands import Wishes
from .record import HEADING, POSITION, Trails
from .replay import BACK, NotLocalError, Replay
from .social import RANKS, SIGHT, Company, Manners, neighbours
from .stride import stride

_SKIP = 2  # of the walk's steps in one of ours. Only a press needs them finer
_SPAN = 4 * _SKIP  # steps between the moments at which people wake or fade back in
_FORECASTS = np.linspace(0.3, 1.5, 5)  # spans ahead, at which a bump is looked for
_BUMP, _CLASH = 1.3, 0.75  # times the gap at which bodies touch
_NOTICED = 0.5  # of the news, at which people wake
_BRISK = 0.5  # m/s wished, below which somebody is setting off or arriving
_HELD, _WAIT, _QUEUE = 0.5, 2.0, 4  # under this share of their speed for these s, so many queue

_CATCHING_UP = 1.5  # s over which somebody closes the gap to their trail
_UNHURRIED = 0.8  # s more, for each metre of the gap
_HASTE = (0.8, 1.2)  # times the trail's speed
_AMBLE = (0.4, 0.5)  # m/s at which they may close it however slow the trail, and more for each m
_FARTHEST, _LATEST = 5.0, 4.0  # m from where a trail has got to, and along it
_LONGEST_STALL = 1.5  # s


def mend(
    plan: Schedule, old: Trails, change: Change, all_in: float, report: Callable[[float], None]
) -> Trails | None:
    """The trails on the new plan's ground, or None if everybody has to walk again.

    Nobody may be made late for a deadline, or for `all_in`, the time of the last arrival.
    """
    old = replace(old, vertex=change.vertex[old.vertex])
    try:
        meetings = _Meetings(old, change, plan.site.chart.node)
        if not len(meetings.step):
            return old
        return _Detours(plan, old, change.news, meetings, all_in).run(report)
    except NotLocalError:
        return None


class _Meetings:
    """Each `person` and `step` at which an old trail is in the changed place."""

    def __init__(self, old: Trails, change: Change, node: Array) -> None:
        self._old, node = old, node[old.vertex]
        met = change.rebuilt[node] | (old.wanted > _BRISK) & (change.news[old.leg, node] > _NOTICED)
        rows, self._before = np.flatnonzero(met), np.append(0, np.cumsum(met))
        self.person = person = np.searchsorted(old.offsets, rows, "right") - 1
        age = rows - old.offsets[person]
        self.step, wanted = old.first[person] + age, old.wanted[rows]
        held = np.bincount(person, norm(old.velocity(person, rows)) < _HELD * wanted)
        # Whoever stands or comes in there needs another place, and a queue another rate.
        placed = (wanted == 0) | (age < _SPAN) & (old.first[person] >= 0)
        if placed.any() or np.count_nonzero(held * old.interval > _WAIT) >= _QUEUE:
            raise NotLocalError

    def between(self, who: Array, first: int, last: int) -> Array:
        """Whether each has any from one step to another."""
        old = self._old
        return self._before[old.rows(who, last) + 1] > self._before[old.rows(who, first)]


class _Detours:
    def __init__(
        self, plan: Schedule, old: Trails, news: Array, meetings: _Meetings, all_in: float
    ) -> None:
        self._site, self._old, self._news, self._meetings = plan.site, old, news, meetings
        self._manners = Manners.of(plan.site.behaviour)
        self._replay = Replay(plan.site, old, _BUMP * self._manners.touching)
        self._lead = self._replay.fading  # steps before a meeting, at which people wake
        self._guides = np.hstack([plan.guide(leg).directions(0) for leg in plan.legs])
        self._ways = np.hstack([leg.ways.cost for leg in plan.legs])
        self._paces = np.array([leg.pace for leg in plan.legs])
        deadlines = [plan.seconds if leg.goal.at is None else leg.goal.at for leg in plan.legs]
        self._due = np.minimum(deadlines, min(all_in, plan.seconds)) / old.interval - _SKIP
        self._end = old.last.max()
        self._bodies = self._replay.bodies(np.zeros(0, int), 0, self._paces)

    def run(self, report: Callable[[float], None]) -> Trails:
        first, last = self._meetings.step.min() - self._lead, self._meetings.step.max()
        for step in range(max(first, self._old.first.min()), self._end, _SPAN):
            report(min((step - first) / (last - first + self._lead), 1))
            if len(bodies := self._bodies):
                free = ~self._meetings.between(bodies.person, step, step + self._lead)
                self._drop(self._replay.fade_in(bodies, free, step))
            if step > last and not len(self._bodies):
                break
            self._wake(step)
            for now in range(step, step + _SPAN, 2 * _SKIP):
                self._two_steps(now)
        return self._replay.finished()

    def _drop(self, which: Array) -> None:
        if len(which):
            self._bodies = self._bodies[np.delete(np.arange(len(self._bodies)), which)]

    def _wake(self, step: int) -> None:
        bodies, new, met = self._bodies, self._replay.new, self._meetings
        due = np.zeros(len(new.first), bool)
        due[met.person[(met.step > step) & (met.step <= step + self._lead)]] = True
        if len(bodies):
            asleep, span = self._replay.around(bodies, step), _SPAN * new.interval
            rows, bump = new.rows(asleep, step), _BUMP * self._manners.touching
            mine = _forecast(bodies.position, span * bodies.velocity)
            theirs = _forecast(new.state[rows, POSITION].T, span * new.velocity(asleep, rows))
            gap = cKDTree(mine).query(theirs, distance_upper_bound=bump)[0]
            due[asleep[np.isfinite(gap).reshape(len(_FORECASTS), -1).any(axis=0)]] = True
        due[bodies.person] = False
        if len(who := np.flatnonzero(due & new.present(step) & new.present(step + 1))):
            self._bodies = Bodies.joined([bodies, self._replay.bodies(who, step, self._paces)])

    def _two_steps(self, first: int) -> None:
        """They share one search for neighbours."""
        self._drop(np.flatnonzero(self._old.last[self._bodies.person] <= first))
        bodies, count = self._bodies, len(self._bodies)
        if not count:
            return
        asleep, others = self._replay.around(bodies, first), None
        for step in (first, first + _SKIP):
            wishes = self._wishes(step)
            company = self._company(wishes, asleep, step)
            others = neighbours(company, count) if others is None else others
            apart = company.position[:, others] - bodies.position[:, None]
            close = np.einsum("ijk,ijk->jk", apart, apart) < (_CLASH * self._manners.touching) ** 2
            if close[others != np.arange(count)].any() or bodies.stalled.max() > _LONGEST_STALL:
                raise NotLocalError
            self._stride(step, wishes, company, others)

    def _company(self, wishes: Wishes, asleep: Array, step: int) -> Company:
        bodies, new = self._bodies, self._replay.new
        rows = new.rows(asleep, step)
        going = new.velocity(asleep, rows)
        return Company(
            np.hstack([bodies.position, new.state[rows, POSITION].T]),
            np.hstack([bodies.velocity, going]),
            np.hstack([wishes.direction, unit(going) * (new.wanted[rows] > 0)]),
            np.append(wishes.rank, np.full(len(rows), np.nan)),
            (np.arange(len(bodies) + len(rows)) < len(bodies)).astype(np.float32),
        )

    def _stride(self, step: int, wishes: Wishes, company: Company, others: Array) -> None:
        """Take one of our steps, and fill in the walk's own along a parabola."""
        bodies, interval = self._bodies, _SKIP * self._old.interval
        before, velocity = bodies.state, bodies.velocity.copy()
        stride(self._site, bodies, wishes, company, others, self._manners, [], 0.0, interval)
        change, slowing = bodies.state - before, interval * (velocity - bodies.velocity)
        for later in range(1, _SKIP + 1):
            state = before + (share := later / _SKIP) * change
            state[POSITION] += share * (1 - share) / 2 * slowing
            self._replay.write(bodies, step + later, state)

    def _wishes(self, step: int) -> Wishes:
        site, old, bodies = self._site, self._old, self._bodies
        who, places = bodies.person, bodies.places
        rows = old.rows(who, step)
        trail, leg, wanted = old.state[rows].T, old.leg[rows].astype(int), old.wanted[rows]
        gap = trail[POSITION] - bodies.position
        off, late = norm(gap), np.abs(dot(gap, trail[HEADING]))
        leaving = (old.last[who] <= step + _SKIP) & (old.last[who] < self._end)
        needed = leaving | (wanted == 0) & (step > self._due[leg])
        if ((off > np.where(needed, 2 * BACK, _FARTHEST)) | (late > _LATEST)).any():
            raise NotLocalError

        # People take a moment to change their velocity. Those who are far off look farther ahead.
        ahead = 2 * self._manners.relaxation + _UNHURRIED * off
        soon = old.rows(who, step + np.rint(ahead / old.interval).astype(int))
        later = old.state[soon].T
        going = (later - trail)[POSITION] / (np.maximum(soon - rows, 1) * old.interval).astype("f")
        homeward = tangential(going + gap / (_CATCHING_UP + _UNHURRIED * off), bodies.up)

        nodes = site.chart.node.take(site.navigator.corners(places)) + leg * self._news.shape[1]
        meets = self._meetings.between(who, step, step + self._lead)
        news = np.maximum(dot(self._news.take(nodes), places.weights), meets) * (wanted > _BRISK)
        guided = unit(tangential(blend(self._guides, nodes, places.weights), bodies.up))
        # Whatever held somebody up in the changed place may have gone.
        usual = np.maximum(norm(going), _HASTE[0] * news * wanted)
        amble = np.minimum(_AMBLE[0] + _AMBLE[1] * off, bodies.pace)
        # An earlier mend may have hurried the trail already.
        most = np.maximum(_HASTE[1] * np.minimum(usual, wanted), amble)
        left = dot(self._ways.take(nodes), places.weights) + RANKS * leg
        return Wishes(
            unit((1 - news) * unit(homeward) + news * guided),
            np.minimum(np.maximum(norm(homeward), _HASTE[0] * usual), most),
            later[HEADING],
            np.where(news > _NOTICED, left, np.nan),
            np.zeros(len(who), bool),
        )


def _forecast(position: Array, move: Array) -> Array:
    """Where people are heading, with a fourth axis that keeps the moments apart."""
    ahead = _FORECASTS[:, None, None]
    moment = np.broadcast_to(SIGHT * ahead, (len(ahead), move.shape[1], 1))
    return np.dstack([position.T + ahead * move.T, moment]).reshape(-1, 4)
