"""Gaussian filters along paths shaped (3, knots, count)."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...checks import Array

_TAIL = 5  # in widths. A shorter one would show as a jolt at each knot
_DENSE = 200  # up to this many knots, a full matrix is faster


class Blur:
    """Blurs over `width` knots, and reads the result at `times`, by default at each knot.

    A path is mirrored through each end, which so stays where it is.
    """

    def __init__(self, knots: int, width: float, times: Array | None = None) -> None:
        times = np.arange(knots) if times is None else times
        half = min(int(np.ceil(_TAIL * width)), knots - 1)
        near = np.round(times).astype(int)[:, None] + np.arange(-half, half + 1)
        weights = np.exp(-0.5 * ((near - times[:, None]) / width) ** 2)
        weights /= weights.sum(axis=1, keepdims=True)
        end = np.clip(near, 0, knots - 1)
        rows = np.repeat(np.arange(len(times)), near.shape[1])
        # Beyond an end e, x(k) is 2 x(e) − x(2e − k). Within the path, e is k itself.
        at_end, mirrored = (
            sp.csr_matrix((weights.ravel(), (rows, each.ravel())), (len(times), knots))
            for each in (end, 2 * end - near)
        )
        matrix = (2 * at_end - mirrored).astype(np.float32)
        self._matrix = matrix.toarray() if knots <= _DENSE else matrix

    def __call__(self, paths: Array, rows: slice = slice(None)) -> Array:
        if isinstance(self._matrix, np.ndarray):
            return self._matrix[rows] @ paths
        return np.stack([self._matrix[rows] @ axis for axis in paths])

    def sharpened(self, paths: Array) -> Array:
        """Paths whose blur keeps to the bends of these, where their own would cut inside."""
        return 2 * paths - self(paths)
