"""Gets a mesh ready to be solved."""

# mypy: disable-error-code="valid-type"

from typing import Any

import bmesh
import bpy
from bpy.props import EnumProperty, StringProperty

from ... import jobs
from ...errors import SceneError
from ...scene import reading
from .. import examples
from .base import Operator, ground_of

_SUBDIVIDED_FACES = 3600


def _group(ground: Any, layer: str) -> Any:
    """The layer's vertex group, made if it is missing."""
    groups, label = ground.vertex_groups, reading.LAYERS[layer]
    group = groups.get(getattr(ground.mfg, f"{layer}_group")) or groups.get(label)
    group = group or groups.new(name=label)
    setattr(ground.mfg, f"{layer}_group", group.name)
    return group


def _enter(context: Any, ground: Any, mode: Any) -> None:
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if not ground.visible_get():
        raise SceneError(f"'{ground.name}' is hidden. Show it in the viewport first.")
    context.view_layer.objects.active = ground
    bpy.ops.object.mode_set(mode=mode)


def _warm_up() -> None:
    if not bpy.app.background:
        jobs.worker.start()


class MFG_OT_setup(Operator):
    """Make the Start, Target and Obstacle vertex groups on this mesh"""

    bl_idname, bl_label = "mfg.setup", "Set Up"

    def run(self, context: Any) -> None:
        ground = reading.editable(ground_of(context))
        settings, scene = ground.mfg, context.scene
        for layer in ("obstacle", "target", "start", *(("slow",) if settings.slow_group else ())):
            _group(ground, layer)
        ground.vertex_groups.active = _group(ground, "start")
        if not any(settings.is_property_set(name) for name in ("frame_start", "frame_end")):
            settings.frame_start = scene.frame_start
            settings.frame_end = max(scene.frame_end, scene.frame_start + 1)
        if reading.too_coarse(ground):
            self.report({"WARNING"}, reading.COARSE)
        _warm_up()


class MFG_OT_paint(Operator):
    """Weight paint this group, or stop painting it"""

    bl_idname, bl_label = "mfg.paint", "Paint"
    layer: EnumProperty(name="Layer", items=[(k.upper(), v, "") for k, v in reading.LAYERS.items()])

    def run(self, context: Any) -> None:
        ground = reading.editable(ground_of(context))
        done = painting(ground, self.layer.lower())
        _enter(context, ground, "OBJECT" if done else "WEIGHT_PAINT")
        ground.vertex_groups.active = _group(ground, self.layer.lower())
        _warm_up()


def painting(ground: Any, layer: str) -> bool:
    active, name = ground.vertex_groups.active, getattr(ground.mfg, f"{layer}_group")
    return ground.mode == "WEIGHT_PAINT" and active is not None and active.name == name


class MFG_OT_subdivide(Operator):
    """Cut the mesh finely enough to paint on. Its shape and its paint stay"""

    bl_idname, bl_label = "mfg.subdivide", "Subdivide"

    def run(self, context: Any) -> None:
        ground = reading.editable(ground_of(context))
        mode = ground.mode
        _enter(context, ground, "OBJECT")
        mesh: Any = bmesh.new()
        try:
            mesh.from_mesh(ground.data)
            if not mesh.faces:
                raise SceneError(f"'{ground.name}' has no faces. Fill it with faces first.")
            bmesh.ops.triangulate(mesh, faces=[face for face in mesh.faces if len(face.verts) > 4])
            cuts = max(round((_SUBDIVIDED_FACES / len(mesh.faces)) ** 0.5) - 1, 1)
            bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=cuts, use_grid_fill=True)
            mesh.to_mesh(ground.data)
            ground.data.update()
        finally:
            mesh.free()
            _enter(context, ground, mode)


class MFG_OT_add_example(Operator):
    """Add a painted scene that is ready to solve"""

    bl_idname, bl_label = "mfg.add_example", "Add Example"
    example: EnumProperty(name="Example", items=examples.ITEMS)
    word: StringProperty(name="Word", description="What the crowd spells", default="CROWD")

    def run(self, context: Any) -> None:
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        examples.add(context, self.example, self.word)
        _warm_up()

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.prop(self, "example")
        if self.example == "WORD":
            layout.prop(self, "word")


CLASSES = (MFG_OT_setup, MFG_OT_paint, MFG_OT_subdivide, MFG_OT_add_example)
