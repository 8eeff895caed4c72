"""Starts a solve from the answer to a similar scene, whose mesh may differ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..checks import Array
from ..game.iterate import Guess
from ..game.problem import Problem
from ..game.solution import Solution
from ..mesh import Mesh

_MOST_MOVED = 0.3  # of the start or the target; beyond this a cold start is faster


@dataclass(frozen=True)
class Memory:
    mesh: Mesh
    target: Array
    solution: Solution

    def guess(self, mesh: Mesh, target: Array, problem: Problem) -> Guess | None:
        old = self.solution
        if len(old.flux) != problem.steps:
            return None
        vertex = cKDTree(self.mesh.vertices).query(mesh.vertices)[1]
        for then, now in ((old.density[0], problem.initial), (self.target, target)):
            then, now = then[vertex] * mesh.vertex_area, now * mesh.vertex_area
            if (
                not then.any()
                or np.abs(then / then.sum() - now / now.sum()).sum() > 2 * _MOST_MOVED
            ):
                return None
        triangle = cKDTree(_centres(self.mesh)).query(_centres(mesh))[1]
        return Guess.carried(problem, old, vertex, triangle)


def _centres(mesh: Mesh) -> Array:
    return mesh.vertices[mesh.triangles].mean(axis=1)
