"""The object that plays the agents as instances. It is a child of the ground."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from .. import blend
from . import store, timing
from .graph import Graph

_ON_SAMPLE = 1e-3  # of the time between two


def agents_of(ground: Any) -> Any:
    """The ground's own agents. A duplicate of the ground points at those of its original."""
    found = ground.mfg.agents_object
    if store.tree_of(found, "agents") is None:
        return None
    rivals = (each for each in blend.objects() if each.mfg.agents_object == found)
    return found if found.parent == ground or all(each == ground for each in rivals) else None


def make_paths(paths: dict[str, Any], **facts: Any) -> Any:
    """A hidden mesh with one vertex for each sample of each agent, a sample at a time."""
    mesh = store.point_mesh(".MFG Paths", paths["positions"])
    store.put(mesh, "rotation", "QUATERNION", paths["rotations"])
    store.put(mesh, "distance", "FLOAT", paths["distance"])
    store.put(mesh, "walking", "BOOLEAN", paths["walking"])
    return store.hidden_object(mesh, **facts)


def make_roster(cast: Any, count: int, seed: int) -> Any:
    """A mesh with one vertex for each agent: who plays it, and what makes it differ."""
    characters = store.record(cast)["characters"]
    draws = np.random.default_rng(seed).random((count, 3), np.float32)
    picked = (draws[:, 0] * len(characters)).astype(int)
    poses, stride = (np.array([each[key] for each in characters]) for key in ("poses", "stride"))
    standing = np.cumsum(poses + 1) - poses - 1
    mesh = store.point_mesh("MFG Agents", np.zeros((count, 3), np.float32))
    store.put(mesh, "standing", "INT", standing[picked].astype(np.int32))
    store.put(mesh, "poses", "INT", poses[picked].astype(np.int32))
    store.put(mesh, "stride", "FLOAT", stride[picked].astype(np.float32))
    store.put(mesh, "phase", "FLOAT", draws[:, 1].copy())
    store.put(mesh, "build", "FLOAT", 2 * draws[:, 2] - 1)
    return mesh


def place(ground: Any, roster: Any, linear: Any) -> Any:
    """Make or reuse the agents' object. Paths have the world's axes and scale as solved."""
    agents = agents_of(ground)
    if agents is None:
        agents = store.mark(bpy.data.objects.new(f"{ground.name} Agents", roster), "agents")
        agents.modifiers.new("MFG Agents", "NODES").node_group = _make_tree()
        agents.lock_location = agents.lock_rotation = agents.lock_scale = (True,) * 3
        ground.mfg.agents_object = agents
    if not agents.users_collection:
        for collection in ground.users_collection:
            collection.objects.link(agents)
    agents.data, agents.parent = roster, ground
    agents.matrix_parent_inverse = Matrix(np.linalg.inv(linear).tolist()).to_4x4()
    return agents


def _make_tree() -> Any:
    graph = Graph("MFG Agents", "agents")
    roster, paths, index = graph.geometry, graph.held("Paths"), graph.add("GeometryNodeInputIndex")
    count = graph.point_count(roster)
    intervals = graph.whole("SUBTRACT", graph.whole("DIVIDE", graph.point_count(paths), count), 1)
    sample, between = timing.clock(graph, intervals)
    rounded = graph.math("ROUND", between)
    before, after, nearest = (
        graph.whole("ADD", index, graph.whole("MULTIPLY", graph.math("ADD", sample, ahead), count))
        for ahead in (0, 1, rounded)
    )
    on_sample = graph.math("COMPARE", between, rounded, _ON_SAMPLE)

    def own(name: str, kind: str = "FLOAT") -> Any:
        return graph.sample(roster, graph.attribute(name, kind), index, kind)

    def along(name: str, kind: str, socket: str, factor: Any) -> Any:
        """Frames usually fall on samples, and then nothing is mixed."""
        value = graph.attribute(name, kind)
        first, second, near = (
            graph.sample(paths, value, at, kind) for at in (before, after, nearest)
        )
        mixed = graph.mix(socket, factor, first, second, clamp_factor=False)
        return graph.switch(socket, on_sample, mixed, near)

    # Motion blur loses an instance that changes its mesh, so the pose is that of the whole frame.
    frame = graph.node("GeometryNodeInputSceneTime").outputs["Frame"]
    early = graph.math("SUBTRACT", graph.math("ROUND", frame), frame)
    per_frame = graph.math("DIVIDE", intervals, graph.value("Frames"))
    walked = along(
        "distance", "FLOAT", "FLOAT", graph.math("MULTIPLY_ADD", early, per_frame, between)
    )
    size = graph.math("MULTIPLY_ADD", own("build"), graph.value("Variation"), 1)
    size = graph.math("MULTIPLY", size, graph.value("Size"))
    cycles = graph.math("DIVIDE", walked, graph.math("MULTIPLY", own("stride"), size))
    phase = graph.math("FRACT", graph.math("ADD", cycles, own("phase")))
    pose = graph.math("CEIL", graph.math("MULTIPLY", phase, own("poses")))
    walking = graph.sample(paths, graph.attribute("walking"), nearest)
    pose = graph.math("MULTIPLY_ADD", pose, walking, own("standing"))

    share = graph.switch("FLOAT", graph.add("GeometryNodeIsViewport"), 1, graph.value("Share"))
    shown = graph.math("ROUND", graph.math("MULTIPLY", count, share))
    points = graph.add(
        "GeometryNodePoints", shown, along("position", "FLOAT_VECTOR", "VECTOR", between)
    )
    points = graph.add("GeometryNodeSetID", points, True, index)
    inputs = {
        "Points": points,
        "Instance": graph.held("Cast"),
        "Pick Instance": True,
        "Instance Index": pose,
        "Rotation": along("rotation", "QUATERNION", "ROTATION", between),
        "Scale": size,
    }
    crowd = graph.node("GeometryNodeInstanceOnPoints", inputs).outputs[0]
    merged = graph.add("GeometryNodeRealizeInstances", crowd)
    return graph.finish(graph.switch("GEOMETRY", False, crowd, merged, name="Single Mesh"))
