"""Meshes and painted scenes, made in code. The benchmarks use them too."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull


class Scene(NamedTuple):
    """The first five arguments of `simulate`."""

    vertices: np.ndarray
    triangles: np.ndarray
    start: np.ndarray
    target: np.ndarray
    obstacle: np.ndarray


def grid(columns, rows=None):
    """The unit square, with this many vertices along x and y."""
    rows = rows or columns
    x, y = np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows), indexing="ij")
    a = np.arange(columns * rows).reshape(columns, rows)[:-1, :-1].ravel()
    b = a + rows
    triangles = np.vstack([np.column_stack([a, b, b + 1]), np.column_stack([a, b + 1, a + 1])])
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), triangles


def ball(count):
    """The unit sphere, wound outwards."""
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z * z)
    vertices = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    triangles = ConvexHull(vertices).simplices
    inward = np.linalg.det(vertices[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return vertices, triangles


def disc(vertices, centre, radius):
    return (np.linalg.norm(vertices[:, : len(centre)] - centre, axis=1) < radius).astype(float)


def areas(vertices, triangles):
    a, b, c = np.moveaxis(vertices[triangles], 1, 0)
    thirds = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 6
    return np.bincount(triangles.ravel(), np.repeat(thirds, 3), len(vertices))


def _across(size, blocked):
    """Left to right, with a wall one vertex wide down the middle wherever `blocked(y)`."""
    vertices, triangles = grid(size)
    middle = np.arange(len(vertices)) // size == size // 2
    start, target = disc(vertices, (0.2, 0.3), 0.15), disc(vertices, (0.8, 0.3), 0.15)
    return Scene(vertices, triangles, start, target, 1.0 * (middle & blocked(vertices[:, 1])))


def field(size=31):
    return _across(size, lambda y: y < 0)


def wall(size=41):
    return _across(size, lambda y: y < 0.7)


def door(size=41, width=0.08):
    return _across(size, lambda y: np.abs(y - 0.5) > width / 2)


def terrain(size=61):
    scene = wall(size)
    x, y, _ = scene.vertices.T
    scene.vertices[:, 2] = 0.05 * np.sin(9 * x) * np.cos(7 * y) + 0.008 * np.sin(31 * x + 23 * y)
    return scene


def sphere(count=1500):
    vertices, triangles = ball(count)
    start, target = disc(vertices, (1, 0, 0), 0.5), disc(vertices, (-0.8, 0.6, 0), 0.5)
    return Scene(vertices, triangles, start, target, disc(vertices, (0.3, 0.95, 0), 0.3))


def ramp(length=121, width=13):
    """A spiral ramp whose upper floor lies close above its lower one."""
    vertices, triangles = grid(length, width)
    along, across, _ = vertices.T.copy()
    angle, radius = 2.6 * np.pi * along, 1 - 0.5 * across
    vertices = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0.15 * along])
    return Scene(vertices, triangles, 1.0 * (along < 0.12), 1.0 * (along > 0.88), 0 * along)
