"""Transforms, modifiers, modes and shared data: we solve on what the artist sees."""

import bmesh
import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

from blender_mfg.result import crowd
from solver_core import simulate

from .. import measures, scenes
from . import kit
from .kit import FIRST, LAST, MIDDLE, WALL


def assert_agents_stand_in_the_crowd(obj, frame):
    vertices = kit.points(obj, frame)
    occupied = cKDTree(vertices[kit.density(obj, frame) > 0.05])
    edge = np.ptp(vertices, axis=0).max() / 20
    assert occupied.query(kit.places(obj, frame))[0].max() < edge


@pytest.mark.parametrize(
    ("location", "rotation", "scale"),
    [
        ((1e5, 0, 0), (0, 0, 0), (50, 50, 50)),
        ((1, 2, 3), (0.3, 0.2, 1), (3, 1, 1)),
        ((0, 0, 0), (0, 0, 0), (-1, 2, 1)),
        ((0, 0, 0), (0, 0, 0), (1e-3, 1e-3, 1e-3)),
    ],
)
@pytest.mark.parametrize("parented", [False, True])
def test_distances_are_measured_in_the_world(ground, location, rotation, scale, parented):
    moved = ground
    if parented:
        ground.parent = moved = kit.mesh_object("Parent", [], [])
    moved.location, moved.rotation_euler, moved.scale = location, rotation, scale
    bpy.ops.mfg.solve()
    expected = simulate(WALL.vertices * scale, *WALL[1:], steps=8).density
    found = np.array([kit.density(ground, frame) for frame in range(FIRST, LAST + 1, 3)])
    assert measures.misplaced(WALL, expected, found) < 0.01
    assert_agents_stand_in_the_crowd(ground, MIDDLE)
    axes = kit.matrices(ground, MIDDLE)[:, :3, :3]
    stretch = np.linalg.svd(axes, compute_uv=False)
    assert_allclose(stretch[:, 0], stretch[:, 2], rtol=1e-3)
    assert (np.linalg.det(axes) > 0).all()
    assert (axes[:, 2, 2] > 0).all()


def test_concave_faces_do_not_bridge_their_gap():
    outline = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
    vertices = np.pad(np.array(outline, float), ((0, 0), (0, 1)))
    start, target = 1.0 * (np.arange(8) > 5), 1.0 * np.isin(np.arange(8), (2, 3))
    obj = kit.ground(scenes.Scene(vertices, [range(8)], start, target, 0 * start))
    bpy.ops.mfg.solve()
    x, y, _ = np.vstack([kit.places(obj, frame) for frame in range(FIRST, LAST + 1)]).T
    assert not ((x > 1.01) & (x < 1.99) & (y > 1.01)).any()
    assert (kit.places(obj, LAST)[:, 0] > 1.5).all()


@pytest.mark.parametrize(("viewport", "render"), [(0, 2), (2, 1)])
def test_subdivision_levels_give_one_picture(ground, tmp_path, viewport, render):
    ground.mfg.agent_count = 0
    modifier = ground.modifiers.new("Finer", "SUBSURF")
    modifier.levels = modifier.render_levels = viewport
    bpy.ops.mfg.solve()
    expected = kit.colourful(kit.render(tmp_path, MIDDLE))
    modifier.render_levels = render
    assert expected.mean() > 0.1
    assert (kit.colourful(kit.render(tmp_path, MIDDLE)) != expected).mean() < 0.03


@pytest.mark.parametrize("kind", ["MIRROR", "ARRAY", "DISPLACE", "SHAPE_KEY"])
def test_modifiers_and_shape_keys_are_solved_on(ground, tmp_path, kind):
    if kind == "SHAPE_KEY":
        ground.shape_key_add()
        key = ground.shape_key_add()
        key.data.foreach_set("co", (WALL.vertices * (1, 0.8, 1) + (0, 0, 0.4)).ravel())
        key.value = 1
    else:
        ground.modifiers.new(kind, kind)
    before = kit.points(ground, FIRST)
    bpy.ops.mfg.solve()
    assert_array_equal(kit.points(ground, FIRST), before)
    for frame in (FIRST, MIDDLE, LAST):
        assert_agents_stand_in_the_crowd(ground, frame)
    copies = 2 if kind in ("MIRROR", "ARRAY") else 1
    assert (kit.density(ground, LAST) > 0.5).sum() == copies * WALL.target.sum()
    ground.mfg.agent_count = 0
    picture = kit.colourful(kit.render(tmp_path, LAST))
    assert (picture[10, 13], picture[38, 13]) == (False, True)


def test_edit_mode_uses_the_current_edits(ground):
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(ground.data)
    for vertex in edited.verts:
        vertex.co.z = 2
    bpy.ops.mfg.solve()
    assert ground.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_allclose(kit.places(ground, MIDDLE)[:, 2], 2, atol=1e-4)


def test_weight_paint_mode_uses_the_current_paint(ground):
    bpy.ops.mfg.paint(layer="TARGET")
    target = scenes.disc(WALL.vertices, (0.2, 0.8), 0.15)
    kit.paint(ground, "Target", target)
    bpy.ops.mfg.solve()
    assert ground.mode == "WEIGHT_PAINT"
    assert_array_equal(kit.density(ground, LAST) > 0.5, target > 0)


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicate_has_its_own_result(solved, linked):
    before = kit.snapshot(solved)
    bpy.ops.object.duplicate(linked=linked)
    twin = bpy.context.active_object
    twin.mfg.start_group, twin.mfg.target_group = "Target", "Start"
    twin.mfg.frame_end, twin.mfg.agent_count = 50, 7
    bpy.ops.mfg.solve()
    assert_allclose(kit.density(twin, FIRST), WALL.target)
    assert len(kit.places(twin, FIRST)) == 7
    assert_array_equal(kit.snapshot(solved), before)
    bpy.ops.mfg.clear()
    assert_array_equal(kit.snapshot(solved), before)
    assert solved.data.color_attributes.active_color_name == "mfg_color"


def test_a_duplicate_with_its_agents_has_its_own_result(solved):
    before = kit.snapshot(solved)
    solved.mfg.agents_object.select_set(True)
    bpy.ops.object.duplicate()
    twin = bpy.context.active_object
    assert_array_equal(kit.snapshot(twin), before)
    twin.mfg.spacing, twin.mfg.frame_end = 1, 40
    bpy.ops.mfg.solve()
    assert len(bpy.context.scene.objects) == 4
    assert_array_equal(kit.snapshot(solved), before)


def test_linked_data_is_refused_but_a_linked_result_plays(solved, tmp_path):
    expected = kit.density(solved, MIDDLE)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "set.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "set.blend"), link=True) as (_, wanted):
        wanted.objects = ["Ground"]
    bpy.context.scene.collection.objects.link(obj := wanted.objects[0])
    kit.activate(obj)
    for operator in (bpy.ops.mfg.solve, bpy.ops.mfg.setup, bpy.ops.mfg.clear):
        with pytest.raises(RuntimeError, match=r"linked.*Make Local"):
            operator()
    assert_array_equal(kit.density(obj, MIDDLE), expected)


@pytest.mark.parametrize("primitive", ["primitive_plane_add", "primitive_cube_add"])
def test_a_default_primitive_is_offered_a_subdivision(primitive):
    getattr(bpy.ops.mesh, primitive)()
    obj = bpy.context.active_object
    bpy.ops.mfg.setup()
    with pytest.raises(RuntimeError, match="Press Subdivide"):
        bpy.ops.mfg.solve()
    bpy.ops.mfg.subdivide()
    x = kit.points(obj, 1)[:, 0]
    kit.paint(obj, "Start", x < -0.7)
    kit.paint(obj, "Target", x > 0.7)
    obj.mfg.quality, obj.mfg.agent_count = "DRAFT", 0
    bpy.ops.mfg.solve()
    assert len(x) > 3000
    assert crowd.report_of(obj)["warnings"] == []
