"""The artist's dimensionless controls, and the game that they define.

In the game, the journey has length 1, it takes time 1, and the crowd has density about 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import checks, costs
from ..checks import Array
from ..game.problem import Problem
from ..game.surface import Surface
from .ground import balanced
from .stage import Stage, typical

ARRIVALS = ("shape", "anywhere")
BACKGROUND = 0.1  # the paper's
_SLIDERS = (
    "spacing",
    "spread",
    "clumping",
    "personal_distance",
    "smoothness",
    "avoidance",
    "slowness",
    "arrival_strength",
)


@dataclass(frozen=True)
class Behaviour:
    spacing: float
    spread: float
    clumping: float
    personal_distance: float
    smoothness: float
    max_density: float
    avoidance: float
    slowness: float
    arrival: str
    arrival_strength: float

    def __post_init__(self) -> None:
        for name in _SLIDERS:
            checks.number(name, getattr(self, name), 0, 1)
        checks.number("max_density", self.max_density, 1)
        checks.choice("arrival", self.arrival, ARRIVALS)


class Game:
    """The `problem` for a stage. With `smooth`, it has no zeros or constraints, as PGD needs."""

    def __init__(self, stage: Stage, behaviour: Behaviour, steps: int, smooth: bool) -> None:
        self._stage, self._behaviour, self._smooth = stage, behaviour, smooth
        mesh, paint = stage.mesh, stage.paint
        self._surface = surface = Surface(mesh.vertices / stage.journey, mesh.triangles)
        area = surface.vertex_area
        ends = (paint.start, paint.target) if behaviour.arrival == "shape" else (paint.start,)
        self.unit = min(typical(end, area) for end in ends)
        self._start, self._target = paint.start / self.unit, paint.target / self.unit
        self.background = BACKGROUND if smooth else 0.0
        self._radius = float(np.clip(np.sqrt((self._start * area).sum() / np.pi), 0.05, 0.5))
        # The room at the target is never capped below what must fit there.
        self._limit = np.maximum(behaviour.max_density * self._start.max(), 1.1 * self._target)

        avoided = paint.obstacle * behaviour.avoidance**3.5
        # A thin stroke acts by drag alone. A price on one row of vertices would make stripes.
        inside = avoided[mesh.triangles].min(axis=1)
        self._price = 4 * (surface.corner_mean.T @ (inside * surface.triangle_area)) / area
        drag = (1 + 2.5 * behaviour.slowness**2 * paint.slow) ** 2 + 30 * avoided
        self.problem = Problem(
            surface,
            self._start + self.background,
            self._running(),
            self._terminal(),
            steps,
            kinetic_factor=drag[mesh.triangles].mean(axis=1),
        )

    def crowd(self, density: Array) -> Array:
        """A density of the game in paint units, without the background."""
        if not self.background:
            return density * self.unit
        mesh, start = self._stage.mesh, self._stage.paint.start
        above = np.maximum(density - self.background, 0) + 1e-12 * self._start
        return np.stack([balanced(mesh, row, start, mesh.vertex_area) for row in above])

    def _running(self) -> list[costs.Cost]:
        # Powers of the crowd's radius make each control look alike on small and large crowds.
        how, radius = self._behaviour, self._radius
        pressure = radius**1.5
        running: list[costs.Cost] = [
            # A trace of congestion makes the density unique, and so free of speckle.
            costs.Congestion(pressure * (0.05 + 12 * how.spacing**2.5)),
            costs.Entropy(3 * pressure * how.spread**2),
            costs.Aggregation(8 * pressure * how.clumping),
            costs.Smoothness(4 * radius**3.5 * how.smoothness**2.5),
            costs.Potential(self._price),
        ]
        if how.personal_distance:
            sigma = radius * (0.3 + 0.7 * how.personal_distance)
            weight = 20 * pressure * how.personal_distance**2 / (np.pi * sigma**2)
            running.append(costs.Kernel(costs.gaussian_kernel(self._surface, sigma), weight))
        return running if self._smooth else [*running, costs.Capacity(self._limit)]

    def _terminal(self) -> list[costs.Cost]:
        how, target, mesh = self._behaviour, self._target, self._stage.mesh
        strength = how.arrival_strength
        exact = strength == 1 and not self._smooth
        if exact and how.arrival == "shape":
            return [costs.MatchExact(target)]
        # Agents walk on until their speed equals the slope of this cost.
        distance = mesh.distance_to(target > 0) / self._stage.journey
        firmness = min(0.3 * (strength / (1.001 - strength)) ** 1.5, 100)
        terminal: list[costs.Cost] = [costs.Potential((0.8 + strength) * distance)]
        if how.arrival == "shape":
            terminal.append(costs.MatchL2(target + self.background, 0.02 + firmness))
        else:
            terminal += [costs.Potential(firmness / 30 * (target == 0)), costs.Congestion(0.1)]
        if self._smooth:
            return terminal
        return [*terminal, costs.Capacity(self._limit * (target > 0) if exact else self._limit)]
