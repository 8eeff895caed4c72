"""`converged` is true only near the optimum, however empty the ground."""

import os
from functools import cache
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest

from solver_core import Problem, Surface, costs, solve
from solver_core.game.pgd.gap import duality_gap

from ..scenes import grid

SEEDS = range(int(os.environ.get("MFG_GAMES", "12")))


def gaussian(surface, centre, width, least=0.0):
    away = ((surface.vertices[:, :2] - centre) ** 2).sum(axis=1)
    density = np.exp((away.min() - away) / (2 * width**2))
    return np.maximum(density / (density @ surface.vertex_area), least)


def random_game(seed):
    """A game, and its running and terminal costs as functions for cvxpy. No cost is negative."""
    random = np.random.default_rng(seed)
    vertices, triangles = grid(int(random.integers(5, 9)))
    vertices += random.uniform(-0.03, 0.03, vertices.shape) * [1, 1, 3]
    surface = Surface(vertices, triangles)
    area, least = surface.vertex_area, [1e-100, 1e-30, 1e-8, 1e-2][seed % 4]

    def spot():
        return gaussian(surface, random.random(2), 10 ** random.uniform(-1.7, -0.5), least)

    def weight(low, high):
        return 10 ** random.uniform(low, high)

    start, target, soft = spot(), spot(), spot() + 0.05
    soft /= soft @ area
    wall = weight(-1, 1.5) * (random.random(len(area)) < 0.15)
    hill = weight(-1, 0.5) * ((vertices[:, :2] - random.random(2)) ** 2).sum(axis=1)
    crowding, mixing, matching = weight(-3, -1), weight(-2, -0.5), weight(-1.5, 1)
    running = [
        (costs.Potential(wall), lambda r: (area * wall) @ r),
        (costs.Congestion(crowding), lambda r: crowding / 2 * area @ r**2),
        (costs.Congestion(crowding, 1.5), lambda r: crowding / 1.5 * area @ r**1.5),
        (costs.MatchKL(soft, mixing), lambda r: mixing * area @ cp.rel_entr(r, soft)),
    ]
    running = [each for each in running if random.random() < 0.3]
    terminal = [
        (costs.MatchL2(target, matching), lambda r: matching / 2 * area @ (r - target) ** 2),
        (costs.MatchKL(soft, matching), lambda r: matching * area @ cp.rel_entr(r, soft)),
        (costs.Potential(hill), lambda r: (area * hill) @ r),
    ][seed % 3]
    problem = Problem(
        surface,
        start,
        [cost for cost, _ in running],
        [terminal[0]],
        int(random.integers(2, 8)),
        kinetic_factor=10 ** random.uniform(-0.3, 0.3, len(triangles)),
    )
    return problem, [formula for _, formula in running], terminal[1]


@cache
def optimum(seed):
    """By an interior-point solver, on the game as the paper writes it."""
    problem, running, terminal = random_game(seed)
    surface, steps, count = problem.surface, problem.steps, len(problem.initial)
    slopes = np.moveaxis(surface.gradient(np.eye(count)), 0, -1)
    mean = np.stack([np.bincount(corners, minlength=count) / 3 for corners in surface.triangles])
    density = [problem.initial] + [cp.Variable(count, nonneg=True) for _ in range(steps)]
    cost = terminal(density[-1]) + sum(f(r) for f in running for r in density[1:-1]) / steps
    constraints = []
    for before, after in pairwise(density):
        flux, action = cp.Variable((3, len(mean))), cp.Variable(len(mean))
        carried = mean @ (before + after) / 2
        inflow = sum(slopes[:, k].T * surface.triangle_area @ flux[k] for k in range(3))
        constraints += [
            cp.multiply(surface.vertex_area * steps, after - before) == inflow,
            cp.SOC(action + carried, cp.vstack([2**0.5 * flux, (action - carried)[None]])),
        ]
        cost += (surface.triangle_area * problem.kinetic_factor) @ action / steps
    program = cp.Problem(cp.Minimize(cost), constraints)
    try:
        return program.solve(solver="CLARABEL")
    except cp.SolverError:
        return program.solve(solver="SCS", eps=1e-6)


