"""Carries a density from the solver's mesh back to the artist's."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..mesh import balanced, ratio
from .journey import Journey


def to_artist(journey: Journey, density: Array, start: Array) -> Array:
    """(steps + 1, artist's vertices), with the start's mass in each region at every step."""
    ground, coarse = journey.grid.ground, journey.on_coarse
    left_behind = 1 - ground.to_artist @ np.ones(len(ground.source))
    standing = start * np.where(left_behind > 1e-9, left_behind, 0)
    result = np.empty((len(density), len(start)))
    result[0] = start
    # A change of mesh blurs. Those who have not left yet and those who have arrived take the
    # paint's own outline instead, so the shot begins and ends as sharp as it was painted.
    waiting = np.minimum.accumulate(density)
    arrived = np.minimum.accumulate((density - waiting)[::-1])[::-1]
    arrived = np.minimum(arrived, 2 * coarse.target)
    # Where start and target overlap, those who never leave become part of the target.
    settled = np.minimum(waiting[-1], coarse.target) * np.linspace(0, 1, len(density))[:, None]
    waiting, arrived = waiting - settled, arrived + settled

    back, paint = journey.grid.to_ground, journey.on_ground
    target = balanced(ground.mesh, paint.target, paint.start, ground.mesh.vertex_area)
    start_outline = ratio(paint.start, back @ coarse.start)
    target_outline = ratio(target, back @ coarse.target)
    for step in range(1, len(density)):
        walking = np.maximum(density[step] - waiting[step] - arrived[step], 0)
        row = back @ walking
        row += start_outline * (back @ waiting[step]) + target_outline * (back @ arrived[step])
        row = balanced(ground.mesh, row, paint.start, ground.area)
        result[step] = ground.to_artist @ row + standing
    return result
