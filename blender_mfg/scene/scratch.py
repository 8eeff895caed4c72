"""A throwaway scene in which to evaluate objects, so that the artist's scene is never touched."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@contextmanager
def scratch_scene(objects: Iterable[Any], like: Any) -> Iterator[Callable[[float], Any]]:
    """Yields a function that evaluates the objects at a frame, and returns the depsgraph."""
    objects = list(objects)
    hidden = [each for each in objects if each.hide_viewport]
    scene: Any = bpy.data.scenes.new("MFG Scratch")

    def at(frame: float) -> Any:
        scene.frame_set(int(frame // 1), subframe=frame % 1)
        return scene.view_layers[0].depsgraph

    try:
        for name in ("fps", "fps_base", "use_simplify", "simplify_subdivision"):
            setattr(scene.render, name, getattr(like.render, name))
        for each in objects:
            scene.collection.objects.link(each)
        for each in hidden:
            each.hide_viewport = False
        yield at
    finally:
        for each in hidden:
            each.hide_viewport = True
        bpy.data.scenes.remove(scene)


def bulk(items: Any, name: str, width: int = 1, dtype: Any = np.float32) -> Array:
    """One property of every item, as (items,) or (items, width)."""
    values = np.empty(len(items) * width, dtype)
    items.foreach_get(name, values)
    return values if width == 1 else values.reshape(-1, width)


def positions(mesh: Any) -> Array:
    if not mesh.vertices:
        return np.zeros((0, 3), np.float32)
    return bulk(mesh.attributes["position"].data, "vector", 3)
