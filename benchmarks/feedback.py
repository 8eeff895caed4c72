"""How soon the plaza example answers, with a warm worker. Each figure is a median."""

from __future__ import annotations

import statistics
import time
from collections import defaultdict
from typing import Any

import numpy as np

from .measure import blender, isolated, table

_PLANTER = (4.0, -5.2)
_MOVES = ((0.8, 0), (0, 0.8), (-0.8, 0), (0, -0.8), (0.8, 0.8))  # half its width


def _follow(ground: Any, scene: Any, cancel: bool = False) -> dict[str, float]:
    """Seconds until each thing that the artist sees."""
    from blender_mfg import jobs
    from blender_mfg.result import store

    began, seen = time.perf_counter(), {}
    job = jobs.SolveJob(ground, scene, previews=True)
    while not job.poll(0.002):
        if "preview" not in seen and store.tree_of(ground, "preview"):
            scene.view_layers[0].update()
            seen["preview"] = time.perf_counter() - began
        if job.task.stage == "Walking":
            seen.setdefault("flow", time.perf_counter() - began)
        if cancel and "preview" in seen:
            began = time.perf_counter()
            job.cancel()
    while jobs.worker.busy:
        jobs.worker.pump(0.002)
    scene.view_layers[0].update()
    assert not job.error
    return seen | {"end": time.perf_counter() - began}


def _medians() -> dict[str, float]:
    times = defaultdict(list)
    with blender() as bpy:
        from tests.addon import kit

        bpy.ops.mfg.add_example(example="PLAZA")
        ground, scene = bpy.context.active_object, bpy.context.scene
        bpy.ops.mfg.solve()
        points, group = kit.points(ground, 1)[:, :2], ground.vertex_groups["Obstacle"].index
        painted = np.array([any(g.group == group for g in v.groups) for v in ground.data.vertices])

        def move(by: Any) -> None:
            was, now = (np.abs(points - _PLANTER - at).max(axis=1) < 0.81 for at in (0, by))
            kit.paint(ground, "Obstacle", painted & ~was | now)

        for offset in _MOVES:
            for kind, by in (("cancel", offset), ("cold", 0), ("edit", offset)):
                ground.mfg.warm_start = kind == "edit"
                move(by)
                for name, seconds in _follow(ground, scene, kind == "cancel").items():
                    times[f"{kind} {name}"].append(seconds)
    return {name: statistics.median(each) for name, each in times.items()}


def run() -> None:
    median = isolated(_medians)
    full, flow = median["cold end"], median["cold flow"]
    rows = {
        "Full solve, with agents": (full, full),
        "First preview": (median["cold preview"], full),
        "Converged flow on show": (flow, full),
        "Cancel, until the worker is idle": (median["cancel end"], full),
        "Obstacle moved: converged flow on show": (median["edit flow"], full),
        "The same, against the full solve's flow": (median["edit flow"], flow),
        "Obstacle moved: with agents": (median["edit end"], full),
    }
    table("Event, Seconds, Ratio", ([name, a, a / b] for name, (a, b) in rows.items()))
