"""Blender's open windows and objects, untyped, because its stubs cannot know `Object.mfg`."""

from __future__ import annotations

from typing import Any

import bpy


def windows() -> Any:
    manager: Any = bpy.context.window_manager
    return manager.windows


def objects() -> Any:
    return bpy.data.objects
