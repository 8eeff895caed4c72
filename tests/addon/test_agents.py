"""The people: where they stand, how they walk, and who plays them."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from numpy.testing import assert_allclose, assert_array_equal

from blender_mfg import jobs
from blender_mfg.result import crowd

from .. import measures, scenes
from . import kit
from .kit import FIRST, LAST, MIDDLE, WALL


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def slide(obj, frames):
    """How far the planted foot moves in a frame, over how far the body does."""
    body = np.array([kit.bodies(obj, frame) for frame in frames])
    moves = np.linalg.norm(np.diff(body[..., :2], axis=0), axis=3)
    low = body[..., 2] < body[..., 2].min(axis=2, keepdims=True) + 0.01 * obj.mfg.agent_size
    planted = np.where(low[1:] & low[:-1], moves, np.inf).min(axis=2)
    return np.median(planted / moves.mean(axis=2))


@pytest.mark.parametrize("scene", [scenes.wall(), scenes.door()], ids=["wall", "door"])
def test_played_agents_arrive_without_crossing_a_wall(scene):
    obj = kit.ground(scene, agent_count=150, steps=32, frame_end=60)
    bpy.ops.mfg.solve()
    places = np.array([kit.places(obj, frame) for frame in np.arange(1, 60.1, 0.25)])
    assert measures.wall_crossings(scene, places) == 0
    assert measures.agents_arrived(scene, places) == 1


@pytest.mark.parametrize("up", ["NORMAL", "Z"])
def test_agents_stand_up_and_face_the_way_they_go(up):
    scene = scenes.sphere(600) if up == "NORMAL" else scenes.terrain(31)
    obj = kit.ground(scene, up_axis=up, agent_count=60)
    bpy.ops.mfg.solve()
    for frame in (7, 13.4, 19):
        here = kit.matrices(obj, frame)
        move = kit.places(obj, frame + 0.25) - kit.places(obj, frame - 0.25)
        expected = unit(here[:, :3, 3]) if up == "NORMAL" else np.array([0, 0, 1])
        assert ((unit(here[:, :3, 2]) * expected).sum(axis=1) > 0.99).all()
        assert np.quantile((unit(-here[:, :3, 1]) * unit(move)).sum(axis=1), 0.1) > 0.85


def test_the_walkers_feet_stay_planted_and_it_stands_at_both_ends():
    obj = kit.ground(scenes.field(21), agent_size=0.06, frame_end=240, size_variation=0.3)
    bpy.ops.mfg.solve()
    assert slide(obj, range(100, 130)) < 0.3
    assert all(abs(body[:, 2].min()) < 1e-3 for body in kit.bodies(obj, 111))

    def shapes(frame):
        turned = zip(kit.bodies(obj, frame), kit.matrices(obj, frame), strict=True)
        return np.array([(b - m[:3, 3]) @ np.linalg.inv(m[:3, :3]).T for b, m in turned])

    ends = np.vstack([shapes(1), shapes(240)])
    soles = ends[0, :, 2] < 1e-3
    assert np.abs(ends[:, soles, 2]).max() < 2e-3
    assert np.ptp(ends[:, soles, 1], axis=1).max() < 0.18
    assert np.ptp(shapes(111), axis=0).max() > 0.2


def test_agents_follow_the_grounds_transform(solved):
    before = kit.matrices(solved, MIDDLE)
    solved.location, solved.rotation_euler, solved.scale = (3, 4, 5), (0.5, 0, 1), (2, 2, 2)
    assert_allclose(kit.matrices(solved, MIDDLE), np.array(solved.matrix_world) @ before, atol=1e-5)


def test_ids_and_poses_hold_through_a_shutter(solved):
    first, *others = (kit.ids(solved, frame) for frame in (12.75, 13, 13.25, 20))
    assert len(set(first)) == 20
    assert all(each == first for each in others)
    spans = [[np.ptp(b[:, 2]) for b in kit.bodies(solved, frame)] for frame in (12.75, 13.25)]
    assert_allclose(*spans, rtol=1e-4)


def test_agent_settings_need_no_solve_even_after_reopening(solved, tmp_path):
    before = kit.places(solved, MIDDLE)
    kit.paint(solved, "Start", 0 * WALL.start)  # a solve would now fail
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    jobs.worker.stop()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    obj = bpy.data.objects["Ground"]
    obj.mfg.agent_seed = 1
    assert np.abs(kit.places(obj, MIDDLE) - before).max() > 0.05
    obj.mfg.agent_seed = 0
    assert_array_equal(kit.places(obj, MIDDLE), before)
    obj.mfg.agent_count, obj.mfg.agent_size, obj.mfg.size_variation = 80, 0.04, 0.5
    heights = np.array([np.ptp(body[:, 2]) for body in kit.bodies(obj, FIRST)]) / 0.04
    assert len(heights) == 80
    assert 0.5 <= heights.min() < 0.6 < 1.4 < heights.max() <= 1.5
    obj.mfg.agent_count = 0
    assert obj.mfg.agents_object is None
    obj.mfg.agent_count = 5
    assert len(kit.places(obj, LAST)) == 5


def test_a_render_shows_those_that_the_viewport_leaves_out(solved, tmp_path):
    everybody = kit.render(tmp_path, MIDDLE)
    solved.mfg.viewport_share = 25
    assert len(kit.places(solved, MIDDLE)) == 5
    assert_allclose(kit.render(tmp_path, MIDDLE), everybody, atol=0.01)


def arrow(name, tip, sides=4):
    """A flat-footed spike that points along `tip`, and whose last vertex is its point."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    ring = np.column_stack([0.3 * np.cos(angles), 0.3 * np.sin(angles), 0 * angles])
    faces = [(each, (each + 1) % sides, sides) for each in range(sides)]
    obj = kit.mesh_object(name, [*ring, (*tip, 2)], faces)
    obj.location = (5, 6, 7)
    return obj


