"""The solver's mesh: the ground, refined where it is coarse and reduced where it is fine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..checks import Array
from ..game.linear import scaled
from .ground import Ground, Paint, balanced
from .mesh import Mesh, ratio
from .reduce import reduce
from .refine import refine

_FEWEST_VERTICES = 600  # over the whole ground, however short the journey
_EDGES_PER_JOURNEY = 14


@dataclass(frozen=True)
class Stage:
    """Agents walk on `fine`, which has the ground's shape. The game is played on `mesh`."""

    fine: Mesh
    fine_paint: Paint
    mesh: Mesh
    paint: Paint  # the target holds the start's mass in each region
    to_fine: sp.csr_matrix  # (fine vertices, vertices)
    to_ground: sp.csr_matrix  # (ground's vertices, vertices)
    owner: Array  # (fine triangles,) the triangle of `mesh` over each
    journey: float  # a typical distance from start to target


def make_stage(ground: Ground, detail: int) -> Stage:
    mesh, paint = ground.mesh, ground.paint
    journey, aside = _journey(mesh, paint)
    vertex_side = np.sqrt(mesh.vertex_area.sum())
    near_flow = max(journey / _EDGES_PER_JOURNEY, vertex_side / 300) * (1 + 8 * aside)
    longest = np.minimum(near_flow, 2 * vertex_side / np.sqrt(_FEWEST_VERTICES))
    fine, onto_fine = refine(mesh, longest, 4 * detail)
    fine_paint = paint.through(onto_fine)

    reduced = None
    if len(fine.vertices) > detail:
        coarseness = np.minimum(np.log2(1 + 3 * (onto_fine @ aside)), 2).astype(int)
        reduced = reduce(fine, coarseness, detail)
    if reduced is None:
        coarse, owner = fine, np.arange(len(fine.triangles))
        to_fine = sp.identity(len(fine.vertices), format="csr")
    else:
        coarse, to_fine, over_vertex = reduced
        owner = over_vertex[fine.triangles[:, 0]]

    coarse_paint = fine_paint.through(_averaging(to_fine, fine.vertex_area))
    start = coarse_paint.start
    target = balanced(coarse, coarse_paint.target, start, coarse.vertex_area)
    return Stage(
        fine,
        fine_paint,
        coarse,
        Paint(start, target, coarse_paint.obstacle, coarse_paint.slow),
        to_fine,
        _averaging(onto_fine, fine.vertex_area) @ to_fine,
        owner,
        journey,
    )


def typical(values: Array, area: Array) -> float:
    """The density that the average member of a crowd stands in."""
    relative = values / values.max()
    return float(values.max() * (relative**2 * area).sum() / (relative * area).sum())


def _averaging(interpolation: sp.csr_matrix, area: Array) -> sp.csr_matrix:
    """The way back from an interpolation: a mean by area, which keeps the mass."""
    back = interpolation.T.tocsr()
    return scaled(ratio(np.ones(1), back @ area), back, area, float)


def _journey(mesh: Mesh, paint: Paint) -> tuple[float, Array]:
    """The journey's length, and how far each vertex lies off any likely route, in journeys."""
    area, lengths, detour = mesh.vertex_area, [], np.zeros(len(mesh.vertices))
    for here, there in ((paint.start, paint.target), (paint.target, paint.start)):
        distance = mesh.distance_to(there >= 0.1 * mesh.region_peaks(there))
        mass = area * here / here.max()
        radius = np.sqrt(mass.sum() * here.max() / typical(here, area) / np.pi)
        lengths.append(np.sqrt((mass * distance**2).sum() / mass.sum()) + radius)
        detour += distance
    journey = float(max(lengths))
    painted = (paint.start >= 0.1 * paint.start.max()) | (paint.target >= 0.1 * paint.target.max())
    return journey, np.maximum((detour - detour[painted].max()) / journey - 0.5, 0)
