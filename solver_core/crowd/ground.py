"""The walkable surface: the artist's mesh, mended, with its walls cut out."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import scipy.sparse as sp

from ..checks import Array, InputError
from .clean import clean
from .mesh import Mesh, ratio

_WALL = 0.5  # of the strongest obstacle paint
_TRACE = 1e-3  # obstacle paint below this is a brush's residue
_NO_ROUTE = (
    "Walls or gaps in the mesh cut the start off from the target. Paint a target that it can "
    "reach, join the parts, or open a door at least two vertices wide."
)


@dataclass(frozen=True)
class Paint:
    """Weights on the vertices of one mesh."""

    start: Array
    target: Array
    obstacle: Array
    slow: Array

    def through(self, matrix: sp.spmatrix) -> Paint:
        return Paint(*(matrix @ getattr(self, layer.name) for layer in fields(self)))

    def at(self, indices: Array) -> Paint:
        return Paint(*(getattr(self, layer.name)[indices] for layer in fields(self)))


@dataclass(frozen=True)
class Ground:
    """The regions that hold both start and target paint, and what lies outside them."""

    mesh: Mesh
    paint: Paint
    area: Array  # (vertices,) on the artist's mesh, where walls have area too
    to_artist: sp.csr_matrix  # (artist's vertices, vertices)
    standing: Array  # (artist's vertices,) the start paint that never moves
    stranded: Mesh  # the regions with a start and no target
    stranded_start: Array
    warnings: list[str]


def make_ground(vertices: Array, triangles: Array, given: Paint, walls: bool) -> Ground:
    whole, welded = clean(vertices, triangles)
    used = whole.vertex_area > 0
    paint = Paint(*(_strongest(layer, welded) * used for layer in vars(given).values()))
    for name, layer in (("start", paint.start), ("target", paint.target)):
        if not layer.any():
            raise InputError(f"The {name} paint lies on no face. Paint the {name} on the surface.")

    wall = walls & (paint.obstacle >= max(_WALL * paint.obstacle.max(), _TRACE))
    mesh, source = _cut(whole, wall)
    on_ground = paint.at(source)
    for name, layer in (("start", on_ground.start), ("target", on_ground.target)):
        if not layer.any():
            raise InputError(
                f"All the {name} paint is on or beside a wall. Paint the {name} on open ground, "
                "or erase the obstacle there."
            )
    share = mesh.vertex_area / np.bincount(source, mesh.vertex_area)[source]
    area = share * whole.vertex_area[source]
    has_start = mesh.region_sums(on_ground.start) > 0
    has_target = mesh.region_sums(on_ground.target) > 0
    moves, stays = has_start & has_target, has_start & ~has_target
    if not moves.any():
        raise InputError(f"Nobody can reach the target. {_NO_ROUTE}")

    crowd, goal = (whole.vertex_area * layer for layer in (paint.start, paint.target))
    walled = 1 - (area * on_ground.start).sum() / crowd.sum()
    cut_off = (area * on_ground.start)[stays].sum() / crowd.sum()
    unfilled = (area * on_ground.target)[~has_start].sum() / goal.sum()
    notes = (
        (cut_off, f"of the crowd cannot reach any target, and stays. {_NO_ROUTE}"),
        (walled, "of the start paint is on a wall, and stays. Erase one of the two there."),
        (unfilled, "of the target stays empty, because no start paint has a way to it."),
    )
    warnings = [f"{_percent(part)} {text}" for part, text in notes if part > 1e-9]

    active, kept = mesh.keeping(moves[mesh.triangles[:, 0]])
    stranded, left = mesh.keeping(stays[mesh.triangles[:, 0]])
    shape = (len(whole.vertices), len(kept))
    to_artist = sp.csr_matrix((share[kept], (source[kept], np.arange(len(kept)))), shape)[welded]
    still = 1 - to_artist @ np.ones(len(kept))
    return Ground(
        active,
        on_ground.at(kept),
        area[kept],
        to_artist,
        given.start * np.where(still > 1e-9, still, 0),
        stranded,
        on_ground.start[left],
        warnings,
    )


def balanced(mesh: Mesh, values: Array, like: Array, area: Array) -> Array:
    """`values`, scaled in each region to hold the mass of `like`."""
    return values * ratio(mesh.region_sums(like * area), mesh.region_sums(values * area))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "Under 1%"


def _strongest(layer: Array, welded: Array) -> Array:
    result = np.zeros(welded.max() + 1)
    np.maximum.at(result, welded, layer)
    return result


def _cut(whole: Mesh, wall: Array) -> tuple[Mesh, Array]:
    """The mesh without the triangles that touch a wall, and the source of each vertex.

    Where the cut leaves two fans that touch at a vertex, each gets a copy, or mass would leak
    through it.
    """
    removed = wall[whole.triangles].any(axis=1)
    beside = np.zeros(len(wall), bool)
    beside[whole.triangles[removed]] = True
    triangles = whole.triangles[~removed]
    rim = beside[triangles].any(axis=1)
    source = np.arange(len(wall))
    if rim.any():
        corners = triangles[rim].ravel()
        fans = Mesh(whole.vertices, triangles[rim]).fans()
        copies = np.zeros(fans.max() + 1, int)
        copies[fans] = corners
        triangles[rim] = np.where(beside[corners], len(wall) + fans, corners).reshape(-1, 3)
        source = np.append(source, copies)
    mesh, kept = Mesh(whole.vertices[source], triangles).keeping(np.ones(len(triangles), bool))
    return mesh, source[kept]
