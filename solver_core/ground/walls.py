"""Which obstacle paint is a wall, and the mesh with those walls cut out."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..mesh import Mesh


def cut(whole: Mesh, wall: Array) -> tuple[Mesh, Array]:
    """The mesh without the triangles that touch a wall, and the source of each vertex.

    Where the cut leaves two fans that touch at a vertex, each gets a copy, or mass would leak
    through it.
    """
    removed = wall[whole.triangles].any(axis=1)
    beside = np.zeros(len(wall), bool)
    beside[whole.triangles[removed]] = True
    triangles = whole.triangles[~removed]
    rim = beside[triangles].any(axis=1)
    source = np.arange(len(wall))
    if rim.any():
        corners = triangles[rim].ravel()
        fans = Mesh(whole.vertices, triangles[rim]).fans()
        copies = np.zeros(fans.max() + 1, int)
        copies[fans] = corners
        triangles[rim] = np.where(beside[corners], len(wall) + fans, corners).reshape(-1, 3)
        source = np.append(source, copies)
    mesh, kept = Mesh(whole.vertices[source], triangles).keeping(np.ones(len(triangles), bool))
    return mesh, source[kept]
