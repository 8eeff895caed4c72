"""The worker's resident memory as it solves the plaza again and again, each time a new game."""

from __future__ import annotations

from .measure import blender, isolated, megabytes, table

_COUNTS = (5, 10, 25, 50)


def _after_each_count() -> list[float]:
    found = []
    with blender() as bpy:
        from blender_mfg import jobs

        bpy.ops.mfg.add_example(example="PLAZA")
        settings = bpy.context.active_object.mfg
        for count in range(1, _COUNTS[-1] + 1):
            # The worker would remember the answer to an unchanged game.
            settings.spacing = 0.4 + 0.004 * count
            settings.warm_start = count % 2 == 0
            assert bpy.ops.mfg.solve() == {"FINISHED"}
            if count in _COUNTS:
                assert jobs.worker.process is not None
                found.append(megabytes(jobs.worker.process.pid, "VmRSS"))
    return found


def run() -> None:
    sizes = isolated(_after_each_count)
    rows = ([count, size, size / sizes[0]] for count, size in zip(_COUNTS, sizes, strict=True))
    table(f"Solves, MB, Over that after {_COUNTS[0]}", rows)
