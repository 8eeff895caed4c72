"""Small games that several test files share."""

import numpy as np

from solver_core import Problem, Surface, costs

from ..scenes import grid


def bump(surface, centre, width, background=0.0):
    away = np.linalg.norm(surface.vertices[:, :2] - centre, axis=1)
    density = np.maximum(1 - (away / width) ** 2, 0)
    return density / (density @ surface.vertex_area) + background


def hill(size):
    vertices, triangles = grid(size)
    vertices[:, 2] = 0.2 * np.sin(3 * vertices[:, 0]) * vertices[:, 1]
    return Surface(vertices, triangles)


def crossing(size=13, steps=8, background=0.0, running=(), **options):
    surface = hill(size)
    start, target = (bump(surface, at, 0.3, background) for at in ((0.3, 0.3), (0.7, 0.7)))
    return Problem(surface, start, running, [costs.MatchL2(target, 1)], steps, **options)
