"""The object that plays the agents as instances. It is a child of the ground."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..scene.access import grounds, settings_of
from ..scene.scratch import Array, positions
from . import shading, store, timing
from .graph import Graph

_ON_SAMPLE = 1e-3  # of the time between two
_NODES = ("Paths", "Cast", "Size", "Variation", "Share", "Frames", "Single Mesh")
_ROSTER = ("standing", "poses", "stride", "phase", "build")


def agents_of(ground: Any) -> Any:
    """The ground's own agents. A duplicate of the ground points at those of its original."""
    found = ground.mfg.agents_object
    if store.tree_of(found, "agents") is None:
        return None
    rivals = (each for each in grounds() if settings_of(each).agents_object == found)
    return found if found.parent == ground or all(each == ground for each in rivals) else None


def _held(ground: Any, name: str) -> Any:
    return store.held(store.tree_of(agents_of(ground), "agents"), name)


def facts(ground: Any) -> dict[str, Any]:
    """What the agents were traced with. Empty without agents."""
    return store.record(_held(ground, "Paths"))


def positions_of(ground: Any) -> Array:
    """(samples, agents, 3), in the space of the agents' object."""
    return positions(_held(ground, "Paths").data).reshape(facts(ground)["samples"], -1, 3)


def check(ground: Any) -> None:
    tree = store.tree_of(agents_of(ground), "agents")
    store.check_format(tree)
    for name in _NODES if tree else ():
        store.node(tree, name)


def prepare(paths: dict[str, Any] | None, cast: Any, wish: dict[str, Any]) -> Any:
    """The data for `write`, or None for a crowd of nobody."""
    if paths is None:
        return None
    samples, count = paths["distance"].shape
    size = paths["radius"] / store.record(cast)["girth"]
    travel = float(paths["distance"][-1].mean()) / size
    held = make_paths(paths, wish=wish, samples=samples, size=size, travel=travel)
    return held, cast, make_roster(cast, count, wish["seed"])


def write(ground: Any, prepared: Any, linear: Any) -> None:
    if prepared is None:
        remove(ground)
        return
    paths, cast, roster = prepared
    tree = store.own_tree(place(ground, roster, np.array(linear)), "agents")
    store.socket(tree, "Paths").default_value = paths
    store.socket(tree, "Cast").default_value = cast
    store.socket(tree, "Size").default_value = store.record(paths)["size"]


def adjust(ground: Any, clock: Any) -> None:
    """Apply the settings that need no new paths. `clock` is the tree that has the Time curve."""
    settings, tree = ground.mfg, store.own_tree(agents_of(ground), "agents")
    if tree is not None:
        timing.share(clock, tree)
        values = {
            "Variation": settings.size_variation,
            "Share": settings.viewport_share / 100,
            "Frames": clock["mfg_frames"][1] - clock["mfg_frames"][0],
            "Single Mesh": settings.single_mesh,
        }
        for name, value in values.items():
            store.socket(tree, name).default_value = value


def remove(ground: Any) -> None:
    owner = agents_of(ground)
    ground.mfg.agents_object = None
    if owner is not None:
        for child in owner.children:
            child.parent, child.matrix_world = None, child.matrix_world.copy()
        bpy.data.objects.remove(owner)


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
    store.put(mesh, "standing", "FLOAT", standing[picked].astype(np.float32))
    store.put(mesh, "poses", "FLOAT", poses[picked].astype(np.float32))
    store.put(mesh, "stride", "FLOAT", stride[picked].astype(np.float32))
    store.put(mesh, "phase", "FLOAT", draws[:, 1].copy())
    store.put(mesh, "build", "FLOAT", 2 * draws[:, 2] - 1)
    mesh.color_attributes.active_color_name = shading.COLOUR
    mesh.color_attributes.default_color_name = shading.COLOUR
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


