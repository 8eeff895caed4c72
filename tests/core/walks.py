"""Places in metres, and measures of how people walk in them. The benchmarks use them too."""

import numpy as np
from scipy.spatial import cKDTree

from solver_core import Crowd, Goal, Mover, direct

from ..scenes import grid

FPS = 10


class Yard:
    """A level rectangle, without some boxes. A box is (left, low, right, high)."""

    def __init__(self, length, width, cell=0.5, without=()):
        vertices, triangles = grid(round(length / cell) + 1, round(width / cell) + 1)
        self.vertices, self.without = vertices * [length, width, 1], without
        self.size = length, width
        centres = self.vertices[triangles].mean(axis=1)
        self.triangles = triangles[~within(centres, *without)]

    def paint(self, *boxes):
        return 1.0 * within(self.vertices, *boxes, margin=1e-6)

    def crowd(self, start, goal, count, arrival="shape", **options):
        return Crowd(self.paint(start), [Goal(self.paint(goal), arrival=arrival)], count, **options)

    def direct(self, crowds, seconds, **options):
        return direct(self.vertices, self.triangles, crowds, seconds, **options)

    def walk(self, crowds, seconds, **options):
        return self.direct(crowds, seconds, **options).agents(FPS)

    def to_walls(self, points):
        gaps = [outside(points, box) for box in self.without]
        return np.min([*gaps, -outside(points, (0, 0, *self.size))], axis=0)


def outside(points, box):
    """The distance from a box, which is negative within it."""
    beyond = np.maximum(box[:2] - points[..., :2], points[..., :2] - box[2:])
    return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)


def within(points, *boxes, margin=0.0):
    result = np.zeros(points.shape[:-1], bool)
    for box in boxes:
        result |= outside(points, box) < margin
    return result


def block(size, path, name=""):
    """A box that stands on each of the (samples, 3) points of a path in turn."""
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - [0.5, 0.5, 0]) * size
    quads = np.array(
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    )
    poses = np.tile(np.eye(4), (len(path), 1, 1))
    poses[:, :3, 3] = path
    return Mover(corners, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]), poses, name=name)


def speeds(positions):
    return np.linalg.norm(np.diff(positions, axis=0), axis=-1) * FPS


def closest(positions):
    """The least distance between two people, at each sample that has two."""
    present = [frame[np.isfinite(frame[:, 0])] for frame in positions]
    return np.array([cKDTree(p).query(p, 2)[0][:, 1].min() for p in present if len(p) > 1])


def passing_times(positions, x):
    """When each of those who pass `x` does, in order."""
    beyond = positions[..., 0] > x
    return np.sort(beyond.argmax(axis=0)[beyond.any(axis=0)]) / FPS


def door_flow(positions, x, width):
    """People a metre a second, without the first and last few."""
    times = passing_times(positions, x)
    times = times[len(times) // 10 : -len(times) // 10]
    return (len(times) - 1) / np.ptp(times) / width


def turn_rates(headings):
    """Degrees a second."""
    change = np.linalg.norm(np.diff(headings, axis=0), axis=-1)
    return np.degrees(2 * np.arcsin(np.minimum(change / 2, 1))) * FPS
