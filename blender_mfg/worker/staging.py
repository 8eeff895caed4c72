"""Lays a layout's objects onto its ground, which gives the mesh and paint that are solved."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import dataclass

import numpy as np

from .layout import Array, Layout


@dataclass(frozen=True)
class Staged:
    """The layout's own vertices come first."""

    vertices: Array
    triangles: Array
    paint: dict[str, Array]
    walls: bool


class Stager:
    def stage(self, layout: Layout, walls: bool) -> Staged:
        return Staged(layout.vertices, layout.triangles, layout.paint, walls)


def digest(*things: object) -> bytes:
    return hashlib.sha1(pickle.dumps(things), usedforsecurity=False).digest()


def to_own(layout: Layout, points: Array) -> Array:
    return points @ np.linalg.inv(layout.linear).T
