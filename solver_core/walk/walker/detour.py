"""Mends a walk after a small edit, so that the rest of the shot stays as it was.

Everybody replays their old trail. Those who come to a change wake, and walk by the usual rules:
along the new guide, and then back to where their trail has got to. They wake whoever would bump
into them. If anybody cannot get back, the edit was not small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.navigator import Places
from ...mesh.vectors import blend, dot, norm, tangential, unit
from ..plan.schedule import Schedule
from .bodies import Bodies
from .change import Change
from .errands import Wishes
from .record import HEADING, NORMAL, POSITION, Trails
from .social import RANKS, SIGHT, Company, Manners, neighbours
from .stride import stride

_SKIP = 2  # of the walk's steps in one of ours. Only a press needs them finer
_LOOKING = 4  # of our steps, between the moments at which people wake or fall back in
_FORECASTS = np.linspace(0.3, 1.5, 5)  # of that time: when a bump is looked for
_NOTICED = 0.5  # of the news, at which people wake
_BRISK = 0.5  # m/s wished, below which somebody is setting off or arriving
_HELD, _WAIT, _QUEUE = 0.5, 2.0, 4  # under this share of their speed for these s, so many queue
_CATCHING_UP = 1.5  # s over which somebody closes the gap to their trail
_UNHURRIED = 0.8  # s more, for each metre of the gap
_HASTE = (0.8, 1.2)  # times the trail's speed
_AMBLE = 0.4  # m/s at which they may close it, however slow the trail
_FARTHEST, _LATEST = 5.0, 4.0  # m from where a trail has got to, and along it
_LONGEST_STALL = 1.5  # s
_BACK, _BACK_SPEED = 0.45, 0.4  # m and m/s off the trail, at which somebody may fall back in
_FADING = 2.0  # s over which the rest of that fades
_BUMP, _CLASH = 1.3, 0.75  # times the gap at which bodies touch
_MISLAID = 0.05  # m between a trail and the new ground


class _NotLocalError(Exception):
    pass


def mend(
    plan: Schedule, old: Trails, change: Change, all_in: float, report: Callable[[float], None]
) -> Trails | None:
    """The trails on the new plan's ground, or None if everybody has to walk again.

    Nobody may be made late for a deadline, or for `all_in`, the time of the last arrival.
    """
    old = replace(old, vertex=change.vertex[old.vertex])
    try:
        return _Detours(plan, old, change, all_in).run(report)
    except _NotLocalError:
        return None


class _Detours:
    def __init__(self, plan: Schedule, old: Trails, change: Change, all_in: float) -> None:
        self._site, self._old, self._news = plan.site, old, change.news
        self._new = replace(old, state=old.state.copy(), vertex=old.vertex.copy())
        self._guides = np.hstack([plan.guide(leg).directions(0) for leg in plan.legs])
        self._ways = np.hstack([leg.ways.cost for leg in plan.legs])
        self._paces = np.array([leg.pace for leg in plan.legs])
        deadlines = [plan.seconds if leg.goal.at is None else leg.goal.at for leg in plan.legs]
        self._due = np.minimum(deadlines, min(all_in, plan.seconds)) / old.interval - _SKIP
        self._manners = Manners.of(plan.site.behaviour)
        self._span = _SKIP * _LOOKING
        self._fade = np.arange(round(_FADING / old.interval) + 1)
        self._person, self._met = self._meetings(change)
        self._met_before = np.append(0, np.cumsum(np.bincount(self._met, minlength=len(old.leg))))
        self._met_at = self._met - old.offsets[self._person] + old.first[self._person]
        self._faces = np.zeros(len(plan.site.mesh.vertices), np.intp)
        self._faces[plan.site.mesh.triangles] = np.arange(len(plan.site.mesh.triangles))[:, None]
        self._faded = np.zeros(len(old.leg), bool)
        self._bodies = self._woken(np.zeros(0, int), 0)

    def run(self, report: Callable[[float], None]) -> Trails:
        if not len(self._met):
            return self._old
        first, last = self._met_at.min() - len(self._fade), self._met_at.max()
        step, end = max(first, self._old.first.min()), self._old.last.max()
        while step < end and (step <= last or len(self._bodies)):
            report(min((step - first) / (last - first + len(self._fade)), 1))
            self._fall_in(step)
            self._wake(step)
            for now in range(step, step + self._span, _SKIP):
                self._step(now)
            step += self._span
        rows = np.flatnonzero(self._faded)
        places = self._under(rows)
        self._new.state[rows, POSITION] = self._site.positions(places).T
        self._new.vertex[rows] = self._site.vertices(places)
        return self._new

    def _meetings(self, change: Change) -> tuple[Array, Array]:
        """The rows on which people meet the change, and whose they are."""
        old, node = self._old, self._site.chart.node[self._old.vertex]
        brisk, beside = old.wanted > _BRISK, change.rebuilt[node]
        rows = np.flatnonzero(beside | brisk & (self._news[old.leg, node] > _NOTICED))
        person = np.searchsorted(old.offsets, rows, "right") - 1
        speed = norm(old.velocity(person, rows))
        held = np.bincount(person, speed < _HELD * old.wanted[rows]) * old.interval
        # Whoever stands there needs another place, and a queue there would move at another rate.
        if (old.wanted[rows] == 0).any() or np.count_nonzero(held > _WAIT) >= _QUEUE:
            raise _NotLocalError
        return person, rows

    def _meets(self, who: Array, step: int) -> Array:
        """Whether each one's trail is about to meet the change."""
        now, then = (self._old.rows(who, step + each) for each in (0, len(self._fade)))
        return self._met_before[then + 1] > self._met_before[now]

    def _wake(self, step: int) -> None:
        bodies, new = self._bodies, self._new
        due = np.zeros(len(new.first), bool)
        due[self._person[(self._met_at > step) & (self._met_at <= step + len(self._fade))]] = True
        if len(bodies):
            asleep, rows = self._around(step)
            mine = self._forecast(bodies.position, bodies.velocity)
            theirs = self._forecast(new.state[rows, POSITION].T, new.velocity(asleep, rows))
            gap = cKDTree(mine).query(theirs, distance_upper_bound=self._bump)[0]
            due[asleep[np.isfinite(gap).reshape(len(_FORECASTS), -1).any(axis=0)]] = True
        due[bodies.person] = False
        if len(who := np.flatnonzero(due & new.present(step) & new.present(step + 1))):
            self._bodies = Bodies.joined([bodies, self._woken(who, step)])

    def _forecast(self, position: Array, velocity: Array) -> Array:
        """Where people are heading, with a fourth axis that keeps the moments apart."""
        ahead = _FORECASTS[:, None, None] * self._span * self._new.interval
        moment = np.broadcast_to(
            SIGHT * _FORECASTS[:, None, None], (len(ahead), velocity.shape[1], 1)
        )
        return np.dstack([position.T + ahead * velocity.T, moment]).reshape(-1, 4)

    def _woken(self, who: Array, step: int) -> Bodies:
        new, rows = self._new, self._new.rows(who, step)
        state, pace = np.ascontiguousarray(new.state[rows].T), self._paces[new.leg[rows]]
        bodies = Bodies.new(self._site, self._under(rows), who, 0, pace, 0 * pace)
        bodies.heading, bodies.normal = state[HEADING], state[NORMAL]
        bodies.velocity = tangential(new.velocity(who, rows), bodies.up)
        return bodies

    def _under(self, rows: Array) -> Places:
        """Where some rows are on the ground."""
        site, state = self._site, self._new.state[rows].T
        face, points = self._faces[self._new.vertex[rows]], state[POSITION]
        near = Places(face, np.full((3, len(rows)), 1 / 3, np.float32), site.navigator.up[face])
        if not site.level:
            near.side = np.where(dot(site.ups(near), state[NORMAL]) < 0, -near.side, near.side)
        places = site.navigator.approach(near, points, site.ups(near), _MISLAID / 10)[0]
        if (norm(tangential(site.positions(places) - points, site.ups(places))) > _MISLAID).any():
            raise _NotLocalError
        return places

    def _around(self, step: int) -> tuple[Array, Array]:
        """Those who replay within sight of anybody awake, and their rows."""
        present, awake = self._new.present(step), self._bodies.position
        present[self._bodies.person] = False
        who = np.flatnonzero(present)
        rows = self._new.rows(who, step)
        points = self._new.state[rows, POSITION]
        inside = (points > awake.min(axis=1) - SIGHT) & (points < awake.max(axis=1) + SIGHT)
        near = inside.all(axis=1)
        return who[near], rows[near]

    def _step(self, step: int) -> None:
        new = self._new
        if (ended := new.last[self._bodies.person] <= step).any():
            self._bodies = self._bodies[np.flatnonzero(~ended)]
        bodies, count = self._bodies, len(self._bodies)
        if not count:
            return
        wishes, (asleep, rows) = self._wishes(step), self._around(step)
        going = new.velocity(asleep, rows)
        company = Company(
            np.hstack([bodies.position, new.state[rows, POSITION].T]),
            np.hstack([bodies.velocity, going]),
            np.hstack([wishes.direction, unit(going) * (new.wanted[rows] > 0)]),
            np.append(wishes.rank, np.full(len(rows), np.nan)),
            (np.arange(count + len(rows)) < count).astype(np.float32),
        )
        others = neighbours(company, count)
        apart = company.position[:, others] - bodies.position[:, None]
        close = np.einsum("ijk,ijk->jk", apart, apart) < (_CLASH * self._manners.touching) ** 2
        if (close & (others != np.arange(count))).any() or bodies.stalled.max() > _LONGEST_STALL:
            raise _NotLocalError
        before, velocity = bodies.state, bodies.velocity.copy()
        interval = _SKIP * new.interval
        stride(self._site, bodies, wishes, company, others, self._manners, [], 0.0, interval)
        self._record(step, before, interval * (velocity - bodies.velocity))

    def _record(self, step: int, before: Array, slowing: Array) -> None:
        """Fill in the walk's own steps, along a parabola."""
        bodies, new = self._bodies, self._new
        after, vertex = bodies.state, self._site.vertices(bodies.places)
        for later in range(1, _SKIP + 1):
            share, there = later / _SKIP, new.last[bodies.person] >= step + later
            state = before + share * (after - before)
            state[POSITION] += share * (1 - share) / 2 * slowing
            rows = new.rows(bodies.person[there], step + later)
            new.state[rows], new.vertex[rows] = state.T[there], vertex[there]

    def _wishes(self, step: int) -> Wishes:
        site, old, bodies = self._site, self._old, self._bodies
        who, places = bodies.person, bodies.places
        rows = old.rows(who, step)
        trail = old.state[rows].T
        gap = trail[POSITION] - bodies.position
        off, late = norm(gap), np.abs(dot(gap, trail[HEADING]))
        leaving = (old.last[who] <= step + _SKIP) & (old.last[who] < old.last.max())
        needed = leaving | (old.wanted[rows] == 0) & (step > self._due[old.leg[rows]])
        if ((off > np.where(needed, 2 * _BACK, _FARTHEST)) | (late > _LATEST)).any():
            raise _NotLocalError
        # People take a moment to change their velocity. Those who are far off look farther ahead.
        ahead = 2 * self._manners.relaxation + _UNHURRIED * off
        soon = old.rows(who, step + np.rint(ahead / old.interval).astype(int))
        going = (old.state[soon, POSITION].T - trail[POSITION]) / np.maximum(soon - rows, 1)
        going = (going / old.interval).astype(np.float32)
        homeward = tangential(going + gap / (_CATCHING_UP + _UNHURRIED * off), bodies.up)
        nodes = site.chart.node.take(site.navigator.corners(places))
        nodes += old.leg[rows].astype(int) * self._news.shape[1]
        news = np.maximum(dot(self._news.take(nodes), places.weights), self._meets(who, step))
        news *= old.wanted[rows] > _BRISK
        guided = unit(tangential(blend(self._guides, nodes, places.weights), bodies.up))
        direction = unit((1 - news) * unit(homeward) + news * guided)
        # Whatever held somebody up in the changed place may have gone.
        usual = np.maximum(norm(going), _HASTE[0] * news * old.wanted[rows])
        most = np.maximum(_HASTE[1] * usual, np.minimum(_AMBLE + off / _FADING, bodies.pace))
        speed = np.minimum(np.maximum(norm(homeward), _HASTE[0] * usual), most)
        facing, nobody = old.state[soon, HEADING].T, np.zeros(len(who), bool)
        left = dot(self._ways.take(nodes), places.weights) + RANKS * old.leg[rows]
        return Wishes(direction, speed, facing, np.where(news > _NOTICED, left, np.nan), nobody)

    def _fall_in(self, step: int) -> None:
        """Let those who are nearly back fade into their trails, if that brushes nobody."""
        old, new, bodies = self._old, self._new, self._bodies
        rows, fade = old.rows(bodies.person, step), self._fade
        off = bodies.state.T - old.state[rows]
        drift = bodies.velocity - old.velocity(bodies.person, rows)
        clear = ~self._meets(bodies.person, step)
        back = np.flatnonzero(clear & (norm(off.T[POSITION]) < _BACK) & (norm(drift) < _BACK_SPEED))
        if not len(back):
            return
        who, share = bodies.person[back, None], (fade / fade[-1])[:, None].astype(np.float32)
        rows = old.rows(who, step + fade)
        state = old.state[rows] + (1 + 2 * share) * (1 - share) ** 2 * off[back, None]
        state[..., POSITION] += _FADING * share * (1 - share) ** 2 * drift.T[back, None]
        fits = self._have_room(who, state[..., POSITION], step)
        there = fits[:, None] & (step + fade <= old.last[who])
        new.state[rows[there]], self._faded[rows[there]] = state[there], True
        self._bodies = bodies[np.delete(np.arange(len(bodies)), back[fits])]

    def _have_room(self, who: Array, points: Array, step: int) -> Array:
        """Whether (people, fade, 3) points keep as clear as their trails did, or clear enough."""
        old, new, steps = self._old, self._new, step + self._fade
        rows = old.rows(who, steps)
        trail = old.state[rows, POSITION]
        off = np.linalg.norm(points - trail, axis=2)
        rim = self._site.rim
        room = rim.distance[old.vertex[rows]] - np.sqrt(
            self._site.mesh.vertex_area[old.vertex[rows]]
        )
        fits = (off < np.maximum(room - rim.clearance, _MISLAID)).all(axis=1)

        others = np.append(self._around(step)[0], self._bodies.person)
        now = new.state[new.rows(others, step), POSITION]
        mine, near = np.nonzero(np.linalg.norm(now - points[:, :1], axis=2) < SIGHT)
        other = others[near, None]
        theirs = new.state[new.rows(other, steps), POSITION]
        gap, was = (np.linalg.norm(each[mine] - theirs, axis=2) for each in (points, trail))
        brushes = (gap < np.minimum(self._bump, was - _MISLAID)) & (other != who[mine])
        fits[mine[brushes.any(axis=1)]] = False
        return fits

    @property
    def _bump(self) -> float:
        return _BUMP * self._manners.touching
