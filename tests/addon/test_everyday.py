"""Blender's everyday commands on a solved crowd, and what must stay the artist's."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blender_mfg.interface import overlay
from blender_mfg.result import shading
from blender_mfg.scene.scratch import scratch_scene

from . import kit
from .kit import FIRST, LAST, MIDDLE

RED, GREEN = (1, 0, 0, 1), (0, 1, 0, 1)
BROUGHT_WITHOUT_THE_ADD_ON = """
    import bpy
    found = {}
    for command in ("append", "link"):
        bpy.ops.wm.read_homefile(use_empty=True)
        getattr(bpy.ops.wm, command)(directory=sys.argv[1] + "/Collection/", filename="Shot",
                                     instance_collections=False)
        graph = bpy.context.evaluated_depsgraph_get()
        found[command] = [
            sorted(each.name for each in bpy.context.scene.objects if not each.hide_render),
            sorted(each.name for each in bpy.context.scene.objects if each.visible_get()),
            sum(each.is_instance for each in graph.object_instances),
        ]
"""


def dress(obj, *colours):
    for colour in colours:
        obj.data.materials.append(bpy.data.materials.new("Mine"))
        obj.data.materials[-1].diffuse_color = colour


def viewports():
    areas = (area for screen in bpy.data.screens for area in screen.areas)
    return [area.spaces[0].shading.color_type for area in areas if area.type == "VIEW_3D"]


def test_append_link_and_paste_bring_the_crowd_and_nothing_else(solved, tmp_path):
    before, path = kit.snapshot(solved), tmp_path / "shot.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.view3d.copybuffer()
    source = {"directory": f"{path}/Object/", "filename": "Ground"}
    for bring in (
        bpy.ops.view3d.pastebuffer,
        lambda: bpy.ops.wm.append(**source),
        lambda: bpy.ops.wm.link(**source),
    ):
        bpy.ops.wm.read_homefile(use_empty=True)
        bring()
        assert sorted(bpy.context.scene.objects.keys()) == ["Ground", "Ground Agents"]
        ground = bpy.data.objects["Ground"]
        assert_array_equal(kit.snapshot(ground), before)
        overlay.tick()
        assert {"flow", "wall"} <= {each.name for each in overlay.shapes_of(ground, kit.at(1))}


def test_nothing_hidden_shows_when_brought_in_without_the_add_on(solved, tmp_path):
    shot = bpy.data.collections.new("Shot")
    bpy.context.scene.collection.children.link(shot)
    for each in (solved, solved.mfg.agents_object):
        shot.objects.link(each)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    found = kit.elsewhere(BROUGHT_WITHOUT_THE_ADD_ON, bpy.data.filepath, cwd=tmp_path)
    expected = [["Ground", "Ground Agents"], ["Ground", "Ground Agents"], 20]
    assert found == {"append": expected, "link": expected}


def test_solid_view_stays_the_artists_through_solve_clear_and_undo(ground):
    before = viewports()
    assert "MATERIAL" in before
    bpy.ops.ed.undo_push()
    bpy.ops.mfg.solve("EXEC_DEFAULT", True)
    assert viewports() == before
    bpy.ops.mfg.clear("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert viewports() == before
    assert bpy.context.scene.display.shading.color_type == "VERTEX"


def test_workbench_renders_the_artists_colours_unless_ours_are_in_the_picture(ground, tmp_path):
    ground.mfg.agent_count = 0
    dress(ground, GREEN)
    before = kit.render(tmp_path, FIRST, "workbench")
    bpy.ops.mfg.solve()
    view = bpy.context.scene.display.shading
    ground.mfg.show_colors = False
    assert_array_equal(kit.render(tmp_path, FIRST, "workbench"), before)
    ground.mfg.show_colors = True
    for hidden, expected in ((True, "MATERIAL"), (False, "VERTEX")):
        ground.hide_render = hidden
        bpy.context.view_layer.update()
        assert view.color_type == expected
    bpy.ops.object.delete()
    assert view.color_type == "MATERIAL"


def test_the_artists_colour_layer_stays_active_and_the_flow_still_renders(ground, tmp_path):
    ground.mfg.agent_count = 0
    layers = ground.data.color_attributes
    layers.new("Dirt", "FLOAT_COLOR", "POINT")
    layers.active_color_name = layers.default_color_name = "Dirt"
    before = kit.census()
    bpy.ops.mfg.solve()
    for mode in ("VERTEX_PAINT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    layers = ground.data.color_attributes
    assert (layers.keys(), layers.active_color_name) == (["Dirt"], "Dirt")
    bpy.ops.mfg.clear()
    assert kit.census() == before
    bpy.ops.mfg.solve()
    picture = kit.colourful(kit.render(tmp_path, LAST, "workbench"))
    assert (picture[10, 14], picture[38, 14]) == (False, True)


def test_a_colour_layer_that_is_added_after_a_solve_becomes_the_active_one(ground):
    ground.mfg.agent_count = 0
    bpy.ops.mfg.solve()
    ground.data.color_attributes.new("Dirt", "FLOAT_COLOR", "POINT")
    for mode in ("VERTEX_PAINT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    layers = ground.data.color_attributes
    assert (layers.keys(), layers.active_color_name) == (["Dirt"], "Dirt")


@pytest.mark.parametrize("command", ["modifier_apply", "convert"])
def test_applying_the_modifier_keeps_the_artists_materials(ground, command):
    ground.mfg.agent_count = 0
    dress(ground, RED, GREEN)
    slots = np.arange(len(ground.data.polygons)) % 2
    ground.data.polygons.foreach_set("material_index", slots)
    bpy.ops.mfg.solve()
    density = kit.density(ground, MIDDLE)
    options = {"modifier": "MFG Crowd"} if command == "modifier_apply" else {"target": "MESH"}
    getattr(bpy.ops.object, command)(**options)
    assert not ground.modifiers
    assert [tuple(each.material.diffuse_color) for each in ground.material_slots] == [RED, GREEN]
    assert_array_equal(kit.values(ground.data.polygons, "material_index"), slots)
    assert_allclose(kit.values(ground.data.attributes["mfg_density"].data), density)
    assert not [name for name in ground.data.attributes.keys() if name.startswith(".mfg")]  # noqa: SIM118
    bpy.ops.mfg.solve()
    assert_allclose(kit.density(ground, MIDDLE), density)


def test_other_add_ons_never_meet_our_scene(ground):
    names = (
        "frame_change_pre",
        "frame_change_post",
        "depsgraph_update_pre",
        "depsgraph_update_post",
    )
    lists, met = [getattr(bpy.app.handlers, name) for name in names], set()

    def theirs(scene, _):
        met.add(scene.name)

    for each in lists:
        each.append(theirs)
    try:
        before = [list(each) for each in lists]
        bpy.ops.mfg.solve()
        with scratch_scene([ground], bpy.context.scene) as at:
            at(7.5)
        kit.at(3)
        assert met == {"Scene"}
        assert [list(each) for each in lists] == before
    finally:
        for each in lists:
            each.remove(theirs)


def test_a_made_ground_shows_only_in_the_viewport_and_its_agents_render(ground, tmp_path):
    shading.make_guide(ground)
    ground.mfg.agent_size = 0.1
    empty = kit.render(tmp_path, MIDDLE)
    bpy.ops.mfg.solve()
    assert ground.visible_get()
    assert 0 < (kit.render(tmp_path, MIDDLE) != empty).any(axis=2).mean() < 0.2
    assert bpy.context.scene.display.shading.color_type == "MATERIAL"
