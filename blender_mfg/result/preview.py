"""The flow so far, on a modifier of its own, so that the last result stays whole beneath it."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import bpy

from ..scene.reading import Reading
from ..worker.messages import Shown
from . import colours, shading, store


def show(ground: Any, scene: Any, reading: Reading, flow: Shown, frames: tuple[int, int]) -> None:
    tree = store.tree_of(ground, "preview")
    surface = store.held(tree, "Flow")
    if surface is None:
        last = store.tree_of(ground, "colours")
        tree = store.mark(last.copy() if last else colours.make_tree(frames), "preview")
        surface = colours.make_surface(reading.vertices, reading.triangles, reading.paint)
        ground.modifiers.new("MFG Preview", "NODES").node_group = tree
        if not last:
            shading.show(ground, True)
            shading.use_attribute_colours(scene)
    colours.fill(surface, flow)
    colours.play(tree, surface, flow)


def remove(keep: Container[int] = ()) -> None:
    """From every object not kept by its session_uid: a duplicate may have caught one."""
    others = (each for each in bpy.data.objects if each.session_uid not in keep)
    showing = [each for each in others if store.tree_of(each, "preview")]
    for ground in showing:
        while modifier := store.modifier_of(ground, "preview"):
            ground.modifiers.remove(modifier)
        if not store.tree_of(ground, "colours"):
            shading.show(ground, False)
    if showing:
        shading.restore_views()
        store.sweep()