@pytest.mark.parametrize(
    ("axis", "tip"), [("-Y", (0, -1)), ("Y", (0, 1)), ("X", (1, 0)), ("-X", (-1, 0))]
)
def test_the_artists_object_faces_forwards(ground, axis, tip):
    ground.mfg.character_object, ground.mfg.forward_axis = arrow("Arrow", tip), axis
    ground.mfg.character_object.hide_render = ground.mfg.character_object.hide_viewport = True
    ground.mfg.agent_size, ground.mfg.size_variation = 0.03, 0
    bpy.ops.mfg.solve()
    before, body, after = (np.array(kit.bodies(ground, 5 + shift)) for shift in (-0.25, 0, 0.25))
    facing = unit((body[:, -1] - body[:, :-1].mean(axis=1))[:, :2])
    assert np.median((facing * unit((after - before).mean(axis=1))[:, :2]).sum(axis=1)) > 0.95
    assert_allclose(body[:, :, 2], [[0, 0, 0, 0, 0.03]] * 20, atol=1e-5)


def biped():
    """Two legs on an armature, which swing 0.4 to either side in an action of 24 frames."""
    bpy.ops.object.armature_add(enter_editmode=True)
    rig = bpy.context.active_object
    for name in "LR":
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = (0, 0, 0), (0, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    left = [(0.2, -0.1, 0), (0.2, 0.1, 0), (0.2, 0, 2)]
    body = kit.mesh_object(
        "Body", np.vstack([left, left * np.array([-1, 1, 1])]), [(0, 1, 2), (3, 4, 5)]
    )
    body.parent, body.modifiers.new("Rig", "ARMATURE").object = rig, rig
    for name, foot, offset in (("L", [0, 1], 0), ("R", [3, 4], 12)):
        body.vertex_groups.new(name=name).add(foot, 1, "REPLACE")
        for frame in range(25):
            phase, bone = (frame + offset) % 24 / 12, rig.pose.bones[name]
            lift = max(-0.3 * np.sin(np.pi * phase), 0)
            bone.location = (0, 0.4 - 0.8 * abs(phase - 1), lift)
            bone.keyframe_insert("location", frame=1 + frame)
    return rig


@pytest.mark.parametrize("cycle", ["on the spot", "travelling", "in a strip"])
def test_an_animated_character_walks_without_sliding_and_then_stands(cycle):
    rig = biped()
    if cycle == "in a strip":
        animation = rig.animation_data
        animation.nla_tracks.new().strips.new("Walk", 40, animation.action).repeat = 3
        animation.action = None
    for frame in range(25) if cycle == "travelling" else ():
        rig.location.y = -1.6 * frame / 24
        rig.keyframe_insert("location", frame=1 + frame)
    obj = kit.ground(scenes.field(21), agent_size=0.06, frame_end=240, character_object=rig)
    bpy.context.scene.frame_set(5)
    bpy.ops.mfg.solve()
    assert bpy.context.scene.frame_current == 5
    assert slide(obj, range(100, 130)) < 0.3

    def step(frame):
        bodies = np.array(kit.bodies(obj, frame))
        return np.linalg.norm(bodies[:, 0] - bodies[:, 3], axis=1) / np.ptp(bodies[..., 2], axis=1)

    assert_allclose(step(240), 0.2, atol=0.02)
    assert step(111).max() > 0.35


def test_animated_shape_keys_are_a_walk_too(ground):
    ground.mfg.character_object = blob = arrow("Blob", (0, 0))
    blob.shape_key_add()
    squash = blob.shape_key_add()
    squash.data[-1].co.z = 1
    for frame, squash.value in ((1, 0), (11, 1), (21, 0)):
        squash.keyframe_insert("value", frame=frame)
    ground.mfg.size_variation = 0
    bpy.ops.mfg.solve()
    heights = [body[:, 2].max() for body in kit.bodies(ground, MIDDLE)]
    assert 1.5 < max(heights) / min(heights) <= 2.001


def test_a_collection_mixes_still_and_walking_characters(ground):
    cast = bpy.data.collections.new("Cast")
    rig = biped()
    for each in (arrow("A", (0, -1), 3), rig, *rig.children, arrow("Z", (0, -1), 8)):
        cast.objects.link(each)
    ground.mfg.character_collection, ground.mfg.agent_count = cast, 90
    kit.activate(ground)
    bpy.ops.mfg.solve()
    played = [[len(body) for body in kit.bodies(ground, frame)] for frame in (1, 9, 14)]
    assert played[0] == played[1] == played[2]
    assert all(15 < played[0].count(size) < 45 for size in (4, 6, 9))


def test_a_character_with_nothing_to_show_is_refused(solved):
    before = kit.snapshot(solved)
    solved.mfg.character_object = solved
    with pytest.raises(RuntimeError, match="nothing to show"):
        bpy.ops.mfg.solve()
    assert_array_equal(kit.snapshot(solved), before)


def test_paths_become_curves_that_outlive_clear(ground):
    ground.matrix_world = Matrix.LocRotScale((1, 2, 3), None, (2, 1, 1))
    bpy.ops.mfg.solve()
    expected = kit.places(ground, LAST)
    bpy.ops.mfg.paths_to_curves()
    bpy.ops.mfg.clear()
    bpy.context.view_layer.update()
    curves = bpy.data.objects["Ground Paths"]
    ends = [curves.matrix_world @ each.points[-1].co.xyz for each in curves.data.splines]
    assert_allclose(ends, expected, atol=1e-5)


def test_fitting_the_pace_gives_a_walking_speed(solved):
    bpy.ops.mfg.fit_pace()
    length = np.linalg.norm(np.diff(crowd.paths_of(solved), axis=0), axis=2).sum(axis=0).mean()
    heights_a_second = length / crowd.walk_of(solved)["size"] / (solved.mfg.frame_end / 24)
    assert 0.7 < heights_a_second < 1
