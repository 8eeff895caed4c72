"""The sidebar."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import bpy

from .. import jobs, watch
from ..result import crowd, store
from ..scene import reading
from . import characters
from .operators.base import ground_of
from .operators.output import frames_at_walking_pace
from .operators.prepare import painting
from .operators.presets import MFG_MT_presets

_LETTER_WIDTH = 6.6  # pixels, at an interface scale of 1


def _say(layout: Any, context: Any, text: str, icon: str = "INFO") -> None:
    """Labels do not wrap by themselves."""
    width = context.region.width if context.region else 280
    letters = (width / (context.preferences.system.ui_scale or 1) - 75) / _LETTER_WIDTH
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(int(letters), 16))):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def _fields(layout: Any, settings: Any, *names: str, active: bool = True) -> None:
    column = layout.column(align=True)
    column.active = active
    for name in names:
        column.prop(settings, name)


class _Sidebar(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Crowd"
    if TYPE_CHECKING:  # Blender would take an annotation for a property
        layout: Any


class MFG_PT_crowd(_Sidebar):
    bl_label = "MFG Crowds"

    def draw(self, context: Any) -> None:
        layout, ground = self.layout, ground_of(context)
        layout.operator_menu_enum("mfg.add_example", "example", icon="ADD")
        if ground is None or ground.type != "MESH":
            _say(layout, context, "Select the mesh that the crowd walks on, or add an example.")
            return
        settings = ground.mfg
        if not all(
            name in ground.vertex_groups for name in (settings.start_group, settings.target_group)
        ):
            layout.operator("mfg.setup", icon="GROUP_VERTEX")
        if settings.start_group and reading.too_coarse(ground):
            box = layout.box()
            _say(box, context, reading.COARSE, "ERROR")
            box.operator("mfg.subdivide")
        self._draw_paint(ground)
        _fields(layout, settings, "frame_start", "frame_end")
        column = layout.column(align=True)
        column.prop(settings, "quality", text="")
        column.prop(settings, "steps")
        self._draw_buttons(ground)
        self._draw_messages(context, ground)

    def _draw_paint(self, ground: Any) -> None:
        column = self.layout.column()
        for layer, label in reading.LAYERS.items():
            split = column.split(factor=0.36)
            split.label(text=label)
            row = split.row(align=True)
            row.prop_search(ground.mfg, f"{layer}_group", ground, "vertex_groups", text="")
            button = row.operator(
                "mfg.paint", text="", icon="BRUSH_DATA", depress=painting(ground, layer)
            )
            button.layer = layer.upper()

    def _draw_buttons(self, ground: Any) -> None:
        row, job = self.layout.row(align=True), jobs.running.get(ground.session_uid)
        row.scale_y = 1.5
        if job is None:
            row.operator("mfg.solve", icon="PLAY")
            row.operator("mfg.clear", icon="TRASH")
        else:
            row.progress(factor=job.task.fraction, text=job.task.stage)
            row.operator("mfg.cancel", text="", icon="X")
        self.layout.prop(ground.mfg, "auto_solve")

    def _draw_messages(self, context: Any, ground: Any) -> None:
        if ground.session_uid in jobs.running:
            return
        if error := watch.status(ground).error:
            _say(self.layout.box(), context, error, "CANCEL")
        if change := watch.out_of_date(ground):
            _say(self.layout.box(), context, f"{change}. Solve again.", "FILE_REFRESH")
        if damage := crowd.damage(ground):
            _say(self.layout.box(), context, damage, "CANCEL")
        report = crowd.report_of(ground)
        for warning in report["warnings"] if report else ():
            _say(self.layout.box(), context, warning, "ERROR")


class _Section(_Sidebar):
    bl_parent_id = "MFG_PT_crowd"

    @classmethod
    def poll(cls, context: Any) -> bool:
        ground = ground_of(context)
        return ground is not None and ground.type == "MESH"


class MFG_PT_behaviour(_Section):
    bl_label = "Behaviour"

    def draw(self, context: Any) -> None:
        layout, ground = self.layout, ground_of(context)
        settings, row = ground.mfg, layout.row(align=True)
        row.context_pointer_set("object", ground)
        row.menu("MFG_MT_presets", text=MFG_MT_presets.bl_label)
        row.operator("mfg.add_preset", text="", icon="ADD")
        row.operator("mfg.add_preset", text="", icon="REMOVE").remove_active = True
        _fields(
            layout, settings, "spacing", "spread", "clumping", "personal_distance", "smoothness"
        )
        _fields(layout, settings, "max_density", active=settings.method != "PGD")
        for choice, strength in (("obstacle_mode", "avoidance"), ("arrival", "arrival_strength")):
            column = layout.column(align=True)
            column.label(text=settings.bl_rna.properties[choice].name)
            column.row(align=True).prop(settings, choice, expand=True)
            column.prop(settings, strength)
        _fields(layout, settings, "slowness", active=bool(settings.slow_group))


class MFG_PT_agents(_Section):
    bl_label = "Agents"

    def draw(self, context: Any) -> None:
        layout, ground = self.layout, ground_of(context)
        settings, walk = ground.mfg, crowd.walk_of(ground)
        _fields(layout, settings, "agent_count", "agent_seed", "viewport_share")
        _fields(layout, settings, "agent_size", "size_variation")
        if walk and settings.frame_end > settings.frame_start:
            pace = frames_at_walking_pace(ground, context.scene)
            pace /= settings.frame_end - settings.frame_start
            layout.label(text=f"Height {walk['size']:.3g}, {pace:.1f} × walking pace")
            layout.operator("mfg.fit_pace")
        _fields(layout, settings, "up_axis")
        characters.draw(layout, ground, settings)


class MFG_PT_output(_Section):
    bl_label = "Colours and Export"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, ground = self.layout, ground_of(context)
        layout.prop(ground.mfg, "show_colors")
        tree = store.tree_of(ground, "colours")
        if tree is not None and "Ramp" in tree.nodes:
            layout.template_color_ramp(tree.nodes["Ramp"], "color_ramp", expand=True)
        layout.operator("mfg.paths_to_curves", icon="CURVE_DATA")
        layout.operator_menu_enum("mfg.export", "file_format", icon="EXPORT")
        layout.prop(ground.mfg, "single_mesh")


class MFG_PT_advanced(_Section):
    bl_label = "Advanced"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, ground = self.layout, ground_of(context)
        layout.prop(ground.mfg, "method")
        _fields(layout, ground.mfg, "detail", "tolerance", "max_iterations")
        layout.prop(ground.mfg, "warm_start")
        if report := crowd.report_of(ground):
            column = layout.box().column(align=True)
            column.label(text="Converged" if report["converged"] else "Not converged")
            column.label(text=f"{report['iterations']:,} {report['method'].upper()} iterations")
            column.label(text=f"{report['vertices']:,} solver vertices")
            for name, cost in zip(("Walking", "Crowding", "Arrival"), report["costs"], strict=True):
                column.label(text=f"{name} cost: {cost:.4g}")


CLASSES = (MFG_PT_crowd, MFG_PT_behaviour, MFG_PT_agents, MFG_PT_output, MFG_PT_advanced)
