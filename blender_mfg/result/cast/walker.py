"""The built-in walker, 1 high. A planted foot moves back exactly as fast as the body moves on."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ...scene.scratch import Array
from .. import shading, store

POSES = 24
STRIDE = 0.76  # in two steps
GIRTH = 0.14  # half the width at the shoulders
_PLANTED = 0.54  # of the cycle
_BONE, _ANKLE = 0.245, 0.04

# Skin, hair, shirt, trousers and shoes, in sRGB.
OUTFITS = (
    "e8b796 3b2a20 d1495b 2b3a55 22201f",
    "8d5a3c 16120f f2c14e 3d405b f0ede6",
    "f1c9a9 b98a44 2e86ab 4a4038 3a2a20",
    "5e3a26 120f0d f4f1ea 33567d 22201f",
    "d39b72 201814 3f8f6b 2a2a2e d9d4c9",
    "eec2a4 8a3f22 6a4c93 b9a888 3a2a20",
    "b57a52 1a1512 ee7b30 30343f 22201f",
    "e3b08c a7a39d 30323a 6f7d8c 22201f",
)
_SKIN, _HAIR, _SHIRT, _TROUSERS, _SHOES = range(5)
_BOX = np.array(
    [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
)
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])

Size = tuple[float, float]  # half the width and half the depth


def collection() -> Any:
    """Every pose in every outfit. All crowds in a file share it."""
    found = (each for each in bpy.data.collections if store.role_of(each) == "walker")
    made: Any = next(
        (each for each in found if len(each.objects) == (POSES + 1) * len(OUTFITS)), None
    )
    if made is not None:
        return made
    made = store.mark(bpy.data.collections.new(".MFG Walker"), "walker")
    material = shading.material("MFG Walker", 0.05)
    bodies = [body(None), *(body((pose + 0.5) / POSES) for pose in range(POSES))]
    parts = bodies[0][1]
    faces = (_BOX + 8 * np.arange(len(parts))[:, None, None]).reshape(-1, 4).tolist()
    for number, outfit in enumerate(OUTFITS):
        palette = np.array([[*bytes.fromhex(each), 255] for each in outfit.split()], "f") / 255
        dressed: Any = store.mark(bpy.data.meshes.new(".MFG Walker"), "pose")
        dressed.from_pydata(bodies[0][0].tolist(), [], faces)
        dressed.materials.append(material)
        colours = dressed.color_attributes.new(shading.COLOUR, "BYTE_COLOR", "CORNER")
        colours.data.foreach_set("color_srgb", palette[np.repeat(parts, _BOX.size)].ravel())
        dressed.color_attributes.active_color_name = shading.COLOUR
        dressed.color_attributes.default_color_name = shading.COLOUR
        for pose, (points, _) in enumerate(bodies):
            mesh = dressed.copy() if pose else dressed
            mesh.name = f".MFG Walker {number} {pose:02}"
            mesh.attributes["position"].data.foreach_set("vector", points.ravel())
            made.objects.link(store.mark(bpy.data.objects.new(mesh.name, mesh), "pose"))
    return made


def body(phase: float | None) -> tuple[Array, list[int]]:
    """The corners of the boxes at a point of the cycle, or standing, and each box's colour."""
    walks = phase is not None
    phase = phase or 0.0
    hip = 0.5 - 0.018 * np.cos(4 * np.pi * (phase - 0.02)) if walks else 0.529
    lean = -0.02 * walks
    boxes = [
        (_limb((0, 0, hip - 0.04), (0, 0, hip + 0.05), (0.088, 0.052), (0.082, 0.05)), _TROUSERS),
        (_limb((0, 0, hip + 0.05), (0, lean, hip + 0.3), (0.082, 0.052), (0.102, 0.058)), _SHIRT),
    ]
    for low, high, back, size, colour in (
        (0.3, 0.335, 0, (0.026, 0.026), _SKIN),
        (0.33, 0.44, -0.008, (0.047, 0.054), _SKIN),
        (0.425, 0.471, -0.004, (0.053, 0.062), _HAIR),
        (0.35, 0.425, 0.034, (0.053, 0.024), _HAIR),
    ):
        y = lean + back
        boxes.append((_limb((0, y, hip + low), (0, y, hip + high), size, size), colour))
    for side, offset in ((1, 0), (-1, 0.5)):
        own = (phase + offset) % 1
        boxes += _leg(0.047 * side, hip, *(_foot(own) if walks else (0, 0)))
        swing = -0.42 * np.cos(2 * np.pi * own) * walks
        boxes += _arm(np.array([0.118 * side, lean, hip + 0.29]), swing, 0.12 + 0.3 * walks)
    return np.vstack([box for box, _ in boxes]).astype(np.float32), [part for _, part in boxes]


def _foot(phase: float) -> tuple[float, float]:
    """The ankle's y and its lift. The heel strikes at phase 0."""
    reach = STRIDE * _PLANTED / 2
    if phase <= _PLANTED:
        return STRIDE * phase - reach, 0.0
    swung = np.pi * (phase - _PLANTED) / (1 - _PLANTED)
    return reach * np.cos(swung), 0.05 * np.sin(swung) * (1 + 0.5 * np.cos(swung))


def _leg(x: float, hip: float, y: float, lift: float) -> list[tuple[Array, int]]:
    top, ankle = np.array([x, 0, hip]), np.array([x, y, _ANKLE + lift])
    half = (ankle - top) / 2
    bend = np.sqrt(max(_BONE**2 / (half @ half) - 1, 0))
    knee = top + half + bend * np.array([0, half[2], -half[1]])
    shoe = _limb((x, y - 0.028, lift), (x, y - 0.012, lift + 0.045), (0.031, 0.066), (0.028, 0.042))
    shoe[:, 2] = np.repeat([lift, lift + 0.045], 4)
    return [
        (_limb(knee + 0.05 * (knee - top), top, (0.034, 0.036), (0.042, 0.048)), _TROUSERS),
        (_limb(ankle, knee + 0.07 * (knee - ankle), (0.025, 0.026), (0.033, 0.035)), _TROUSERS),
        (shoe, _SHOES),
    ]


def _arm(shoulder: Array, swing: float, bend: float) -> list[tuple[Array, int]]:
    elbow = shoulder - 0.17 * np.array([0, np.sin(swing), np.cos(swing)])
    hand = elbow - 0.19 * np.array([0, np.sin(swing + bend), np.cos(swing + bend)])
    return [
        (_limb(elbow, shoulder, (0.021, 0.026), (0.022, 0.032)), _SHIRT),
        (_limb(hand, elbow, (0.015, 0.019), (0.018, 0.022)), _SKIN),
    ]


def _limb(low: Any, high: Any, low_size: Size, high_size: Size) -> Array:
    """A tapered box between two points that have the same x."""
    along = np.subtract(high, low) / np.linalg.norm(np.subtract(high, low))
    axes = np.array([[1, 0, 0], [0, along[2], -along[1]]])
    return np.vstack([low + _SQUARE * low_size @ axes, high + _SQUARE * high_size @ axes])
