"""Tracing agents against solving, and playing them against plain instancing."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from solver_core import simulate
from tests import measures, scenes

from .measure import blender, isolated, median_time, table, timed

# About 5,000 vertices each, which is the default Detail.
_SCENES = {"wall": (71,), "door": (71,), "sphere": (5000,), "terrain": (71,), "ramp": (217, 23)}


def _tracing(name: str) -> list[Any]:
    scene = getattr(scenes, name)(*_SCENES[name])
    flow, solve = simulate(*scene), median_time(lambda: simulate(*scene))
    few, (many, _) = median_time(lambda: flow.agents(10_000)), timed(lambda: flow.agents(100_000))
    return [name, solve, few, few / solve, many, many / few]


def _quality(name: str) -> list[Any]:
    scene, random = getattr(scenes, name)(*_SCENES[name]), np.random.default_rng(0)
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
    return [name, crossings, *(f"{share:.1%}" for share in shares), ratio, *measures.motion(agents)]


def _plain(places: Any, whole: bool) -> Any:
    """The walker on points that move with the frame: all its meshes, or one of them."""
    from blender_mfg.result.cast import walker
    from blender_mfg.result.graph import Graph
    from tests.addon import kit

    graph, plain = Graph("Plain", ""), kit.mesh_object("Plain", places, [])
    time = graph.node("GeometryNodeInputSceneTime").outputs["Seconds"]
    moved = graph.node("GeometryNodeSetPosition", {0: graph.geometry, "Offset": time}).outputs[0]
    if whole:
        body = graph.add("GeometryNodeCollectionInfo", walker.collection(), True, True)
    else:
        one = {0: walker.collection().objects[0], 1: True}
        body = graph.node("GeometryNodeObjectInfo", one).outputs["Geometry"]
    inputs = {"Points": moved, "Instance": body, "Pick Instance": whole}
    crowd = graph.node("GeometryNodeInstanceOnPoints", inputs).outputs[0]
    plain.modifiers.new("Plain", "NODES").node_group = graph.finish(crowd)
    return plain


def _playing(last: int) -> list[list[Any]]:
    with blender() as bpy:
        from tests.addon import kit

        ground = kit.ground(scenes.wall(), steps=32, frame_end=last, agent_count=10_000)
        bpy.ops.mfg.solve()
        ground.modifiers[0].show_viewport = False
        crowds = [
            ground.mfg.agents_object,
            *(_plain(kit.places(ground, 1), x) for x in (True, False)),
        ]
        works = {
            "nodes": kit.at,
            "nodes and instances": lambda at: len(kit.at(at).object_instances),
        }
        times: dict[str, list[list[float]]] = {name: [[], [], []] for name in works}
        for number, shown in 5 * list(enumerate(crowds)):  # by turns, as a machine's speed drifts
            for each in crowds:
                each.hide_viewport = each != shown
            for name, work in works.items():
                times[name][number] += [timed(partial(work, at))[0] for at in range(1, 60)]
    medians = {name: 1000 * np.median(each, axis=1) for name, each in times.items()}
    return [[last, name, ms[0], ms[0] / ms[1], ms[0] / ms[2]] for name, ms in medians.items()]


def run() -> None:
    header = "Scene, Wall crossings, Arrived, Overlapping, Wasserstein ratio, "
    header += "99% of turns (°), 99% of facings (°), Last tenth's top speed"
    table(header, map(_quality, _SCENES))
    header = "Scene, Solve (s), 10k agents (s), Ratio to solve, 100k agents (s), Ratio to 10k"
    table(header, (isolated(_tracing, name) for name in _SCENES))
    header = "Frames, Evaluated, ms for 10k agents, Ratio to plain walker, Ratio to one plain mesh"
    table(header, (row for last in (120, 250) for row in isolated(_playing, last)))
