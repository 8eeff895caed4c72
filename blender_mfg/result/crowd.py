"""A ground object's whole result: write it, adjust it, ask about it and remove it.

New data is built aside and swapped in last, so a failure leaves the previous result whole.
"""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ..scene.scratch import Array, positions
from ..worker.messages import Shown
from . import agents, colours, shading, store, timing

_NODES = {
    "colours": ("Time", "Flow", "Steps", "Typical Density", "Show Colours"),
    "agents": ("Paths", "Cast", "Size", "Variation", "Share", "Frames", "Single Mesh"),
}


def surface_of(ground: Any) -> Any:
    return store.held(store.tree_of(ground, "colours"), "Flow")


def report_of(ground: Any) -> dict[str, Any]:
    """What the solve said, and what it was given. Empty without a result."""
    return store.record(surface_of(ground))


def held_by_agents(ground: Any, name: str) -> Any:
    return store.held(store.tree_of(agents.agents_of(ground), "agents"), name)


def walk_of(ground: Any) -> dict[str, Any]:
    """What the agents were traced with. Empty without agents."""
    return store.record(held_by_agents(ground, "Paths"))


def paths_of(ground: Any) -> Array:
    """(samples, agents, 3), in the space of the agents' object."""
    walk = walk_of(ground)
    return positions(held_by_agents(ground, "Paths").data).reshape(walk["samples"], -1, 3)


def check(ground: Any) -> None:
    """Refuse a result that cannot be updated, before any work is done."""
    for owner, role in ((ground, "colours"), (agents.agents_of(ground), "agents")):
        tree = store.tree_of(owner, role)
        store.check_format(tree)
        for name in _NODES[role] if tree else ():
            store.node(tree, name)


def write_flow(ground: Any, scene: Any, surface: Any, flow: Shown) -> None:
    tree = store.own_tree(ground, "colours")
    if tree is None:
        tree = colours.make_tree(timing.frame_range(ground.mfg))
        ground.modifiers.new("MFG Crowd", "NODES").node_group = tree
        shading.use_attribute_colours(scene)
    colours.play(tree, surface, flow)
    modifiers = ground.modifiers
    last = max(place for place, each in enumerate(modifiers) if not each.use_pin_to_last)
    ours = store.modifier_of(ground, "colours")
    if not ours.use_pin_to_last:
        modifiers.move(modifiers.find(ours.name), last)


def prepare_agents(paths: dict[str, Any] | None, cast: Any, wish: dict[str, Any]) -> Any:
    """The data for `write_agents`, or None for a crowd of nobody."""
    if paths is None:
        return None
    samples, count = paths["distance"].shape
    size = paths["radius"] / store.record(cast)["girth"]
    travel = float(paths["distance"][-1].mean()) / size
    held = agents.make_paths(paths, wish=wish, samples=samples, size=size, travel=travel)
    return held, cast, agents.make_roster(cast, count, wish["seed"])


def write_agents(ground: Any, prepared: Any) -> None:
    if prepared is None:
        _remove_agents(ground)
        return
    paths, cast, roster = prepared
    owner = agents.place(ground, roster, np.array(report_of(ground)["linear"]))
    tree = store.own_tree(owner, "agents")
    store.socket(tree, "Paths").default_value = paths
    store.socket(tree, "Cast").default_value = cast
    store.socket(tree, "Size").default_value = store.record(paths)["size"]


def adjust(ground: Any) -> None:
    """Apply the settings that need no new solve and no new paths."""
    check(ground)
    settings, tree = ground.mfg, store.own_tree(ground, "colours")
    if tree is None:
        return
    if settings.frame_end > settings.frame_start:
        timing.stretch(tree, timing.frame_range(settings))
    store.socket(tree, "Show Colours").default_value = settings.show_colors
    shading.show(ground, settings.show_colors)
    walkers = store.own_tree(agents.agents_of(ground), "agents")
    if walkers is not None:
        timing.share(tree, walkers)
        values = {
            "Variation": settings.size_variation,
            "Share": settings.viewport_share / 100,
            "Frames": tree["mfg_frames"][1] - tree["mfg_frames"][0],
            "Single Mesh": settings.single_mesh,
        }
        for name, value in values.items():
            store.socket(walkers, name).default_value = value


def clear(ground: Any) -> None:
    _remove_agents(ground)
    while modifier := store.modifier_of(ground, "colours"):
        ground.modifiers.remove(modifier)
    shading.show(ground, False)
    shading.restore_views()
    store.sweep()


def _remove_agents(ground: Any) -> None:
    owner = agents.agents_of(ground)
    ground.mfg.agents_object = None
    if owner is not None:
        for child in owner.children:
            child.parent, child.matrix_world = None, child.matrix_world.copy()
        bpy.data.objects.remove(owner)
