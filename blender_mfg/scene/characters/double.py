"""A throwaway copy of a character, which plays any clip and leaves the artist's as it is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

import bpy
import numpy as np
from bpy.types import ID, Armature, Depsgraph, FCurve, Mesh, Object, PoseBone, Scene, bpy_struct
from mathutils import Matrix

from ..access import sure
from ..scratch import positions, scratch_scene
from .clips import Clip, Owner
from .finding import SURFACES, keys_of, members_of, parts_of
from .records import Points


class Double:
    def __init__(
        self, copies: dict[ID, Owner], parts: list[Object], at: Callable[[float], Depsgraph]
    ) -> None:
        self._copies, self._at = copies, at
        self._parts = [cast(Object, copies[each]) for each in parts if each.type in SURFACES]

    def play(self, clip: Clip) -> None:
        playing = {each.owner: each for each in clip.channels}
        for owner, copy in self._copies.items():
            if owner in playing:
                animation = sure(copy.animation_data_create())
                animation.action, animation.action_slot = playing[owner][1:]
            elif copy.animation_data:
                copy.animation_data.action = None
            copy.update_tag()

    def posed(self, frame: float) -> tuple[list[Object], Depsgraph]:
        depsgraph = self._at(float(frame))
        return [each.evaluated_get(depsgraph) for each in self._parts], depsgraph

    def points(self, frame: float) -> Points:
        """All its vertices, in the world."""
        found = [np.zeros((0, 3), np.float32)]
        for part in self.posed(frame)[0]:
            mesh = part.data if isinstance(part.data, Mesh) else part.to_mesh()
            matrix = np.array(part.matrix_world, np.float32)
            if mesh is not None:
                found.append(positions(mesh) @ matrix[:3, :3].T + matrix[:3, 3])
        return np.concatenate(found)


@contextmanager
def double_of(root: Object, ground: Object, clips: list[Clip], scene: Scene) -> Iterator[Double]:
    members, made = members_of(root, ground), list[ID]()
    copies: dict[ID, Owner] = {}
    try:
        for member in members:
            copies[member] = copy = member.copy()
            made.append(copy)
            keys, data = keys_of(member), member.data
            if data and (keys or getattr(data, "pose_position", "") == "REST"):
                copy.data = data.copy()
                made.append(copy.data)
                if keys:
                    copies[keys] = sure(keys_of(copy))
                else:
                    cast(Armature, copy.data).pose_position = "POSE"
        _rest(copies, clips)
        for each in copies.values():
            _cut_loose(each, copies)
        with scratch_scene([cast(Object, copies[each]) for each in members], scene) as at:
            yield Double(copies, parts_of(root, ground), at)
    finally:
        bpy.data.batch_remove(made)


def _cut_loose(copy: Owner, copies: dict[ID, Owner]) -> None:
    """Point a copy at the other copies, and let nothing but a clip and drivers move it."""
    users: list[bpy_struct] = []
    if animation := copy.animation_data:
        animation.use_tweak_mode = animation.use_nla = False
        animation.action_influence, animation.action_blend_type = 1, "REPLACE"
        variables = (each for curve in animation.drivers for each in sure(curve.driver).variables)
        users += [target for each in variables for target in each.targets]
    if isinstance(copy, Object):
        if copy.parent in copies:
            kept = copy.matrix_parent_inverse.copy(), copy.parent_type, copy.parent_bone
            copy.parent = cast(Object, copies[sure(copy.parent)])
            copy.matrix_parent_inverse, copy.parent_type, copy.parent_bone = kept
        bones = copy.pose.bones if copy.pose else ()
        constraints = [*copy.constraints, *(each for bone in bones for each in bone.constraints)]
        targets = [target for each in constraints for target in getattr(each, "targets", ())]
        users += [*copy.modifiers, *constraints, *targets]
    for user in users:
        for name in ("id", "object", "target", "pole_target", "mirror_object"):
            other = getattr(user, name, None)
            if isinstance(other, ID) and other in copies:
                setattr(user, name, copies[other])


def _rest(copies: dict[ID, Owner], clips: list[Clip]) -> None:
    """Undo the playhead, for the channels that it moves and that another clip does not."""
    playing = [each for each in clips if each.playing]
    for clip in reversed(playing):
        for channels in clip.channels:
            for curve in channels.curves():
                _set(copies[channels.owner], curve, curve.evaluate(clip.frames[0]))
    played = [each for clip in playing for each in clip.channels]
    for rig in {each.owner for each in played if getattr(each.owner, "pose", None)}:
        paths = {curve.data_path for each in played if each.owner == rig for curve in each.curves()}
        moved = {path.rpartition(".")[0] for path in paths}
        bones = sure(cast(Object, copies[rig]).pose).bones
        # An importer may hold a rig in a pose of its own. Its rest pose is then no pose at all.
        if all(_is_at_rest(bone) for bone in bones if bone.path_from_id() not in moved):
            for bone in bones:
                bone.matrix_basis = Matrix()


def _is_at_rest(bone: PoseBone) -> bool:
    return bool(np.allclose(np.array(bone.matrix_basis), np.eye(4), atol=1e-3))


def _set(owner: Owner, curve: FCurve, value: float) -> None:
    path, _, name = curve.data_path.rpartition(".")
    with suppress(AttributeError, IndexError, TypeError, ValueError):  # a curve that fits nothing
        holder = owner.path_resolve(path) if path else owner
        if isinstance(getattr(holder, name), float):
            setattr(holder, name, value)
        else:
            getattr(holder, name)[curve.array_index] = value
