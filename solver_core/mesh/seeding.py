"""Spreads points evenly over a density."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .navigator import Navigator, Places

_BITS = 10


def scatter(navigator: Navigator, paint: Array, count: int, random: np.random.Generator) -> Places:
    """A systematic sample along a space-filling curve, so that neighbours are close in memory."""
    mesh = navigator.mesh
    mass = (mesh.triangle_area[:, None] * paint[mesh.triangles] / paint.max()).ravel()
    corners = np.flatnonzero(mass)
    centres = mesh.vertices[mesh.triangles[corners // 3]].mean(axis=1)
    corners = corners[np.argsort(_z_order(centres), kind="stable")]
    total = np.cumsum(mass[corners])
    picks = np.searchsorted(total, (np.arange(count) + random.random()) / count * total[-1])
    triangle, corner = np.divmod(corners[picks], 3)
    # A vertex's share of a linear density is a Dirichlet distribution with a 2 at that vertex.
    weights = random.gamma(1 + np.eye(3)[corner].T).astype(np.float32, order="C")
    return Places(triangle, weights / weights.sum(axis=0), navigator.up[triangle])


def _z_order(points: Array) -> Array:
    size = np.ptp(points, axis=0).max() or 1.0
    cells = ((points - points.min(axis=0)) / size * (2**_BITS - 1) + 0.3819).astype(np.int64)
    key = np.zeros(len(points), np.int64)
    for bit in range(_BITS):
        for axis in range(3):
            key |= (cells[:, axis] >> bit & 1) << (3 * bit + axis)
    return key
