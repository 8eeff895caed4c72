"""Exports a crowd. From a button it tells a large size first, and runs until Esc."""

from pathlib import Path
from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, Event, Object

from ...errors import SceneError
from ...result import agents, crowd
from ...result.agents.stored import is_format_1
from ...result.export import Export, in_words, size_of
from ...scene import reading
from ...scene.access import settings_of, sure
from ..fields import choice, declared, flag
from .base import Operator, Outcome, ground_of

LARGE = 1e9  # bytes
_SUFFIXES = {"ALEMBIC": (".abc",), "USD": (".usdc", ".usd", ".usda")}
_POLL = 0.2  # seconds


@declared
class _Exporting:
    if TYPE_CHECKING:
        filepath: str
    else:
        filepath = bpy.props.StringProperty(name="File", subtype="FILE_PATH")
    file_format = choice(
        "Format",
        "The kind of file",
        [
            ("ALEMBIC", "Alembic", "The agents are one mesh, which makes a large file"),
            ("USD", "USD", "The agents are instances, which makes a small file"),
        ],
        None,
    )
    instances = flag("Instances", "In USD, write instances rather than one mesh", None, True)

    def named(self, name: str) -> Path:
        path, suffixes = Path(name), _SUFFIXES[self.file_format]
        if path.suffix.lower() in suffixes:
            return path
        known = any(path.suffix.lower() in each for each in _SUFFIXES.values())
        return path.with_name((path.stem if known else path.name) + suffixes[0])

    def instanced(self, ground: Object) -> bool:
        one_mesh = settings_of(ground).single_mesh or is_format_1(ground)
        return self.file_format == "USD" and self.instances and not one_mesh

    def size(self, context: Context) -> int:
        ground = _solved(context)
        suffix = self.named(Path(self.filepath).name or "crowd").suffix
        return size_of(ground, sure(context.scene), suffix, self.instanced(ground))

    def start(self, context: Context) -> Export:
        ground, path = _solved(context), self.named(bpy.path.abspath(self.filepath)).absolute()
        return Export(ground, sure(context.scene), path, self.instanced(ground))


def _solved(context: Context) -> Object:
    ground = reading.editable(ground_of(context))
    if not crowd.report_of(ground):
        raise SceneError("There is nothing to export. Press Solve.")
    agents.check(ground)
    return ground


class MFG_OT_export(_Exporting, Operator):
    """Write the ground's colours and the agents over the scene's frame range"""

    bl_idname, bl_label = "mfg.export", "Export Crowd"
    bl_options = {"REGISTER"}

    def invoke(self, context: Context, event: Event) -> Outcome:
        try:
            _solved(context)
        except SceneError as error:
            return self.refuse(str(error))
        self.filepath = str(self.named(self.filepath or Path(bpy.data.filepath).stem or "crowd"))
        sure(context.window_manager).fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Context) -> bool:
        before = self.filepath
        if Path(before).name:
            self.filepath = str(self.named(before))
        return self.filepath != before

    def draw(self, context: Context) -> None:
        layout = sure(self.layout)
        layout.prop(self, "file_format", expand=True)
        if self.file_format == "USD":
            layout.prop(self, "instances")
        try:
            size = self.size(context)
        except SceneError:
            return
        layout.label(text=f"About {in_words(size)}", icon="ERROR" if size > LARGE else "INFO")

    def run(self, context: Context) -> None:
        _solved(context)
        if not Path(self.filepath).name:
            raise SceneError("The export has no file name. Give it one.")
        if not self.properties.is_property_set("file_format"):
            usd = Path(self.filepath).suffix.lower() in _SUFFIXES["USD"]
            self.file_format = "USD" if usd else "ALEMBIC"
        if self.options.is_invoke and not bpy.app.background:
            given = {name: getattr(self, name) for name in ("filepath", "file_format", "instances")}
            bpy.ops.mfg.write_export("INVOKE_DEFAULT", **given)  # type: ignore[attr-defined]
            return
        if (size := self.size(context)) > LARGE:
            print(f"MFG Crowds: the export will take about {in_words(size)}", flush=True)
        self.start(context).poll(None)


class MFG_OT_write_export(_Exporting, Operator):
    """Write an export in the background, until Esc"""

    bl_idname, bl_label = "mfg.write_export", "Export Crowd"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Outcome:
        if (size := self.size(context)) <= LARGE:
            return self.execute(context)
        advice = "" if self.instanced(_solved(context)) else " USD with instances is far smaller."
        return sure(context.window_manager).invoke_confirm(
            self,
            event,
            message=f"This will write about {in_words(size)}.{advice}",
            confirm_text="Export",
            icon="WARNING",
        )

    def execute(self, context: Context) -> Outcome:
        try:
            self._export = self.start(context)
        except SceneError as error:
            return self.refuse(str(error))
        manager = sure(context.window_manager)
        self._timer = manager.event_timer_add(_POLL, window=context.window)
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Outcome:
        export = self._export
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
            self.report({"INFO"}, "The export was cancelled")
            return {"CANCELLED"}
        try:
            if event.type != "TIMER":
                return {"PASS_THROUGH"}
            if not export.poll():
                text = f"Exporting {export.path.name}: {export.fraction:.0%}. Esc cancels"
                sure(context.workspace).status_text_set(text)
                return {"PASS_THROUGH"}
        except SceneError as error:
            self.cancel(context)
            return self.refuse(str(error))
        self.cancel(context)
        self.report({"INFO"}, f"Wrote {export.path}")
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        self._export.cancel()
        sure(context.window_manager).event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)


CLASSES = (MFG_OT_export, MFG_OT_write_export)
