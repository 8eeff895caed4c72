"""Finds the artist's characters, and measures them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Matrix

from ...errors import SceneError
from ...scene.scratch import Array, scratch_scene
from .. import store

_TURNS = {"-Y": 0, "X": -90, "Y": 180, "-X": 90}  # degrees that take each axis to −Y
_UNSEEN = ("ARMATURE", "CAMERA", "LATTICE", "SPEAKER", "LIGHT_PROBE")
SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")


@dataclass(frozen=True)
class Character:
    parts: list[Any]
    places: list[Any]  # each part's matrix in the world
    turn: Any  # from the world's axes to the cast's
    box: Array  # (2, 3): its least and greatest corner, in the cast's axes
    cycle: tuple[float, float] | None  # the frames of its action

    @property
    def height(self) -> float:
        """A flat or empty thing still needs a size."""
        extent = self.box[1] - self.box[0]
        return float(extent[2] if extent[2] > 0.02 * extent.max() else extent.max()) or 1.0


def chosen(ground: Any, scene: Any) -> list[Character]:
    """Each object with its children is one character. None stands for the built-in walker."""
    settings = ground.mfg
    source = settings.character_collection or settings.character_object
    if source is None:
        return []
    members = list(source.all_objects) if settings.character_collection else [source]
    roots = sorted((each for each in members if each.parent not in members), key=lambda o: o.name)
    turn = Matrix.Rotation(math.radians(_TURNS[settings.forward_axis]), 4, "Z")
    found = [_measured(parts, turn, scene) for root in roots if (parts := _parts(root, ground))]
    if not found:
        raise SceneError(
            f"'{source.name}' holds nothing to show as an agent. Pick a character other than the "
            "ground, or clear the field for the built-in walker."
        )
    return found


def girth(characters: list[Character]) -> float:
    """The radius of a body, over the mean height."""
    extents = np.array([each.box[1] - each.box[0] for each in characters])
    width = np.maximum(extents[:, 0], 0.6 * extents[:, 1]).mean()
    return max(float(width / 2 / np.mean([each.height for each in characters])), 0.05)


def _parts(root: Any, ground: Any) -> list[Any]:
    if root == ground:
        return []
    parts = [each for each in (root, *root.children_recursive) if each != ground and _shows(each)]
    return [each for each in parts if not each.hide_render] or parts


def _shows(part: Any) -> bool:
    if part.type == "EMPTY":
        return part.instance_collection is not None
    bare = part.type == "MESH" and not (part.data.polygons or part.modifiers)
    return not (bare or part.type in _UNSEEN or store.role_of(part))


def _measured(parts: list[Any], turn: Any, scene: Any) -> Character:
    """In the studio, because Blender does not keep a hidden object's matrix up to date."""
    corners = []
    with scratch_scene(parts, scene) as at:
        depsgraph = at(scene.frame_current)
        places = [part.evaluated_get(depsgraph).matrix_world.copy() for part in parts]
        for each in depsgraph.object_instances:
            if each.object.type != "EMPTY":
                matrix = np.array(turn @ each.matrix_world)
                corners.append(np.array(each.object.bound_box) @ matrix[:3, :3].T + matrix[:3, 3])
    points = np.vstack(corners or [np.zeros(3)])
    box = np.stack([points.min(axis=0), points.max(axis=0)])
    return Character(parts, places, turn, box, _cycle(parts))


def _cycle(parts: list[Any]) -> tuple[float, float] | None:
    meshes = [part for part in parts if part.type in SURFACES]
    rigs = [each.object for part in meshes for each in part.modifiers if each.type == "ARMATURE"]
    keys = [getattr(part.data, "shape_keys", None) for part in meshes]
    for owner in (*rigs, *(part.parent for part in meshes), *keys, *meshes):
        animation = owner and owner.animation_data
        if not animation:
            continue
        spans = [tuple(animation.action.frame_range)] if animation.action else []
        for track in animation.nla_tracks:
            for strip in () if track.mute else track.strips:
                length = (strip.frame_end - strip.frame_start) / strip.repeat
                spans.append((strip.frame_start, strip.frame_start + length))
        if spans and spans[0][1] - spans[0][0] > 1:
            return spans[0]
    return None
