import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_core import InputError, simulate
from solver_core.flow.agents import trace
from solver_core.flow.course import Course

from .. import measures, scenes
from . import flaws


@pytest.fixture(scope="module", params=["wall", "door", "sphere", "terrain", "ramp"])
def shot(request):
    scene = getattr(scenes, request.param)()
    flow = simulate(*scene)
    return request.param, scene, flow, flow.agents(1000, 120)


@pytest.fixture(scope="module")
def flow():
    return simulate(*scenes.field(25), steps=12)


def test_agents_keep_to_the_surface_and_arrive(shot):
    name, scene, _, agents = shot
    path, edge = agents.positions, measures.edge_length(scene)
    gap, triangle = measures.nearest_triangles(scene, path.reshape(-1, 3))
    assert gap.max() < 1e-6
    assert not scene.obstacle[scene.triangles[triangle]].any()
    gap, triangle = measures.nearest_triangles(scene, (path[1:] + path[:-1]).reshape(-1, 3) / 2)
    assert gap.max() < 0.1 * edge
    assert not scene.obstacle[scene.triangles[triangle]].all(axis=1).any()
    if name == "ramp":
        assert np.abs(np.diff(path[..., 2], axis=0)).max() < 0.01
    elif name != "sphere":
        assert measures.wall_crossings(scene, path) == 0
    assert measures.agents_arrived(scene, path) >= 0.99


def test_agents_follow_the_density(shot):
    _, scene, flow, agents = shot
    random = np.random.default_rng(0)
    for step in range(0, 33, 4):
        points = agents.positions[round(step / 32 * 119)]
        assert measures.wasserstein_ratio(scene, flow.density[step], points, random) < 2


def test_agents_keep_their_distance_and_turn_smoothly(shot):
    _, scene, flow, agents = shot
    assert measures.overlapping(scene, flow, agents) < 0.01
    assert (measures.turns(agents.headings) < 10).mean() >= 0.99


def test_agents_face_forwards_and_count_their_steps(shot):
    agents = shot[3]
    moves = np.diff(agents.positions, axis=0)
    lengths = np.linalg.norm(moves, axis=2)
    assert_allclose(agents.distance[1:], lengths.cumsum(axis=0), rtol=1e-3, atol=1e-6)
    assert (moves * agents.headings[1:]).sum() > 0.95 * lengths.sum()
    assert_allclose(np.linalg.norm([agents.headings, agents.normals], axis=3), 1, atol=1e-4)
    assert_allclose((agents.headings * agents.normals).sum(axis=2), 0, atol=1e-4)


def test_up_is_outwards_even_with_flipped_faces():
    scene = flaws.flipped(scenes.sphere(600), np.random.default_rng(0))[0]
    agents = simulate(*scene, steps=12).agents(200)
    assert (agents.normals * agents.positions).sum(axis=2).min() > 0.95


def test_a_floor_that_faces_down_is_walked_on_top():
    scene = scenes.field(15)
    flow = simulate(*scene._replace(triangles=scene.triangles[:, ::-1]), steps=6)
    assert flow.agents(20).normals[..., 2].min() > 0.99


def test_the_seed_decides_the_crowd(flow):
    first, again, other = (flow.agents(100, 30, seed).positions for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.1


def test_a_saved_course_gives_the_same_crowd(flow):
    stream = io.BytesIO()
    flow.course.save(stream)
    stream.seek(0)
    again = trace(Course.load(stream), 50, 20, 0, None)
    assert_array_equal(again.positions, flow.agents(50, 20).positions)


@pytest.mark.parametrize(("count", "samples"), [(0, 5), (1, 2), (3, 400)])
def test_smallest_and_longest_crowds(flow, count, samples):
    agents = flow.agents(count, samples)
    assert agents.positions.shape == (samples, count, 3)
    assert (agents.positions[-1, :, 0] > 0.6).all()


def test_bodies_too_large_to_fit_still_arrive(flow):
    assert measures.agents_arrived(scenes.field(25), flow.agents(500, radius=1).positions) >= 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"count": -1},
        {"count": 10**9},
        {"count": 10**6, "samples": 9000},
        {"samples": 1},
        {"radius": 0},
    ],
)
def test_limits(flow, options):
    with pytest.raises(InputError):
        flow.agents(**options)
