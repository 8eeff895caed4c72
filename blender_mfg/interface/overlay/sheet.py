"""The ground as the guides see it, and the cutting of it along a line of equal paint."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...scene.scratch import Array

_RISE = 0.02  # of the ground's diagonal: how high a wall is drawn
_MOST_RISE = 4  # edges, so that on a whole town a wall hides little
_SAMPLED_EDGES = 1000
_LEVEL = 0.5  # the mean normal's z, beyond which a ground is a floor, or one with flipped faces


@dataclass(frozen=True, eq=False)
class Sheet:
    vertices: Array  # (vertices, 3), in the ground's own space
    triangles: Array
    linear: Array  # (3, 3): the ground's rotation and scale in the world

    @cached_property
    def edge(self) -> float:
        """The usual length of an edge, in the world."""
        some = self.triangles[:: len(self.triangles) // _SAMPLED_EDGES + 1]
        sides = (self.vertices[some[:, 0]] - self.vertices[some[:, 1]]) @ self.linear.T
        return float(np.median(np.linalg.norm(sides, axis=1)))

    @cached_property
    def rise(self) -> Array:
        """From each vertex to the top of a wall on it: equally high, whatever the scale."""
        up = -self._normals if self._normals[:, 2].mean() < -_LEVEL else self._normals
        diagonal = float(np.linalg.norm(self.linear @ np.ptp(self.vertices, axis=0)))
        height = min(_RISE * diagonal, _MOST_RISE * self.edge)
        return (height * up @ np.linalg.pinv(self.linear).T).astype(np.float32)

    @property
    def is_level(self) -> bool:
        return bool(abs(self._normals[:, 2].mean()) > _LEVEL)

    @cached_property
    def _normals(self) -> Array:
        """Of the vertices, in the world."""
        first, second, third = (self.vertices @ self.linear.T)[self.triangles.T]
        faces = np.cross(second - first, third - first) * np.sign(np.linalg.det(self.linear))
        corners, count = self.triangles.ravel(), len(self.vertices)
        summed = np.column_stack([np.bincount(corners, each.repeat(3), count) for each in faces.T])
        return summed / np.maximum(np.linalg.norm(summed, axis=1, keepdims=True), 1e-300)

    @cached_property
    def _corners(self) -> Array:
        """(3, triangles), laid out for numpy to index with."""
        return np.ascontiguousarray(self.triangles.T, np.intp)

    def same_as(self, other: Sheet) -> bool:
        names = ("linear", "vertices", "triangles")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def corners_in(self, mask: Array) -> Array:
        """How many corners of each triangle are among these vertices."""
        return mask.view(np.uint8).take(self._corners).sum(axis=0, dtype=np.uint8)


class Cut:
    """The part of a sheet where some values reach a level.

    Its points are the sheet's vertices, and then two for each triangle that the level crosses.
    """

    def __init__(self, sheet: Sheet, values: Array, level: float) -> None:
        inside = values >= level
        count = sheet.corners_in(inside)
        crossed = sheet.triangles[(count == 1) | (count == 2)]
        is_tip = inside[crossed].sum(axis=1) == 1
        # Turn each crossed triangle so that it begins at the corner that is alone on its side.
        alone = (inside[crossed] == is_tip[:, None]).argmax(axis=1)
        crossed = np.take_along_axis(crossed, (alone[:, None] + np.arange(3)) % 3, axis=1)
        self._near, self._far = crossed[:, [0, 0]].ravel(), crossed[:, 1:].ravel()
        near, far = values[self._near], values[self._far]
        self._share = ((level - near) / (far - near)).astype(np.float32)[:, None]

        new = len(values) + np.arange(len(near), dtype=np.int32).reshape(-1, 2)
        tips = np.column_stack([crossed[:, 0], new])[is_tip]
        stumps = np.column_stack([new[:, 0], crossed[:, 1:], new[:, 1]])[~is_tip]
        whole = sheet.triangles[count == 3]
        self.triangles = np.vstack([whole, tips, stumps[:, :3], stumps[:, [0, 2, 3]]])

    def on_rim(self, vectors: Array) -> Array:
        """A vector for each vertex, at the two ends of each piece of the rim."""
        return vectors[self._near] + self._share * (vectors[self._far] - vectors[self._near])

    def on_points(self, vectors: Array) -> Array:
        return np.vstack([vectors, self.on_rim(vectors)])
