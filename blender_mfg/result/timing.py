"""The keyframed Time node, from 0 to 1, that colours and agents share."""

from __future__ import annotations

from typing import Any

from ..errors import SceneError
from . import store
from .graph import Graph


def frame_range(settings: Any) -> tuple[int, int]:
    if settings.frame_end <= settings.frame_start:
        raise SceneError("The last frame is not after the first. Raise End Frame.")
    return settings.frame_start, settings.frame_end


def interval(graph: Graph, time: Any, intervals: Any) -> tuple[Any, Any]:
    """Which of so many even intervals a time is in, and how far through it."""
    now = graph.math("MULTIPLY", graph.math("ADD", time, 0, use_clamp=True), intervals)
    first = graph.math("MINIMUM", graph.math("FLOOR", now), graph.math("SUBTRACT", intervals, 1))
    return first, graph.math("SUBTRACT", now, first)


def key(tree: Any, frames: tuple[int, int]) -> None:
    time = store.socket(tree, "Time")
    for time.default_value, frame in enumerate(frames):
        time.keyframe_insert("default_value", frame=frame)
    store.mark(tree.animation_data.action, "time").name = "MFG Time"
    for point in keys(tree):
        point.interpolation = "LINEAR"
    tree["mfg_frames"] = frames


def stretch(tree: Any, frames: tuple[int, int]) -> None:
    """Move the keys to a new range. The artist's retiming keeps its shape."""
    first, last = tree["mfg_frames"]
    if (first, last) == frames:
        return
    gain = (frames[1] - frames[0]) / (last - first)
    for point in keys(tree):
        for place in (point.co, point.handle_left, point.handle_right):
            place.x = frames[0] + gain * (place.x - first)
    tree["mfg_frames"] = frames


def share(source: Any, follower: Any) -> None:
    """Both trees play one action, so retiming either retimes both."""
    theirs, ours = source.animation_data, follower.animation_data_create()
    if theirs and theirs.action_slot:
        ours.action, ours.action_slot = theirs.action, theirs.action_slot


def keys(tree: Any) -> list[Any]:
    animation = tree.animation_data
    if not (animation and animation.action_slot and animation.action.layers):
        return []
    bag = animation.action.layers[0].strips[0].channelbag(animation.action_slot)
    curve = bag and bag.fcurves.find(store.socket(tree, "Time").path_from_id("default_value"))
    return list(curve.keyframe_points) if curve else []
