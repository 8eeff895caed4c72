"""The paper's six scenes and ten runs, with its costs. The densities are ours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core import Problem, Solution, Surface, costs
from solver_core.checks import Array

from . import meshes

BACKGROUND = 0.1


@dataclass(frozen=True)
class Scene:
    runs: dict[str, Problem]  # a run without the interaction comes first
    interaction: costs.Cost
    paper_iterations: int
    obstacle: Array | None = None

    def interaction_of(self, solution: Solution) -> float:
        """What the scene's interaction cost comes to, whether or not the run paid it."""
        surface = next(iter(self.runs.values())).surface
        return self.interaction.value(surface, solution.density[1:-1]).sum() / len(solution.flux)


def _near(surface: Surface, places: list[tuple[float, float]], width: float) -> Array:
    """Gaussians on the front of the mesh. Places are shares of its width and its height."""
    points = surface.vertices
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    bumps = []
    for place in places:
        aside = np.linalg.norm(points[:, :2] - low[:2] - size[:2] * place, axis=1)
        centre = points[np.argmin(aside - 0.2 * points[:, 2])]
        bumps.append(np.exp(-((points - centre) ** 2).sum(axis=1) / (width * size.max()) ** 2))
    return np.sum(bumps, axis=0)


def _ends(surface: Surface, start: Array, target: Array) -> tuple[Array, Array]:
    area = surface.vertex_area
    return start + BACKGROUND, target * (start @ area) / (target @ area) + BACKGROUND


def _compared(
    surface: Surface, start: Array, terminal: costs.Cost, name: str, cost: costs.Cost, count: int
) -> Scene:
    runs: dict[str, list[costs.Cost]] = {"vanilla": [], name: [cost]}
    return Scene({key: Problem(surface, start, runs[key], [terminal]) for key in runs}, cost, count)


def us_map(surface: Surface) -> Scene:
    x = surface.vertices[:, 0]
    obstacle = 1.0 * (_near(surface, [(0.27, 0.62), (0.33, 0.3)], 0.055) > 0.4)
    west = costs.Potential(0.1 * (x < x.min() + 0.33 * np.ptp(x)))  # of 105° W
    start, avoid = _near(surface, [(0.07, 0.48)], 0.07) + BACKGROUND, costs.Potential(50 * obstacle)
    return Scene({"obstacles": Problem(surface, start, [avoid], [west])}, avoid, 3000, obstacle)


def eight(surface: Surface) -> Scene:
    obstacle = 1.0 * (_near(surface, [(0.1, 0.29), (0.9, 0.71)], 0.14) > 0.4)
    start, target = _ends(surface, *(_near(surface, [(0.5, y)], 0.13) for y in (0.03, 0.97)))
    avoid = costs.Potential(50 * obstacle)
    problem = Problem(surface, start, [avoid], [costs.MatchL2(target, 10)])
    return Scene({"obstacles": problem}, avoid, 5000, obstacle)


def irregular(surface: Surface) -> Scene:
    start, target = _ends(surface, *(4 * _near(surface, [(at, at)], 0.13) for at in (0.17, 0.83)))
    return _compared(surface, start, costs.MatchKL(target, 10), "disperse", costs.Entropy(1), 5000)


def homer(surface: Surface) -> Scene:
    limbs = _near(surface, [(0, 0.66), (1, 0.66), (0.37, 0), (0.63, 0)], 0.08)
    start, target = _ends(surface, 2 * _near(surface, [(0.5, 0.45)], 0.12), limbs)
    gather = costs.Aggregation(0.1)
    return _compared(surface, start, costs.MatchL2(target, 5), "aggregate", gather, 3000)


def sphere(surface: Surface) -> Scene:
    start, target = _ends(surface, *(_near(surface, [(at, at)], 0.15) for at in (0.25, 0.75)))
    apart = costs.Kernel(costs.gaussian_kernel(surface, 0.05 * np.ptp(surface.vertices[:, 0])), 50)
    return _compared(surface, start, costs.MatchKL(target, 0.5), "nonlocal", apart, 2000)


def kitten(surface: Surface) -> Scene:
    paws = _near(surface, [(0.16, 0.03), (0.5, 0.03)], 0.1)
    start, target = _ends(surface, 2 * paws, _near(surface, [(0.08, 1), (0.58, 1)], 0.1))
    return _compared(surface, start, costs.MatchL2(target, 2), "smooth", costs.Smoothness(1), 3000)


SCENES: dict[str, Callable[[Surface], Scene]] = {
    each.__name__: each for each in (us_map, eight, irregular, homer, sphere, kitten)
}


def make(name: str, surface: Surface | None = None) -> Scene:
    return SCENES[name](surface or getattr(meshes, name)())
