"""Agents' paths in the form that the nodes play."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver_core import Agents
from solver_core.checks import Array

_STILL = 0.08  # of the crowd's mean speed
_WINDOW = 1 / 60  # of the shot, to either side
_LEVEL = 0.75  # the mean upward part of the normals, above which ground counts as terrain


def frames(agents: Agents, up: str) -> dict[str, Any]:
    rise = agents.normals[..., 2]
    upright = up == "Z" or (up == "AUTO" and rise.mean() > _LEVEL and rise.min() > -0.2)
    rotations = np.empty((*agents.distance.shape, 4), np.float32)
    for turn, heading, normal in zip(rotations, agents.headings, agents.normals, strict=True):
        turn[:] = _rotation(heading.T, normal.T, upright).T
    return {
        "positions": agents.positions.astype(np.float32),
        "rotations": rotations,
        "distance": np.ascontiguousarray(agents.distance, np.float32),
        "walking": _walking(agents.distance),
        "radius": agents.radius,
    }


def _rotation(heading: Array, normal: Array, upright: bool) -> Array:
    """Quaternions (w, x, y, z) that take −Y to the heading and Z to the normal, or keep Z."""
    # The rotation is a turn about Z, and then the shortest tilt from Z to the normal. On the
    # lower half it is the same after a roll of 180° about X, which keeps the tilt under 90°.
    below = (normal[2] < 0) & (not upright)
    roll = np.where(below, np.array([[1], [-1], [-1]], np.float32), np.float32(1))
    (hx, hy, hz), (nx, ny, nz) = heading * roll, normal * roll
    lift = np.maximum(1 + nz, 1e-3)
    half = np.arctan2(hx - hz * nx / lift, hz * ny / lift - hy) / 2
    cos, sin = np.cos(half), np.sin(half)
    if upright:
        return np.stack([cos, 0 * cos, 0 * cos, sin])
    w, x, y, z = np.stack([lift * cos, nx * sin - ny * cos, nx * cos + ny * sin, lift * sin])
    return np.where(below, np.stack([-x, w, -z, y]), np.stack([w, x, y, z])) / np.sqrt(2 * lift)


def _walking(distance: Array) -> Array:
    """Who is under way. Everybody stands at both ends, which hold outside the shot."""
    samples = len(distance)
    window = max(round(_WINDOW * samples), 1)
    least = _STILL * distance[-1].mean() / (samples - 1)
    walking = np.zeros(distance.shape, bool)
    for sample in range(1, samples - 1):
        first, last = max(sample - window, 0), min(sample + window, samples - 1)
        walking[sample] = distance[last] - distance[first] > least * (last - first)
    return walking
