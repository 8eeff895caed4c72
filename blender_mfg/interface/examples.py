"""Ready-painted scenes, made in code and measured in metres."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import bmesh
import bpy
import numpy as np
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

from ..errors import SceneError
from ..scene.reading import LAYERS
from ..scene.scratch import Array, positions, scratch_scene

ITEMS = [
    ("PLAZA", "Plaza", "A crowd crosses a square, round a fountain and planters"),
    ("EVACUATION", "Evacuation", "A hall empties through one door"),
    ("PLANET", "Planet", "A crowd walks round a small world"),
    ("WORD", "Word", "A crowd forms a word"),
]
_HEIGHT = 1.75

Prop = tuple[float, float, float, float, float, bool]  # x, y, half width, half depth, height, round


@dataclass
class Example:
    mesh: Any
    paint: dict[str, Array]
    settings: dict[str, Any]
    eye: tuple[float, float, float]
    props: list[Prop] = field(default_factory=list)


def add(context: Any, kind: str, word: str) -> None:
    """Add the ground at the 3D cursor, with a camera, and a sun if the scene has none."""
    scene, name = context.scene, kind.title()
    makers = {"PLAZA": _plaza, "EVACUATION": _evacuation, "PLANET": _planet}
    example = _word(word, scene) if kind == "WORD" else makers[kind]()
    example.mesh.name = name

    def link(title: str, data: Any, parent: Any = None) -> Any:
        made = bpy.data.objects.new(title, data)
        made.parent = parent
        context.collection.objects.link(made)
        return made

    ground = link(name, example.mesh)
    ground.location = scene.cursor.location
    for layer, weights in example.paint.items():
        group = ground.vertex_groups.new(name=LAYERS[layer])
        for weight in np.unique(weights[weights > 0]):
            group.add(np.flatnonzero(weights == weight).tolist(), float(weight), "REPLACE")
        setattr(ground.mfg, f"{layer}_group", group.name)
    for setting, value in (example.settings | {"agent_size": _HEIGHT}).items():
        setattr(ground.mfg, setting, value)
    scene.frame_end = max(scene.frame_end, ground.mfg.frame_end)
    if example.props:
        link(f"{name} Props", _props(example.props), ground)
    camera = link(f"{name} Camera", bpy.data.cameras.new(name), ground)
    camera.location = example.eye
    camera.rotation_euler = Vector(example.eye).to_track_quat("Z", "Y").to_euler()
    if scene.camera is None or not bpy.data.filepath:  # a saved shot keeps its camera
        scene.camera = camera
    if not any(each.type == "LIGHT" and each.data.type == "SUN" for each in scene.objects):
        sun = link("Sun", bpy.data.lights.new("Sun", "SUN"), ground)
        sun.data.energy, sun.data.angle, sun.rotation_euler = 3.0, 0.1, (0.75, 0, 0.6)
    for each in context.view_layer.objects.selected[:]:
        each.select_set(False)
    ground.select_set(True)
    context.view_layer.objects.active = ground
    if context.area and context.area.type == "VIEW_3D":
        view = context.space_data.region_3d
        view.view_location, view.view_distance = ground.location, Vector(example.eye).length


def _plaza() -> Example:
    mesh, points = _floor(32, 20, 0.4)
    props: list[Prop] = [
        (0, 0, 2.2, 2.2, 0.6, True),
        (0, 0, 0.35, 0.35, 2.4, True),
        (-3.6, 5.2, 0.8, 0.8, 0.7, False),
        (4.0, -5.2, 0.8, 0.8, 0.7, False),
    ]
    oval = np.linalg.norm((points[:, :2] - (-10.8, 0)) / (4.4, 7), axis=1)
    paint = {
        "start": np.clip(0.5 + 7 * (1 - oval), 0, 1).round(2),
        "target": _inside(points, [(11.2, 0, 3.6, 7.2, 0, False)]),
        "obstacle": _inside(points, props),
    }
    return Example(mesh, paint, {"agent_count": 110, "frame_end": 360}, (0, -39, 33), props)


def _evacuation() -> Example:
    mesh, points = _floor(32, 20, 0.4)
    props: list[Prop] = [(0, side * 5.8, 0.2, 4.2, 2.0, False) for side in (-1, 1)]
    paint = {
        "start": _inside(points, [(-8, 0, 6, 8.4, 0, False)]),
        "target": 1.0 * (points[:, 0] > 4),
        "obstacle": _inside(points, props),
    }
    settings = {"agent_count": 150, "frame_end": 320, "arrival": "ANYWHERE", "max_density": 3.0}
    return Example(mesh, paint, settings, (0, -39, 36), props)


def _planet() -> Example:
    mesh = _mesh(lambda made: bmesh.ops.create_icosphere(made, subdivisions=5, radius=10))
    mesh.shade_smooth()
    directions = positions(mesh) / 10

    def cap(centre: tuple[float, float, float], angle: float) -> Array:
        away = np.arccos((directions @ np.array(Vector(centre).normalized())).clip(-1, 1))
        return np.clip(0.5 + (angle - away) / 0.14, 0, 1).round(2)

    paint = {
        "start": cap((-1, -0.45, 0.2), 0.5),
        "target": cap((1, -0.45, 0.2), 0.5),
        "obstacle": cap((0, -1, 0.4), 0.25),
    }
    return Example(mesh, paint, {"agent_count": 90, "frame_end": 340}, (0, -60, 22))


def _word(word: str, scene: Any) -> Example:
    corners, faces = _lettering(word, scene)
    low, high = corners.min(axis=0), corners.max(axis=0)
    scale = min(56 / (high - low)[0], 12 / (high - low)[1])
    letters: Any = BVHTree.FromPolygons(((corners - (low + high) / 2) * scale).tolist(), faces)
    mesh, points = _floor(62, 32, 0.4)
    hits = (letters.ray_cast((x, y - 7, 1), (0, 0, -1))[0] for x, y, _ in points)
    paint = {
        "start": _inside(points, [(0, -9, 22, 4.4, 0, False)]),
        "target": np.array([hit is not None for hit in hits], float),
        "obstacle": np.zeros(len(points)),
    }
    count = int(np.clip(1.6 * 0.4**2 * paint["target"].sum(), 20, 450))
    settings = {"agent_count": count, "frame_end": 270, "spacing": 0.3, "detail": 8000}
    return Example(mesh, paint, settings, (0, -42, 84))


def _lettering(word: str, scene: Any) -> tuple[Array, list[list[int]]]:
    font: Any = bpy.data.curves.new("Word", "FONT")
    font.body, font.offset, font.space_character = word, 0.02, 1.12
    text = bpy.data.objects.new("Word", font)
    try:
        with scratch_scene([text], scene) as at:
            mesh = text.evaluated_get(at(1)).to_mesh()
            if mesh is None or not mesh.polygons:
                raise SceneError("The word has no letters to form. Type one.")
            return positions(mesh), [list(face.vertices) for face in mesh.polygons]
    finally:
        bpy.data.batch_remove([text, font])


def _mesh(build: Any) -> Any:
    made, mesh = bmesh.new(), bpy.data.meshes.new("Example")
    build(made)
    made.to_mesh(mesh)
    made.free()
    return mesh


def _floor(width: float, depth: float, edge: float) -> tuple[Any, Array]:
    grid: dict[str, Any] = {
        "x_segments": round(width / edge),
        "y_segments": round(depth / edge),
        "matrix": Matrix.Diagonal((width, depth, 1, 1)),
    }
    mesh = _mesh(lambda made: bmesh.ops.create_grid(made, size=0.5, **grid))
    return mesh, positions(mesh)


def _inside(points: Array, shapes: list[Prop]) -> Array:
    inside = np.zeros(len(points), bool)
    for x, y, width, depth, _, is_round in shapes:
        offset = (points[:, :2] - (x, y)) / (width, depth)
        inside |= np.linalg.norm(offset, 2 if is_round else np.inf, axis=1) < 1.001
    return 1.0 * inside


def _props(shapes: list[Prop]) -> Any:
    def build(made: Any) -> None:
        for x, y, width, depth, height, is_round in shapes:
            matrix = Matrix.LocRotScale((x, y, height / 2), None, (2 * width, 2 * depth, height))
            if is_round:
                round_: dict[str, Any] = {
                    "segments": 32,
                    "radius1": 0.5,
                    "radius2": 0.5,
                    "depth": 1,
                }
                bmesh.ops.create_cone(made, cap_ends=True, matrix=matrix, **round_)
            else:
                bmesh.ops.create_cube(made, size=1, matrix=matrix)

    return _mesh(build)
