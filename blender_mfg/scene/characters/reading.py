"""Reads a crowd's characters into a cast."""

from __future__ import annotations

import math
import uuid
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Object, Scene
from mathutils import Matrix

from ...errors import SceneError
from ..access import frame_rate
from ..scratch import scratch_scene
from . import choosing, motion
from .clips import Clip, clips_of
from .double import Double, double_of
from .finding import SURFACES, members_of, parts_of, roots_of
from .motion import Vector
from .records import GAITS, NO_CLIP, USUAL_STRIDE, Cast, Character, Choice, Flipbook, Moves
from .sampling import Sampler, UnevenMeshError

if TYPE_CHECKING:
    from ...interface.characters import CharacterFields, MFG_Character

_TURNS = {"-Y": 0, "X": -90, "Y": 180, "-X": 90}  # degrees that take each axis to −Y
_SNAP = 12  # degrees: a walk this near an axis is along it
_OTHER_UNITS = 12  # times as tall as another, a character was not made to the same scale
_FLIPBOOK = (16, 48)  # poses: one for each frame, within these
_SLIMMEST = 0.05


def read(crowd: CharacterFields, ground: Object, scene: Scene) -> Cast:
    source = crowd.character_collection or crowd.character_object
    if source is None:
        return Cast()
    warnings: list[str] = []
    found = [_character(root, crowd, ground, scene, warnings) for root in roots_of(source, ground)]
    heights = np.array([motion.height_of(each.extent) for each in found])
    unlike = heights.max() > _OTHER_UNITS * heights.min()
    if crowd.character_sizes != "SAME" and not (crowd.character_sizes == "AUTO" and unlike):
        heights[:] = heights.mean()
    characters = tuple(map(_scaled, found, 1 / heights))
    # A long animal needs more room than its width.
    widths = [max(each.extent[0], 0.6 * each.extent[1]) for each in characters]
    girth = max(float(np.mean(widths)) / 2, _SLIMMEST)
    return Cast(characters, girth, tuple(warnings), uuid.uuid4().hex)


def _character(
    root: Object, crowd: CharacterFields, ground: Object, scene: Scene, warnings: list[str]
) -> Character:
    """In the cast's axes, and at its own size."""
    row, parts = crowd.choices_for(root), parts_of(root, ground)
    forward = row.forward_axis if row and row.forward_axis != "AUTO" else crowd.forward_axis
    clips = clips_of(members_of(root, ground)) if any(p.type in SURFACES for p in parts) else []
    given = _given(root, row, clips, warnings)
    own = [each for each in clips if choosing.lasts(each) and not each.borrowed]
    if clips:
        with double_of(root, ground, clips, scene) as double:
            sampler = Sampler(double, frame_rate(scene))
            try:
                chosen = choosing.choose(clips, given, sampler.measure)
                if own or any(chosen.values()):
                    return _moving(root, sampler, chosen, clips[0], forward, warnings)
            except UnevenMeshError as error:
                return _flipbook(root, double, sampler, given.get("walk") or error.clip, forward)
    return _still(root, parts, scene, forward)


def _given(
    root: Object, row: MFG_Character | None, clips: list[Clip], warnings: list[str]
) -> dict[str, Clip | None]:
    known: dict[str, Clip | None] = {NO_CLIP: None} | {each.label: each for each in clips}
    labels = {gait: label for gait in GAITS if (label := getattr(row, gait, ""))}
    warnings += [
        f"'{root.name}' has no clip '{label}', so its {gait} was picked for it. Choose it again."
        for gait, label in labels.items()
        if label not in known
    ]
    return {gait: known[label] for gait, label in labels.items() if label in known}


def _moving(
    root: Object,
    sampler: Sampler,
    chosen: dict[str, Clip | None],
    otherwise: Clip,
    forward: str,
    warnings: list[str],
) -> Character:
    walk = chosen["walk"]
    chosen["run"] = walk and chosen["run"]
    way = sampler.measure(walk).stride if walk else np.zeros(2)
    if walk is None:
        warnings.append(
            f"'{root.name}' has no clip that walks, so it glides. Import one, or choose its Walk."
        )
    elif not way.any():
        warnings.append(
            f"'{root.name}' takes no steps in '{walk.label}', which it plays as its walk. If its "
            "feet slide, choose another Walk."
        )
    moves, origin = sampler.moves(chosen, otherwise)
    matrix, facing = _placing(forward, way, origin)
    moves = _transformed(moves, matrix[:3, :3], 1)
    extent = np.ptp(moves.idle.shapes, axis=1).mean(axis=0, dtype=float)
    choice, vertices = _choice(root, chosen, facing), moves.idle.shapes.shape[1]
    return Character(root.session_uid, matrix, extent, choice, vertices, moves)


