"""Tracing agents against solving, and playing them against plain instancing."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np

from solver_core import simulate
from tests import measures, scenes

from .measure import blender, isolated, median_time, table, timed

_SCENES = ("wall", "door", "sphere", "terrain", "ramp")
# About 5,000 vertices each, which is the default Detail.
_SIZES = {"wall": (71,), "door": (71,), "sphere": (5000,), "terrain": (71,), "ramp": (217, 23)}


def _tracing(name: str) -> list[Any]:
    scene = getattr(scenes, name)(*_SIZES[name])
    flow, solve = simulate(*scene), median_time(lambda: simulate(*scene))
    few, (many, _) = median_time(lambda: flow.agents(10_000)), timed(lambda: flow.agents(100_000))
    return [name, solve, few, few / solve, many, many / few]


def _quality(name: str) -> list[Any]:
    scene, random = getattr(scenes, name)(*_SIZES[name]), np.random.default_rng(0)
    flow = simulate(*scene)
    agents = flow.agents(1000, 121)
    paths = agents.positions
    ratio = max(
        measures.wasserstein_ratio(scene, flow.density[4 * k], paths[15 * k], random)
        for k in range(9)
    )
    crossings = (
        measures.wall_crossings(scene, paths) if name in ("wall", "door", "terrain") else "–"
    )
    shares = measures.agents_arrived(scene, paths), measures.overlapping(scene, flow, agents)
    turn = np.quantile(measures.turns(agents.headings), 0.99)
    return [name, crossings, *(f"{share:.1%}" for share in shares), ratio, turn]


def _plain(bpy: Any, places: Any) -> Any:
    """One pose of the walker, on points that move with the frame."""
    from blender_mfg.cast import walker
    from blender_mfg.result.graph import Graph
    from tests.addon import kit

    graph, plain = Graph("Plain", ""), kit.mesh_object("Plain", places, [])
    time = graph.node("GeometryNodeInputSceneTime").outputs["Seconds"]
    moved = graph.node("GeometryNodeSetPosition", {0: graph.geometry, "Offset": time}).outputs[0]
    body = graph.node("GeometryNodeObjectInfo", {0: walker.collection().objects[0], 1: True})
    inputs = {"Points": moved, "Instance": body.outputs["Geometry"]}
    crowd = graph.node("GeometryNodeInstanceOnPoints", inputs).outputs[0]
    plain.modifiers.new("Plain", "NODES").node_group = graph.finish(crowd)
    return plain


def _playing(last: int) -> list[Any]:
    with blender() as bpy:
        from tests.addon import kit

        ground = kit.ground(scenes.wall(), steps=32, frame_end=last, agent_count=10_000)
        bpy.ops.mfg.solve()
        ours, plain = ground.mfg.agents_object, _plain(bpy, kit.places(ground, 1))

        def frame(number: int) -> int:
            """A viewport or a renderer lists the instances too."""
            return len(kit.at(number).object_instances)

        def medians(shown: Any) -> Iterator[float]:
            for each in (ours, plain):
                each.hide_viewport = each != shown
            for work in (kit.at, frame):
                yield 1000 * statistics.median(timed(lambda: work(n))[0] for n in range(1, 120))  # noqa: B023

        ground.modifiers[0].show_viewport = False
        (nodes, whole), (plain_nodes, plain_whole) = list(medians(ours)), list(medians(plain))
        return [
            last,
            nodes,
            plain_nodes,
            nodes / plain_nodes,
            whole,
            plain_whole,
            whole / plain_whole,
        ]


def run() -> None:
    header = "Scene, Wall crossings, Arrived, Overlapping, Wasserstein ratio, 99% of turns (°)"
    table(header, map(_quality, _SCENES))
    header = "Scene, Solve (s), 10k agents (s), Ratio to solve, 100k agents (s), Ratio to 10k"
    table(header, (isolated(_tracing, name) for name in _SCENES))
    header = "Frames, Evaluate (ms), Plain (ms), Ratio, With listing (ms), Plain (ms), Ratio"
    table(header, (isolated(_playing, last) for last in (120, 250)))
