"""Alembic and USD, written and read again."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from . import kit

FRAMES = (1, 4, 13, 25)


def look(obj, frame):
    """Positions, and linear colours at each corner."""
    mesh = kit.seen(obj, frame)
    attribute = mesh.color_attributes["mfg_color"]
    colours = kit.values(attribute.data, "color", 4)[:, :3]
    if attribute.domain == "POINT":
        colours = colours[[loop.vertex_index for loop in mesh.loops]]
    return kit.points(obj, frame), colours


def imported(path):
    """The file's meshes, smallest first."""
    bpy.ops.wm.read_homefile(use_empty=True)
    if path.suffix == ".abc":
        bpy.ops.wm.alembic_import(filepath=str(path), as_background_job=False)
    else:
        bpy.ops.wm.usd_import(filepath=str(path))
    meshes = [each for each in bpy.data.objects if each.type == "MESH"]
    return sorted(meshes, key=lambda each: len(each.data.vertices))


@pytest.mark.parametrize("suffix", [".abc", ".usdc"])
def test_blenders_own_exporters_keep_still_characters_as_objects(ground, tmp_path, suffix):
    ground.mfg.character_object = kit.mesh_object("Flag", np.eye(3), [(0, 1, 2)])
    bpy.context.scene.collection.objects.unlink(ground.mfg.character_object)
    bpy.ops.mfg.solve()
    path, bpy.context.scene.frame_end = tmp_path / f"crowd{suffix}", kit.LAST
    expected = [np.sort(np.vstack(kit.bodies(ground, frame)), axis=0) for frame in FRAMES]
    if suffix == ".abc":
        bpy.ops.wm.alembic_export(filepath=str(path), start=1, end=kit.LAST, use_instancing=False)
    else:
        bpy.ops.wm.usd_export(filepath=str(path), export_animation=True)
    flags = [each for each in imported(path) if len(each.data.vertices) == 3]
    for frame, points in zip(FRAMES, expected, strict=True):
        found = np.vstack([kit.points(each, frame) for each in flags])
        assert_allclose(np.sort(found, axis=0), points, atol=1e-4)


@pytest.mark.parametrize("suffix", [".abc", ".usdc"])
def test_an_export_has_the_same_positions_and_colours(solved, tmp_path, suffix):
    path = tmp_path / f"群衆 'shot'{suffix}"
    solved.location, bpy.context.scene.frame_end = (1, 2, 3), kit.LAST
    instanced = [np.vstack(kit.bodies(solved, frame)) for frame in FRAMES]
    bpy.ops.mfg.export(filepath=str(path))
    assert not solved.mfg.single_mesh
    assert list(tmp_path.iterdir()) == [path]
    solved.mfg.single_mesh = True
    expected = [
        [look(obj, frame) for frame in FRAMES] for obj in (solved, solved.mfg.agents_object)
    ]
    assert_allclose([points for points, _ in expected[1]], instanced, atol=1e-5)

    meshes = imported(path)
    for obj, looks in zip(meshes, expected, strict=True):
        for frame, (points, colours) in zip(FRAMES, looks, strict=True):
            found = look(obj, frame)
            assert_allclose(found[0], points, atol=1e-4)
            assert_allclose(found[1], colours, atol=0.01)


@pytest.mark.parametrize("engine", ["cycles", "workbench"])
def test_one_mesh_renders_like_the_instances(solved, tmp_path, engine):
    instanced = kit.render(tmp_path, 13, engine, 96)
    solved.mfg.single_mesh = True
    assert np.abs(kit.render(tmp_path, 13, engine, 96) - instanced).mean() < 1e-3


def test_a_failed_export_says_why(solved, tmp_path):
    with pytest.raises(RuntimeError, match="Pick a folder that exists"):
        bpy.ops.mfg.export(filepath=str(tmp_path / "missing" / "crowd.abc"))
    bpy.ops.mfg.clear()
    with pytest.raises(RuntimeError, match="Press Solve"):
        bpy.ops.mfg.export(filepath=str(tmp_path / "crowd.abc"))
