"""The density of a walk, measured from its people so that the two agree."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .site.chart import blur_of
from .site.site import Site
from .walker.record import Record

_INTERVAL, _STEPS = 0.5, (16, 240)  # s between slices, and their number
_MOST_VALUES = 60_000_000  # crowds × steps × vertices, above which steps are fewer
_BLUR = 0.55  # m: the deviation of the patch that one person colours
_MOST_PASSES = 30


class Census:
    """Keeps who was where at a few even times, which is far less than the whole record."""

    def __init__(self, site: Site, record: Record, steps: int, loop: Array) -> None:
        """`loop` tells which of the crowds wrap round, after the shot's `steps`."""
        self._site, self._crowds = site, len(loop)
        most = _MOST_VALUES // (len(loop) * site.ground.to_artist.shape[0])
        count = int(np.clip(min(steps * record.interval / _INTERVAL, most), *_STEPS))
        self._slices = []
        for step in np.rint(np.linspace(0, steps, count + 1)).astype(int):
            crowds, vertices = [], []
            for lap in range(step % steps, max(record.moments) + 1, steps):
                moment = record.moments[lap]
                shown = loop[moment.crowd] | (lap == step)
                crowds.append(moment.crowd[shown])
                vertices.append(moment.vertex[shown])
            self._slices.append((np.concatenate(crowds), np.concatenate(vertices)))

    def density(self) -> Array:
        grid = self._site.grid
        mesh = grid.coarse
        density = np.zeros((len(mesh.vertices), self._crowds, len(self._slices)), np.float32)
        for step, (crowd, vertex) in enumerate(self._slices):
            density[..., step] = grid.to_fine[vertex].T @ np.eye(self._crowds)[crowd]
        density = density.reshape(len(density), -1) / mesh.vertex_area[:, None]
        # One pass adds about a third of a vertex's area to the variance along each axis.
        passes = round(3 * _BLUR**2 / np.median(mesh.vertex_area) - 0.5)
        blur = blur_of(mesh)
        for _ in range(min(passes, _MOST_PASSES)):
            density = blur @ density
        density = (density.T / grid.ground.unit**2).astype(np.float32, order="C")
        return grid.to_artist(density.reshape(self._crowds, len(self._slices), -1))
