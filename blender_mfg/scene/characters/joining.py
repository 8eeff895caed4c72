"""Joins a character's parts into one mesh, so that an agent is one instance."""

from __future__ import annotations

import bmesh
import bpy
import numpy as np
from bpy.types import Depsgraph, Material, Mesh, Object, Scene
from mathutils import Matrix

from ...errors import SceneError
from ...result import store
from ..access import by_uid, sure
from ..scratch import bulk
from .clips import clips_of
from .double import double_of
from .finding import members_of
from .records import Character, Flipbook, Moves

_UV = "mfg_uv"  # the map that renders use, where the parts have different names for it


def bodies(character: Character, ground: Object, scene: Scene) -> list[Mesh]:
    """An animated character's mesh in the cast's space, or one for each pose of a flipbook."""
    root, moves = by_uid(character.key, bpy.data.objects), character.motion
    clips = clips_of(members_of(root, ground)) if root else []
    if root is None or not clips:
        raise changed(character)
    labels = character.choice["clips"]
    clip = next((each for each in clips if each.label == (labels["walk"] or labels["idle"])), None)
    clip, matrix = clip or clips[0], Matrix(character.matrix.tolist())
    with double_of(root, ground, clips, scene) as double:
        double.play(clip)
        if isinstance(moves, Flipbook):
            backs = np.linspace(0, -moves.travel, len(moves.frames), endpoint=False).tolist()
            pairs = zip(moves.frames, map(Matrix.Translation, backs), strict=True)
            return [_joined(*double.posed(frame), matrix @ back) for frame, back in pairs]
        mesh = _joined(*double.posed(clip.frames[0]), matrix)
    if not isinstance(moves, Moves) or len(mesh.vertices) != moves.idle.shapes.shape[1]:
        raise changed(character)
    return [mesh]


def changed(character: Character) -> SceneError:
    name = character.choice["name"]
    return SceneError(f"'{name}' was changed while the agents were being made. Try again.")


def _joined(parts: list[Object], depsgraph: Depsgraph, matrix: Matrix) -> Mesh:
    made = store.mark(bpy.data.meshes.new(".MFG Body"), "data")
    meshes = [_baked(part, depsgraph, matrix) for part in parts]
    maps = [next((uv for uv in each.uv_layers if uv.active_render), None) for each in meshes]
    names = {each.name for each in maps if each}
    for mesh, uv in zip(meshes, maps, strict=True) if len(names) > 1 else ():
        if uv:
            values = bulk(uv.uv, "vector", 2).ravel()
            if common := mesh.uv_layers.new(name=_UV):
                common.uv.foreach_set("vector", values)
    colours = next(filter(None, (each.color_attributes.default_color_name for each in meshes)), "")

    whole, materials = bmesh.new(), list[Material | None]()
    for mesh in meshes:
        own = list(mesh.materials) or [None]
        materials += [each for each in dict.fromkeys(own) if each not in materials]
        slots = np.array([materials.index(each) for each in own], np.int32)
        used = bulk(mesh.polygons, "material_index", dtype=np.int32)
        mesh.polygons.foreach_set("material_index", slots.take(used, mode="clip"))
        whole.from_mesh(mesh)
    for layer in list(whole.verts.layers.deform.values()):
        whole.verts.layers.deform.remove(layer)
    whole.to_mesh(made)
    whole.free()
    bpy.data.batch_remove(meshes)

    for material in materials:
        made.materials.append(material)
    if uv := made.uv_layers.get(_UV if len(names) > 1 else next(iter(names), "")):
        made.uv_layers.active, uv.active_render = uv, True
    made.color_attributes.default_color_name = made.color_attributes.active_color_name = colours
    return made


def _baked(part: Object, depsgraph: Depsgraph, matrix: Matrix) -> Mesh:
    try:
        mesh = bpy.data.meshes.new_from_object(
            part, preserve_all_data_layers=True, depsgraph=depsgraph
        )
    except RuntimeError:  # a curve or a metaball with no surface of its own
        mesh = bpy.data.meshes.new(".MFG Body")
    store.mark(mesh, "data").use_fake_user = False
    normals = mesh.attributes.get("custom_normal")
    if normals and normals.data_type == "FLOAT_VECTOR":
        # Such normals would stay put as the limbs turn. The other kind follows the faces.
        fixed = bulk(mesh.corner_normals, "vector", 3)
        mesh.attributes.remove(normals)
        mesh.normals_split_custom_set(fixed.tolist())
    mesh.transform(matrix @ part.matrix_world)
    if part.matrix_world.is_negative:
        mesh.flip_normals()
    for number, slot in enumerate(part.material_slots[: len(mesh.materials)]):
        if slot.link == "OBJECT":
            mesh.materials[number] = slot.material and sure(slot.material).original
    return mesh
