"""Where each person wants to go and how fast, before anybody else is in the way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.vectors import blend, dot, norm, tangential, unit
from ..plan.guide import Guide
from ..plan.legs import Leg
from ..site.chart import NO_WAY, climbing
from ..site.site import Site
from .bodies import Bodies
from .seating import Seating

_SEATING_RANGE = 3.0  # m from the paint, where people make for a place of their own
_TRADING = 1.5  # s between trades of places
_THERE, _DISPLACED = 0.12, 0.45  # m from its place: where somebody stops, and goes back
_LOOSEST = 2.0  # m short of their places that people stop, at no arrival strength
_BRAKING = 0.6  # m/s², into a place
_IN_TIME = 1.5  # s before a deadline, that each aims for
_DAWDLE = 0.85  # of their pace, for those who are early
_LOST, _GIVES_UP = 0.8, 6.0  # s pinned by a wall, and stalled on the goal
_NEARLY_ALL, _STRAGGLING = 0.95, 5.0  # the share that has arrived, and the s it waits for the rest


@dataclass
class Wishes:
    direction: Array  # (3, people) unit tangents, or zero
    speed: Array
    facing: Array  # (3, people) what they turn to when they stand, or zero
    rank: Array  # the way left, or NaN for those who wait, go round or have a place
    done: Array  # whether each has finished its leg


class Errand:
    """One leg as it is walked. People are numbered from `first` within its crowd.

    Attributes:
        opens: When its people may set off.
        closes: When they may go on to the next leg.
        arrived: (people,) when each did, or NaN. A stream keeps none.
    """

    def __init__(
        self, site: Site, leg: Leg, guide: Guide, seating: Seating | None, first: int, count: int
    ) -> None:
        self._site, self.leg, self._guide, self._seating = site, leg, guide, seating
        self._first, self._traded, self._nearly = first, -np.inf, np.inf
        self._target = (leg.target > 0).astype(np.float32)
        self.opens = self.closes = np.inf
        self.arrived = np.full(count, np.nan)
        self._face = None
        if leg.goal.face is not None:
            self._face = site.from_artist(np.asarray(leg.goal.face, float))[:, None]

    def wish(self, bodies: Bodies, who: Array, time: float, wishes: Wishes) -> None:
        site, leg, places = self._site, self.leg, bodies.places[who]
        corners = site.navigator.corners(places)
        nodes = site.chart.node.take(corners)
        direction = blend(self._guide.directions(time), nodes, places.weights)
        left = dot(leg.ways.cost.take(nodes), places.weights)
        there = dot(self._target.take(corners), places.weights) >= 0.5
        lost = np.flatnonzero(bodies.pinned[who] > _LOST)
        if len(lost):
            node = site.nodes(places[lost])
            onward = site.chart.aims[self._guide.ways(time).onward[node]]
            direction[:, lost] = onward.T - bodies.position[:, who[lost]]
        going = (time >= self.opens + bodies.reaction[who]) & (left < NO_WAY / 2)

        direct = dot(blend(self._guide.easiest, nodes, places.weights), direction) > 0.5
        wishes.rank[who] = np.where(going & direct, left, np.nan)

        top: Array | float = np.inf
        if self._seating is None:
            wishes.done[who] = done = going & (there | (left < 0.15))
            if not leg.steady:
                self.arrived[bodies.person[who[done]] - self._first] = time
        else:
            left = self._to_places(self._seating, bodies, who, time, direction, left, there)
            top = np.minimum(np.sqrt(2 * _BRAKING * left), 0.1 + 1.2 * left)
            wishes.rank[who[bodies.seated[who]]] = np.nan
            going &= ~bodies.standing[who]
            wishes.done[who] = time >= self.closes
        speed = bodies.pace[who]
        if leg.goal.at is not None:
            needed = left / max(leg.goal.at - _IN_TIME - time, 1.0)
            speed = np.clip(1.1 * needed, _DAWDLE * speed, leg.run)
        wishes.direction[:, who] = direction = unit(tangential(direction, bodies.up[:, who]))
        if site.steepness is not None:
            # All climb at about one rate, so a slope holds the quick back most.
            climb = climbing(blend(site.steepness, corners, places.weights), direction)
            speed = speed / np.sqrt(1 + climb * (bodies.pace[who] / leg.pace) ** 2)
        wishes.speed[who] = going * np.minimum(speed * site.sample(site.ease, places), top)
        wishes.facing[:, who] = direction * going
        if self._face is not None:
            still = who[bodies.standing[who]]
            towards = self._face - bodies.position[:, still]
            wishes.facing[:, still] = unit(tangential(towards, bodies.up[:, still]))

    def _to_places(
        self,
        seating: Seating,
        bodies: Bodies,
        who: Array,
        time: float,
        direction: Array,
        left: Array,
        there: Array,
    ) -> Array:
        """Turn `direction` to their places, for those near the goal. Returns the way left."""
        members, positions = bodies.person[who] - self._first, bodies.position[:, who]
        nodes, stalled = self._site.nodes(bodies.places[who]), bodies.stalled[who]
        seated = bodies.seated[who] | (left < _SEATING_RANGE)
        standing, sighted = bodies.standing[who], bodies.sighted[who]
        if time >= self._traded + _TRADING * (1 if seated.any() else 4):
            self._traded, before = time, seating.seat[members]
            trading = ~standing & (left < NO_WAY / 2)
            if (blocked := seated & (stalled > 1)).any():
                # Whoever stands in somebody's way may move up.
                gap = cKDTree(positions[:, blocked].T).query(positions.T, distance_upper_bound=0.7)
                trading |= np.isfinite(gap[0])
            if trading.sum() > 1:
                seating.assign(members[trading], positions[:, trading], nodes[trading])
            kept = seating.seat[members] == before
            standing, sighted = standing & kept, sighted & kept
            seated |= seating.misled(members, nodes, self._guide.ends(time)[nodes])

        lost = bodies.pinned[who] > _LOST
        settles = there & ~standing & (lost | (stalled > _GIVES_UP))
        seating.points[:, seating.seat[members[settles]]] = positions[:, settles]
        own, way, sighted = seating.steer(members, positions, nodes, sighted & ~lost | settles)
        np.copyto(direction, own, where=seated & ~lost)
        flat = norm(tangential(own, bodies.up[:, who]))
        way = np.where(sighted & (way < 1), flat, way)
        way = np.maximum(way - _LOOSEST * (1 - self._site.behaviour.arrival_strength), 0)
        standing = sighted & (way < np.where(standing, _DISPLACED, _THERE))
        bodies.seated[who], bodies.sighted[who] = seated, sighted & seated
        bodies.standing[who] = standing
        self._count(members[standing], time)
        return np.maximum(way, left * ~seated)

    def _count(self, members: Array, time: float) -> None:
        self.arrived[members] = np.fmin(self.arrived[members], time)
        arrived, goal = np.isfinite(self.arrived).sum(), self.leg.goal
        if arrived >= _NEARLY_ALL * round(self.leg.people):
            self._nearly = min(self._nearly, time)
        if arrived >= round(self.leg.people) or time >= self._nearly + _STRAGGLING:
            self.closes = min(self.closes, max(time, goal.at or 0) + goal.hold)
