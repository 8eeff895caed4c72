"""Reads the surface that the artist sees, its paint and the objects on it, into arrays."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import cast

import bpy
import numpy as np
from bpy.types import ID, FloatAttribute, Mesh, NodesModifier, Object, Scene

from ..errors import SceneError
from ..result import store
from ..result.graph import Graph
from ..worker import solver_files
from ..worker.layout import Array, Layout, Marker, Moving, Shape
from . import obstacles, places, shapes
from .access import metres_per_unit, scene_of, settings_of, sure
from .scratch import bulk, positions, scratch_scene, triangles_of

LAYERS = {"start": "Start", "target": "Target", "obstacle": "Obstacle", "slow": "Slow Ground"}
HEIGHT = 1.75  # of a person, in metres, unless the artist says otherwise
COARSE = "The faces are too large to hold paint or show the flow well. Press Subdivide."
_FEWEST_VERTICES = 100
_LARGEST_FACE = 1 / 75  # of the whole area
_LARGEST_IN_WALK = 4.0  # square metres
_COARSE_SHARE = 0.25  # of the area may be in larger faces than that


@dataclass(frozen=True)
class Reading:
    vertices: Array  # in the object's own space
    triangles: Array
    layout: Layout

    def fingerprint(self) -> str:
        """The same for any two readings that give the same flow, however the object is turned."""
        layout = self.layout
        metric = layout.linear.T @ layout.linear
        size = metric.trace()
        shape = _rounded(np.append(metric / size, np.log(size)))
        digest = hashlib.sha1(usedforsecurity=False)
        for array in (shape, self.vertices, self.triangles, *layout.paint.values(), *self._props()):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _props(self) -> Iterator[Array]:
        layout = self.layout
        laid = [each.shape for each in layout.markers.values()] + [m.shape for m in layout.movers]
        for shape in laid + ([layout.props] if layout.props else []):
            yield from (_rounded(shape.vertices), shape.triangles, _rounded(np.array(shape.radius)))
        yield from (_rounded(each.poses) for each in layout.movers)
        yield from map(_rounded, layout.faced.values())


def _rounded(values: Array) -> Array:
    """The offset keeps round numbers away from where rounding tips."""
    return np.round(values + 1.234567e-5, 4) + 0.0


def editable(ground: Object | None) -> Object:
    """The object, if a crowd can be put on it."""
    if ground is None or ground.type != "MESH":
        raise SceneError(
            "The active object is not a mesh. Select the mesh that the crowd walks on."
        )
    if any(each.library or each.override_library for each in (ground, mesh_of(ground))):
        raise SceneError(
            f"'{ground.name}' is linked from another file. Solve it there, or use Object > "
            "Relations > Make Local > Selected Objects and Data."
        )
    return ground


def mesh_of(obj: Object) -> Mesh:
    return cast(Mesh, obj.data)


def too_coarse(ground: Object) -> bool:
    """Whether a brush would miss much of the mesh. Objects need no vertices to lie on."""
    mesh, listed = mesh_of(ground), places.listed(settings_of(ground))
    if store.role_of(ground) == "ground" or all(each.marker for each in listed):
        return False
    if len(mesh.vertices) < _FEWEST_VERTICES:
        return True
    area = bulk(mesh.polygons, "area")
    return bool(area[area > largest_face(ground, area.sum())].sum() > _COARSE_SHARE * area.sum())


def largest_face(ground: Object, whole: float) -> float:
    """The area of the largest face that a brush can paint, in the mesh's own units."""
    if settings_of(ground).motion == "FLOW":
        return _LARGEST_FACE * whole
    stretch = np.prod(sorted(np.abs(ground.scale[:]))[1:]) * metres_per_unit(scene_of(ground)) ** 2
    return min(_LARGEST_FACE * whole, _LARGEST_IN_WALK / (float(stretch) or 1))


def height_of(ground: Object, scene: Scene) -> float:
    """Of a person in Walk, in Blender's units."""
    return settings_of(ground).agent_size or HEIGHT / metres_per_unit(scene)


def read(ground: Object, scene: Scene) -> Reading:
    settings, world = settings_of(ground), np.array(ground.matrix_world, float)
    linear, listed, groups = world[:3, :3], places.listed(settings), _groups(ground)
    if not np.isfinite(world).all() or np.linalg.matrix_rank(linear) < 3:
        raise SceneError(f"'{ground.name}' has a scale of zero. Use Object > Apply > Scale.")
    shape, painted = surface(ground, scene, groups)
    try:
        solver_files.checks().flow_size(len(shape.vertices), settings.steps, settings.detail)
    except ValueError as error:
        raise SceneError(str(error)) from None
    for each in listed:
        if not each.marker and not painted[each.key].any():
            cure = f"Press the brush beside {each.label} and paint it"
            modified = store.artists_modifiers(ground)
            cure += (
                ", and check that the modifiers keep it." if modified else ", or pick an object."
            )
            cure += f" {COARSE}" if too_coarse(ground) else ""
            raise SceneError(f"The vertex group '{each.group}' is empty. {cure}")
    nothing = np.zeros(len(shape.vertices), np.float32)
    paint = {each.key: painted[each.key] for each in listed if not each.marker}
    paint |= {layer: painted.get(layer, nothing) for layer in ("obstacle", "slow")}
    # The object's location is left out, as it would cost precision.
    vertices = shape.vertices @ linear.T
    triangles = shape.triangles[:, ::-1].copy() if np.linalg.det(linear) < 0 else shape.triangles
    headroom = height_of(ground, scene)
    if settings.motion == "FLOW" and not settings.agent_size:
        headroom = min(headroom, float(np.ptp(vertices, axis=0).max()) / 10)
    side = "ALL" if store.role_of(ground) == "ground" else settings.side
    layout = Layout(vertices, triangles, paint, {}, None, [], {}, linear, side, headroom)
    return Reading(shape.vertices, shape.triangles, _with_objects(layout, ground, scene))


