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

STILL_FRAME = 150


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


def run(archive: Path, folder: Path, percent: int = 100, every: int = 1) -> None:
    """`percent` of the resolution and `every` so many frames make a quick draft."""
    folder.mkdir(parents=True, exist_ok=True)
    with installed(archive) as bpy:
        from . import look

        bpy.ops.mfg.add_example(example="PLAZA")
        bpy.ops.mfg.solve()
        scene = bpy.context.scene
        render = scene.render
        render.resolution_percentage, scene.frame_step = percent, every
        look.daylight(scene)
        look.aim(scene, (3, -27, 15), (0, -1, 0), lens=42)
        look.still(scene, STILL_FRAME, folder / "demo.jpg", (1200, 520))

        # Workbench has no noise, and needs a fraction of a second for a frame.
        look.aim(scene, (0, -35, 25), (0, -1.2, 0), lens=40)
        render.engine, render.resolution_x, render.resolution_y = "BLENDER_WORKBENCH", 960, 540
        scene.display.render_aa = "5"
        if hasattr(render.image_settings, "media_type"):
            render.image_settings.media_type = "VIDEO"
        render.image_settings.file_format, render.ffmpeg.format = "FFMPEG", "MPEG4"
        render.filepath, render.ffmpeg.codec = "//demo.mp4", "H264"
        bpy.context.preferences.filepaths.save_version = 0
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"), compress=True)
        bpy.ops.render.render(animation=True)
    print(f"Wrote demo.blend, demo.mp4 and demo.jpg in {folder}")


if __name__ == "__main__":
    run(Path(sys.argv[1]), Path(sys.argv[2]))