def unaccounted(problem, solution):
    """The largest share of the crowd that the flux does not account for."""
    surface = problem.surface
    moved = np.cumsum(surface.divergence(solution.flux), axis=0) / problem.steps
    missing = np.abs(solution.density[1:] - problem.initial + moved) @ surface.vertex_area / 2
    return missing.max() / (problem.initial @ surface.vertex_area)


@pytest.mark.parametrize("method", ["admm", "pgd"])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_games_converge_to_within_two_percent(seed, method):
    problem = random_game(seed)[0]
    solution = solve(problem, method)
    assert solution.converged
    # The slack in continuity lets a flow be cheaper than the optimum, if that is next to nothing.
    assert 0.98 * optimum(seed) - 1e-5 < solution.objective < 1.02 * optimum(seed)
    assert unaccounted(problem, solution) < 0.02


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_the_gap_bounds_the_optimum_from_the_first_step(seed):
    problem = random_game(seed)[0]
    bounds = []
    for iterations in (1, 10, 40, 600):
        found = solve(problem, "pgd", 1e-6, iterations)
        density, value = found.density[1:].T, found.value_function.T
        flux = problem.surface.in_frames(found.flux)
        bounds.append(found.objective - duality_gap(problem, density, flux, value, 0 * value))
    assert max(bounds) <= optimum(seed) * (1 + 1e-5)
    assert bounds[-1] > 0.98 * optimum(seed)


@pytest.mark.parametrize("width", [0.05, 0.1, 0.15, 0.2, 0.3])
def test_pgd_carries_one_gaussian_to_another(width):
    surface = Surface(*grid(13))
    start, target = (gaussian(surface, centre, width) for centre in (0.25, 0.75))
    problem = Problem(surface, start, [], [costs.MatchL2(target, 5)], 8)
    solution = solve(problem, "pgd")
    assert solution.converged
    assert solution.objective == pytest.approx(solve(problem, tol=1e-3).objective, rel=0.02)
    assert unaccounted(problem, solution) < 0.02


@pytest.mark.parametrize("constraint", ["capacity", "exact"])
def test_pgd_meets_constraints_on_empty_ground(constraint):
    surface = Surface(*grid(9))
    x = surface.vertices[:, 0]
    start, target = 1.0 * (x < 0.3), 1.0 * (x > 0.7)
    target *= (start @ surface.vertex_area) / (target @ surface.vertex_area)
    cap = [costs.Capacity(np.where(abs(x - 0.5) < 0.1, 0.6, 2))] * (constraint == "capacity")
    goal = costs.MatchL2(target, 5) if cap else costs.MatchExact(target)
    problem = Problem(surface, start, cap, [goal], 6)
    solution = solve(problem, "pgd")
    assert solution.converged
    assert solution.objective == pytest.approx(solve(problem, tol=1e-3).objective, rel=0.02)
    assert unaccounted(problem, solution) < 0.02


@pytest.mark.parametrize("average", ["geometric", "harmonic"])
def test_other_averages_claim_no_false_optimum_on_tiny_densities(average):
    """Such ground carries almost nothing, and a run that stops early must say so."""
    surface = Surface(*grid(7))
    start, target = (gaussian(surface, centre, 0.1, 1e-100) for centre in (0.25, 0.75))
    problem = Problem(surface, start, [], [costs.MatchL2(target, 1)], 4, average=average)
    short, long = (solve(problem, max_iterations=count) for count in (30, 600))
    assert not short.converged
    assert long.objective < 0.2 * problem.terminal[0].value(surface, start)  # of standing still


def test_pgd_gathers_a_crowd_for_less_than_the_plain_flow_would_pay():
    surface = Surface(*grid(7))
    start, target = (gaussian(surface, centre, 0.2, 0.1) for centre in (0.25, 0.75))
    clumping, goal = costs.Aggregation(0.1), costs.MatchL2(target, 1)
    plain, gathered = (
        solve(Problem(surface, start, running, [goal], 4), "pgd") for running in ([], [clumping])
    )
    assert gathered.converged
    assert (
        gathered.objective
        < plain.objective + clumping.value(surface, plain.density[1:-1]).sum() / 4
    )
