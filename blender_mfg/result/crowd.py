"""A ground object's whole result: write it, adjust it, ask about it and remove it.

New data is built aside and swapped in last, so a failure leaves the previous result whole.
"""

from __future__ import annotations

from typing import Any

from ..worker.messages import Shown
from . import agents, colours, shading, store, timing

_NODES = ("Time", "Flow", "Steps", "Typical Density", "Show Colours")
walk_of, paths_of = agents.facts, agents.positions_of


def surface_of(ground: Any) -> Any:
    return store.held(store.tree_of(ground, "colours"), "Flow")


def report_of(ground: Any) -> dict[str, Any]:
    """What the solve said, and what it was given. Empty without a result."""
    return store.record(surface_of(ground))


def check(ground: Any) -> None:
    """Refuse a result that cannot be updated, before any work is done."""
    tree = store.tree_of(ground, "colours")
    store.check_format(tree)
    for name in _NODES if tree else ():
        store.node(tree, name)
    agents.check(ground)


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
    agents.adjust(ground, tree)


def clear(ground: Any) -> None:
    agents.remove(ground)
    while modifier := store.modifier_of(ground, "colours"):
        ground.modifiers.remove(modifier)
    shading.show(ground, False)
    shading.restore_views()
    store.sweep()
