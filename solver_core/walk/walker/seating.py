"""Gives each of a crowd a place of their own on a goal, and a way to it."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from ...checks import Array
from ...mesh.navigator import Places
from ...mesh.vectors import norm, unit
from ..site.chart import NO_WAY
from ..site.site import Site

_MOST_HUBS = 32
_HUB_REACH = 3.0  # m from a place to its hub, in the open
_APPROACH = 15.0  # m round the goal, beyond which no way to a hub is needed
_WRONG = 0.75  # of the way to a place, which is still to go where the guide ends
_BLOCK = 200  # people whose places are assigned together, exactly
_FIRST_ROUNDS = 4
_LOYALTY = 0.25  # m²: what a change of place must gain


class Seating:
    """Places are grouped round hubs, and each hub has its ways over the whole ground.

    Attributes:
        points: (3, places).
        seat: (people,) the place of each.
    """

    def __init__(self, site: Site, spots: Places, random: np.random.Generator) -> None:
        self._site, self._random, self._rounds = site, random, 0
        self.points, self.seat = site.positions(spots), np.arange(len(spots.side))
        chart, nodes = site.chart, site.nodes(spots)
        hubs: list[int] = []
        ways, self._range = [], np.inf
        self._hub, self._from_hub = np.zeros(len(nodes), int), np.full(len(nodes), np.inf)
        # A place behind a wall needs a hub sooner than one that is only far.
        need = np.full(len(nodes), 2.0 * NO_WAY)
        while need.max() > _HUB_REACH and len(hubs) < _MOST_HUBS:
            hubs.append(nodes[need.argmax()])
            ways.append(chart.ways(np.array(hubs[-1:]), chart.effort, self._range))
            cost = ways[-1].cost[nodes]
            if len(hubs) == 1 and cost.max() < NO_WAY:
                self._range = 2 * float(cost.max()) + _APPROACH
            detour = cost - norm(chart.points[nodes].T - chart.points[hubs[-1], :, None])
            better = cost + 3 * detour < need
            self._hub[better], self._from_hub[better] = len(hubs) - 1, cost[better]
            need[better] = (cost + 3 * detour)[better]
        self._hubs = chart.points[hubs].T
        self._cost = np.stack([each.cost for each in ways])
        home = chart.mesh.regions == chart.mesh.regions[hubs, None]
        np.minimum(self._cost, self._range, out=self._cost, where=home)
        self._onward = np.stack([each.onward for each in ways])

    def assign(self, members: Array, positions: Array, nodes: Array) -> None:
        """Trade places among some people, to lessen the sum of their squared distances.

        Squares keep paths from crossing, and send the first to come deepest. A large crowd trades
        in blocks: random ones, which sort it roughly, and then blocks of neighbours.
        """
        count = len(members)
        first = not self._rounds and count > _BLOCK
        for _ in range(_FIRST_ROUNDS if first else 1):
            if count <= _BLOCK or not self._rounds % 4:
                order = self._random.permutation(count)
            else:
                by = positions if self._rounds % 2 else self.points[:, self.seat[members]]
                turn = np.linalg.qr(self._random.standard_normal((3, 3)))[0]
                order = cKDTree(by.T @ turn, _BLOCK // 2).indices
            for block in np.array_split(order, -(-count // _BLOCK)):
                self._trade(members[block], positions[:, block], nodes[block])
            self._rounds += 1

    def _trade(self, members: Array, positions: Array, nodes: Array) -> None:
        seats = self.seat[members]
        offsets = self.points[:, None, seats] - positions[:, :, None]
        squared = np.einsum("ijk,ijk->jk", offsets, offsets).astype(float)
        # The way to a place is no shorter than the way to its hub, less the rest.
        round_about = self._cost[:, nodes].T[:, self._hub[seats]] / 1.05 - self._from_hub[seats]
        squared = np.maximum(squared, np.maximum(round_about - 0.5, 0) ** 2)
        squared[np.diag_indices(len(seats))] -= _LOYALTY
        # Taking out each place's mean changes no answer, and the search ends sooner.
        squared -= squared.mean(axis=0)
        self.seat[members] = seats[linear_sum_assignment(squared)[1]]

    def misled(self, members: Array, nodes: Array, ends: Array) -> Array:
        """Whom a guide that `ends` at these nodes would take to the wrong part of the goal."""
        hub = self._hub[self.seat[members]]
        return self._cost[hub, ends] > np.maximum(_WRONG * self._cost[hub, nodes], 2 * _HUB_REACH)

    def steer(
        self, members: Array, positions: Array, nodes: Array, sighted: Array
    ) -> tuple[Array, Array, Array]:
        """The direction to each one's place, the way left, and whether that way is straight."""
        seats = self.seat[members]
        hub, straight = self._hub[seats], self.points[:, seats] - positions
        points, left = self._site.chart.points, norm(straight)
        here, cost = points[nodes].T, self._cost[hub, nodes]
        in_view = cost < np.minimum(1.04 * norm(self._hubs[:, hub] - here) + 0.2, self._range)
        sighted = sighted | in_view | (cost < self._from_hub[seats] + 0.5) | (cost >= NO_WAY)
        onward = self._site.chart.aims[self._onward[hub, nodes]].T
        round_about = unit(onward - here) + unit(onward - positions)
        left = np.where(sighted, left, np.maximum(left, cost - self._from_hub[seats] / 2))
        return np.where(sighted, straight, round_about), left, sighted
