"""What can be done with a result: fit its pace, turn it into curves, and export it."""

# mypy: disable-error-code="valid-type"

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, IntProperty, StringProperty

from ...errors import SceneError
from ...result import agents, crowd
from ...scene import reading
from ...scene.access import sure
from .base import Operator, ground_of

WALKING_PACE = 0.85  # body heights a second
_SUFFIXES = {"ALEMBIC": (".abc",), "USD": (".usdc", ".usd", ".usda")}


def frames_at_walking_pace(ground: Any, scene: Any) -> int:
    facts = sure(agents.facts(ground))
    seconds = facts["travel"] / facts.get("pace", WALKING_PACE)
    return max(round(seconds * scene.render.fps / scene.render.fps_base), 1)


def _with_agents(context: Any) -> Any:
    ground = reading.editable(ground_of(context))
    if not crowd.walk_of(ground):
        raise SceneError("There are no agents. Set their Count above zero, and press Solve.")
    return ground


class MFG_OT_fit_pace(Operator):
    """Move the End frame so that the average agent goes at a walking pace"""

    bl_idname, bl_label = "mfg.fit_pace", "Fit to Walking Pace"

    def run(self, context: Any) -> None:
        ground, scene = _with_agents(context), context.scene
        ground.mfg.frame_end = ground.mfg.frame_start + frames_at_walking_pace(ground, scene)
        scene.frame_end = max(scene.frame_end, ground.mfg.frame_end)


class MFG_OT_paths_to_curves(Operator):
    """Make a curve object of the agents' paths. It is yours, and Clear leaves it"""

    bl_idname, bl_label = "mfg.paths_to_curves", "Paths to Curves"
    count: IntProperty(name="Count", description="Most paths to make", default=1000, min=1)

    def run(self, context: Any) -> None:
        ground = _with_agents(context)
        curve: Any = bpy.data.curves.new(f"{ground.name} Paths", "CURVE")
        curve.dimensions = "3D"
        for path in agents.paths_of(ground)[: self.count]:
            points = curve.splines.new("POLY").points
            points.add(len(path) - 1)
            points.foreach_set("co", np.pad(path, ((0, 0), (0, 1)), constant_values=1).ravel())
        made = bpy.data.objects.new(curve.name, curve)
        made.parent = ground
        made.matrix_parent_inverse = agents.space_of(ground)
        context.collection.objects.link(made)


class MFG_OT_export(Operator):
    """Write the ground's colours and the agents over the scene's frame range"""

    bl_idname, bl_label = "mfg.export", "Export Crowd"
    bl_options = {"REGISTER"}
    filepath: StringProperty(name="File", subtype="FILE_PATH")
    file_format: EnumProperty(name="Format", items=[("ALEMBIC", "Alembic", ""), ("USD", "USD", "")])

    def invoke(self, context: Any, event: Any) -> Any:
        self.filepath = str(self._path(self.filepath or Path(bpy.data.filepath).stem or "crowd"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Any) -> bool:
        before = self.filepath
        if Path(before).name:
            self.filepath = str(self._path(before))
        return self.filepath != before

    def run(self, context: Any) -> None:
        ground = reading.editable(ground_of(context))
        if not crowd.report_of(ground):
            raise SceneError("There is nothing to export. Press Solve.")
        if not Path(self.filepath).name:
            raise SceneError("The export has no file name. Give it one.")
        if not self.properties.is_property_set("file_format"):
            self.file_format = (
                "USD" if Path(self.filepath).suffix in _SUFFIXES["USD"] else "ALEMBIC"
            )
        path = self._path(bpy.path.abspath(self.filepath))
        try:
            # Written aside, so that a full disk does not cost an earlier export.
            with tempfile.TemporaryDirectory(dir=path.parent) as folder, _alone(context, ground):
                self._write(Path(folder) / path.name, context.scene)
                for written in Path(folder).rglob("*.*"):
                    moved = path.parent / written.relative_to(folder)
                    moved.parent.mkdir(exist_ok=True)
                    written.replace(moved)
        except (OSError, RuntimeError) as error:
            raise SceneError(
                f"'{path}' could not be written ({str(error).strip()}). Pick a folder that exists "
                "and has room."
            ) from None

    def _path(self, name: str) -> Path:
        path, suffixes = Path(name), _SUFFIXES[self.file_format]
        if path.suffix.lower() in suffixes:
            return path
        known = any(path.suffix.lower() in each for each in _SUFFIXES.values())
        return path.with_name((path.stem if known else path.name) + suffixes[0])

    def _write(self, path: Path, scene: Any) -> None:
        if self.file_format == "USD":
            bpy.ops.wm.usd_export(
                filepath=str(path), selected_objects_only=True, export_animation=True
            )
        else:
            frames = {"start": scene.frame_start, "end": scene.frame_end}
            bpy.ops.wm.alembic_export(filepath=str(path), selected=True, vcolors=True, **frames)
        if not path.exists():
            raise OSError("Blender's exporter wrote nothing")


@contextmanager
def _alone(context: Any, ground: Any) -> Iterator[None]:
    """Select the crowd only. Both formats name an instance by its mesh, so a pose cannot change."""
    objects = context.view_layer.objects
    selected, single = list(objects.selected), ground.mfg.single_mesh
    try:
        for each in objects:
            each.select_set(each in (ground, agents.agents_of(ground)))
        ground.mfg.single_mesh = True
        yield
    finally:
        ground.mfg.single_mesh = single
        for each in objects:
            each.select_set(each in selected)


CLASSES = (MFG_OT_fit_pace, MFG_OT_paths_to_curves, MFG_OT_export)
