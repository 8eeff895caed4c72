"""Marks the data that the add-on makes, finds it again, and removes what nothing uses."""

from __future__ import annotations

import json
from typing import Any

import bpy

from ..errors import SceneError
from ..scene.scratch import Array

FORMAT = 1
_KINDS = ("objects", "meshes", "node_groups", "actions", "collections", "materials")


def mark(block: Any, role: str) -> Any:
    block["mfg_role"], block["mfg_format"] = role, FORMAT
    return block


def role_of(block: Any) -> str:
    return "" if block is None else block.get("mfg_role", "")


def modifier_of(owner: Any, role: str) -> Any:
    found = (each for each in owner.modifiers if each.type == "NODES")
    return next((each for each in found if role_of(each.node_group) == role), None)


def tree_of(owner: Any, role: str) -> Any:
    modifier = None if owner is None else modifier_of(owner, role)
    return None if modifier is None else modifier.node_group


def own_tree(owner: Any, role: str) -> Any:
    """The tree, about to be changed. A duplicated object first gets a copy of its own."""
    tree = tree_of(owner, role)
    if tree is not None:
        check_format(tree)
        if tree.library or tree.users - tree.use_fake_user > 1:
            modifier_of(owner, role).node_group = tree = tree.copy()
            animation = tree.animation_data
            if role == "colours" and animation and animation.action:
                animation.action = animation.action.copy()
    return tree


def check_format(tree: Any) -> None:
    if tree is not None and tree["mfg_format"] > FORMAT:
        raise SceneError("A newer MFG Crowds made this result. Update the add-on to change it.")


def node(tree: Any, name: str) -> Any:
    if name not in tree.nodes:
        raise SceneError(f"'{tree.name}' has lost its {name} node. Press Clear, then Solve.")
    return tree.nodes[name]


def socket(tree: Any, name: str) -> Any:
    """Where a named node keeps its value."""
    found = node(tree, name)
    return (found.inputs or found.outputs)[0]


def held(tree: Any, name: str) -> Any:
    """The hidden object that a named Object Info node reads, if all of that is still there."""
    return socket(tree, name).default_value if tree and name in tree.nodes else None


def record(holder: Any) -> dict[str, Any]:
    return {} if holder is None else json.loads(holder.get("mfg_record", "{}"))


def point_mesh(name: str, points: Array) -> Any:
    mesh: Any = mark(bpy.data.meshes.new(name), "data")
    mesh.vertices.add(points.size // 3)
    if points.size:
        mesh.attributes["position"].data.foreach_set("vector", points.ravel())
    return mesh


def put(mesh: Any, name: str, kind: str, values: Array) -> None:
    """Write a point attribute."""
    if values.size:
        attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, "POINT")
        attribute.data.foreach_set("value", values.ravel())


def hidden_object(mesh: Any, **facts: Any) -> Any:
    """An object in no scene, for nodes to read. A leading dot keeps it out of Blender's lists."""
    holder = mark(bpy.data.objects.new(mesh.name, mesh), "data")
    holder["mfg_record"] = json.dumps(facts)
    return holder


def sweep() -> None:
    while unused := [
        block
        for kind in _KINDS
        for block in getattr(bpy.data, kind)
        if not block.users and role_of(block)
    ]:
        bpy.data.batch_remove(unused)
