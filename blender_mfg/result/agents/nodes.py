"""The nodes that play the agents: an instance of the cast for each person who is present."""

from __future__ import annotations

from typing import cast

from bpy.types import FCurve, GeometryNodeCaptureAttribute, NodeSocket, NodeTree

from ...scene.access import sure
from .. import timing
from ..graph import Graph, feeding_output

ANCHORS = 4  # vertices that lead the roster: the origin of the paths' space, and its axes
ROSTER = ("base", "begin", "end", "ids", "rank", "size", "height", "build", "phase", "ladder")
PATHS = ("rotation", "progress")
POSE = "mfg_pose"
_SET = ("Intervals", "Share", "Single Mesh", "Start", "Frames", "Rate", "Loop")
NAMED = ("Time", "Paths", "Rungs", "Cast", *_SET)
_ON_SAMPLE = 1e-3  # of the time between two


class _Moment:
    """Reads each agent's path at one time."""

    def __init__(
        self, graph: Graph, paths: NodeSocket, sample: NodeSocket, between: NodeSocket
    ) -> None:
        self._graph, self._paths, self._between = graph, paths, between
        base, begin, end = (graph.attribute(name, "INT") for name in ("base", "begin", "end"))
        rounded = graph.math("ROUND", between)
        self._on_sample = graph.math("COMPARE", between, rounded, _ON_SAMPLE)
        rows = [graph.whole("ADD", base, graph.math("ADD", sample, k)) for k in (0, 1, rounded)]
        self._rows = [graph.whole("MINIMUM", graph.whole("MAXIMUM", k, begin), end) for k in rows]
        # Rows are too large for floats, but their differences are not.
        outside = graph.whole("ABSOLUTE", graph.whole("SUBTRACT", rows[2], self._rows[2]))
        self.present = graph.math("LESS_THAN", outside, 0.5)

    def pair(self, name: str, kind: str) -> list[NodeSocket]:
        value = self._graph.attribute(name, kind)
        return [self._graph.sample(self._paths, value, row, kind) for row in self._rows[:2]]

    def mixed(self, name: str, kind: str, socket: str) -> NodeSocket:
        """On a sample, as every frame of a short shot is, nothing is mixed."""
        graph = self._graph
        near = graph.sample(self._paths, graph.attribute(name, kind), self._rows[2], kind)
        mixed = graph.mix(socket, self._between, *self.pair(name, kind))
        return graph.switch(socket, self._on_sample, mixed, near)


def make_tree() -> NodeTree:
    graph = Graph("MFG Agents", "agents")
    paths, time, frames = graph.held("Paths"), graph.value("Time"), graph.value("Frames")
    intervals, loop = graph.value("Intervals"), graph.value("Loop")

    # The pose, and who is present, are those of the whole frame: they hold through a shutter.
    now = graph.node("GeometryNodeInputSceneTime").outputs["Frame"]
    frame = graph.math("SNAP", graph.math("MULTIPLY_ADD", step := _step(graph), 0.5, now), step)
    early = graph.math("DIVIDE", graph.math("SUBTRACT", frame, now), frames)
    whole = graph.math("ADD", time, early)
    moving = _Moment(graph, paths, *timing.interval(graph, time, intervals))
    sample, between = timing.interval(graph, whole, intervals)
    posed = _Moment(graph, paths, sample, between)

    share = graph.switch("FLOAT", graph.add("GeometryNodeIsViewport"), 1, graph.value("Share"))
    shown = graph.math("LESS_THAN", graph.attribute("rank"), share)
    place = moving.mixed("position", "FLOAT_VECTOR", "VECTOR")
    chosen = graph.math("MULTIPLY", shown, posed.present)
    points = graph.add("GeometryNodeMeshToPoints", graph.geometry, chosen, place)

    # At a loop's seam each walk passes from one vertex of the roster to the next. Its id goes too.
    played = graph.math("DIVIDE", graph.math("SUBTRACT", now, graph.value("Start")), frames)
    rounds = graph.math("ROUND", graph.math("SUBTRACT", played, time))
    back = graph.whole("MULTIPLY", rounds, loop)  # `loop` is the number of people, or 0
    ids = graph.whole("SUBTRACT", graph.attribute("id", "INT"), back)
    ids = graph.whole("FLOORED_MODULO", ids, graph.attribute("ids", "INT"))
    points = graph.switch("GEOMETRY", loop, points, graph.store(points, "id", ids, data_type="INT"))

    first, second = posed.pair("progress", "FLOAT_VECTOR")
    inputs: dict[int | str, object] = {
        "Roster": graph.geometry,
        "Geometry": points,
        "Pose": _pose(graph, graph.mix("VECTOR", between, first, second), frame),
        "Speed": _speed(graph, first, second, whole, loop),
        "Rotation": moving.mixed("rotation", "QUATERNION", "ROTATION"),
        "Single Mesh": graph.value("Single Mesh"),
    }
    group = graph.node("GeometryNodeGroup", inputs, node_tree=_instancing(), name="Cast")
    return graph.finish(group.outputs[0])


def is_whole(tree: NodeTree) -> bool:
    """Whether the nodes that the add-on sets are all there, and linked to the output."""
    return set(NAMED) <= feeding_output(tree) and bool(getattr(tree.nodes["Cast"], "node_tree", 0))


def _step(graph: Graph) -> NodeSocket:
    """The time between rendered frames, which Time Stretching changes. It needs no Python."""
    step = graph.value("Step")
    driver = sure(cast(FCurve, step.driver_add("default_value")).driver)
    for name in ("old", "new"):
        variable = driver.variables.new()
        variable.name, variable.type = name, "CONTEXT_PROP"
        variable.targets[0].context_property = "ACTIVE_SCENE"
        variable.targets[0].data_path = f"render.frame_map_{name}"
    driver.expression = "old / new"
    return step


