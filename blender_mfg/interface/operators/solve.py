"""Solve, cancel and clear."""

from __future__ import annotations

import math

import bpy
from bpy.types import Context

from ... import jobs, watch
from ...errors import SceneError
from ...result import crowd
from ...scene import reading
from ...scene.access import frame_rate, settings_of, sure
from .base import JobOperator, Operator, ground_of

_SPARE = 1.15  # times the time that a Walk is thought to need
_LINGER = 1.0  # seconds after the last arrival


class MFG_OT_solve(JobOperator):
    """Work out how the crowd gets from the start to the target. Esc cancels"""

    bl_idname, bl_label = "mfg.solve", "Solve"

    def start(self, context: Context, in_background: bool) -> jobs.Job:
        ground = reading.editable(ground_of(context))
        sure(context.view_layer).update()
        job = jobs.SolveJob(ground, sure(context.scene), previews=in_background)
        watch.started(ground, job)
        return job


class MFG_OT_cancel(Operator):
    """Stop, and keep what was there before"""

    bl_idname, bl_label = "mfg.cancel", "Cancel"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> None:
        for owner in (ground_of(context), context.scene):
            if owner is not None:
                jobs.cancel(owner)


class MFG_OT_update_agents(JobOperator):
    """Make the agents again, as after a change to a character's walk"""

    bl_idname, bl_label = "mfg.update_agents", "Update Agents"

    def start(self, context: Context, in_background: bool) -> jobs.Job:
        sure(context.view_layer).update()
        job = watch.agents_job(reading.editable(ground_of(context)), sure(context.scene))
        job.keep_cast = False
        return job


class MFG_OT_fit_range(Operator):
    """End the scene when the last person has arrived. If the shot is too short, solve it longer"""

    bl_idname, bl_label = "mfg.fit_range", "Fit Range"

    def run(self, context: Context) -> None:
        ground, scene = reading.editable(ground_of(context)), sure(context.scene)
        settings, report = settings_of(ground), crowd.report_of(ground)
        needed = report.get("frames_needed") if report else None
        if not report or needed is None:
            raise SceneError("No last arrival is known. Solve a Walk with a crowd that can arrive.")
        arrived = report.get("last_arrival") is not None
        length = math.ceil(needed * (1 if arrived else _SPARE) + _LINGER * frame_rate(scene))
        scene.frame_start = max(settings.frame_start, 0)
        scene.frame_end = settings.frame_start + length
        if not arrived:
            settings.frame_end = scene.frame_end = max(scene.frame_end, settings.frame_end + 1)
            how = "INVOKE_DEFAULT" if self.options.is_invoke else "EXEC_DEFAULT"
            bpy.ops.mfg.solve(how)  # type: ignore[attr-defined]


class MFG_OT_clear(Operator):
    """Remove the colours and the agents. The paint and the settings stay"""

    bl_idname, bl_label = "mfg.clear", "Clear"

    def run(self, context: Context) -> None:
        ground, objects = reading.editable(ground_of(context)), sure(context.view_layer).objects
        jobs.cancel(ground)
        crowd.clear(ground)
        watch.settle(ground)
        if objects.active is None:
            objects.active = ground


CLASSES = (MFG_OT_solve, MFG_OT_cancel, MFG_OT_update_agents, MFG_OT_fit_range, MFG_OT_clear)
