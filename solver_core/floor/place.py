"""Objects in, weights on the ground out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from .markers import Marker
from .obstacles import Obstacles
from .shapes import Disc, Soup
from .site import Site


@dataclass(frozen=True, eq=False)
class Placed:
    """The ground, refined where the objects need it. The given vertices come first."""

    vertices: Array
    triangles: Array
    onto: sp.csr_matrix  # (vertices, given vertices), to interpolate paint
    wall: Array  # (vertices,) 0 or 1
    markers: dict[str, Array]  # (vertices,) from 0 to 1, by name


def place(
    vertices: ArrayLike,
    triangles: ArrayLike,
    obstacles: Soup | None,
    markers: Mapping[str, Soup | Disc],
    height: float = 1.8,
    margin: float = 0.0,
) -> Placed:
    """Block the ground where `obstacles` stand, and lay each marker onto the storey beneath it.

    People are `height` tall, and their centres keep `margin` from the obstacles. An error about a
    marker begins with its name.
    """
    points, faces = checks.mesh(vertices, triangles)
    height, margin = checks.number("height", height, above=True), checks.number("margin", margin)
    blocks = None
    if obstacles is not None and np.size(obstacles.triangles):
        corners, blocking = checks.mesh(obstacles.vertices, obstacles.triangles)
        blocks = Obstacles(corners[blocking], height, margin)
    if blocks is None and not markers:
        same = sp.identity(len(points), format="csr")
        return Placed(points, faces, same, np.zeros(len(points)), {})

    site = Site(points, faces)
    laid = {name: Marker(name, shape, site, height) for name, shape in markers.items()}
    for marker in laid.values():
        marker.refine(site)
    wall = np.zeros(len(site.vertices)) if blocks is None else blocks.walls(site)
    weights = {name: marker.weights(site) for name, marker in laid.items()}
    return Placed(site.vertices, site.triangles, site.onto, wall, weights)
