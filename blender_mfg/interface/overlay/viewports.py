"""Fades Blender's own weight colours, which would hide the guides, and brings them back.

A faded opacity is the artist's own, scaled down until it cannot be seen. So each viewport carries
its old value itself: through a split, a maximised area, an autosave or a crash.
"""

from __future__ import annotations

from collections.abc import Iterator

import bpy
from bpy.types import SpaceView3D

_FADE = 2.0**-20  # a power of two, so that the value comes back exactly


def spaces() -> Iterator[SpaceView3D]:
    for screen in bpy.data.screens:
        for area in screen.areas:
            yield from (space for space in area.spaces if isinstance(space, SpaceView3D))


def fade_weights(faded: bool) -> None:
    for space in spaces():
        opacity = space.overlay.weight_paint_mode_opacity
        if opacity and faded != (opacity <= _FADE):
            space.overlay.weight_paint_mode_opacity = opacity * _FADE if faded else opacity / _FADE


def redraw() -> None:
    for screen in bpy.data.screens:
        for area in screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
