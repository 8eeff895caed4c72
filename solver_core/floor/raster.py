"""Cuts triangles into fragments, one for each column of a square grid that they touch.

Lengths are in cells, and column (i, j) is the unit square centred on that point.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..checks import Array

_SOLE = 1 / 3  # half the width of the patch that a foot rests on, which bridges grooves
_SHEER = 0.1  # the normal's height, below which a face is a wall that nothing rests on


@dataclass(frozen=True)
class Window:
    """The columns from `low` up to but not including `high`, each an (i, j)."""

    low: Array
    high: Array

    @property
    def size(self) -> Array:
        return self.high - self.low

    def grown(self, margin: int) -> Window:
        return Window(self.low - margin, self.high + margin)


@dataclass(frozen=True)
class Fragments:
    column: Array  # i * the window's size in j + j, counted from the window's corner
    low: Array  # no part of the triangle in this column is lower
    high: Array
    middle: Array  # its height at the column's centre, or as near to there as it comes
    underfoot: Array  # whether a foot at the centre would touch it
    level: Array  # whether it is level enough to stand on
    tilt: Array  # how far its plane rises from a column's centre to a corner


def runs(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each item's run, and its place in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def normals(corners: Array) -> Array:
    """Of triangles shaped (count, 3, 3), and as long as twice their area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def is_level(normal: Array, slope: float) -> Array:
    """Whether each face, either way up, is within `slope` radians of horizontal."""
    upright = np.abs(normal[:, 2])
    return (upright > 0) & (np.arctan2(np.hypot(*normal.T[:2]), upright) <= slope + 1e-6)


def rasterise(corners: Array, window: Window, slope: float) -> Fragments:
    """Cut each triangle into strips one cell wide, and each strip into cells.

    A strip runs along u, the axis nearer to the triangle's fall line. So a wall is cut across its
    length, and its height in a strip is its height in the one or two cells there.
    """
    normal = normals(corners)
    level, resting = is_level(normal, slope), is_level(normal, np.arccos(_SHEER))
    extent = np.ptp(corners[:, :, :2], axis=1)
    fall = np.abs(normal[:, :2])
    turned = np.where(fall.any(axis=1), fall[:, 1] > fall[:, 0], extent[:, 1] > extent[:, 0])
    along, across, each = turned.astype(int), 1 - turned, np.arange(len(corners))
    u, v, z = corners[each, :, along].T, corners[each, :, across].T, corners[:, :, 2].T
    upright = np.where(normal[:, 2] == 0, np.inf, normal[:, 2])
    rise_u, rise_v = -normal[each, along] / upright, -normal[each, across] / upright
    tilt = (np.abs(rise_u) + np.abs(rise_v)) / 2
    tilt[is_level(normal, np.pi / 2 - 1e-4) == 0] = np.inf

    face, row = _cells(v.min(axis=0), v.max(axis=0), window, across)
    u, v, z = u[:, face], v[:, face] - row, z[:, face]
    first, last, lowest, highest = _clip(u, v, z, 0.5)
    sole = np.where(level[face], _SOLE, 0)
    sole_first, sole_last = _clip(u, v, z, sole)[:2]
    sole_first = np.where((resting | level)[face], sole_first - sole, np.inf)
    at_zero = z[0] - rise_u[face] * u[0] - rise_v[face] * v[0]

    strip, place = _cells(first, last, window, along[face])
    face, row, lowest, highest = face[strip], row[strip], lowest[strip], highest[strip]
    plane, tilt = at_zero[strip] + rise_u[face] * place, tilt[face]
    low, high, middle = (
        np.minimum(np.maximum(height, lowest), highest)
        for height in (plane - tilt, plane + tilt, plane)
    )
    stride = window.size[1]
    column = np.where(turned[face], row * stride + place, place * stride + row)
    column -= window.low[0] * stride + window.low[1]
    underfoot = (place >= sole_first[strip]) & (place <= (sole_last + sole)[strip])
    return Fragments(column, low, high, middle, underfoot, level[face], tilt)


def _cells(least: Array, most: Array, window: Window, axis: Array) -> tuple[Array, Array]:
    """The cells of the window that each interval touches: the interval's index, and the cell."""
    low, high = window.low[axis], window.high[axis]
    first = np.clip(np.floor(least + 0.5), low, high).astype(np.int64)
    end = np.clip(np.floor(most + 1.5), low, high).astype(np.int64)
    interval, place = runs(np.maximum(end - first, 0))
    return interval, first[interval] + place


def _clip(u: Array, v: Array, z: Array, half: Array | float) -> tuple[Array, Array, Array, Array]:
    """The least and greatest u, then z, of the part of each triangle where |v| <= `half`."""
    du, dv, dz = (np.roll(values, -1, axis=0) - values for values in (u, v, z))
    inside = (np.minimum(v, v + dv) <= half) & (np.maximum(v, v + dv) >= -half)
    parallel = np.abs(dv) < 1e-12
    dv[parallel] = 1
    enters = np.where(parallel, 0, np.clip((-half - v) / dv, 0, 1))
    leaves = np.where(parallel, 1, np.clip((half - v) / dv, 0, 1))
    bounds = []
    for values, change in ((u, du), (z, dz)):
        ends = values + enters * change, values + leaves * change
        bounds.append(np.where(inside, np.minimum(*ends), np.inf).min(axis=0))
        bounds.append(np.where(inside, np.maximum(*ends), -np.inf).max(axis=0))
    return bounds[0], bounds[1], bounds[2], bounds[3]
