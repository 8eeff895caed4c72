"""All that agents need from a solve. It can be saved, so new agents need no new solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .. import archive
from ..checks import Array
from .ground import Ground
from .stage import Stage, typical

_ARRIVED = 0.95  # with this share on the target paint, every agent is meant to end there


@dataclass(frozen=True, eq=False)
class Course:
    """A point p lies at `origin + scale · p`. Stranded ground comes last, with no game over it."""

    origin: Array
    scale: float
    vertices: Array  # the artist's surface, where agents walk
    triangles: Array
    start: Array  # (vertices,)
    goal: Array  # (vertices,) true where an agent may end
    owner: Array  # (triangles that a game lies over,) the game's triangle over each
    over: Array  # (vertices, 3) the game's vertices over each,
    share: Array  # and their weights
    game_vertices: Array
    game_triangles: Array
    density: Array  # (steps + 1, game's vertices), relative to the start's peak
    flux: Array  # (steps, game's triangles, 3)

    def save(self, file: archive.File) -> None:
        archive.write(file, self)

    @classmethod
    def load(cls, file: archive.File) -> Course:
        return archive.read(file, cls)


def make_course(
    ground: Ground, stage: Stage, density: Array, flux: Array, origin: Array, scale: float
) -> Course:
    fine, stranded, area = stage.fine, ground.stranded, stage.mesh.vertex_area
    last = density[-1]
    arrived = (last * area)[stage.paint.target > 0].sum() >= _ARRIVED * (last * area).sum()
    target = stage.fine_paint.target
    if arrived:
        # A brush's faint fringe does not count, or stragglers would stop in it.
        goal = (target > 0) & (
            stage.to_fine @ last > 0.02 * np.median(last[last > 1e-3 * last.max()])
        )
    else:
        goal = stage.to_fine @ last > 0.01 * typical(last, area)
    over, share = _rows_of_three(stage.to_fine, len(fine.vertices) + len(stranded.vertices))
    return Course(
        origin,
        scale,
        np.vstack([fine.vertices, stranded.vertices]),
        np.vstack([fine.triangles, stranded.triangles + len(fine.vertices)]).astype(np.int32),
        (np.append(stage.fine_paint.start, ground.stranded_start)).astype(float),
        np.append(goal, ground.stranded_start > 0),
        stage.owner.astype(np.int32),
        over,
        share,
        stage.mesh.vertices,
        stage.mesh.triangles.astype(np.int32),
        (density / density[0].max()).astype(np.float32),
        (flux / density[0].max()).astype(np.float32),
    )


def _rows_of_three(matrix: sp.csr_matrix, rows: int) -> tuple[Array, Array]:
    entries = matrix.tocoo()
    rank = np.arange(matrix.nnz) - matrix.indptr[entries.row]
    columns, weights = np.zeros((rows, 3), np.int32), np.zeros((rows, 3), np.float32)
    columns[entries.row, rank], weights[entries.row, rank] = entries.col, entries.data
    return columns, weights
