"""Places for people to stand: even, apart, and clear of walls."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ... import checks
from ...checks import Array
from ...mesh import Mesh
from ...mesh.mesh import best_of_each
from ...mesh.navigator import Places
from ...mesh.seeding import scatter
from .. import limits
from ..script import HEIGHT
from .site import Site

DENSEST = 3.5  # people/m² who can stand without touching
_COMFORTABLE = 0.7  # people/m²
_FAINT = 0.1  # of the strongest paint: a brush's fringe, where nobody stands
_ELBOW = 0.1  # m of room beside a wall, beyond the clearance
_APART, _PARTINGS = 0.38, 6  # m between places where there is room, and the tries to get there
_CHOICES = (6, 40)  # candidate places for each person, in a huge crowd and a small one
_MOST_CHOICES = 60_000


def head_count(
    vertices: ArrayLike, triangles: ArrayLike, start: ArrayLike, height: float = HEIGHT
) -> int:
    """How many people stand at ease on the `start` paint."""
    mesh = Mesh(*checks.mesh(vertices, triangles))
    paint = checks.weights("start", start, len(mesh.vertices), required=True)
    scale = checks.number("height", height, above=True) / HEIGHT
    count = _COMFORTABLE * room_on(mesh, paint) / scale**2
    return int(np.clip(round(count), 1, limits.MAX_PEOPLE))


def room_on(mesh: Mesh, paint: Array) -> float:
    """The area of some paint, with weaker paint counting for less."""
    return float((mesh.vertex_area * paint).sum() / (paint.max() or 1.0))


def trimmed(mesh: Mesh, paint: Array) -> Array:
    """Paint without its fringe, from 0 to 1 in each region."""
    paint = paint / np.maximum(mesh.region_peaks(paint), 1e-300)
    return paint * (paint >= _FAINT)


def footing(site: Site) -> Array:
    """(vertices,) the area that bodies can cover, which reaches past a rim that was worn back."""
    return site.mesh.vertex_area + site.inset * site.rim.length


def widened(site: Site, paint: Array, area: float, within: Array | None = None) -> Array:
    """Paint in one region, made stronger and then wider until it has at least this area."""
    room = footing(site)
    if room @ paint >= area:
        return paint
    if room @ (paint > 0) >= area:
        share = (area - room @ paint) / (room @ ((paint > 0) - paint))
        return paint + share * ((paint > 0) - paint)
    distance = site.mesh.distance_to(paint > 0)
    if within is not None:
        distance[~within] += distance[np.isfinite(distance)].max()
    order = np.argsort(distance)[: np.isfinite(distance).sum()]
    result = np.zeros(len(paint))
    result[order[: np.searchsorted(np.cumsum(room[order]), area) + 1]] = 1
    return result


def shares(weights: Array, count: int) -> Array:
    """Whole numbers in proportion to `weights`, which add up to `count`."""
    bounds = np.round(np.cumsum(weights) / weights.sum() * count).astype(int)
    return np.diff(bounds, prepend=0)


def candidates(
    site: Site,
    paint: Array,
    count: int,
    random: np.random.Generator,
    free: Callable[[Places], Array],
) -> Places:
    """About `count` places on the paint, without the bad ones if enough are left."""
    places = scatter(site.navigator, paint, count, random)
    places.weights = places.weights.astype(np.float32)
    at_corners = paint[site.navigator.corners(places)]
    # An outline lies half way between a painted vertex and a bare one.
    inside = (at_corners * places.weights).sum(axis=0) >= 0.5 * at_corners.max(axis=0)
    walls, to_wall = site.rim.beside(places), np.full(count, np.inf)
    to_wall[walls.who] = walls.distance.min(axis=0)
    kept = np.ones(count, bool)
    for good in (free(places), to_wall > site.rim.clearance + _ELBOW, inside):
        if (kept & good).sum() >= count / 4:
            kept &= good
    return places[np.flatnonzero(kept)]


def even_spots(
    site: Site,
    paint: Array,
    count: int,
    random: np.random.Generator,
    rounds: int,
    free: Callable[[Places], Array],
) -> Places:
    """`count` places that share the paint evenly, after some `rounds` of Lloyd's relaxation."""
    each = int(np.clip(_MOST_CHOICES // count, *_CHOICES))
    choices = candidates(site, paint, each * count, random, free)
    points = site.positions(choices).T.astype(float)
    picked = ((np.arange(count) + random.random()) * len(points) / count).astype(int)
    centres, tree = points[picked], cKDTree(points)
    for _ in range(rounds):
        cell = cKDTree(centres).query(points)[1]
        members = np.bincount(cell, minlength=count)[:, None]
        sums = np.stack([np.bincount(cell, axis, count) for axis in points.T], axis=1)
        centres = np.where(members > 0, sums / np.maximum(members, 1), centres)
    return choices[_parted(points, tree.query(centres)[1])]


def _parted(points: Array, picked: Array) -> Array:
    """Of two picked points that touch, move one to the emptiest ground."""
    for _ in range(_PARTINGS):
        tree = cKDTree(points[picked])
        moved = np.unique(tree.query_pairs(_APART, output_type="ndarray")[:, 1])
        if not len(moved):
            break
        gap, cell = tree.query(points)
        free = best_of_each(cell, gap)
        free = free[np.argsort(-gap[free])][: len(moved)]
        free = free[gap[free] > _APART]
        picked[moved[: len(free)]] = free
    return picked


def joined(parts: list[Places]) -> Places:
    return Places(
        np.concatenate([part.triangle for part in parts]),
        np.concatenate([part.weights for part in parts], axis=1),
        np.concatenate([part.side for part in parts]),
    )
