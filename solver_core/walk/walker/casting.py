"""Sets a walk up: who stands where at first, and each leg's errand."""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ...mesh.navigator import Places
from ..plan.legs import Leg, standing_room
from ..plan.schedule import Schedule
from ..site.spots import even_spots, joined, shares
from .bodies import Bodies, temperaments
from .entrance import Entrance
from .errands import Errand
from .seating import Seating

_START_ROUNDS, _GOAL_ROUNDS = 4, 12  # of relaxation: a start is loose, and a shape is even
_BERTH = 0.6  # m from a mover, within which nobody is placed


class Casting:
    """`starts` holds each crowd's density, or None for a stream. Streams run over the `window`.

    Attributes:
        bodies: Those who are there from the beginning.
        errands: One for each leg of each crowd, in order.
        entrances: One for each stream.
    """

    def __init__(
        self,
        plan: Schedule,
        starts: list[Array | None],
        window: tuple[float, float],
        random: np.random.Generator,
    ) -> None:
        self._plan, self._random, self._people = plan, random, 0
        self.errands: list[Errand] = []
        self.entrances: list[Entrance] = []
        self.bodies = Bodies.joined(
            [
                self._stream(legs[0], window) if start is None else self._crowd(legs, start)
                for legs, start in zip(plan.crowds, starts, strict=True)
            ]
        )

    def _stream(self, leg: Leg, window: tuple[float, float]) -> Bodies:
        site, index, nobody = self._plan.site, len(self.errands), np.zeros(0, np.int8)
        self.entrances.append(Entrance(site, leg, index, window, self._random))
        self._add_errand(leg, None, 0)
        self.errands[index].opens = leg.begin
        nowhere = Places(nobody, np.zeros((3, 0), np.float32), nobody)
        return Bodies.new(site, nowhere, np.arange(0), index, nobody, nobody)

    def _crowd(self, legs: list[Leg], start: Array) -> Bodies:
        plan, site, index = self._plan, self._plan.site, len(self.errands)
        mass = np.bincount(site.mesh.regions, start * site.mesh.vertex_area)
        count = round(mass.sum())
        counts = shares(mass, count)
        places = self._spots(start, counts, _START_ROUNDS, 0.0)
        for leg in legs:
            goal, seating = leg.goal, None
            passing = leg is not legs[-1] and goal.arrival == "anywhere"
            if not (leg.leaves or (passing and goal.at is None and not goal.hold)):
                room = standing_room(site, leg)
                # Those with no way to the goal keep a place that they never make for.
                room = np.where(site.mesh.region_sums(room) > 0, room, start)
                when = plan.seconds if leg is legs[-1] else leg.begin + leg.duration
                seating = Seating(site, self._spots(room, counts, _GOAL_ROUNDS, when), self._random)
            self._add_errand(leg, seating, count)
        self.errands[index].opens = legs[0].begin
        person, self._people = self._people + np.arange(count), self._people + count
        temperament = temperaments(legs[0].pace, count, self._random)
        return Bodies.new(site, places, person, index, *temperament)

    def _add_errand(self, leg: Leg, seating: Seating | None, count: int) -> None:
        plan = self._plan
        self.errands.append(Errand(plan.site, leg, plan.guide(leg), seating, self._people, count))

    def _spots(self, density: Array, counts: Array, rounds: int, time: float) -> Places:
        """As many places in each region as `counts` says, clear of the movers at `time`."""
        site = self._plan.site

        def free(places: Places) -> Array:
            points, ups = site.positions(places), site.ups(places)
            gaps = [each.measure(points, ups, time, _BERTH)[0] for each in self._plan.obstacles]
            return np.all(np.array(gaps) > _BERTH, axis=0)

        return joined(
            [
                even_spots(site, density * (site.mesh.regions == i), n, self._random, rounds, free)
                for i, n in enumerate(counts)
                if n
            ]
        )
