"""Solve, cancel and clear."""

from __future__ import annotations

from typing import Any

import bpy

from ... import jobs, watch
from ...errors import SceneError
from ...result import crowd
from ...scene import reading
from ...scene.access import by_uid
from .base import Operator, ground_of

_POLL = 0.02  # seconds


class MFG_OT_solve(Operator):
    """Work out how the crowd gets from the start to the target. Esc cancels"""

    bl_idname, bl_label = "mfg.solve", "Solve"

    def run(self, context: Any) -> None:
        self._start(context, previews=False)
        self._job.wait()
        self._finish()

    def invoke(self, context: Any, event: Any) -> Any:
        try:
            self._start(context, previews=True)
        except SceneError as error:
            return self.refuse(str(error))
        self._timer = context.window_manager.event_timer_add(_POLL, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        job = self._job
        if event.type == "ESC" and event.value == "PRESS":
            job.cancel()
        elif event.type != "TIMER" or watch.mid_gesture():
            return {"PASS_THROUGH"}
        watch.redraw()
        if not job.poll():
            return {"PASS_THROUGH"}
        self.cancel(context)
        if job.state == "done":
            self._finish()
            return {"FINISHED"}
        if job.error:
            watch.status(by_uid(job.key, bpy.data.objects)).error = job.error
            return self.refuse(job.error)
        return {"CANCELLED"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)
        self._job.cancel()

    def _start(self, context: Any, previews: bool) -> None:
        ground = ground_of(context)
        context.view_layer.update()
        self._job = jobs.SolveJob(ground, context.scene, previews)
        watch.started(ground, self._job)

    def _finish(self) -> None:
        for warning in self._job.warnings:
            self.report({"WARNING"}, warning)


class MFG_OT_cancel(Operator):
    """Stop solving, and keep the previous result"""

    bl_idname, bl_label = "mfg.cancel", "Cancel"
    bl_options = {"INTERNAL"}

    def run(self, context: Any) -> None:
        jobs.cancel(reading.editable(ground_of(context)))


class MFG_OT_update_agents(Operator):
    """Make the agents again without solving, as after a change to a character's walk"""

    bl_idname, bl_label = "mfg.update_agents", "Update Agents"

    def run(self, context: Any) -> None:
        ground = ground_of(context)
        context.view_layer.update()
        watch.agents_job(reading.editable(ground), context.scene).wait()
        watch.status(ground).error = ""


class MFG_OT_clear(Operator):
    """Remove the colours and the agents. The paint and the settings stay"""

    bl_idname, bl_label = "mfg.clear", "Clear"

    def run(self, context: Any) -> None:
        ground = reading.editable(ground_of(context))
        jobs.cancel(ground)
        crowd.clear(ground)
        watch.settle(ground)
        if context.view_layer.objects.active is None:
            context.view_layer.objects.active = ground


CLASSES = (MFG_OT_solve, MFG_OT_cancel, MFG_OT_update_agents, MFG_OT_clear)
