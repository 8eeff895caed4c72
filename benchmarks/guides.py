"""How soon the viewport's guides follow a dab of wall paint, in CPU time and before drawing.

A sixth of the ground is painted in each of three layers. Each figure is a median of nine. The
ratio is to one pass over the vertex groups in Python.
"""

from __future__ import annotations

import statistics
import time

from .measure import blender, isolated, table

_SIDES = (100, 316, 632)  # vertices
_DAB = 50  # vertices


def _measure(side: int) -> tuple[int, float, float]:
    with blender() as bpy:
        from blender_mfg.interface import overlay

        bpy.ops.mesh.primitive_grid_add(x_subdivisions=side - 1, y_subdivisions=side - 1)
        bpy.ops.mfg.setup()
        ground, sixth, times = bpy.context.object, side**2 // 6, []
        for number, group in enumerate(ground.vertex_groups):
            group.add(range(2 * number * sixth, (2 * number + 1) * sixth), 1, "REPLACE")
        for first in range(5 * sixth, 5 * sixth + 10 * _DAB, _DAB):
            ground.vertex_groups["Obstacle"].add(range(first, first + _DAB), 1, "REPLACE")
            bpy.context.view_layer.update()
            began = time.process_time()
            overlay.tick()
            times.append(time.process_time() - began)
        began = time.process_time()
        sum(each.weight for vertex in ground.data.vertices for each in vertex.groups)
        dab = statistics.median(times[1:])
        return side**2, 1000 * dab, dab / (time.process_time() - began)


def run() -> None:
    table("Vertices, Milliseconds, Ratio", (isolated(_measure, side) for side in _SIDES))
