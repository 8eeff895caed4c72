"""The objects that are placed on a ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_DISC_SIDES = 96


@dataclass(frozen=True, eq=False)
class Soup:
    """Triangles in any state. As a marker, it can be closed loops of edges instead."""

    vertices: ArrayLike  # (vertices, 3)
    triangles: ArrayLike  # (triangles, 3)
    edges: ArrayLike | None = None  # (edges, 2)

    @classmethod
    def outline(cls, vertices: ArrayLike, edges: ArrayLike) -> Soup:
        """What the loops enclose. A loop inside another is a hole."""
        return cls(vertices, np.zeros((0, 3), int), edges)


@dataclass(frozen=True, eq=False)
class Disc:
    """A marker that lies level with the ground beneath it."""

    centre: ArrayLike
    radius: float

    def outline(self, frame: ArrayLike) -> Soup:
        """Its rim, in the plane of the first two rows of `frame`."""
        each = np.arange(_DISC_SIDES)
        angle = each * (2 * np.pi / _DISC_SIDES)
        rim = np.column_stack([np.cos(angle), np.sin(angle)]) @ np.asarray(frame)[:2]
        edges = np.column_stack([each, np.roll(each, 1)])
        return Soup.outline(np.asarray(self.centre) + self.radius * rim, edges)