def _flipbook(
    root: Object, double: Double, sampler: Sampler, clip: Clip, forward: str
) -> Character:
    double.play(clip)
    count = int(np.clip(round(clip.frames[1] - clip.frames[0]), *_FLIPBOOK))
    first, last = (double.points(frame) for frame in clip.frames)
    if not (len(first) and len(last)):
        raise SceneError(
            f"'{root.name}' has no vertices in '{clip.label}'. Pick another character."
        )
    travel = motion.travel_of(first, last)
    travel *= np.linalg.norm(travel) > 0.2 * np.ptp(first, axis=0).max()
    character = _standing(root, first.astype(float), forward, travel[:2], {"walk": clip})
    stride = float(np.linalg.norm(travel)) or USUAL_STRIDE * motion.height_of(character.extent)
    frames = np.linspace(*clip.frames, count + 1)[:-1].tolist()
    return replace(character, motion=Flipbook(frames, travel, sampler.seconds(clip), stride))


def _still(root: Object, parts: list[Object], scene: Scene, forward: str) -> Character:
    """In a scratch scene, because Blender does not keep a hidden object's matrix up to date."""
    corners, vertices = [], 0
    with scratch_scene(parts, scene) as at:
        depsgraph = at(scene.frame_current)
        places = {p.session_uid: np.array(p.evaluated_get(depsgraph).matrix_world) for p in parts}
        for each in depsgraph.object_instances:
            if each.object and each.object.type != "EMPTY":
                vertices += len(getattr(each.object.data, "vertices", ()))
                matrix = np.array(each.matrix_world)
                corners.append(np.array(each.object.bound_box) @ matrix[:3, :3].T + matrix[:3, 3])
    character = _standing(root, np.vstack(corners or [np.zeros(3)]), forward, np.zeros(2), {})
    return replace(character, places=places, vertices=vertices)


def _standing(
    root: Object, points: Vector, forward: str, way: Vector, chosen: dict[str, Clip | None]
) -> Character:
    origin = np.append((points.min(axis=0) + points.max(axis=0))[:2] / 2, points[:, 2].min())
    matrix, facing = _placing(forward, way, origin)
    extent = np.ptp(points @ matrix[:3, :3].T, axis=0)
    return Character(root.session_uid, matrix, extent, _choice(root, chosen, facing), len(points))


def _placing(forward: str, way: Vector, origin: Vector) -> tuple[Vector, str]:
    """The matrix from the world to the cast's axes, and a name for the way that it faces."""
    degrees = -math.degrees(math.atan2(way[0], -way[1])) if way.any() else 0.0
    for axis, turn in _TURNS.items():
        if forward == "AUTO" and abs((degrees - turn + 180) % 360 - 180) < _SNAP:
            forward = axis
    degrees = _TURNS.get(forward, degrees)
    matrix = np.array(Matrix.Rotation(math.radians(degrees), 4, "Z"))
    matrix[:3, 3] = -matrix[:3, :3] @ origin
    return matrix, forward if forward in _TURNS else f"{-degrees:.0f}° from -Y"


def _choice(root: Object, chosen: dict[str, Clip | None], forward: str) -> Choice:
    labels = {gait: clip.label if (clip := chosen.get(gait)) else "" for gait in GAITS}
    return {"name": root.name, "clips": labels, "forward": forward}


def _transformed(moves: Moves, linear: Vector, scale: float) -> Moves:
    cycles = {
        gait: replace(each, shapes=each.shapes @ linear.T.astype("f"), stride=each.stride * scale)
        for gait, each in vars(moves).items()
        if each
    }
    return Moves(**cycles)


def _scaled(character: Character, scale: float) -> Character:
    moves = character.motion
    if isinstance(moves, Moves):
        moves = _transformed(moves, scale * np.eye(3), scale)
    elif moves:
        moves = replace(moves, stride=moves.stride * scale)
    matrix = np.diag([scale, scale, scale, 1]) @ character.matrix
    return replace(character, matrix=matrix, extent=character.extent * scale, motion=moves)
