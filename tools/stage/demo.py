"""Installs the zip into a scratch Blender, solves the plaza, and saves and renders it."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_STILL_FRAME = 150


@contextmanager
def installed(archive: Path) -> Iterator[Any]:
    """`bpy` with the extension enabled, and with none of the user's own settings."""
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BLENDER_USER_RESOURCES"] = scratch  # read when bpy is imported
        bpy: Any = importlib.import_module("bpy")
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.extensions.package_install_files(
            filepath=str(archive), repo="user_default", enable_on_install=True
        )
        try:
            yield bpy
        finally:
            bpy.ops.preferences.addon_disable(module="bl_ext.user_default.mfg_crowds")


def plaza(picture: Path, percent: int = 100) -> Any:
    """Solve the plaza, render the README's picture, and return the scene."""
    from . import look

    bpy: Any = importlib.import_module("bpy")
    bpy.ops.mfg.add_example(example="PLAZA")
    bpy.ops.mfg.solve()
    scene = bpy.context.scene
    scene.render.resolution_percentage = percent
    look.daylight(scene)
    look.aim(scene, (6, -29, 16), (-0.5, -1, 0.2), lens=40)
    look.still(scene, _STILL_FRAME, picture, (1200, 520))
    look.aim(scene, (0, -36, 25), (0, -1.2, 0), lens=42)
    return scene


def run(archive: Path, folder: Path, percent: int = 100, every: int = 1) -> None:
    """`percent` of the resolution and `every` so many frames make a quick draft."""
    folder.mkdir(parents=True, exist_ok=True)
    with installed(archive) as bpy:
        scene = plaza(folder / "demo.jpg", percent)
        render, scene.frame_step = scene.render, every
        # Workbench has no noise, and needs a fraction of a second for a frame.
        render.engine, render.resolution_x, render.resolution_y = "BLENDER_WORKBENCH", 800, 360
        scene.display.render_aa, scene.view_settings.exposure = "5", 0.35
        if hasattr(render.image_settings, "media_type"):
            render.image_settings.media_type = "VIDEO"
        render.image_settings.file_format, render.ffmpeg.format = "FFMPEG", "MPEG4"
        render.filepath, render.ffmpeg.codec = "//demo.mp4", "H264"
        bpy.context.preferences.filepaths.save_version = 0
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"), compress=True)
        print("Rendering the animation. Without a graphics card this takes minutes.", flush=True)
        bpy.ops.render.render(animation=True)
    print(f"Wrote demo.blend, demo.mp4 and demo.jpg in {folder}")


if __name__ == "__main__":
    run(Path(sys.argv[1]), Path(sys.argv[2]))
