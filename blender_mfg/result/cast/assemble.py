"""Puts characters together into a cast."""

from __future__ import annotations

from typing import Any

import numpy as np
from mathutils import Matrix

from .. import store
from ..graph import Graph
from . import characters, poses, walker


def girth(ground: Any, scene: Any) -> float:
    chosen = characters.chosen(ground, scene)
    return characters.girth(chosen) if chosen else walker.GIRTH


def make_cast(ground: Any, scene: Any, girth: float) -> Any:
    chosen, graph = characters.chosen(ground, scene), Graph(".MFG Cast", "cast")
    if chosen:
        scale = 1 / float(np.mean([each.height for each in chosen]))
        members = [
            (_walking if each.cycle else _still)(graph, each, scale, scene) for each in chosen
        ]
        geometry, gaits = graph.join([each for each, _ in members]), [each for _, each in members]
    else:
        geometry = _children(graph, walker.collection())
        gaits = [{"poses": walker.POSES, "stride": walker.STRIDE}] * len(walker.OUTFITS)
    mesh = store.point_mesh(".MFG Cast", np.zeros(0))
    cast = store.hidden_object(mesh, characters=gaits, girth=girth)
    cast.modifiers.new("Cast", "NODES").node_group = graph.finish(geometry)
    return cast


def _walking(graph: Graph, character: Any, scale: float, scene: Any) -> tuple[Any, Any]:
    gait = poses.sample(character, scene)
    matrix = Matrix.Scale(scale, 4) @ Matrix.Translation((-gait.origin).tolist())
    geometry = _moved(graph, _children(graph, gait.collection), matrix)
    return geometry, {"poses": gait.poses, "stride": gait.stride * scale}


def _still(graph: Graph, character: Any, scale: float, scene: Any) -> tuple[Any, Any]:
    """Instances of the artist's own objects, so that edits to them show at once."""
    origin = np.append(character.box.mean(axis=0)[:2], character.box[0, 2])
    matrix = Matrix.Scale(scale, 4) @ Matrix.Translation(-origin) @ character.turn
    parts = []
    for part, place in zip(character.parts, character.places, strict=True):
        instance = graph.node("GeometryNodeObjectInfo", {0: part, 1: True}).outputs["Geometry"]
        parts.append(_moved(graph, instance, matrix @ place))
    if len(parts) > 1:
        parts = [graph.add("GeometryNodeGeometryToInstance", graph.join(parts))]
    return parts[0], {"poses": 0, "stride": 1}


def _children(graph: Graph, collection: Any) -> Any:
    return graph.add("GeometryNodeCollectionInfo", collection, True, True)


def _moved(graph: Graph, geometry: Any, matrix: Any) -> Any:
    location, rotation, scale = matrix.decompose()
    inputs = {0: geometry, "Translation": location, "Rotation": rotation.to_euler(), "Scale": scale}
    return graph.node("GeometryNodeTransform", inputs).outputs[0]
