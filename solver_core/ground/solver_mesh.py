"""The solver's mesh: the ground, refined where it is coarse and reduced where it is fine."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..checks import Array
from ..game.linear import scaled
from ..mesh import Mesh, ratio
from ..mesh.reduce import reduce
from ..mesh.refine import refine
from .ground import Ground

_MOST_ADDED = 4  # vertices that refining may add, per vertex of the detail
_MOST_DOUBLINGS = 2  # of a cell's size, by `spacing`


@dataclass(frozen=True, eq=False)
class SolverMesh:
    """Agents walk on `fine`, which has the ground's shape. The game is played on `coarse`."""

    ground: Ground
    fine: Mesh
    coarse: Mesh
    onto_fine: sp.csr_matrix  # (fine vertices, ground's vertices)
    to_fine: sp.csr_matrix  # (fine vertices, coarse vertices)
    owner: Array  # (fine triangles,) the coarse triangle over each

    @cached_property
    def onto_coarse(self) -> sp.csr_matrix:
        """(coarse vertices, fine vertices)."""
        return _averaging(self.to_fine, self.fine.vertex_area)

    @cached_property
    def to_ground(self) -> sp.csr_matrix:
        """(ground's vertices, coarse vertices)."""
        return _averaging(self.onto_fine, self.fine.vertex_area) @ self.to_fine

    @cached_property
    def obstacle(self) -> Array:
        return self.from_ground(self.ground.obstacle)

    @cached_property
    def slow(self) -> Array:
        return self.from_ground(self.ground.slow)

    def from_ground(self, values: Array) -> Array:
        return self.onto_coarse @ (self.onto_fine @ values)

    def from_artist(self, values: Array) -> Array:
        return self.from_ground(self.ground.from_artist(values))

    def to_artist(self, density: Array) -> Array:
        """(..., coarse vertices) to (..., artist's vertices), with each region's mass kept."""
        ground, coarse, back = self.ground, self.coarse, self.to_ground
        region, count = coarse.regions[back.indices[back.indptr[:-1]]], coarse.regions.max() + 1
        rows = density.reshape(-1, density.shape[-1])
        result = np.empty((len(rows), ground.to_artist.shape[0]), density.dtype)
        for row, shown in zip(rows, result, strict=True):
            spread = back @ row
            mass = np.bincount(coarse.regions, row * coarse.vertex_area)
            gain = ratio(mass, np.bincount(region, spread * ground.area, count))
            shown[:] = ground.to_artist @ (spread * gain[region])
        return result.reshape(*density.shape[:-1], -1)


def solver_mesh(
    ground: Ground,
    detail: int,
    longest: Array | float = np.inf,
    spacing: Array | float = 1.0,
    previous: SolverMesh | None = None,
) -> SolverMesh:
    """Split the edges over `longest`, and then reduce to `detail` vertices if the shape allows.

    Reduced cells are `spacing` times as large as the smallest. Both are a number, or one for each
    of the ground's vertices.
    """
    everywhere = np.ones(len(ground.mesh.vertices))
    fine, onto_fine = refine(ground.mesh, longest * everywhere, _MOST_ADDED * detail)
    reduced = None
    if len(fine.vertices) > detail:
        doublings = np.log2(1 + onto_fine @ (spacing * everywhere - 1))
        reduced = reduce(fine, np.clip(doublings, 0, _MOST_DOUBLINGS).astype(int), detail)
    if reduced is None:
        same = sp.identity(len(fine.vertices), format="csr")
        return SolverMesh(ground, fine, fine, onto_fine, same, np.arange(len(fine.triangles)))
    coarse, to_fine, over_vertex = reduced
    return SolverMesh(ground, fine, coarse, onto_fine, to_fine, over_vertex[fine.triangles[:, 0]])


def _averaging(interpolation: sp.csr_matrix, area: Array) -> sp.csr_matrix:
    """The way back from an interpolation: a mean by area, which keeps the mass."""
    back = interpolation.T.tocsr()
    return scaled(ratio(np.ones(1), back @ area), back, area, float)