def surface(
    ground: Object, scene: Scene, groups: Mapping[str, str]
) -> tuple[Shape, dict[str, Array]]:
    """The mesh after its modifiers, and the weights of vertex groups under the given keys."""
    with _stand_in(ground, groups) as copy, scratch_scene([copy], scene) as at:
        mesh = mesh_of(copy.evaluated_get(at(scene.frame_current)))
        if not mesh.polygons:
            raise SceneError(f"'{ground.name}' has no faces. Give the crowd a surface to walk on.")
        layers = {key: cast(FloatAttribute, mesh.attributes[f"mfg_{key}"]) for key in groups}
        paint = {key: bulk(layer.data, "value").clip(0, 1) for key, layer in layers.items()}
        return Shape(positions(mesh), triangles_of(mesh)), paint


def _with_objects(layout: Layout, ground: Object, scene: Scene) -> Layout:
    """Markers are read on the Start Frame, so that the playhead changes nothing."""
    settings, blocking = settings_of(ground), obstacles.members(ground)
    listed, frames = places.listed(settings), obstacles.frames(settings).tolist()
    used = {obj for each in listed for obj in (each.marker, each.faced) if obj}
    if not (used or blocking):
        return layout
    inward, outward = np.eye(4), np.eye(4)
    outward[:3, 3] = ground.matrix_world.translation
    inward[:3, 3] = -outward[:3, 3]
    markers, faced = {}, {}
    with scratch_scene(used | blocking, scene) as at:
        depsgraph = at(frames[0])
        for each in listed:
            if each.marker:
                shape = shapes.marker(each.marker, depsgraph).moved(inward)
                markers[each.key] = Marker(f"{each.label} '{each.marker.name}'", shape)
            if each.faced:
                place = each.faced.evaluated_get(depsgraph).matrix_world.translation
                faced[each.key] = np.array(place) + inward[:3, 3]
        props, movers = obstacles.read(blocking, at, frames)
    movers = [Moving(m.name, m.shape.moved(inward), inward @ m.poses @ outward) for m in movers]
    props = props and props.moved(inward)
    return replace(layout, markers=markers, props=props, movers=movers, faced=faced)


def _groups(ground: Object) -> dict[str, str]:
    settings = settings_of(ground)
    wanted = [(p.key, p.label, p.group) for p in places.listed(settings) if not p.marker]
    for _, label, name in wanted:
        if not name:
            raise SceneError(
                f"There is no {label} vertex group or object. Pick one, or press Set Up."
            )
    optional = {"obstacle": settings.obstacle_group, "slow": settings.slow_group}
    wanted += [(key, LAYERS[key], name) for key, name in optional.items() if name]
    for _, label, name in wanted:
        if name not in ground.vertex_groups:
            raise SceneError(
                f"The {label} vertex group '{name}' is missing. Pick another, or press Set Up."
            )
    return {key: name for key, _, name in wanted}


@contextmanager
def _stand_in(ground: Object, groups: Mapping[str, str]) -> Iterator[Object]:
    """A copy in Object Mode, without our result, whose paint is in float attributes.

    Nodes read a vertex group many times faster than Python, and after the modifiers.
    """
    if ground.mode == "SCULPT":
        bpy.ops.ed.flush_edits()
    copy = ground.copy()
    graph = Graph("MFG Reader", "reader")
    made: list[ID] = [copy, graph.tree]
    try:
        if mesh_of(ground).is_editmode:
            ground.update_from_editmode()
            copy.data = mesh_of(ground).copy()
            made.append(sure(copy.data))
        for modifier in list(copy.modifiers):
            if store.role_of(getattr(modifier, "node_group", None)):
                copy.modifiers.remove(modifier)
            else:
                modifier.use_pin_to_last = False
        geometry = graph.geometry
        for layer, name in groups.items():
            geometry = graph.store(geometry, f"mfg_{layer}", graph.attribute(name))
        reader = cast(NodesModifier, copy.modifiers.new("Reader", "NODES"))
        reader.node_group = graph.finish(geometry)
        yield copy
    finally:
        bpy.data.batch_remove(made)
