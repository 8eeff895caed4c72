"""Which way is up and which is forward, along finished paths shaped (samples, 3, count)."""

from __future__ import annotations

import math

import numpy as np

from ...checks import Array
from ...mesh.vectors import cross, dot, norm, tangential, unit

_TURN_RATE = math.radians(1150)  # per shot, which is 9.7° a frame over 120 frames
_WINDOW = 1 / 60  # of the shot, to either side
_STANDING = 0.04  # of the crowd's mean speed


def smooth_normals(normals: Array) -> Array:
    """Lean into a change of slope, instead of snapping from face to face."""
    result, window = np.empty_like(normals), round(_WINDOW * len(normals))
    most = 0.85 * _TURN_RATE / (len(normals) - 1)
    for sample in range(len(normals)):
        near = normals[max(sample - window, 0) : sample + window + 1]
        normal = unit(near.sum(axis=0) + 1e-3 * normals[sample])
        if sample:
            lean = normal - result[sample - 1]
            normal = unit(normal - lean * np.maximum(1 - most / (norm(lean) + 1e-30), 0))
        result[sample] = normal
    return result


def headings(positions: Array, normals: Array, distance: Array, anywhere: Array) -> Array:
    """Unit tangents that turn towards the motion at a limited rate, and hold while standing.

    Those who never move face `anywhere`.
    """
    samples = len(positions)
    window, most = max(round(_WINDOW * samples), 1), min(_TURN_RATE / (samples - 1), math.pi)
    stride = _STANDING * distance[-1].mean() / (samples - 1)

    # Everybody starts out facing the way that they will first go.
    leaves = (distance > 0.03 * distance[-1]).argmax(axis=0)
    first_move = positions[leaves, :, np.arange(len(leaves))].T - positions[0]
    result = np.empty_like(normals)
    result[0] = unit(tangential(unit(first_move) + 1e-3 * anywhere, normals[0]))
    for sample in range(1, samples):
        normal, before = normals[sample], result[sample - 1]
        heading = unit(tangential(unit(tangential(before + 1e-7 * anywhere, normal)), normal))
        tilt, left = np.minimum(norm(heading - before), 0.9 * most), cross(normal, heading)
        ends = positions[max(sample - window, 0)], positions[min(sample + window, samples - 1)]
        motion = (ends[1] - ends[0]).astype(np.float32)
        turn = np.arctan2(dot(motion, left), dot(motion, heading))
        limit = np.sqrt(most**2 - tilt**2) * (distance[sample] - distance[sample - 1] > stride)
        turn = np.clip(turn, -limit, limit)
        result[sample] = np.cos(turn) * heading + np.sin(turn) * left
    return result
