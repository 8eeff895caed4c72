"""Samples an animated character's action, taken to be one walk cycle, into still poses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...scene.scratch import Array, positions, scratch_scene
from .. import store
from .characters import SURFACES, Character

_POSES = (16, 48)  # one for each frame of the action, within these
_CONTACT = 0.02  # of the height: a vertex this near the lowest one is on the ground
_USUAL_STRIDE, _LEAST_STRIDE = 0.8, 0.05  # of the height


@dataclass(frozen=True)
class Gait:
    collection: Any  # the standing pose, then the cycle, in the cast's axes
    origin: Array  # the point on the ground under the body
    stride: float
    poses: int


def sample(character: Character, scene: Any) -> Gait:
    assert character.cycle
    first, last = character.cycle
    count = int(np.clip(round(last - first), *_POSES))
    parts = [part for part in character.parts if part.type in SURFACES]
    with scratch_scene(parts, scene) as at:
        poses = []
        for frame in np.linspace(first, last, count + 1):
            depsgraph = at(float(frame))
            poses.append([_baked(part, character.turn, depsgraph) for part in parts])

    points = [np.vstack([positions(mesh) for mesh in pose]) for pose in poses]
    # A cycle that travels is made to walk on the spot.
    travel = (points[-1].mean(axis=0) - points[0].mean(axis=0)) * [1, 1, 0]
    for number, pose in enumerate(poses):
        points[number] = points[number] - travel * number / count
        for mesh in pose:
            mesh.transform(Matrix.Translation(-travel * number / count))
    floor = float(np.median([each[:, 2].min() for each in points]))
    standing, stride = poses.pop(), float(np.linalg.norm(travel))
    if len({len(each) for each in points}) == 1:
        _stand(standing, np.mean(points[:-1], axis=0), floor)
        if stride < _LEAST_STRIDE * character.height:
            stride = _stride(np.array(points), character.height)
    if stride < _LEAST_STRIDE * character.height:
        stride = _USUAL_STRIDE * character.height
    still = np.vstack([positions(mesh) for mesh in standing])
    origin = np.append((still.min(axis=0) + still.max(axis=0))[:2] / 2, floor)
    return Gait(_collect([standing, *poses]), origin, stride, count)


def _baked(part: Any, turn: Any, depsgraph: Any) -> Any:
    posed = part.evaluated_get(depsgraph)
    mesh: Any = bpy.data.meshes.new_from_object(
        posed, preserve_all_data_layers=True, depsgraph=depsgraph
    )
    mesh.name, mesh.use_fake_user = ".MFG Pose", False
    mesh.transform(turn @ posed.matrix_world)
    if posed.matrix_world.is_negative:
        mesh.flip_normals()
    for number, slot in enumerate(part.material_slots[: len(mesh.materials)]):
        if slot.link == "OBJECT":
            mesh.materials[number] = slot.material
    return store.mark(mesh, "pose")


def _stand(meshes: list[Any], mean: Array, floor: float) -> None:
    """The mean of a walk has its legs together and its arms down, unlike a rig's rest pose."""
    mean[:, 2] += floor - mean[:, 2].min()
    ends = np.cumsum([len(mesh.vertices) for mesh in meshes])
    for mesh, points in zip(meshes, np.split(mean.astype(np.float32), ends[:-1]), strict=True):
        mesh.vertices.foreach_set("co", points.ravel())
        mesh.update()


def _stride(points: Array, height: float) -> float:
    """How far the ground must move in a cycle to keep up with the planted foot."""
    low = points[..., 2] < points[..., 2].min(axis=1, keepdims=True) + _CONTACT * height
    backwards = np.diff(points[..., 1], axis=0)
    planted = low[1:] & low[:-1] & (backwards > 0)
    steps = [np.median(move[on]) for move, on in zip(backwards, planted, strict=True) if on.any()]
    return float(np.median(steps)) * len(backwards) if steps else 0.0


def _collect(poses: list[list[Any]]) -> Any:
    """One child for each pose, in the order of their names."""
    made = store.mark(bpy.data.collections.new(".MFG Poses"), "poses")
    for number, meshes in enumerate(poses):
        name, holder = f".MFG Pose {number:02}", made
        if len(meshes) > 1:
            holder = store.mark(bpy.data.collections.new(name), "poses")
            made.children.link(holder)
        for mesh in meshes:
            holder.objects.link(store.mark(bpy.data.objects.new(name, mesh), "pose"))
    return made
