"""Notices edits, and once they end: marks the result as out of date, solves, or remakes agents.

It also ends running jobs when an undo or a file load pulls the scene from under them.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import jobs
from .errors import SceneError
from .result import crowd, preview
from .scene import reading, requests
from .scene.access import by_uid, grounds, has_settings, windows

PAUSE = 0.25  # seconds without an edit before anything is done
_TICK = 0.05


@dataclass
class Status:
    """What is known of one ground object. None of it is saved."""

    fingerprint: str | None = None  # of the mesh and paint as last read; empty if unreadable
    reread: bool = True
    due: float | None = None  # when to look again
    restored: bool = False  # by an undo, a load or Clear
    tried: Any = None  # the last input that Auto Solve has dealt with
    error: str = ""


_statuses: dict[int, Status] = {}
_reading = False


def status(ground: Any) -> Status:
    return _statuses.setdefault(ground.session_uid, Status())


def touch(ground: Any, *, mesh: bool = False) -> None:
    """Look at this ground after a pause, and with `mesh` read its mesh and paint again."""
    known = status(ground)
    known.due, known.reread = time.monotonic() + PAUSE, known.reread or mesh
    if not (bpy.app.background or bpy.app.timers.is_registered(tick)):
        bpy.app.timers.register(tick, first_interval=_TICK)


def settle(ground: Any) -> None:
    """Take the ground as it is now, after a step that Auto Solve must not reverse."""
    touch(ground)
    status(ground).restored, status(ground).error = True, ""


def out_of_date(ground: Any) -> str:
    """What has changed since the solve, or nothing. It only reads, so a panel may call it."""
    report, known = crowd.report_of(ground), status(ground)
    if not report:
        return ""
    if known.fingerprint is None and known.due is None:
        touch(ground)
    if report["wish"] != requests.flow_wish(ground.mfg):
        return "The settings have changed"
    same = known.fingerprint in (None, report["fingerprint"])
    return "" if same else "The paint or mesh has changed"


def started(ground: Any, job: jobs.SolveJob) -> None:
    known = status(ground)
    known.fingerprint = job.fingerprint
    known.tried, known.error = (job.fingerprint, requests.flow_wish(ground.mfg)), ""


def try_again(ground: Any) -> None:
    status(ground).tried = None
    touch(ground, mesh=True)


def range_changed(ground: Any) -> None:
    crowd.adjust(ground)
    touch(ground)


def agents_changed(ground: Any) -> None:
    """Without a window no timer fires, so the agents are remade at once."""
    if not bpy.app.background:
        touch(ground)
    elif job := _remake_agents(ground, bpy.context.scene):
        job.wait()


def tick() -> float | None:
    if not mid_gesture():
        for job in list(jobs.running.values()):
            if isinstance(job, jobs.AgentsJob) and job.poll() and job.key in _statuses:
                _statuses[job.key].error = job.error
        for key, known in list(_statuses.items()):
            if known.due is not None and time.monotonic() >= known.due:
                _look(by_uid(key, bpy.data.objects), known)
    jobs.worker.pump()
    redraw()
    waiting = any(known.due is not None for known in _statuses.values())
    return _TICK if waiting or jobs.running or jobs.worker.busy else None


def redraw() -> None:
    for window in windows():
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI":
                    region.tag_redraw()


def mid_gesture() -> bool:
    """Whether a stroke, a transform or a render is under way."""
    gestures = ("PAINT_", "SCULPT_", "TRANSFORM_", "MESH_", "GIZMOGROUP_")
    names = (each.bl_idname for window in windows() for each in window.modal_operators)
    app: Any = bpy.app
    return any(name.startswith(gestures) for name in names) or app.is_job_running("RENDER")


def _look(ground: Any, known: Status) -> None:
    restored, known.due, known.restored = known.restored, None, False
    if ground is None or ground.library or not ground.users_scene:
        return
    scene = bpy.context.scene if bpy.context.scene in ground.users_scene else ground.users_scene[0]
    if known.reread:
        known.fingerprint, known.reread = _fingerprint(ground, scene), False
    now = (known.fingerprint, requests.flow_wish(ground.mfg))
    wanted = out_of_date(ground) or not crowd.report_of(ground)
    if restored:
        known.tried = now
    try:
        if ground.mfg.auto_solve and wanted and known.fingerprint and now != known.tried:
            known.tried = now
            _solve(ground, scene)
        elif not isinstance(jobs.running.get(ground.session_uid), jobs.SolveJob):
            _remake_agents(ground, scene)
    except (SceneError, RuntimeError) as error:  # an operator's report arrives as the second
        known.error = str(error).removeprefix("Error: ").strip()


def _fingerprint(ground: Any, scene: Any) -> str:
    global _reading
    _reading = True
    try:
        return reading.read(ground, scene).fingerprint()
    except SceneError:
        return ""
    finally:
        if bpy.context.view_layer:
            bpy.context.view_layer.update()
        _reading = False


def _solve(ground: Any, scene: Any) -> None:
    window = bpy.context.window or windows()[0]
    with bpy.context.temp_override(window=window, active_object=ground, scene=scene):
        bpy.ops.mfg.solve("INVOKE_DEFAULT")  # type: ignore[attr-defined]


def _remake_agents(ground: Any, scene: Any) -> jobs.Job | None:
    wish, walked = requests.agents_wish(ground.mfg), crowd.walk_of(ground).get("wish")
    job = jobs.running.get(ground.session_uid)
    if job is not None and job.wish == wish:
        return None
    if isinstance(job, jobs.AgentsJob):
        job.cancel()
    if crowd.surface_of(ground) is None or wish == walked or not (walked or wish["count"]):
        return None
    status(ground).error = ""
    return jobs.AgentsJob(ground, scene)


@persistent
def _on_update(scene: Any, depsgraph: Any) -> None:
    if _reading:
        return
    for update in depsgraph.updates:
        moved = update.is_updated_geometry or update.is_updated_transform
        if moved and isinstance(update.id, bpy.types.Object):
            ground: Any = update.id.original
            if has_settings(ground) and (ground.mfg.auto_solve or crowd.surface_of(ground)):
                touch(ground, mesh=True)


@persistent
def _before_replacing(*_: Any) -> None:
    jobs.cancel_all()


@persistent
def _after_replacing(*_: Any) -> None:
    _statuses.clear()
    preview.remove()
    for ground in grounds():
        if ground.mfg.auto_solve or crowd.surface_of(ground):
            settle(ground)


@persistent
def _before_saving(*_: Any) -> None:
    preview.remove()


_HANDLERS = {
    "depsgraph_update_post": _on_update,
    "save_pre": _before_saving,
    **dict.fromkeys(("undo_pre", "redo_pre", "load_pre"), _before_replacing),
    **dict.fromkeys(("undo_post", "redo_post", "load_post"), _after_replacing),
}


def register() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    _statuses.clear()
