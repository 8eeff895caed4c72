"""Makes `mfg_color` visible: a material for Cycles and EEVEE, and settings for Workbench."""

from __future__ import annotations

from typing import Any

import bpy

from .. import compat
from ..scene.access import grounds, settings_of, windows
from . import store

COLOUR = "mfg_color"
_BEFORE = "mfg_before"  # on whatever we changed, until it is put back


def material(name: str, glow: float) -> Any:
    made = store.mark(bpy.data.materials.new(name), "material")
    tree = compat.shader_tree(made)
    surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    colour = tree.nodes.new("ShaderNodeVertexColor")
    colour.layer_name, colour.location = COLOUR, (surface.location.x - 250, surface.location.y)
    for name in ("Base Color", "Emission Color"):
        tree.links.new(colour.outputs[0], surface.inputs[name])
    surface.inputs["Emission Strength"].default_value = glow
    surface.inputs["Roughness"].default_value = 0.9
    surface.inputs["Specular IOR Level"].default_value = 0.1
    return made


def show(ground: Any, on: bool) -> None:
    """Workbench draws the mesh's active colour attribute, which need only be named there."""
    mesh, colours = ground.data, ground.data.color_attributes
    if on and colours.active_color_name != COLOUR:
        mesh[_BEFORE], colours.active_color_name = colours.active_color_name, COLOUR
    elif not on and _BEFORE in mesh and not any(each.data == mesh for each in _showing(ground)):
        before = mesh.pop(_BEFORE)
        if colours.active_color_name == COLOUR:
            colours.active_color_name = before
    mesh.update_tag()


def use_attribute_colours(scene: Any) -> None:
    for owner in (scene, *(window.screen for window in windows())):
        for view in _views(owner):
            if view.color_type == "MATERIAL":
                view.color_type, owner[_BEFORE] = "VERTEX", "MATERIAL"


def restore_views() -> None:
    """Put Workbench back as it was, once the file's last crowd is gone."""
    if any(
        store.tree_of(each, role) for each in bpy.data.objects for role in ("colours", "preview")
    ):
        return
    for owner in (*bpy.data.scenes, *bpy.data.screens):
        before = owner.pop(_BEFORE, None)
        for view in _views(owner):
            if before and view.color_type == "VERTEX":
                view.color_type = before


def _showing(but: Any) -> list[Any]:
    others = (each for each in grounds() if each != but and settings_of(each).show_colors)
    return [each for each in others if store.tree_of(each, "colours")]


def _views(owner: Any) -> list[Any]:
    if owner.id_type == "SCENE":
        return [owner.display.shading]
    return [area.spaces[0].shading for area in owner.areas if area.type == "VIEW_3D"]
