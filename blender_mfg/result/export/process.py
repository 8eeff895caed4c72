"""Runs the Blender that writes an export, and puts its files in place."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import bpy
from bpy.types import Object, Scene

from ...errors import SceneError
from ...scene.access import sure
from .. import agents
from .script import Order
from .size import in_words, size_of

_SCRIPT = Path(__file__).with_name("script.py")
_TIMING = ("fps", "fps_base", "frame_map_old", "frame_map_new")
_DETAIL = ("use_simplify", "simplify_subdivision_render")


class Export:
    """It holds no Blender data, so the artist may go on working."""

    def __init__(self, ground: Object, scene: Scene, path: Path, instances: bool) -> None:
        kind = "Alembic" if path.suffix.lower() == ".abc" else "USD"
        if not getattr(bpy.app.build_options, kind.lower()):
            raise SceneError(f"This Blender was built without {kind}. Use one from blender.org.")
        # Written aside, so that a full disk does not cost an earlier export. A temporary folder
        # would be its owner's alone, and on Windows so would the files that were moved out of it.
        self.path, self._folder = path, path.with_name(f".mfg-{secrets.token_hex(4)}")
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self._folder.mkdir()
            (self._folder / "out").mkdir()
            size, free = (
                size_of(ground, scene, path.suffix, instances),
                shutil.disk_usage(path.parent).free,
            )
            if size > free:
                raise SceneError(
                    f"The export would take about {in_words(size)}, and {in_words(free)} is free. "
                    "Export USD with instances, fewer frames, or to another disk."
                )
            self._start(self._order(ground, scene, instances))
        except BaseException as error:
            self.cancel()
            raise self._failure(error) if isinstance(error, OSError) else error from None

    @property
    def fraction(self) -> float:
        with suppress(OSError, ValueError):
            return float((self._folder / "progress").read_text())
        return 0.0

    def poll(self, timeout: float | None = 0) -> bool:
        """Whether it is written. With no timeout, it waits for that."""
        try:
            sure(self._process).wait(timeout)
            if not (self._folder / "done").exists():
                said = self._folder / "error"
                raise OSError(said.read_text("utf-8") if said.exists() else "the exporter stopped")
            for written in [each for each in (self._folder / "out").rglob("*") if each.is_file()]:
                moved = self.path.parent / written.relative_to(self._folder / "out")
                moved.parent.mkdir(parents=True, exist_ok=True)
                written.replace(moved)
        except subprocess.TimeoutExpired:
            return False
        except BaseException as error:
            self.cancel()
            raise self._failure(error) if isinstance(error, OSError) else error from None
        self.cancel()
        return True

    def cancel(self) -> None:
        """Stop, and leave nothing but what was put in place."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _failure(self, error: OSError) -> SceneError:
        cause = error.strerror or str(error).strip()
        return SceneError(
            f"'{self.path}' could not be written ({cause}). Pick a folder that exists and has room."
        )

    def _order(self, ground: Object, scene: Scene, instances: bool) -> Order:
        owner = agents.agents_of(ground)
        ground.update_from_editmode()
        copy = str(self._folder / "crowd.blend")
        bpy.data.libraries.write(copy, {ground, owner or ground}, path_remap="ABSOLUTE")
        return {
            "folder": str(self._folder),
            "file": self.path.name,
            "ground": ground.name,
            "agents": owner.name if owner else "",
            "instances": instances,
            "frames": [scene.frame_start, scene.frame_end],
            "render": {name: getattr(scene.render, name) for name in (*_TIMING, *_DETAIL)},
            "scale": scene.unit_settings.scale_length,
            "scripts": sure(bpy.context.preferences).filepaths.use_scripts_auto_execute,
        }

    def _start(self, order: Order) -> None:
        (self._folder / "order.json").write_text(json.dumps(order))
        variables = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder))
        if bpy.app.binary_path:
            options = "--background", "--factory-startup", "--python-exit-code", "1"
            command = [bpy.app.binary_path, *options, "--python", str(_SCRIPT), "--"]
        else:  # Blender as a Python module
            command = [sys.executable, "-P", str(_SCRIPT)]
            variables["PYTHONPATH"] = str(Path(bpy.utils.resource_path("LOCAL")).parents[1])
        self._process = subprocess.Popen(
            [*command, str(self._folder / "order.json")],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=variables,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
