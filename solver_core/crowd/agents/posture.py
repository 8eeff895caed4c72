"""Which way is up and which is forward, along finished paths."""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ...game.surface import dot, norm
from ..mesh import tangential, unit

_TURN_RATE = np.radians(950)  # per shot, which is 8° a frame over 120 frames
_WINDOW = 1 / 60  # of the shot, to either side
_STANDING = 0.04  # of the crowd's mean speed


def smooth_normals(normals: Array) -> Array:
    """Lean into a change of slope, instead of snapping from face to face."""
    result, window = np.empty_like(normals), round(_WINDOW * len(normals))
    for sample in range(len(normals)):
        near = normals[max(sample - window, 0) : sample + window + 1]
        result[sample] = unit(near.sum(axis=0) + 1e-3 * normals[sample])
    return result


def headings(positions: Array, normals: Array, distance: Array, random: np.random.Generator) -> Array:
    """Unit tangents that turn towards the motion at a limited rate, and hold while standing."""
    samples = len(positions)
    window, most = max(round(_WINDOW * samples), 1), min(_TURN_RATE / (samples - 1), np.pi)
    stride = _STANDING * distance[-1].mean() / (samples - 1)

    # Everybody starts out facing the way that they will first go.
    leaves = (distance > 0.03 * distance[-1]).argmax(axis=0)
    first_move = positions[leaves, np.arange(positions.shape[1])] - positions[0]
    anywhere = random.normal(size=first_move.shape)
    heading = unit(tangential(unit(first_move) + 1e-3 * anywhere, normals[0]))
    result = np.empty_like(normals)
    result[0] = heading
    for sample in range(1, samples):
        normal, before = normals[sample], heading
        heading = unit(tangential(heading + 1e-6 * anywhere, normal))
        tilt = np.minimum(norm(heading - before), 0.9 * most)
        left = np.cross(normal, heading)
        motion = positions[min(sample + window, samples - 1)] - positions[max(sample - window, 0)]
        turn = np.arctan2(dot(motion, left), dot(motion, heading))
        limit = np.sqrt(most**2 - tilt**2) * (distance[sample] - distance[sample - 1] > stride)
        turn = np.clip(turn, -limit, limit)[:, None]
        result[sample] = heading = np.cos(turn) * heading + np.sin(turn) * left
    return result
