"""The scenes' surfaces, with Y up. The paper's own cannot ship, so all but the sphere stand in."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import trimesh
from matplotlib.path import Path as Outline
from scipy.spatial import Delaunay
from scipy.special import logsumexp
from skimage.measure import marching_cubes

from solver_core import Surface
from solver_core.checks import Array

Shape = Callable[[Array], Array]  # signed distance

# A rough outline of the contiguous United States, as degrees west and north.
_STATES = """124.7 48.4, 123 49, 95 49, 89.5 48, 84.5 46.5, 82.5 45, 83 42, 79 43.3, 75 45, 71.5 45,
69.2 47.4, 67 44.8, 70.7 43, 70 41.7, 74 40.5, 75.8 37, 75.5 35.3, 81.3 31, 80 26.5, 80.6 25.2,
81.8 26, 83 29, 84.3 30, 88.5 30.3, 89.5 29.1, 94 29.6, 97.2 27.8, 97.3 25.9, 99 26.4, 101.4 29.8,
103.2 29, 106.5 31.8, 111 31.3, 114.8 32.5, 117.1 32.5, 118.5 34, 120.6 34.5, 124.3 40.3, 124 46"""


def us_map() -> Surface:
    outline = np.array([pair.split() for pair in _STATES.split(",")], float) * (-1, 1)
    points, triangles = _flat([outline], 0.59)
    longitude, latitude = np.radians(points - (-96, 0)).T
    on_globe = (
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
        np.cos(latitude) * np.cos(longitude),
    )
    facing = trimesh.transformations.rotation_matrix(np.radians(38), (1, 0, 0))[:3, :3]
    return Surface(np.column_stack(on_globe) @ facing.T, triangles)


def irregular() -> Surface:
    def blob(x: float, y: float, radius: float, lobes: int) -> Array:
        angle = np.linspace(0, 2 * np.pi, round(400 * radius), endpoint=False)
        reach = radius * (1 + 0.16 * np.cos(lobes * angle + 1))
        return np.column_stack([x + reach * np.cos(angle), y + reach * np.sin(angle)])

    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    holes = [blob(0.5, 0.5, 0.14, 3), blob(0.22, 0.68, 0.1, 2), blob(0.75, 0.27, 0.11, 5)]
    points, triangles = _flat([square, *holes], 0.0203)
    return Surface(np.pad(points, ((0, 0), (0, 1))), triangles)


def sphere() -> Surface:
    mesh = trimesh.creation.icosphere(4)
    return Surface(mesh.vertices, mesh.faces)


def eight() -> Surface:
    """Genus 2."""
    return _solid([_ring((0, side * 0.21, 0), 0.21, 0.08) for side in (-1, 1)], 0.047)


def homer() -> Surface:
    """A portly figure of genus 0."""
    parts = [_limb((0, 0.44, 0), (0, 0.5, 0), 0.15), _limb((0, 0.6, 0), (0, 0.92, 0), 0.07)]
    for side in (-1, 1):
        parts.append(_limb((0, 0.65, 0), (side * 0.38, 0.66, 0), 0.038))
        parts.append(_limb((side * 0.07, 0.35, 0), (side * 0.11, 0.04, 0.02), 0.05))
    return _solid(parts, 0.0222)


def kitten() -> Surface:
    """A sitting cat whose tail touches its back, which makes it genus 1."""
    parts = [_limb((0, 0.2, 0), (0, 0.4, 0), 0.18), _limb((0, 0.72, 0.03), (0, 0.73, 0.03), 0.18)]
    parts.append(_ring((0.22, 0.3, -0.03), 0.15, 0.042))
    for side in (-1, 1):
        parts.append(_limb((side * 0.1, 0.82, 0.03), (side * 0.15, 0.95, 0.03), 0.04))
        parts.append(_limb((side * 0.09, 0.25, 0.12), (side * 0.1, 0.05, 0.19), 0.05))
    return _solid(parts, 0.0255)


def _flat(outlines: Sequence[Array], edge: float) -> tuple[Array, Array]:
    """Triangulate the inside of the first outline, less the others."""

    def inside(points: Array) -> Array:
        return np.sum([Outline(each).contains_points(points) for each in outlines], axis=0) == 1

    def evenly(outline: Array) -> Array:
        closed = np.vstack([outline, outline[:1]])
        along = np.append(0, np.linalg.norm(np.diff(closed, axis=0), axis=1).cumsum())
        stops = np.linspace(0, along[-1], round(along[-1] / edge), endpoint=False)
        return np.column_stack([np.interp(stops, along, axis) for axis in closed.T])

    outlines = [evenly(each) for each in outlines]
    rim = np.vstack(outlines)
    (left, bottom), (right, top) = rim.min(axis=0), rim.max(axis=0)
    x, y = np.meshgrid(np.arange(left, right, edge), np.arange(bottom, top, edge * 3**0.5 / 2))
    x[::2] += edge / 2
    lattice = np.column_stack([x.ravel(), y.ravel()])
    clear = np.linalg.norm(lattice[:, None] - rim, axis=2).min(axis=1) > 0.65 * edge
    points = np.vstack([rim, lattice[clear & inside(lattice)]])
    triangles = Delaunay(points).simplices
    area = np.abs(np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]])) / 2
    triangles = triangles[inside(points[triangles].mean(axis=1)) & (area > 0.02 * edge**2)]
    used, triangles = np.unique(triangles, return_inverse=True)
    return points[used], triangles.reshape(-1, 3)


def _limb(start: Sequence[float] | Array, end: Sequence[float] | Array, radius: float) -> Shape:
    axis = np.subtract(end, start)

    def distance(points: Array) -> Array:
        along = np.clip((points - start) @ axis / (axis @ axis), 0, 1)
        return np.linalg.norm(points - start - along[..., None] * axis, axis=-1) - radius

    return distance


def _ring(centre: Sequence[float] | Array, radius: float, thickness: float) -> Shape:
    def distance(points: Array) -> Array:
        x, y, z = np.moveaxis(points - centre, -1, 0)
        return np.hypot(np.hypot(x, y) - radius, z) - thickness

    return distance


def _solid(parts: Sequence[Shape], edge: float) -> Surface:
    """The skin of the blended parts, relaxed until marching cubes' slivers are gone."""

    def distance(points: Array) -> Array:
        return -0.012 * logsumexp([part(points) / -0.012 for part in parts], axis=0)

    axis = np.arange(-0.6, 1.1, edge)
    lattice = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)
    points, faces, *_ = marching_cubes(distance(lattice), 0)
    mesh = trimesh.Trimesh(axis[0] + edge * points, faces, process=False)
    average = trimesh.smoothing.laplacian_calculation(mesh)
    for _ in range(10):
        mesh.vertices = average @ mesh.vertices
        here = distance(mesh.vertices)
        slope = np.column_stack([distance(mesh.vertices + 1e-6 * way) - here for way in np.eye(3)])
        mesh.vertices -= here[:, None] * slope / np.linalg.norm(slope, axis=1, keepdims=True)
    return Surface(mesh.vertices, mesh.faces)
