"""From Solve to playing in Blender, on a small and a large terrain with a wall one vertex wide."""

from __future__ import annotations

from typing import Any

import numpy as np

from tests import measures, scenes

from .measure import blender, isolated, megabytes, table, timed


def _solve(size: int) -> list[Any]:
    with blender() as bpy:
        from blender_mfg import jobs
        from tests.addon import kit

        scene = scenes.terrain(size)
        ground = kit.ground(scene, steps=32, frame_end=250, agent_count=200)
        seconds, _ = timed(lambda: (bpy.ops.mfg.solve(), kit.at(100)))
        assert jobs.worker.process is not None
        memory = megabytes() + megabytes(jobs.worker.process.pid)
        playing, _ = timed(lambda: [kit.at(frame) for frame in range(1, 11)])

        # With the wall's only gap at the far end, nobody can be behind it early on.
        x, y, _ = scene.vertices.T
        early = kit.density(ground, 30)
        leaked = early[(x > 0.5) & (y < 0.6)].sum() / early.sum()
        arrived = measures.arrived(scene, [kit.density(ground, 250)])
        ground.modifiers[0].show_viewport = False
        paths = np.array([kit.places(ground, frame) for frame in np.arange(1, 250, 0.5)])
        crossings = measures.wall_crossings(scene, paths)
        return [
            len(x),
            seconds,
            memory,
            100 * playing,
            f"{arrived:.1%}",
            f"{leaked:.2%}",
            crossings,
        ]


def run() -> None:
    rows = [isolated(_solve, size) for size in (71, 709)]
    header = "Vertices, Seconds, Peak MB of both processes, ms a frame, Arrived, Behind the wall"
    table(f"{header}, Agents crossing, Time ratio", ([*row, row[1] / rows[0][1]] for row in rows))
