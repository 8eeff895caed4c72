"""Makes a ground from a set, or makes one again and keeps its paint."""

from __future__ import annotations

from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object, Scene

from .. import status
from ..errors import SceneError
from ..result import shading, store
from ..scene import reading, sets, shapes
from ..scene.access import by_uid, settings_of, sure
from ..worker.layout import Array, Shape
from ..worker.messages import Answer, MadeFloor, MakeFloor, Painted
from .base import Job

_WEIGHT_DIGITS = 3


class GroundJob(Job):
    """`ground` is one that Make Ground made, to make again. `painted` gives a new one its paint."""

    done = "Ground made"

    def __init__(
        self,
        source: Iterable[Object] | Collection,
        scene: Scene,
        ground: Object | None = None,
        painted: Object | None = None,
    ) -> None:
        before = ground or painted
        self._collection, self._objects = 0, set()
        if isinstance(source, Collection):
            self._collection = source.session_uid
        else:
            source = sets.members(source, None)
            self._objects = {each.session_uid for each in source}
        read = sets.read(source, before, scene)
        if not read.pieces:
            raise SceneError(
                "There is nothing to make a ground from. Select the set's floors, stairs and "
                "props, and press Make Ground."
            )
        self._fingerprint, self._made = read.fingerprint(), 0
        self._groups = list(before.vertex_groups.keys()) if before else []
        old = _painted(before, scene) if before and self._groups else None
        self._had_paint = old.paint.any(axis=1) if old else np.zeros(0, bool)
        super().__init__(ground, scene, MakeFloor(shapes.joined(read.pieces), read.body, old))

    @property
    def ground(self) -> Object | None:
        return by_uid(self._made, bpy.data.objects)

    def _write(self, ground: Object | None, scene: Scene, answer: Answer) -> None:
        assert isinstance(answer, MadeFloor)
        floor = answer.floor
        if ground is None:
            ground = _new_ground(floor.shape, scene)
        elif ground.mode != "OBJECT":
            raise SceneError(f"'{ground.name}' is being edited. Leave that mode, and try again.")
        active = ground.vertex_groups.active_index
        back = np.linalg.inv(np.array(ground.matrix_world, float))
        _swap_mesh(ground, floor.shape.moved(back))
        for name, weights, had in zip(self._groups, floor.paint, self._had_paint, strict=True):
            paint_group(ground, name, weights)
            if had and not weights.any():
                self.warnings.append(f"No floor is left under '{name}'. Paint it again, or undo.")
        if self._groups:
            ground.vertex_groups.active_index = max(active or 0, 0)
        self._note_source(ground)
        self._made = ground.session_uid
        self.warnings += answer.warnings

    def _note_source(self, ground: Object) -> None:
        settings = settings_of(ground)
        with status.quiet():
            settings.set_collection = by_uid(self._collection, bpy.data.collections)
            settings.set_pieces.clear()
            for each in bpy.data.objects:
                if each.session_uid in self._objects:
                    settings.set_pieces.add().object = each
        ground[sets.MADE_FROM] = self._fingerprint
        sets.seen[ground.session_uid] = self._fingerprint


def paint_group(ground: Object, name: str, weights: Array) -> None:
    group = ground.vertex_groups.get(name) or ground.vertex_groups.new(name=name)
    weights = np.round(weights, _WEIGHT_DIGITS)
    for weight in np.unique(weights[weights > 0]):
        group.add(np.flatnonzero(weights == weight).tolist(), float(weight), "REPLACE")


def _painted(ground: Object, scene: Scene) -> Painted:
    groups = {str(each.index): each.name for each in ground.vertex_groups}
    shape, paint = reading.surface(ground, scene, groups)
    return Painted(shape.moved(np.array(ground.matrix_world, float)), np.array([*paint.values()]))


def _new_ground(floor: Shape, scene: Scene) -> Object:
    """Its origin is near its vertices, which keeps them exact far from the world's."""
    ground = store.mark(bpy.data.objects.new("Ground", bpy.data.meshes.new("Ground")), "ground")
    middle = (floor.vertices.min(axis=0) + floor.vertices.max(axis=0)) / 2
    world = ground.matrix_world.copy()
    world.translation = np.round(middle, -2).tolist()
    ground.matrix_world = world
    shading.make_guide(ground)
    sure(scene.collection).objects.link(ground)
    return ground


def _swap_mesh(ground: Object, floor: Shape) -> None:
    old = reading.mesh_of(ground)
    mesh: Mesh = bpy.data.meshes.new("Ground")
    mesh.vertices.add(len(floor.vertices))
    mesh.vertices.foreach_set("co", floor.vertices.astype(np.float32).ravel())
    mesh.loops.add(floor.triangles.size)
    mesh.loops.foreach_set("vertex_index", floor.triangles.astype(np.int32).ravel())
    mesh.polygons.add(len(floor.triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, floor.triangles.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    for material in old.materials:
        mesh.materials.append(material)
    ground.data, name = mesh, old.name
    if not old.users:
        bpy.data.meshes.remove(old)
        mesh.name = name
