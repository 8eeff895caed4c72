"""Independent measures of flows and agents, which use none of the solver's geometry code."""

import numpy as np
from scipy.spatial import cKDTree

from .scenes import areas


def arrived(scene, density):
    mass = density[-1] * areas(scene.vertices, scene.triangles)
    return mass[scene.target > 0].sum() / mass.sum()


def misplaced(scene, density, other):
    """The largest share of the crowd that stands elsewhere."""
    area = areas(scene.vertices, scene.triangles)
    return (np.abs(density - other) @ area).max() / (2 * density[0] @ area)


def edge_length(scene):
    corners = scene.vertices[scene.triangles]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean()


def agents_arrived(scene, positions):
    gap = cKDTree(scene.vertices[scene.target > 0]).query(positions[-1])[0]
    return (gap <= edge_length(scene)).mean()


def nearest_triangles(scene, points):
    """For each point, the distance to the surface and the triangle that is nearest."""
    corners = scene.vertices[scene.triangles]
    near = cKDTree(corners.mean(axis=1)).query(points, 8)[1]
    first, sides = corners[near, 0], corners[near, 1:] - corners[near, :1]
    gram, offset = sides @ sides.swapaxes(2, 3), (points[:, None] - first)[..., None]
    weights = np.linalg.solve(gram, sides @ offset).clip(0)
    weights /= np.maximum(weights.sum(axis=2, keepdims=True), 1)
    distance = np.linalg.norm((weights * sides).sum(axis=2) - offset[..., 0], axis=2)
    return distance.min(axis=1), near[np.arange(len(near)), distance.argmin(axis=1)]


def wall_crossings(scene, positions):
    """The straight steps that pass through the wall down the middle of a grid scene."""
    wall = scene.vertices[scene.obstacle > 0]
    x, y = positions[..., 0] - wall[0, 0], positions[..., 1]
    over = x[:-1] * x[1:] < 0
    share = x[:-1][over] / (x[:-1] - x[1:])[over]
    at = y[:-1][over] + share * np.diff(y, axis=0)[over]
    spacing = 1 / (np.sqrt(len(scene.vertices)) - 1)
    return int((cKDTree(wall[:, 1:2]).query(at[:, None])[0] <= spacing / 2).sum())


def sample(scene, density, count, random):
    """Independent points from a density that is linear on each triangle."""
    a, b, c = np.moveaxis(scene.vertices[scene.triangles], 1, 0)
    mass = np.linalg.norm(np.cross(b - a, c - a), axis=1)[:, None] * density[scene.triangles]
    triangle, corner = np.divmod(random.choice(mass.size, count, p=mass.ravel() / mass.sum()), 3)
    weights = random.gamma(1 + np.eye(3)[corner])
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("ij,ijk->ik", weights, scene.vertices[scene.triangles[triangle]])


def wasserstein_ratio(scene, density, points, random):
    """The points' W2 distance from the density, over that of a fresh sample of the same size."""
    import ot

    mass = density * areas(scene.vertices, scene.triangles)
    held = mass > 1e-7 * mass.max()

    def distance(cloud):
        weights = mass[held] / mass[held].sum()
        return ot.emd2([], weights, ot.dist(cloud, scene.vertices[held]), numItermax=10**7) ** 0.5

    fresh = [distance(sample(scene, density, len(points), random)) for _ in range(3)]
    return distance(points) / np.mean(fresh)


def overlapping(scene, flow, agents):
    """The largest share, in any frame, of the agents with room who overlap another.

    An agent has room where bodies would cover less than half of the ground.
    """
    count, tree = agents.positions.shape[1], cKDTree(scene.vertices)
    per_area = count / (flow.density[0] @ areas(scene.vertices, scene.triangles))
    shares = []
    for time, points in zip(
        np.linspace(0, 1, len(agents.positions)), agents.positions, strict=True
    ):
        density = flow.density[round(time * (len(flow.density) - 1))][tree.query(points)[1]]
        room = density * per_area * np.pi * agents.radius**2 < 0.5
        touching = cKDTree(points).query(points, 2)[0][:, 1] < 2 * agents.radius
        shares.append((touching & room).sum() / count)
    return max(shares)


def _degrees(first, second):
    sine = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.degrees(np.arctan2(sine, (first * second).sum(axis=-1)))


def motion(agents):
    """The 99th percentiles of the paths' turns a frame and of the angle from body to way, in
    degrees, and the largest ratio of anybody's top speed in the last tenth to that before it.

    A body moves if it has a twentieth of the mean speed.
    """
    moves = np.diff(agents.positions, axis=0)
    speed, tenth = np.linalg.norm(moves, axis=2), len(agents.positions) // 10
    moving = speed > speed.mean() / 20
    turn = _degrees(moves[1:], moves[:-1])[moving[1:] & moving[:-1]]
    askew = _degrees(moves, agents.headings[1:])[moving]
    lurch = speed[-tenth:].max(axis=0) / speed[:-tenth].max(axis=0)
    return np.quantile(turn, 0.99), np.quantile(askew, 0.99), lurch.max()
