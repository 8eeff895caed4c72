"""Joins ledges into triangles: large where the floor is open and flat, and small elsewhere."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .ledges import EAST, NORTH, TICKS, Ledges
from .raster import Window

LARGEST = 4  # the side of the largest square, in cells
_FLATNESS = 0.4 * TICKS  # how far a ledge may lie off the square that replaces it


def triangulate(ledges: Ledges, window: Window) -> Array:
    """The triangles, as indices of ledges, of the squares that begin in the window."""
    east, north = ledges.links[EAST], ledges.links[NORTH]
    # A square is named by its south-west ledge, and its corners go anticlockwise from there.
    corners = np.stack([np.arange(len(east)), east, north[east], north])
    closed = (corners[2] >= 0) & (corners[2] == east[north])
    roomy = ledges.roomy[corners] & closed
    count = roomy.sum(axis=0)
    place = ledges.place.T
    owned = ((place >= window.low) & (place < window.high)).all(axis=1)

    whole = count == 4
    inland = np.bincount(corners[:, whole].ravel(), minlength=len(east)) == 4
    used, blocks = np.zeros(len(east), bool), []
    for side, allowed in ((LARGEST, inland), (LARGEST // 2, ledges.roomy)):
        grids = _blocks(ledges, side, whole, allowed)
        whole[grids[:-1, :-1]] = False
        used[grids[::side, ::side]] = True
        blocks.append(grids[:, :, owned[grids[0, 0]]])
    used[corners[:, whole]] = True
    used[corners[:, count == 3]] = True

    cut = (count == 3) & owned
    triangles = [corners[:, cut].T[roomy[:, cut].T].reshape(-1, 3)]
    triangles.append(_halves(corners[:, whole & owned], ledges.height))
    for grids in blocks:
        triangles += _fill(grids, used, ledges.height)
    return np.concatenate(triangles)


def _blocks(ledges: Ledges, side: int, whole: Array, allowed: Array) -> Array:
    """(side + 1, side + 1, blocks): the ledges of each flat, aligned block of whole squares."""
    row = [np.flatnonzero(whole & ~(ledges.place % side).any(axis=0))]
    for _ in range(side):
        row.append(ledges.links[NORTH][row[-1]])
    rows = [np.stack(row)]
    for _ in range(side):
        rows.append(ledges.links[EAST][rows[-1]])
    grids = np.stack(rows)
    grids = grids[:, :, whole[grids[:-1, :-1]].all(axis=(0, 1)) & allowed[grids].all(axis=(0, 1))]

    height, share = ledges.height[grids], np.linspace(0, 1, side + 1)[:, None]
    west, east = (height[i, 0] + share * (height[i, -1] - height[i, 0]) for i in (0, -1))
    off = np.abs(west + share[:, None] * (east - west) - height).max(axis=(0, 1))
    # Two triangles leave the bilinear patch by a quarter of its twist.
    twist = np.abs(height[0, 0] + height[-1, -1] - height[0, -1] - height[-1, 0])
    return grids[:, :, off + twist / 4 <= _FLATNESS]


def _halves(corners: Array, height: Array) -> Array:
    """Cut each square along its more level diagonal, which follows the edge of a step."""
    a, b, c, d = height[corners]
    corners = np.where(np.abs(a - c) <= np.abs(b - d), corners, np.roll(corners, 1, axis=0))
    return np.concatenate([corners[[0, 1, 2]].T, corners[[0, 2, 3]].T])


def _fill(grids: Array, used: Array, height: Array) -> list[Array]:
    """Two triangles for a block, or a fan where smaller neighbours have corners on its sides."""
    side = len(grids) - 1
    ring = np.concatenate([grids[:-1, 0], grids[-1, :-1], grids[:0:-1, -1], grids[0, :0:-1]])
    plain = used[ring].sum(axis=0) == 4
    fans, centres = ring[:, ~plain].T, grids[side // 2, side // 2, ~plain]
    fan, place = np.nonzero(used[fans])
    # Each fan begins at place 0, so the next fan's first place is also this one's.
    spokes = np.column_stack([centres[fan], fans[fan, place], fans[fan, np.roll(place, -1)]])
    return [_halves(ring[::side, plain], height), spokes]
