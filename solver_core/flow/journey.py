"""One crowd's way over the ground, which sets Flow's unit of length and its solver's mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..ground import Ground, SolverMesh, solver_mesh
from ..mesh import Mesh, balanced, typical

_PAINTED = 0.1  # of the strongest weight: less is a brush's fringe
_FEWEST_VERTICES = 600  # over the whole ground, however short the journey
_EDGES_PER_JOURNEY = 14
_MOST_EDGES_ACROSS = 300  # the whole ground, however short the journey
_LIKELY_DETOUR = 0.5  # in journeys
# For each journey's length of further detour, edges may be this much longer:
_SPLIT_LESS, _REDUCE_MORE = 8, 3


@dataclass(frozen=True, eq=False)
class Ends:
    """Start and target weights, on the vertices of one mesh."""

    start: Array
    target: Array


@dataclass(frozen=True, eq=False)
class Journey:
    """The part of a crowd that has a way to its target."""

    grid: SolverMesh
    length: float  # a typical distance from start to target
    detour: Array  # (ground's vertices,) of a way through each, in journeys
    on_ground: Ends
    on_coarse: Ends  # the target holds the start's mass in each region


def plan_journey(
    ground: Ground, given: Ends, detail: int, previous: SolverMesh | None = None
) -> Journey:
    """Lay the artist's paint on a solver's mesh that is finest where the crowd is likely to go."""
    ends = Ends(ground.from_artist(given.start), ground.from_artist(given.target))
    length, detour = _measure(ground.mesh, ends)
    aside = np.maximum(detour - _LIKELY_DETOUR, 0)
    across = np.sqrt(ground.mesh.vertex_area.sum())
    on_route = max(length / _EDGES_PER_JOURNEY, across / _MOST_EDGES_ACROSS)
    anywhere = 2 * across / np.sqrt(_FEWEST_VERTICES)
    longest = np.minimum(on_route * (1 + _SPLIT_LESS * aside), anywhere)
    grid = solver_mesh(ground, detail, longest, 1 + _REDUCE_MORE * aside, previous)
    start, coarse = grid.from_ground(ends.start), grid.coarse
    target = balanced(coarse, grid.from_ground(ends.target), start, coarse.vertex_area)
    return Journey(grid, length, detour, ends, Ends(start, target))


def _measure(mesh: Mesh, ends: Ends) -> tuple[float, Array]:
    """The journey's length, and how much farther than from any paint it is by each vertex."""
    area, lengths, detour = mesh.vertex_area, [], np.zeros(len(mesh.vertices))
    painted = np.zeros(len(area), bool)
    for here, there in ((ends.start, ends.target), (ends.target, ends.start)):
        distance = mesh.distance_to(there >= _PAINTED * mesh.region_peaks(there))
        mass = area * here / here.max()
        radius = np.sqrt(mass.sum() * here.max() / typical(here, area) / np.pi)
        lengths.append(np.sqrt((mass * distance**2).sum() / mass.sum()) + radius)
        detour += distance
        painted |= here >= _PAINTED * here.max()
    length = float(max(lengths))
    return length, np.maximum((detour - detour[painted].max()) / length, 0)
