"""Sets made in code, as arrays of triangles shaped (count, 3, 3), and ways to probe a floor."""

import itertools

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

UP = np.array([0, 0, 1.0])
_CUBE = np.array(list(itertools.product((0, 1), repeat=3)))
_FACES = np.array(
    [[0, 2, 6, 4], [1, 5, 7, 3], [0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6]]
)


def quad(*corners):
    return np.array(corners, float)[[[0, 1, 2], [0, 2, 3]]]


def sheet(x0, y0, x1, y1, z=0.0, z1=None):
    """A rectangle, which rises along x from z to z1."""
    z1 = z if z1 is None else z1
    return quad((x0, y0, z), (x1, y0, z1), (x1, y1, z1), (x0, y1, z))


def wall(x0, y0, x1, y1, low=0.0, high=3.0):
    """With no thickness."""
    return quad((x0, y0, low), (x1, y1, low), (x1, y1, high), (x0, y0, high))


def box(low, high):
    """Wound outwards. The first two triangles are its base, and the next two its top."""
    corners = np.where(_CUBE, high, low).astype(float)
    return np.concatenate([quad(*corners[face]) for face in _FACES])


def stairs(x, y0, y1, count, rise=0.18, tread=0.28, z=0.0):
    return np.concatenate(
        [
            box((x + k * tread, y0, z), (x + (k + 1) * tread, y1, z + (k + 1) * rise))
            for k in range(count)
        ]
    )


def turning(degrees):
    """Multiply points by this to turn them about z."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def soup(*shapes):
    """Vertices and triangles, with no vertex shared."""
    corners = np.concatenate(shapes).reshape(-1, 3)
    return corners, np.arange(len(corners)).reshape(-1, 3)


def town(blocks):
    """A square of 30 m blocks, each with 10,000 triangles: cobbles, a house, stairs and crates."""
    random, parts = np.random.default_rng(0), [box((3, 3, -0.2), (27, 27, 0.15))]
    parts += [box((8, 8, 0.15), (18, 18, 3.03)), stairs(3.52, 9, 11, 16, z=0.15)]
    parts += [box((11, 11, 3.03), (17, 17, 9))]
    for x, y in random.uniform((20, 4), (25, 25), (15, 2)):
        parts.append(box((x, y, 0.15), (x + 0.7, y + 0.7, 1)))
    ticks, bumps = np.linspace(0, 30, 71), random.uniform(0, 0.02, (71, 71))
    road = np.dstack([*np.meshgrid(ticks, ticks, indexing="ij"), bumps])
    a, b, c, d = (
        each.reshape(-1, 3) for each in (road[:-1, :-1], road[1:, :-1], road[1:, 1:], road[:-1, 1:])
    )
    block = np.concatenate([*parts, np.stack([a, b, c], 1), np.stack([a, c, d], 1)])[:10_000]
    places = itertools.product(range(blocks), range(blocks), [0])
    return soup(*(block + 30 * np.array(place) for place in places))


def edges(triangles):
    return np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])


def parts(count, triangles):
    links = sp.csr_matrix((np.ones(triangles.size), edges(triangles).T), (count, count))
    return connected_components(links, directed=False)[1]


def joins(vertices, triangles, first, second):
    """Whether the mesh leads from near one point to near another."""
    used = np.unique(triangles)
    away = np.linalg.norm(vertices[used, None] - np.array([first, second]), axis=2)
    assert away.min(axis=0).max() < 0.8, "there is no floor at one of the points"
    one, other = parts(len(vertices), triangles)[used[away.argmin(axis=0)]]
    return one == other


def crossings(corners, tails, heads):
    """How far along each segment it first meets a triangle, or infinity: Möller and Trumbore."""
    result, low, high = (
        np.full(len(tails), np.inf),
        np.minimum(tails, heads),
        np.maximum(tails, heads),
    )
    for a, b, c in corners:
        near = ((low <= np.max([a, b, c], 0)) & (high >= np.min([a, b, c], 0))).all(axis=1)
        near = np.flatnonzero(near)
        way, offset = heads[near] - tails[near], tails[near] - a
        p, q = np.cross(way, c - a), np.cross(offset, b - a)
        scale = p @ (b - a)
        scale[np.abs(scale) < 1e-12] = np.nan
        u, v, t = np.array([(offset * p).sum(1), (way * q).sum(1), q @ (c - a)]) / scale
        hit = (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (t >= 0) & (t <= 1)
        result[near[hit]] = np.minimum(result[near[hit]], t[hit])
    return result
