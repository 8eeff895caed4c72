"""The velocity that keeps agents on the solved density, worked out on the game's mesh.

Agents that only follow flux / density fall out of the crowd at its edges. So two terms are added:
the least motion that turns the agents' own density into the solved one (a weighted Poisson
problem), and a pull that brings stragglers back.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...checks import Array
from ...game.linear import factor
from ...game.surface import Surface, dot, norm
from ..course import Course
from ..mesh import Mesh, ratio, tangential, unit
from ..stage import typical
from .terrain import Places, Terrain, blend

_FEEDBACK = 15.0  # the rate at which an error in the density decays, per shot
_CATCH_UP = 30.0  # the same for a straggler's distance from the crowd
_FRINGE = 0.02  # of the typical density: below this is outside the crowd
_LEAST_MOBILITY = 0.1  # of the typical density
_OWN_TRIANGLE = 0.15  # the rest is smoothed, but smoothing alone would stall at a sharp fold
_MOST_FACTORS = 16


class Steering:
    def __init__(self, course: Course, terrain: Terrain, places: Places) -> None:
        self._course, self._terrain = course, terrain
        self._mesh = mesh = Mesh(course.game_vertices, course.game_triangles)
        self._surface = surface = Surface(mesh.vertices, mesh.triangles)
        self._slopes = mesh.slopes()
        self._spread = (sp.diags(surface.triangle_area) @ surface._mean).T.tocsr()

        # Densities are in agents per area from here on.
        density, area = course.density.astype(float), surface.vertex_area
        present = mesh.region_sums(self._deposit(*self._locate(places)))
        self._density = density * ratio(present + 1e-9, mesh.region_sums(density[0] * area))
        self._typical = np.array([typical(row, area) for row in self._density])
        on_triangles = (surface._mean @ density.T).T
        self._carrying = (on_triangles[1:] + on_triangles[:-1]) / 2
        self._floor = 1e-3 * min(typical(row, area) for row in density)
        # An agent is a spike of density. Blurred to the agents' spacing, it does not push itself.
        self._blur = factor(sp.diags(area) + 0.5 / self._typical.min() * surface._stiffness)
        self._poisson_step = self._pull_step = -1

    def __call__(self, places: Places, time: float, interval: float) -> tuple[Array, Array]:
        """Each agent's velocity over the coming interval, and the density that it is heading for."""
        course, steps = self._course, len(self._course.flux)
        over, share = self._locate(places)
        middle = (time + interval / 2) * steps
        carrying = _between(self._carrying, middle - 0.5) + self._floor
        field = _between(course.flux, middle - 0.5) / carrying[:, None]
        missing = _between(self._density, time * steps) * self._surface.vertex_area
        missing -= self._deposit(over, share)
        field += self._feedback(missing, middle) * min(_FEEDBACK, 0.5 / interval)
        field += self._pull(int(middle)) * min(_CATCH_UP, 0.5 / interval)

        weighted = np.column_stack([field, norm(field), np.ones(len(field))])
        smooth = self._spread @ (weighted * (carrying + 30 * self._floor)[:, None])
        smooth /= smooth[:, 4:]
        smooth[:, 4] = _between(self._density, (time + interval) * steps)
        here = blend(share, smooth.take(over, axis=0))
        own = field.take(course.owner.take(places.triangle), axis=0)
        direction = here[:, :3] + _OWN_TRIANGLE * (own - here[:, :3])
        direction = tangential(direction, self._terrain.normals.take(places.triangle, axis=0))
        # Averaging shortens vectors that point different ways, as they do over a crease.
        gain = np.minimum(ratio(here[:, 3], norm(direction)), 2)
        return direction * gain[:, None], here[:, 4]

    def _locate(self, places: Places) -> tuple[Array, Array]:
        """The game's vertices over each place, and their weights."""
        course, corners = self._course, self._terrain.corners(places)
        if len(course.owner) == len(course.game_triangles):
            return corners, places.weights
        share = course.share.take(corners, axis=0) * places.weights[..., None]
        return course.over.take(corners, axis=0).reshape(-1, 9), share.reshape(-1, 9)

    def _deposit(self, over: Array, share: Array) -> Array:
        return np.bincount(over.ravel(), share.ravel(), len(self._mesh.vertices))

    def _gradient(self, values: Array) -> Array:
        return blend(values.take(self._mesh.triangles), self._slopes)

    def _feedback(self, missing: Array, step: float) -> Array:
        """The displacement that would supply the missing agents."""
        surface, steps = self._surface, len(self._course.flux)
        stride = -(-steps // _MOST_FACTORS)
        first = int(step) // stride * stride
        if first != self._poisson_step:
            span = slice(first, first + stride + 1)
            mobility = surface._mean @ self._density[span].mean(axis=0)
            mobility += _LEAST_MOBILITY * self._typical[span].mean()
            stiffness = surface._weighted_stiffness(mobility)
            self._poisson = factor(stiffness + sp.diags(1e-8 * stiffness.diagonal()))
            self._poisson_step = first
        return self._gradient(self._poisson.solve(surface.vertex_area * self._blur.solve(missing)))

    def _pull(self, step: int) -> Array:
        """The displacement that would bring a straggler back to the crowd."""
        if step != self._pull_step:
            density = self._density[step + 1]
            peak = np.zeros(len(density))
            np.maximum.at(peak, self._mesh.regions, density)
            level = _FRINGE * np.minimum(self._typical[step + 1], peak[self._mesh.regions])
            distance = self._mesh.distance_to(density >= level)
            away = self._surface._mean @ distance
            self._way_back = -unit(self._gradient(distance)) * away[:, None]
            self._pull_step = step
        return self._way_back


def homing(terrain: Terrain, places: Places, velocity: Array, time_left: float) -> Array:
    """What to add to `velocity` so that everybody is on the goal when the time is up."""
    distance, away = terrain.sample(terrain.to_goal, places)
    slack = 0.5 * np.sqrt(terrain.mesh.triangle_area[places.triangle])
    needed = (distance - slack) / time_left
    return -away * np.maximum(needed + dot(velocity, away), 0)[:, None]


def _between(rows: Array, index: float) -> Array:
    index = min(max(index, 0), len(rows) - 1)
    first = min(int(index), len(rows) - 2)
    return rows[first] * (first + 1 - index) + rows[first + 1] * (index - first)