def _parts(graph: Graph, vector: NodeSocket) -> list[NodeSocket]:
    return list(graph.node("ShaderNodeSeparateXYZ", {0: vector}).outputs)


def _pose(graph: Graph, progress: NodeSocket, frame: NodeSocket) -> NodeSocket:
    cycles, level, _ = _parts(graph, progress)
    row, position = graph.math("ROUND", level), graph.add("GeometryNodeInputPosition")
    rung = graph.sample(graph.held("Rungs"), position, row, "FLOAT_VECTOR")
    first, poses, rate = _parts(graph, rung)
    idling = graph.math("MULTIPLY_ADD", rate, frame, graph.attribute("phase"))
    phase = graph.math("FRACT", graph.switch("FLOAT", rate, cycles, idling))
    pose = graph.math("MINIMUM", graph.math("MULTIPLY", phase, poses), graph.math("ADD", poses, -1))
    return graph.whole("ADD", first, pose)


def _speed(
    graph: Graph, first: NodeSocket, second: NodeSocket, time: NodeSocket, loop: NodeSocket
) -> NodeSocket:
    gone = _parts(graph, graph.add("ShaderNodeVectorMath", second, first, operation="SUBTRACT"))[2]
    playing = graph.math("MAXIMUM", graph.math("COMPARE", time, 0.5, 0.5 - 1e-6), loop)
    rate = graph.math("MULTIPLY", graph.math("MINIMUM", playing, 1), graph.value("Rate"))
    return graph.math("MULTIPLY", graph.math("ABSOLUTE", gone), rate)


def _instancing() -> NodeTree:
    """A group, because outside one Blender takes notes on every pose at every node it passes."""
    graph = Graph("MFG Instances", "instances")
    interface = sure(graph.tree.interface)
    interface.move(interface.new_socket("Cast", socket_type="NodeSocketObject"), 0)
    kinds = {"Roster": "Geometry", "Pose": "Int", "Speed": "Float", "Rotation": "Rotation"}
    for name, kind in (kinds | {"Single Mesh": "Bool"}).items():
        interface.new_socket(name, socket_type=f"NodeSocket{kind}")  # type: ignore[arg-type]
    given = next(each for each in graph.tree.nodes if each.type == "GROUP_INPUT").outputs

    points = graph.store(given["Geometry"], POSE, given["Pose"], data_type="INT")
    points = graph.store(points, "mfg_speed", given["Speed"])
    kept = graph.node("GeometryNodeCaptureAttribute", {0: points})
    items = cast(GeometryNodeCaptureAttribute, kept).capture_items
    items.new("ROTATION", "Turn")
    items.new("FLOAT", "Size")
    graph.feed(kept.inputs["Turn"], given["Rotation"])
    graph.feed(kept.inputs["Size"], graph.attribute("size"))
    inputs: dict[int | str, object] = {
        "Points": _without(graph, kept.outputs[0], "radius"),
        "Instance": graph.node("GeometryNodeObjectInfo", {0: given["Cast"]}).outputs["Geometry"],
        "Pick Instance": True,
        "Instance Index": graph.attribute(POSE, "INT"),
        "Rotation": kept.outputs["Turn"],
        "Scale": kept.outputs["Size"],
    }
    crowd = graph.node("GeometryNodeInstanceOnPoints", inputs).outputs[0]
    crowd = _anchored(graph, given["Roster"], crowd)
    merged = _merged(graph, given["Roster"], crowd)
    return graph.finish(graph.switch("GEOMETRY", given["Single Mesh"], crowd, merged))


def _without(graph: Graph, geometry: NodeSocket, *names: str) -> NodeSocket:
    """Attributes would leak into the artist's materials and exports."""
    for name in (*ROSTER, *names):
        geometry = graph.node("GeometryNodeRemoveAttribute", {0: geometry, "Name": name}).outputs[0]
    return geometry


def _anchored(graph: Graph, roster: NodeSocket, crowd: NodeSocket) -> NodeSocket:
    """Applying the object's transform moves its vertices, and so the paths must go with them."""
    position = graph.add("GeometryNodeInputPosition")
    origin, *tips = (graph.sample(roster, position, k, "FLOAT_VECTOR") for k in range(ANCHORS))
    axes = [graph.add("ShaderNodeVectorMath", tip, origin, operation="SUBTRACT") for tip in tips]
    cells: dict[int | str, object] = {
        4 * column + row: cell
        for column, vector in enumerate((*axes, origin))
        for row, cell in enumerate(_parts(graph, vector))
    }
    space = graph.node("FunctionNodeCombineMatrix", cells).outputs[0]
    moved = graph.add(
        "FunctionNodeMatrixMultiply", space, graph.add("GeometryNodeInstanceTransform")
    )
    return graph.add("GeometryNodeSetInstanceTransform", crowd, True, moved)


def _merged(graph: Graph, roster: NodeSocket, crowd: NodeSocket) -> NodeSocket:
    """One mesh. It is named after its first part, so a vertex of the roster leads, and then goes.

    Exporters would take a name that changed with the first agent's pose for a new object.
    """
    index = graph.add("GeometryNodeInputIndex")
    lead = graph.add("GeometryNodeDeleteGeometry", roster, graph.math("GREATER_THAN", index, 0))
    mesh = graph.join([_without(graph, lead), graph.add("GeometryNodeRealizeInstances", crowd)])
    return graph.add("GeometryNodeDeleteGeometry", mesh, graph.math("LESS_THAN", index, 1))
