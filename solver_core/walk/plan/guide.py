"""Turns a leg's flux into a direction at every point of the ground.

The flux is known on a coarse mesh, and only where the game's crowd went. So walkers take it where
it agrees with a way that cannot fail: the cheapest way to the goal on the fine chart, when
crossing or opposing the flux is dear. That way takes the doors that the game took.
"""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ...game.surface import dot, norm
from ...mesh import unit
from ...mesh.vectors import columns
from ..site.chart import Ways, blur_of
from ..site.obstacle import Obstacle
from ..site.site import Site
from .legs import Leg

_WEAK = 0.04  # of the typical flux: half trusted
_AGAINST = 30.0  # times the effort, for crossing the flux at a right angle
_UNTRODDEN = 0.4  # more effort, where the game's crowd never went
_AGREEMENT = (0.4, 0.8)  # the cosines over which the flux takes over from the cheapest way
_FORESIGHT = (3.0, 6.0)  # m from a wall, over which the easiest way stops mattering
_CLEARER = (0, 0.02)  # how much more the easiest way leads off the wall, over which it takes over
_SAME_CORNER = (0.2, 0.5)  # the cosines over which it counts as the flux's own route
_INTO_A_WALL = (-0.55, -0.2)  # and those over which the flux counts as heading for a wall
_EPOCH = 2.0  # s that one direction serves, at least, while things move
_MOST_EPOCHS = 60
_PARKED = (0.0, 2.0, 5.0, 10.0, 20.0, 40.0)  # s ahead: a mover there at all of them is a wall
_BLOCKED = 100.0  # times the effort, through such a mover


class Guide:
    def __init__(self, site: Site, leg: Leg, obstacles: list[Obstacle], seconds: float) -> None:
        self._site, self._leg, self._obstacles = site, leg, obstacles
        self._epoch = max(_EPOCH, seconds / _MOST_EPOCHS)
        self.easiest = columns(site.chart.directions(leg.easiest))
        self._latest: tuple[int, Ways, Array] | None = None

    def directions(self, time: float) -> Array:
        """(3, nodes)."""
        return self._at(time)[2]

    def ways(self, time: float) -> Ways:
        return self._at(time)[1]

    def ends(self, time: float) -> Array:
        """The node of the goal that the way from each node leads to."""
        ends = self.ways(time).onward
        while (ends != (farther := ends[ends])).any():
            ends = farther
        return ends

    def _at(self, time: float) -> tuple[int, Ways, Array]:
        epoch = int(max(time, 0) // self._epoch) if self._obstacles else 0
        if self._latest is None or self._latest[0] != epoch:
            self._latest = epoch, *self._make((epoch + 0.5) * self._epoch)
        return self._latest

    def _make(self, time: float) -> tuple[Ways, Array]:
        chart = self._site.chart
        flow, trust = self._flow(time)
        trusted = (flow * trust[:, None]).astype(np.float32)
        # A link is walked from its head to its tail.
        both = trusted.take(chart.tail, axis=0) + trusted.take(chart.head, axis=0)
        along = -dot(both, chart.direction) / 2
        known = (trust[chart.tail] + trust[chart.head]) / 2
        costs = chart.effort * (1 + _UNTRODDEN * (1 - known) + _AGAINST * (known - along))
        if self._obstacles:
            parked = self._parked(time)
            costs *= 1 + _BLOCKED * (parked[chart.tail] | parked[chart.head])
        ways = chart.ways(self._leg.ends, np.maximum(costs, chart.effort))
        cheapest = chart.directions(ways)
        share = trust * np.interp(dot(flow, cheapest), _AGREEMENT, (0, 1))
        return ways, columns(
            self._round_corners(unit(cheapest + share[:, None] * (flow - cheapest)))
        )

    def _round_corners(self, direction: Array) -> Array:
        """The flux runs up to a wall and then along it. People make for the corner instead."""
        chart = self._site.chart
        turn = self.easiest.T - direction
        clearer = np.interp(dot(turn, chart.off_wall), _CLEARER, (0, 1))
        close = np.interp(chart.to_wall, _FORESIGHT, (1, 0))
        alike = np.interp(dot(direction, self.easiest.T), _SAME_CORNER, (0, 1))
        facing = np.interp(dot(direction, chart.off_wall), _INTO_A_WALL, (1, 0))
        return unit(direction + (clearer * close * alike * facing)[:, None] * turn)

    def _flow(self, time: float) -> tuple[Array, Array]:
        """At each node, the flux's direction, and from 0 to 1 how far to trust it."""
        site, leg = self._site, self._leg
        if not len(leg.times):
            return np.zeros(site.chart.points.shape), np.zeros(len(site.chart.points))
        weights = np.ones(len(leg.times))
        if self._obstacles:
            # The long tails serve those who are ahead of the game or behind it.
            span = max(self._epoch, leg.times[1] - leg.times[0])
            weights = 1 / (1 + ((leg.times - time - span / 2) / span) ** 2)
        mesh = site.grid.coarse
        carried = np.tensordot(weights.astype(np.float32), leg.flux, 1)
        flux = mesh.onto_vertices() @ carried
        for _ in range(round(6 * site.behaviour.smoothness)):
            flux = blur_of(mesh) @ flux
        strength = norm(flux)
        typical = (strength**2 @ mesh.vertex_area) / (strength @ mesh.vertex_area + 1e-30)
        flux = np.column_stack([site.chart.mean(axis) for axis in (site.grid.to_fine @ flux).T])
        squared = dot(flux, flux)
        return unit(flux), squared / (squared + (_WEAK * typical) ** 2 + 1e-30)

    def _parked(self, time: float) -> Array:
        site = self._site
        points, parked = site.chart.points.T, np.zeros(len(site.chart.points), bool)
        for obstacle in self._obstacles:
            who = np.flatnonzero(obstacle.near(points, time, 0.5))
            for ahead in _PARKED:
                if len(who):
                    ups = site.ups_near(points[:, who].T)
                    who = who[obstacle.measure(points[:, who], ups, time + ahead, 0.5)[0] < 0.35]
            parked[who] = True
        return parked
