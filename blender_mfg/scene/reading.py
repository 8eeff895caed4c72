"""Reads the surface that the artist sees, and its paint, into arrays."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..errors import SceneError
from ..result import store
from ..result.graph import Graph
from ..worker import solver_files
from .scratch import Array, bulk, positions, scratch_scene

LAYERS = {"start": "Start", "target": "Target", "obstacle": "Obstacle", "slow": "Slow Ground"}
_REQUIRED = ("start", "target")
_FEWEST_VERTICES = 100
COARSE = "The mesh has too few vertices to hold paint or show the flow well. Press Subdivide."


@dataclass(frozen=True)
class Reading:
    vertices: Array  # in the object's own space
    triangles: Array
    paint: dict[str, Array]
    linear: Array  # (3, 3): the object's rotation and scale in the world

    def in_world(self) -> dict[str, Array]:
        """The solver's input. The object's location is left out, as it would cost precision."""
        mirrored = np.linalg.det(self.linear) < 0
        triangles = self.triangles[:, ::-1].copy() if mirrored else self.triangles
        return {"vertices": self.vertices @ self.linear.T, "triangles": triangles, **self.paint}

    def fingerprint(self) -> str:
        """The same for any two readings that give the same flow, however the object is turned."""
        metric = self.linear.T @ self.linear
        size = metric.trace()
        shape = np.round(np.append(metric / size, np.log(size)) + 1.234567e-5, 4) + 0.0
        digest = hashlib.sha1(usedforsecurity=False)
        for array in (shape, self.vertices, self.triangles, *self.paint.values()):
            digest.update(array.data)
        return digest.hexdigest()


def editable(ground: Any) -> Any:
    """The object, if a crowd can be put on it."""
    if ground is None or ground.type != "MESH":
        raise SceneError(
            "The active object is not a mesh. Select the mesh that the crowd walks on."
        )
    if any(each.library or each.override_library for each in (ground, ground.data)):
        raise SceneError(
            f"'{ground.name}' is linked from another file. Solve it there, or use Object > "
            "Relations > Make Local > Selected Objects and Data."
        )
    return ground


def too_coarse(ground: Any) -> bool:
    return len(ground.data.vertices) < _FEWEST_VERTICES


def read(ground: Any, scene: Any) -> Reading:
    settings, linear = ground.mfg, np.array(ground.matrix_world, float)[:3, :3]
    groups = _groups(ground)
    if not np.isfinite(linear).all() or np.linalg.matrix_rank(linear) < 3:
        raise SceneError(f"'{ground.name}' has a scale of zero. Use Object > Apply > Scale.")
    with _stand_in(ground, groups) as copy, scratch_scene([copy], scene) as at:
        mesh = copy.evaluated_get(at(scene.frame_current)).data
        if not mesh.polygons:
            raise SceneError(f"'{ground.name}' has no faces. Give the crowd a surface to walk on.")
        try:
            solver_files.checks().flow_size(len(mesh.vertices), settings.steps, settings.detail)
        except ValueError as error:
            raise SceneError(str(error)) from None
        paint = {layer: np.zeros(len(mesh.vertices), np.float32) for layer in LAYERS}
        for layer in groups:
            paint[layer] = bulk(mesh.attributes[f"mfg_{layer}"].data, "value").clip(0, 1)
        triangles = bulk(mesh.loop_triangles, "vertices", 3, np.int32)
        reading = Reading(positions(mesh), triangles, paint, linear)
    for layer in _REQUIRED:
        if not paint[layer].any():
            cure = f"Press the brush beside {LAYERS[layer]} and paint it"
            cure += ", and check that the modifiers keep it." if ground.modifiers else "."
            cure += f" {COARSE}" if too_coarse(ground) else ""
            raise SceneError(f"The vertex group '{groups[layer]}' is empty. {cure}")
    return reading


def _groups(ground: Any) -> dict[str, str]:
    groups = {}
    for layer, label in LAYERS.items():
        name = getattr(ground.mfg, f"{layer}_group")
        if name and name not in ground.vertex_groups:
            raise SceneError(
                f"The {label} vertex group '{name}' is missing. Pick another, or press Set Up."
            )
        if name:
            groups[layer] = name
        elif layer in _REQUIRED:
            raise SceneError(f"There is no {label} vertex group. Pick one, or press Set Up.")
    return groups


@contextmanager
def _stand_in(ground: Any, groups: dict[str, str]) -> Iterator[Any]:
    """A copy in Object Mode, without our result, whose paint is in float attributes.

    Nodes read a vertex group many times faster than Python, and after the modifiers.
    """
    if ground.mode == "SCULPT":
        bpy.ops.ed.flush_edits()
    copy = ground.copy()
    graph = Graph("MFG Reader", "reader")
    made = [copy, graph.tree]
    try:
        if ground.data.is_editmode:
            ground.update_from_editmode()
            copy.data = ground.data.copy()
            made.append(copy.data)
        for modifier in list(copy.modifiers):
            if store.role_of(getattr(modifier, "node_group", None)):
                copy.modifiers.remove(modifier)
            else:
                modifier.use_pin_to_last = False
        geometry = graph.geometry
        for layer, name in groups.items():
            geometry = graph.store(geometry, f"mfg_{layer}", graph.attribute(name))
        copy.modifiers.new("Reader", "NODES").node_group = graph.finish(geometry)
        yield copy
    finally:
        bpy.data.batch_remove(made)
