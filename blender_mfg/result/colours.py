"""The modifier that plays the density on the ground, as `mfg_density` and `mfg_color`.

The steps live on a hidden copy of the solved surface, so the artist's mesh is never written to.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..scene.scratch import Array
from ..worker.messages import Shown
from . import shading, store, timing
from .graph import Graph

_RAMP = (
    (0.0, (0.36, 0.38, 0.42, 1)),
    (0.12, (0.12, 0.33, 0.66, 1)),
    (0.32, (0.04, 0.52, 0.46, 1)),
    (0.5, (0.92, 0.66, 0.08, 1)),
    (0.7, (0.85, 0.10, 0.05, 1)),
)
_OBSTACLE_COLOUR = (0.03, 0.032, 0.04, 1)
_SLOW_SHADE = 0.45


def make_surface(
    vertices: Array, triangles: Array, paint: dict[str, Array], /, **facts: Any
) -> Any:
    mesh = store.point_mesh(".MFG Flow", vertices)
    # A face that names a vertex twice is not a valid one in Blender.
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    mesh.loops.add(triangles.size)
    mesh.attributes[".corner_vert"].data.foreach_set("value", triangles.ravel())
    mesh.polygons.add(len(triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    store.put(mesh, "shade", "FLOAT", np.maximum(paint["obstacle"], _SLOW_SHADE * paint["slow"]))
    return store.hidden_object(mesh, **facts)


def fill(surface: Any, flow: Shown) -> None:
    for step, row in enumerate(flow.density):
        store.put(surface.data, str(step), "FLOAT", row)
    surface.data.update_tag()


def play(tree: Any, surface: Any, flow: Shown) -> None:
    sockets = [store.socket(tree, name) for name in ("Flow", "Steps", "Typical Density")]
    values = surface, len(flow.density) - 1, flow.typical
    for socket, value in zip(sockets, values, strict=True):
        socket.default_value = value


def make_tree(frames: tuple[int, int]) -> Any:
    graph = Graph("MFG Colours", "colours")
    # Whatever an earlier modifier scatters on the ground passes through untouched.
    mesh, *others = graph.node("GeometryNodeSeparateComponents", {0: graph.geometry}).outputs
    surface, index = graph.held("Flow"), graph.add("GeometryNodeInputIndex")
    counts = graph.point_count(mesh), graph.point_count(surface)
    as_solved = graph.math("COMPARE", *counts, 0.5)

    def carried(value: Any) -> Any:
        """By index on the solved mesh, and by position on another, such as a render's finer one."""
        nearest = graph.add("GeometryNodeSampleNearestSurface", surface, value)
        return graph.switch("FLOAT", as_solved, nearest, graph.sample(surface, value, index))

    step, between = timing.interval(graph, graph.value("Time"), graph.value("Steps"))
    before, after = (
        graph.attribute(graph.add("FunctionNodeValueToString", at))
        for at in (step, graph.math("ADD", step, 1))
    )
    density = graph.math("MAXIMUM", carried(graph.mix("FLOAT", between, before, after)), 0)
    mesh = graph.store(mesh, "mfg_density", density)

    # The typical density is in the middle of the ramp, and no jam runs off its end.
    density = graph.attribute("mfg_density")
    level = graph.math(
        "DIVIDE", density, graph.math("ADD", density, graph.value("Typical Density"))
    )
    ramp = graph.node("ShaderNodeValToRGB", {0: level}, name="Ramp")
    _set_stops(ramp.color_ramp.elements)
    shade = carried(graph.attribute("shade"))
    colour = graph.mix("RGBA", shade, ramp.outputs[0], _OBSTACLE_COLOUR, name="Obstacles")
    colour = graph.add("GeometryNodeFieldOnDomain", colour, data_type="FLOAT_COLOR")
    # Byte colours on corners are the one kind that Alembic keeps.
    mesh = graph.store(mesh, shading.COLOUR, colour, data_type="BYTE_COLOR", domain="CORNER")
    painted = graph.add("GeometryNodeSetMaterial", mesh, True, shading.material("MFG Flow", 0.15))
    mesh = graph.switch("GEOMETRY", True, mesh, painted, name="Show Colours")
    tree = graph.finish(graph.join([mesh, *others]))
    timing.key(tree, frames)
    return tree


def _set_stops(stops: Any) -> None:
    stops.remove(stops[1])
    for position, colour in _RAMP:
        (stops.new(position) if position else stops[0]).color = colour
