"""Carries a density from the solver's mesh back to the artist's."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .ground import Ground, balanced
from .mesh import ratio
from .stage import Stage


def to_artist(ground: Ground, stage: Stage, density: Array, start: Array) -> Array:
    """(steps + 1, artist's vertices), with the start's mass in each region at every step."""
    result = np.empty((len(density), len(start)))
    result[0] = start
    # A change of mesh blurs. Those who have not left yet and those who have arrived take the
    # paint's own outline instead, so the shot begins and ends as sharp as it was painted.
    waiting = np.minimum.accumulate(density)
    arrived = np.minimum.accumulate((density - waiting)[::-1])[::-1]
    arrived = np.minimum(arrived, 2 * stage.paint.target)
    # Where start and target overlap, those who never leave become part of the target.
    settled = np.minimum(waiting[-1], stage.paint.target) * np.linspace(0, 1, len(density))[:, None]
    waiting, arrived = waiting - settled, arrived + settled

    back, paint = stage.to_ground, ground.paint
    target = balanced(ground.mesh, paint.target, paint.start, ground.mesh.vertex_area)
    start_outline = ratio(paint.start, back @ stage.paint.start)
    target_outline = ratio(target, back @ stage.paint.target)
    for step in range(1, len(density)):
        walking = np.maximum(density[step] - waiting[step] - arrived[step], 0)
        row = back @ walking
        row += start_outline * (back @ waiting[step]) + target_outline * (back @ arrived[step])
        row = balanced(ground.mesh, row, paint.start, ground.area)
        result[step] = ground.to_artist @ row + ground.standing
    return result
