"""Walk in Blender: units, time, several crowds, goals, streams and movers."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from blender_mfg.result import crowd

from . import kit, props
from .test_panel import drawn


def walk(**settings):
    given = {"motion": "WALK", "agent_count": 6, "frame_end": 241, "size_variation": 0}
    return props.mark(props.sheet(**(given | settings)))


def heights(ground, frame):
    return np.array([np.ptp(body[:, 2]) for body in kit.bodies(ground, frame)])


@pytest.mark.parametrize(("metres", "fps"), [(1, 24), (0.01, 60)])
def test_people_keep_their_size_and_pace_in_any_units_and_at_any_frame_rate(metres, fps):
    scene = bpy.context.scene
    scene.unit_settings.scale_length, scene.render.fps = metres, fps
    ground = walk(frame_end=1 + 5 * fps)
    for each in scene.objects:
        each.location, each.scale = each.location / metres, each.scale / metres
    bpy.ops.mfg.solve()
    first, early, late = metres * props.paths(ground, (1, 1 + 2 * fps, 1 + 4 * fps))
    assert np.linalg.norm(first - (-4.5, 0, 0), axis=1).max() < 1.3
    assert 1.05 < np.linalg.norm(late - early, axis=1).mean() / 2 < 1.6
    assert_allclose(metres * heights(ground, 1).mean(), 1.75, atol=0.1)


def test_the_range_changes_only_when_asked_and_then_fits_the_last_arrival():
    ground, scene = walk(frame_end=60), bpy.context.scene
    scene.frame_end = 60
    bpy.ops.mfg.solve()
    assert (scene.frame_end, ground.mfg.frame_end) == (60, 60)
    assert crowd.report_of(ground)["warnings"]
    assert "Last arrival: about" in drawn()
    bpy.ops.mfg.fit_range()
    assert crowd.report_of(ground)["warnings"] == []
    last = 1 + crowd.report_of(ground)["last_arrival"]
    assert f"Last arrival: frame {last}" in drawn()
    assert last < scene.frame_end <= last + 25
    fitted, scene.frame_end = scene.frame_end, 1000
    bpy.ops.mfg.fit_range()
    assert scene.frame_end == fitted
    away = np.linalg.norm(props.paths(ground, (last - 36, last + 5)) - (4.5, 0, 0), axis=2)
    assert away[0].max() > away[1].max()
    assert away[1].max() < 1.6


def test_make_ground_fits_the_count_to_the_start_until_one_is_typed():
    props.street()
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.mfg.make_ground()
    ground = props.mark(bpy.context.object, target=(4, 0, 0.5))
    ground.mfg.frame_end, ground.mfg.target_object.scale = 13, (3, 3, 3)
    counts = []
    for size in ((1, 2, 1), (3, 5, 1)):
        ground.mfg.start_object = props.box("Zone", (-4, 0, 0.5), size)
        bpy.ops.mfg.solve()
        counts.append(len(kit.places(ground, 1)))
        assert counts[-1] == ground.mfg.agent_count
    assert 1 <= counts[0] <= 5 < 8 <= counts[1] <= 30
    ground.mfg.agent_count = 3
    bpy.ops.mfg.solve()
    assert len(kit.places(ground, 1)) == 3


def test_two_crowds_pass_each_other_and_one_leaves_by_an_exit():
    ground = walk(frame_end=289, arrival="EXIT")
    bpy.ops.mfg.add_crowd()
    other = ground.mfg.active_crowd()
    props.mark(ground, (4.5, 0, 0), (-4.5, 0, 0), other)
    other.agent_count = 5
    bpy.ops.mfg.solve()
    for frame in range(1, 200, 6):
        places = kit.places(ground, frame)
        apart = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
        assert apart.min() > 0.25
    assert len(kit.places(ground, 1)) == 11
    last = kit.places(ground, 289)
    assert (len(last), last[:, 0].max() < -3) == (5, True)
    ground.mfg.crowd_index = 0
    bpy.ops.mfg.remove_crowd()
    assert (ground.mfg.agent_count, ground.mfg.start_object.location.x) == (5, 4.5)
    assert len(ground.mfg.all_crowds()) == 1


def test_goals_are_visited_in_order_and_a_deadline_follows_its_marker():
    ground = walk(frame_end=433, use_cue=True, cue_start=25)
    settings, scene = ground.mfg, bpy.context.scene
    bpy.ops.mfg.add_goal()
    settings.target_object = props.empty("Stage", (-1, 2, 0))
    settings.use_deadline, settings.deadline_marker, settings.hold = True, "Cue", 48
    settings.face_object = props.empty("Singer", (-1, 40, 0))
    marker = scene.timeline_markers.new("Cue", frame=10)
    kit.activate(ground)
    bpy.ops.mfg.move_goal(direction="UP")
    assert [each.target_object.name for each in settings.all_goals()] == ["Stage", "To"]
    with pytest.raises(RuntimeError, match="due on frame 10"):
        bpy.ops.mfg.solve()
    marker.frame = 170
    bpy.ops.mfg.solve()
    first, cue, due, held, last = props.paths(ground, (1, 24, 175, 215, 433))
    assert_allclose(first, cue, atol=0.02)
    for places, goal in ((due, (-1, 2, 0)), (held, (-1, 2, 0)), (last, (4.5, 0, 0))):
        assert np.linalg.norm(places - goal, axis=1).max() < 1.5
    assert (-kit.matrices(ground, 215)[:, 1, 1] > 0.9 * 1.75).all()
    marker.frame = 180
    assert "Solve again" in drawn()
    marker.name = "Renamed"
    assert "no timeline marker" in drawn()
    settings.motion = "FLOW"
    assert "Flow leaves out earlier goals, cues" in drawn().replace("  ", " ")


def test_a_looped_stream_is_busy_at_once_and_joins_up_without_the_add_on(tmp_path):
    ground = walk(crowd_kind="STREAM", rate=1.5, loop=True, frame_end=193)
    bpy.ops.mfg.solve()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "loop.blend"))
    script = """
        import bpy
        bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
        found = []
        for frame in (1, 193, 97):
            bpy.context.scene.frame_set(frame)
            found.append([
                [list(each.matrix_world @ v.co) for v in each.object.data.vertices]
                for each in bpy.context.evaluated_depsgraph_get().object_instances
                if each.is_instance
            ])
    """
    first, last, middle = (
        np.concatenate(sorted(bodies, key=lambda body: np.mean(body, axis=0)[0]))
        for bodies in kit.elsewhere(script, bpy.data.filepath)
    )
    assert len(kit.places(ground, 1)) >= 5
    assert np.linalg.norm(first - last, axis=1).max() < 0.01
    assert first.shape != middle.shape or abs(first - middle).max() > 0.1


def test_people_wait_at_an_animated_barrier_until_it_lifts():
    ground = walk(frame_end=337)
    barrier = props.box("Barrier", (0, 0, 0.6), (0.02, 9, 1.2))
    for frame, barrier.location.z in ((160, 0.6), (170, 4)):
        barrier.keyframe_insert("location", frame=frame)
    ground.mfg.obstacle_collection = props.collection("Obstacles", barrier)
    bpy.ops.mfg.solve()
    x = props.paths(ground, (*range(1, 161, 3), 337))[..., 0]
    assert x[:-1].max() < -0.05
    assert x[-2].max() > -1.5
    assert x[-1].min() > 3


def test_a_new_seed_walks_again_unless_the_result_is_out_of_date():
    ground = walk(frame_end=49)
    bpy.ops.mfg.solve()
    before = kit.places(ground, 40)
    ground.mfg.agent_seed = 1
    after = kit.places(ground, 40)
    assert abs(after - before).max() > 0.1
    ground.mfg.pace, ground.mfg.agent_seed = 0.5, 2
    assert_allclose(kit.places(ground, 40), after)
    assert "Solve again" in drawn()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frame_end": 500_000}, "Lower End Frame to 86,401"),
        ({"agent_count": 900_000}, "50,000"),
        ({"use_cue": True, "cue_start": 300}, "too late. Raise End"),
        ({"crowd_kind": "STREAM", "use_cue": True, "cue_start": 90, "cue_end": 80}, "Move Stops"),
    ],
)
def test_a_walk_that_cannot_be_is_refused_and_changes_nothing(settings, message):
    walk(**settings)
    before = kit.census()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.mfg.solve()
    assert kit.census() == before
