"""Every difference between the Blender versions that the add-on runs on."""

from __future__ import annotations

from typing import Any

import bpy


def shader_tree(owner: Any) -> Any:
    """The node tree of a new material. From 5.0 on it always has one."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree
