"""Make Ground, on sets of loose objects."""

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree

from blender_mfg import jobs

from . import kit, props
from .test_panel import drawn


def floor_at(ground, x, y):
    """The height of the ground under a point, or None."""
    corners = [each.vertices[:] for each in ground.data.polygons]
    tree = BVHTree.FromPolygons(kit.points(ground, 1).tolist(), corners)
    hit = tree.ray_cast((x, y, 2), (0, 0, -1))[0]
    return None if hit is None else round(hit.z, 2)


def painted(ground, name):
    index = ground.vertex_groups[name].index
    weights = [sum(g.weight for g in v.groups if g.group == index) for v in ground.data.vertices]
    return kit.points(ground, 1)[np.array(weights) > 0.5]


def test_a_crowd_crosses_a_set_upright_on_its_surface_and_round_its_props():
    pieces = props.street()
    before = [kit.points(each, 1).tolist() for each in pieces]
    ground = props.mark(props.made_ground(motion="FLOW", agent_size=1.75), target=(4.5, 0, 0.5))
    bpy.ops.mfg.solve()
    x, y, z = props.paths(ground, range(1, 50)).T
    assert (x[:, 0] < -3).all() and (x[:, -1] > 3).all()
    assert not ((abs(x - 1.5) < 0.6) & (abs(y) < 1.1)).any()
    assert abs(z[x < -0.3]).max() < 0.02 and abs(z[x > 0.3] - 0.15).max() < 0.02
    up = np.concatenate([kit.matrices(ground, frame)[:, :3, 2] for frame in range(15, 35)])
    assert abs(up[:, :2]).max() < 1e-3
    assert (ground.hide_render, ground.mfg.agents_object.hide_render) == (True, False)
    assert [kit.points(each, 1).tolist() for each in pieces] == before
    assert not any(each.is_property_set("mfg") or each.keys() for each in pieces)


def test_modifiers_instances_curves_and_text_are_all_part_of_a_set():
    props.box("Tile", (0, 0, -0.1), (4, 8, 0.2)).modifiers.new("Row", "ARRAY").count = 4
    kit_of_parts = props.collection("Parts", props.box("Crate", (0, 0, 1.5), (1, 1, 3)))
    bpy.context.scene.collection.children.unlink(kit_of_parts)
    bpy.ops.object.collection_instance_add(collection="Parts", location=(4, 2, 0))
    bpy.ops.curve.primitive_bezier_circle_add(location=(8, -2, 1), radius=1)
    bpy.context.object.data.extrude = 1
    bpy.ops.object.text_add(location=(11, 1, 1.5))
    text = bpy.context.object.data
    text.body, text.size, text.extrude, text.align_x, text.align_y = "I", 3, 1.5, "CENTER", "CENTER"
    ground = props.made_ground()
    assert [floor_at(ground, x, 0.0) for x in (0, 4, 13)] == [0, 0, 0]
    assert [floor_at(ground, *at) for at in ((4.6, 2), (9, -2), (11, 1))] == [None] * 3
    assert (ground.mfg.motion, ground.mfg.start_group) == ("WALK", "Start")


@pytest.mark.parametrize("by_collection", [False, True])
def test_a_changed_set_is_noticed_and_rebuilding_keeps_paint_and_settings(by_collection):
    pieces = props.street()
    if by_collection:
        props.collection("Set", *pieces)
        bpy.ops.mfg.make_ground(collection="Set")
    ground = bpy.context.object if by_collection else props.made_ground()
    kit.paint(ground, "Start", np.hypot(*(kit.points(ground, 1)[:, :2] - (-4, 1)).T) < 1.2)
    ground.mfg.spacing, pieces[2].name = 0.8, "Renamed"
    props.empty("Unrelated", (0, 0, 0))
    kit.activate(ground)
    kit.idle()
    assert "set has changed" not in drawn()
    pieces[2].location.y = 1.5
    kit.idle()
    assert "set has changed" in drawn()
    counts = kit.counts()
    bpy.ops.mfg.make_ground(rebuild=True)
    kit.idle()
    assert "set has changed" not in drawn()
    assert (floor_at(ground, 1.5, -0.5), floor_at(ground, 2.1, 2)) == (0.15, None)
    start = painted(ground, "Start")
    assert np.linalg.norm(start.mean(axis=0) - (-4, 1, 0)) < 0.2
    assert np.ptp(start[:, 0]) > 1.4
    assert (ground.mfg.spacing, kit.counts()) == (pytest.approx(0.8), counts)


def test_make_ground_on_a_marker_or_on_everything_makes_no_second_ground():
    props.street()
    ground = props.mark(props.made_ground())
    kit.activate(ground.mfg.start_object)
    bpy.ops.mfg.make_ground()
    props.box("Terrace", (-8, 0, -0.1), (4, 6, 0.2))
    assert props.made_ground() == ground
    assert floor_at(ground, -8, 0) == 0


def test_a_set_in_centimetres_gives_the_same_floor():
    bpy.context.scene.unit_settings.scale_length = 0.01
    for each in props.street():
        each.location, each.scale = each.location * 100, each.scale * 100
    low = kit.points(props.made_ground(), 1).min(axis=0)
    assert low == pytest.approx([-575, -275, 0], abs=13)


def test_cancelling_or_a_set_with_no_floor_leaves_nothing():
    with pytest.raises(RuntimeError, match="Select the set"):
        bpy.ops.mfg.make_ground()
    pieces, scene = props.street(), bpy.context.scene
    before = kit.census()
    jobs.GroundJob(pieces, scene).cancel()
    assert kit.census() == before
    for each in pieces:
        each.location, each.scale = each.location / 100, each.scale / 100
    with pytest.raises(RuntimeError, match=r"(?i)units|scale"):
        props.made_ground()
    assert kit.census() == before


def test_no_route_offers_make_ground_which_takes_over_the_paint():
    props.street()
    bpy.data.objects.remove(bpy.data.objects["Kiosk"])
    bpy.ops.object.select_all(action="SELECT")
    bpy.context.view_layer.objects.active = bpy.data.objects["Road"]
    bpy.ops.object.join()
    joined = bpy.context.object
    bpy.ops.mfg.setup()
    assert "mfg.subdivide" in drawn()
    bpy.ops.mfg.subdivide()
    assert "mfg.subdivide" not in drawn()
    x, _, z = kit.points(joined, 1).T
    kit.paint(joined, "Start", (x < -4) & (z > -0.01))
    kit.paint(joined, "Target", (x > 4) & (z > 0.14))
    props.configured(joined, spread=0.25)
    with pytest.raises(RuntimeError, match="reach"):
        bpy.ops.mfg.solve()
    assert "loose pieces" in drawn()
    ground = props.made_ground(motion="FLOW")
    bpy.ops.mfg.solve()
    assert ground.mfg.spread == 0.25
    assert (kit.places(ground, 49)[:, 0] > 3.5).all()


def test_subdivide_mends_a_few_huge_faces_among_many_small_ones():
    ground = props.sheet(cuts=12)
    props.box("Yard", (26, 0, -0.5), (40, 40, 1))
    ground.select_set(True)
    bpy.context.view_layer.objects.active = ground
    bpy.ops.object.join()
    assert "mfg.subdivide" in drawn()
    bpy.ops.mfg.subdivide()
    assert "mfg.subdivide" not in drawn()
    assert max(each.area for each in ground.data.polygons) < 3


@pytest.mark.parametrize(
    ("width", "button", "motion"), [(12, True, "WALK"), (1, True, "FLOW"), (12, False, "FLOW")]
)
def test_only_the_set_up_button_chooses_walk_and_only_at_human_scale(width, button, motion):
    bpy.ops.mesh.primitive_grid_add(size=width)
    bpy.ops.mfg.setup(choose_motion=button)
    assert bpy.context.object.mfg.motion == motion
