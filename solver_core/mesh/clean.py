"""Mends a mesh's flaws, on a copy: seams, repeated faces, slivers and faces with no area."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..checks import Array, InputError
from .mesh import Mesh, components

_WELD = 1e-3  # of the median edge
_SLIVER = 2e-3  # height over base, below which a triangle is flipped away if it can be
_FLAT = 1e-6  # height over base, below which it is dropped


def clean(vertices: Array, triangles: Array) -> tuple[Mesh, Array]:
    """The mended mesh, which may have unused vertices, and the new index of each given vertex."""
    lengths = Mesh(vertices, triangles).side_lengths()
    lengths = lengths[lengths.min(axis=1) > 0]
    if lengths.size:
        welded = _weld(vertices, _WELD * float(np.median(lengths)))
        first = np.unique(welded, return_index=True)[1]
        mesh = without_slivers(Mesh(vertices[first], distinct(welded[triangles])), _SLIVER)
        if len(mesh.triangles):
            return mesh, welded
    raise InputError("No face of the mesh has any area. Give the crowd a surface to walk on.")


def distinct(triangles: Array) -> Array:
    """Each set of three different vertices once, in the given order and winding."""
    low, middle, high = np.sort(triangles, axis=1).T
    keys = low.astype(np.int64) << 32 | middle
    order = np.lexsort((high, keys))
    kept = np.ones(len(triangles), bool)
    kept[order[1:]] = (np.diff(keys[order]) != 0) | (np.diff(high[order]) != 0)
    return triangles[kept & (low < middle) & (middle < high)]


def without_slivers(mesh: Mesh, thinness: float) -> Mesh:
    """Flip the long edge of each flattened triangle. Dropping it instead would open a crack."""
    for rounds_left in range(8, -1, -1):
        lengths = mesh.side_lengths()
        base = lengths.max(axis=1, initial=0)
        shape = 2 * mesh.triangle_area / np.maximum(base**2, 1e-300)
        # A needle has a short side too, and no flip helps it.
        capped = (shape < thinness) & (lengths.min(axis=1, initial=np.inf) > 4 * shape * base)
        thin = np.flatnonzero(capped)
        if not (rounds_left and len(thin)):
            break
        flipped = _flip(mesh, 3 * thin + lengths[thin].argmax(axis=1), shape)
        if flipped is None:
            break
        mesh = Mesh(mesh.vertices, flipped)
    return mesh if (shape > _FLAT).all() else Mesh(mesh.vertices, mesh.triangles[shape > _FLAT])


def _flip(mesh: Mesh, sides: Array, shape: Array) -> Array | None:
    corners, others = mesh.triangles.ravel(), mesh.next_side[sides]
    plain = (mesh.next_side[others] == sides) & (shape[others // 3] > 2 * shape[sides // 3])
    sides, others = sides[plain], others[plain]
    if len(sides):
        is_new = np.asarray(mesh.graph[corners[sides], corners[others]]).ravel() == 0
        sides, others = sides[is_new], others[is_new]
    once = np.unique(others // 3, return_index=True)[1]
    once = once[~np.isin(others[once] // 3, sides // 3)]
    if not len(once):
        return None
    sides, others = sides[once], others[once]
    # The neighbour is cut in two at the sliver's apex, so both halves keep its winding.
    tail, head = (corners[end] for end in mesh.side_ends(others))
    triangles = mesh.triangles.copy()
    triangles[sides // 3] = np.column_stack([corners[others], tail, corners[sides]])
    triangles[others // 3] = np.column_stack([corners[others], corners[sides], head])
    return distinct(triangles)


def _weld(vertices: Array, reach: float) -> Array:
    # Equal points go first: a tree cannot split them, and a soup is full of them.
    order = np.lexsort(vertices.T)
    is_first = np.append(True, np.diff(vertices[order], axis=0).any(axis=1))
    points = vertices[order[is_first]]
    tree = cKDTree(points, balanced_tree=False)
    near = tree.query(points, k=4, distance_upper_bound=reach, workers=-1)[1]
    point, rank = np.nonzero(near < len(points))
    welded = np.empty(len(vertices), int)
    welded[order] = components(len(points), point, near[point, rank])[np.cumsum(is_first) - 1]
    return welded