class _Moment:
    """Reads each agent's path at one time."""

    def __init__(self, graph: Graph, paths: Any, count: Any, time: Any) -> None:
        self._graph, self._paths = graph, paths
        samples = graph.whole("DIVIDE", graph.point_count(paths), count)
        sample, self._between = timing.interval(graph, time, graph.whole("SUBTRACT", samples, 1))
        rounded, index = graph.math("ROUND", self._between), graph.add("GeometryNodeInputIndex")
        self._rows = [
            graph.whole("MULTIPLY_ADD", graph.math("ADD", sample, ahead), count, index)
            for ahead in (0, 1, rounded)
        ]
        self._on_sample = graph.math("COMPARE", self._between, rounded, _ON_SAMPLE)

    def nearest(self, name: str, kind: str) -> Any:
        value = self._graph.attribute(name, kind)
        return self._graph.sample(self._paths, value, self._rows[2], kind)

    def mixed(self, name: str, kind: str, socket: str) -> Any:
        """On a sample, as every frame of a short shot is, nothing is mixed."""
        graph, value = self._graph, self._graph.attribute(name, kind)
        first, second, near = (graph.sample(self._paths, value, row, kind) for row in self._rows)
        mixed = graph.mix(socket, self._between, first, second)
        return graph.switch(socket, self._on_sample, mixed, near)


def _make_tree() -> Any:
    graph = Graph("MFG Agents", "agents")
    roster, paths, index = graph.geometry, graph.held("Paths"), graph.add("GeometryNodeInputIndex")
    count, time = graph.point_count(roster), graph.value("Time")

    def own(name: str) -> Any:
        return graph.sample(roster, graph.attribute(name), index)

    # Motion blur loses an instance that changes its mesh, so the pose is that of the whole frame.
    frame = graph.node("GeometryNodeInputSceneTime").outputs["Frame"]
    early = graph.math("SUBTRACT", graph.math("ROUND", frame), frame)
    whole = graph.math("ADD", time, graph.math("DIVIDE", early, graph.value("Frames")))
    now, posed = (_Moment(graph, paths, count, each) for each in (time, whole))

    size = graph.math("MULTIPLY_ADD", own("build"), graph.value("Variation"), 1)
    size = graph.math("MULTIPLY", size, graph.value("Size"))
    stride = graph.math("MULTIPLY", own("stride"), size)
    cycles = graph.math("DIVIDE", posed.mixed("distance", "FLOAT", "FLOAT"), stride)
    phase = graph.math("FRACT", graph.math("ADD", cycles, own("phase")))
    pose = graph.math("CEIL", graph.math("MULTIPLY", phase, own("poses")))

    share = graph.switch("FLOAT", graph.add("GeometryNodeIsViewport"), 1, graph.value("Share"))
    shown = graph.math("ROUND", graph.math("MULTIPLY", count, share))
    points = graph.add("GeometryNodePoints", shown, now.mixed("position", "FLOAT_VECTOR", "VECTOR"))
    inputs = {
        "Points": points,  # always in the same order, which gives motion blur its ids
        "Instance": graph.held("Cast"),
        "Pick Instance": True,
        "Instance Index": graph.math(
            "MULTIPLY_ADD", pose, posed.nearest("walking", "BOOLEAN"), own("standing")
        ),
        "Rotation": now.mixed("rotation", "QUATERNION", "ROTATION"),
        "Scale": size,
    }
    crowd = graph.node("GeometryNodeInstanceOnPoints", inputs).outputs[0]
    merged = _merged(graph, roster, crowd)
    return graph.finish(graph.switch("GEOMETRY", False, crowd, merged, name="Single Mesh"))


def _merged(graph: Graph, roster: Any, crowd: Any) -> Any:
    """One mesh. It is named after its first part, so a vertex of the roster leads, and then goes.

    Exporters would take a name that changed with the first agent's pose for a new object.
    """
    index = graph.add("GeometryNodeInputIndex")
    lead = graph.add("GeometryNodeDeleteGeometry", roster, graph.math("GREATER_THAN", index, 0))
    for name in _ROSTER:
        lead = graph.node("GeometryNodeRemoveAttribute", {0: lead, "Name": name}).outputs[0]
    mesh = graph.join([lead, graph.add("GeometryNodeRealizeInstances", crowd)])
    return graph.add("GeometryNodeDeleteGeometry", mesh, graph.math("LESS_THAN", index, 1))
