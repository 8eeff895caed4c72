"""Puts the crowds' characters together into one cast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

import bpy
import numpy as np
from bpy.types import Mesh, NodesModifier, NodeSocket, Object, Scene
from mathutils import Matrix

from ...scene.access import by_uid
from ...scene.characters import joining
from ...scene.characters.records import Cast, Character, Flipbook, Moves
from .. import store
from ..graph import Graph
from . import ladder
from .ladder import Ladder, Poses
from .people import figures
from .people.builds import BUILDS

# Each pose costs Blender some time in every frame, and memory. Few agents are seen from near by,
# and can afford more.
_FEW, _MANY = (500, 1500), (5000, 640)  # agents, and poses in the cast
_EACH = (80, 300)  # the fewest and the most poses of a character
_POSED = 8_000_000  # vertices in all poses of one character
_BUILT_IN = (3, 24)  # the fewest builds of a crowd, and as many as all crowds share
TERMS = 4  # key shapes in a pose
TEMPLATE = "template"  # the first pose that has the same faces

Member = Character | int  # the artist's, or the number of a build


@dataclass
class _Stage:
    """What the nodes are made from. Poses that are mixed come first, and then all others."""

    graph: Graph
    bodies: list[Object] = field(default_factory=list)
    poses: list[Poses] = field(default_factory=list)
    others: list[NodeSocket] = field(default_factory=list)


def assemble(
    casts: Sequence[Cast], agents: int, ground: Object, scene: Scene
) -> tuple[Object, list[list[Ladder]]]:
    """The cast's object, and for each crowd the ladders of its characters."""
    builds = int(np.clip(_BUILT_IN[1] // len(casts) ** 1.3, _BUILT_IN[0], len(BUILDS)))
    members: list[tuple[int, Member]] = []
    for crowd, each in enumerate(casts):
        ours = [(crowd * builds + number) % len(BUILDS) for number in range(builds)]
        members += [(crowd, member) for member in each.characters or ours]
    mixed = [_mixed(member) for _, member in members]
    in_all = np.interp(agents, *zip(_FEW, _MANY, strict=True))
    budget = in_all / max(sum(map(bool, mixed)), 1)

    stage, found, first = _Stage(Graph(".MFG Cast", "cast")), {}, 0
    for number in sorted(range(len(members)), key=lambda each: not mixed[each]):
        own = _add(stage, *members[number], budget, ground, scene)
        rungs = [rung._replace(first=first + rung.first) for rung in own["rungs"]]
        found[number], first = own | {"rungs": rungs}, rungs[-1].first + rungs[-1].poses
    ladders: list[list[Ladder]] = [[] for _ in casts]
    for number, (crowd, _) in enumerate(members):
        ladders[crowd].append(found[number])
    return _finish(stage, first), ladders


def body_nodes(made: Object) -> list[str]:
    """The nodes of a cast that read a character's mesh."""
    tree = store.tree_of(made, "cast")
    names = [each.name for each in tree.nodes] if tree else []
    return [name for name in names if name.startswith("Body") and store.held(tree, name)]


def is_whole(made: Object) -> bool:
    tree, bodies = store.tree_of(made, "cast"), store.record(made).get("bodies")
    shapes = not bodies or store.held(tree, "Shapes") is not None
    return tree is not None and shapes and len(body_nodes(made)) == bodies


def _mixed(member: Member) -> Moves | None:
    if isinstance(member, int):
        return figures.moves(member)
    return member.motion if isinstance(member.motion, Moves) else None


def _add(
    stage: _Stage, crowd: int, member: Member, budget: float, ground: Object, scene: Scene
) -> Ladder:
    if moves := _mixed(member):
        budget = min(budget, _POSED / moves.idle.shapes.shape[1])
        stage.poses.append(ladder.climb(moves, int(np.clip(budget, *_EACH))))
        if isinstance(member, int):
            stage.bodies.append(
                store.hidden_object(figures.mesh(member), build=member, crowd=crowd)
            )
        else:
            stage.bodies.append(store.hidden_object(joining.bodies(member, ground, scene)[0]))
        return stage.poses[-1].ladder
    assert isinstance(member, Character)
    if isinstance(book := member.motion, Flipbook):
        for mesh in joining.bodies(member, ground, scene):
            stage.others.append(_instance(stage.graph, store.hidden_object(mesh)))
        return ladder.flipbook(len(book.frames), book.stride, book.seconds)
    stage.others.append(_still(stage.graph, member))
    return ladder.still()


def _instance(graph: Graph, source: Object) -> NodeSocket:
    return graph.node("GeometryNodeObjectInfo", {0: source, 1: True}).outputs["Geometry"]


def _still(graph: Graph, character: Character) -> NodeSocket:
    """Instances of the artist's own objects, so that edits to them show at once."""
    parts = []
    for key, place in character.places.items():
        if (part := by_uid(key, bpy.data.objects)) is None:
            raise joining.changed(character)
        location, rotation, scale = Matrix((character.matrix @ place).tolist()).decompose()
        moves = {"Translation": location, "Rotation": rotation.to_euler(), "Scale": scale}
        moved = graph.node("GeometryNodeTransform", {0: _instance(graph, part), **moves})
        parts.append(moved.outputs[0])
    if len(parts) > 1:
        return graph.add("GeometryNodeGeometryToInstance", graph.join(parts))
    return parts[0]


def _finish(stage: _Stage, poses: int) -> Object:
    table, templates = store.point_mesh(".MFG Cast", np.zeros((poses, 3), "f")), np.arange(poses)
    mixed = []
    if stage.poses:
        counts = [len(each.keys) for each in stage.poses]
        templates[: sum(counts)] = np.repeat(np.cumsum(counts) - counts, counts)
        mixed = [_mixing(stage, _fill(table, stage.poses), sum(counts))]
    store.put(table, TEMPLATE, "INT", templates.astype(np.int32))
    made = store.hidden_object(table, bodies=len(stage.bodies))
    tree = stage.graph.finish(stage.graph.join([*mixed, *stage.others]))
    cast(NodesModifier, made.modifiers.new("Cast", "NODES")).node_group = tree
    return made


def _fill(table: Mesh, poses: list[Poses]) -> Object:
    """Write each pose's body, and where its key shapes begin. Returns the shapes' object."""
    begins: dict[bytes, int] = {}
    shapes, rows = [], []
    for each in poses:
        key = each.shapes.tobytes()  # crowds that have the same characters share them
        if key not in begins:
            begins[key] = sum(map(len, shapes))
            shapes.append(each.shapes.reshape(-1, 3))
        rows.append(begins[key] + each.keys * each.shapes.shape[1])
    columns = {"body": np.repeat(np.arange(len(poses)), [len(each) for each in rows])}
    weights = np.vstack([each.weights for each in poses])
    for term, begin in enumerate(np.vstack(rows).T):
        columns |= {f"shape {term}": begin, f"weight {term}": weights[:, term]}
    for name, values in columns.items():
        kind = "FLOAT" if name.startswith("weight") else "INT"
        store.put(table, name, kind, np.resize(values, len(table.vertices)).astype(kind[0].lower()))
    return store.hidden_object(store.point_mesh(".MFG Shapes", np.vstack(shapes)))


def _mixing(stage: _Stage, shapes: Object, poses: int) -> NodeSocket:
    """An instance for each pose: its body, at the weighted sum of its key shapes."""
    graph = stage.graph

    def held(name: str, source: Object) -> NodeSocket:
        return graph.node("GeometryNodeObjectInfo", {0: source}, name=name).outputs["Geometry"]

    loop = graph.node("GeometryNodeForeachGeometryElementInput")
    keys, index = held("Shapes", shapes), graph.add("GeometryNodeInputIndex")
    position, pose = graph.add("GeometryNodeInputPosition"), loop.outputs["Index"]

    def own(name: str, kind: str) -> NodeSocket:
        return graph.sample(graph.geometry, graph.attribute(name, kind), pose, kind)

    total: object = (0, 0, 0)
    for term in range(TERMS):
        row = graph.whole("ADD", own(f"shape {term}", "INT"), index)
        terms = graph.sample(keys, position, row, "FLOAT_VECTOR"), own(f"weight {term}", "FLOAT")
        total = graph.add("ShaderNodeVectorMath", *terms, total, operation="MULTIPLY_ADD")

    bodies = [held(f"Body {number}", each) for number, each in enumerate(stage.bodies)]
    switch = graph.node("GeometryNodeIndexSwitch", {0: own("body", "INT")}, data_type="GEOMETRY")
    for _ in bodies[2:]:
        cast(bpy.types.GeometryNodeIndexSwitch, switch).index_switch_items.new()
    for socket, body in zip(switch.inputs[1:], bodies, strict=False):
        graph.feed(socket, body)
    posed = graph.node("GeometryNodeSetPosition", {0: switch.outputs[0], "Position": total})
    instance = graph.add("GeometryNodeGeometryToInstance", posed.outputs[0])

    end = graph.node("GeometryNodeForeachGeometryElementOutput")
    cast(bpy.types.GeometryNodeForeachGeometryElementInput, loop).pair_with_output(end)
    graph.feed(loop.inputs["Geometry"], graph.add("GeometryNodeMeshLine", poses))
    graph.feed(end.inputs["Geometry"], instance)
    return [each for each in end.outputs if each.type == "GEOMETRY"][-1]
