"""The paper's scenes, and its four comparisons."""

import numpy as np
import pytest
import trimesh

from examples import meshes, scenes
from examples.__main__ import main
from solver_core import solve

from ..scenes import ball


@pytest.mark.parametrize(
    ("name", "euler"),
    [("us_map", 1), ("eight", -2), ("irregular", -2), ("homer", 2), ("sphere", 2), ("kitten", 0)],
)
def test_each_mesh_has_its_topology(name, euler):
    surface = getattr(meshes, name)()
    mesh = trimesh.Trimesh(surface.vertices, surface.triangles, process=False)
    assert (mesh.euler_number, mesh.body_count) == (euler, 1)


@pytest.mark.parametrize("name", ["irregular", "homer", "sphere", "kitten"])
def test_paying_an_interaction_cost_lowers_it(name):
    """Entropy disperses, aggregation gathers, the kernel repels, and smoothness flattens."""
    scene = scenes.make(name)
    vanilla, paid = (solve(problem) for problem in scene.runs.values())
    assert vanilla.converged
    assert paid.converged
    assert scene.interaction_of(paid) < scene.interaction_of(vanilla)
    assert paid.objective < vanilla.objective + scene.interaction_of(vanilla)
    if name == "irregular":
        assert paid.density[16].max() < vanilla.density[16].max() / 2


@pytest.mark.parametrize("name", ["us_map", "eight"])
def test_the_crowd_avoids_the_obstacles(name):
    scene = scenes.make(name)
    solution = solve(scene.runs["obstacles"])
    assert solution.converged
    assert solution.density[8:-1, scene.obstacle > 0].mean() < 0.01 * scenes.BACKGROUND
    assert np.abs(solution.density[-1] - solution.density[0]).max() > 0.5


def test_the_command_takes_a_mesh_file(tmp_path, capsys):
    trimesh.Trimesh(*ball(300)).export(tmp_path / "ball.stl")
    main(["kitten", "--mesh", str(tmp_path / "ball.stl"), "--out", str(tmp_path)])
    assert (tmp_path / "costs.md").read_text().count("| 300 |") == 2
    assert (tmp_path / "kitten.png").stat().st_size > 10_000
    with pytest.raises(SystemExit):
        main(["kitten", "--mesh", str(tmp_path / "costs.md"), "--out", str(tmp_path)])
    assert "Give an OBJ" in capsys.readouterr().err
