"""What a solve after a stroke keeps: the cast, and the people whom the stroke does not concern."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from blender_mfg.result import agents, colours, crowd
from blender_mfg.result.agents import stored

from . import kit, people, props, rigs

LAST = 481


def square(motion="WALK", dabbed=False, **settings):
    given = {"motion": motion, "agent_count": 40, "frame_end": LAST, "warm_start": True}
    ground = props.sheet(24, 12, 48, **(given | settings))
    x, y, _ = kit.points(ground, 1).T
    ground.mfg.start_object = ground.mfg.target_object = None
    for name, where in (("Start", x < -8), ("Target", x > 8)):
        kit.paint(ground, name, where & (np.abs(y) < 5.1))
    if dabbed:
        dab(ground)
    bpy.ops.mfg.solve()
    return ground


def dab(ground, y=-3.0):
    kit.paint(ground, "Obstacle", np.linalg.norm(kit.points(ground, 1) - (0, y, 0), axis=1) < 0.4)


def cast_of(ground):
    made = stored.held(ground, "Cast")
    return made.session_uid, made.data.session_uid


@pytest.mark.parametrize("motion", ["FLOW", "WALK"])
def test_a_stroke_moves_only_those_near_it_and_keeps_the_cast(motion):
    ground = square(motion, auto_solve=True)
    before, cast, counts = agents.positions_of(ground), cast_of(ground), kit.counts()
    dab(ground)
    kit.idle()
    after = agents.positions_of(ground)
    moved = np.linalg.norm(after - before, axis=2).max(axis=0) > 0.02
    assert moved.any()
    assert not moved[before[..., 1].min(axis=0) > 1].any()
    assert np.linalg.norm(after - (0, -3, 0), axis=2).min() > 0.3
    assert (cast_of(ground), kit.counts()) == (cast, counts)
    assert len(kit.bodies(ground, LAST // 2)) == 40
    assert (
        np.linalg.norm(
            colours.routes_of(crowd.surface_of(ground)).points - (0, -3, 0), axis=1
        ).min()
        > 0.2
    )


@pytest.mark.parametrize("motion", ["FLOW", "WALK"])
def test_without_reuse_a_result_does_not_depend_on_the_one_before(motion):
    ground = square(motion)
    dab(ground)
    bpy.ops.mfg.solve()
    ground.mfg.warm_start = False
    bpy.ops.mfg.solve()
    after_another = kit.bodies(ground, LAST // 2)
    bpy.ops.wm.read_homefile(use_empty=True)
    ground = square(motion, dabbed=True)
    assert_allclose(np.vstack(kit.bodies(ground, LAST // 2)), np.vstack(after_another))


def test_a_slight_move_of_a_slider_reaches_the_agents():
    ground = square("FLOW")
    before = agents.positions_of(ground)
    ground.mfg.spacing += 0.03
    bpy.ops.mfg.solve()
    assert (
        np.median(np.linalg.norm(agents.positions_of(ground) - before, axis=2).max(axis=0)) > 0.01
    )


def test_a_kept_cast_gains_the_poses_of_a_gait_that_is_new():
    ground = square(agent_count=3, size_variation=0)
    ground.mfg.pace = 3
    bpy.ops.mfg.solve()
    kept = people.film(ground, range(60, 72))[..., 2]
    ground.mfg.warm_start = False
    bpy.ops.mfg.solve()
    assert_allclose(kept, people.film(ground, range(60, 72))[..., 2], atol=0.04)


def test_update_agents_makes_the_cast_anew():
    square(agent_count=3)
    bpy.data.batch_remove([each for each in bpy.data.materials if "Walker" in each.name])
    bpy.ops.mfg.update_agents()
    shown = [each.object.data for each in kit.at(1).object_instances if each.is_instance]
    assert len(shown) == 3
    assert all(material for mesh in shown for material in mesh.materials)


def test_auto_solve_keeps_a_character_as_it_was_read_and_solve_reads_it_again():
    rig = rigs.repertoire(rigs.creature())
    ground = square(agent_count=3, character_object=rig, auto_solve=True)

    def width():
        return np.ptp(kit.bodies(ground, 1)[0][:, :2], axis=0).prod()

    before, cast = width(), cast_of(ground)
    for vertex in rig.children[0].data.vertices:
        vertex.co.x *= 2
    dab(ground, y=5.5)
    kit.idle()
    assert not crowd.damage(ground)
    assert (cast_of(ground), width()) == (cast, pytest.approx(before, rel=0.2))
    bpy.ops.mfg.solve()
    assert width() > 1.5 * before
