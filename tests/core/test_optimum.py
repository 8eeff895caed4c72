"""The solvers against exact answers, identities and an interior-point solver."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from solver_core import Problem, Surface, costs, solve

from ..scenes import grid
from .games import bump, crossing, hill

TINY = hill(5)
AREA = TINY.vertex_area
SLOPES = np.moveaxis(TINY.gradient(np.eye(25)), 0, -1)  # (triangles, 3, vertices)
START, TARGET = bump(TINY, (0.2, 0.2), 0.5, 0.2), bump(TINY, (0.8, 0.7), 0.5, 0.2)
FIELD = np.sin(5 * TINY.vertices[:, 0])
KERNEL = np.exp(-((TINY.vertices[:, None] - TINY.vertices) ** 2).sum(axis=2) / 0.1)
ROOT_AREA = np.sqrt(TINY.triangle_area)[:, None, None]


class Quartic:
    """A cost of the user's that acts on each vertex alone."""

    def value(self, surface, density):
        return 0.002 * density**4 @ surface.vertex_area

    def gradient(self, surface, density):
        return 0.008 * density**3


class Centred:
    """A cost of the user's that couples all vertices."""

    def value(self, surface, density):
        return ((density * FIELD) @ surface.vertex_area) ** 2

    def gradient(self, surface, density):
        return 2 * ((density * FIELD) @ surface.vertex_area)[:, None] * FIELD


# Each cost, with its formula from the docs. A list of constraints stands for an infinite cost.
CONVEX = {
    "potential": (costs.Potential(FIELD), lambda r: (AREA * FIELD) @ r),
    "congestion": (costs.Congestion(0.2), lambda r: 0.1 * AREA @ r**2),
    "cubic": (costs.Congestion(0.06, 3), lambda r: 0.02 * AREA @ r**3),
    "entropy": (costs.Entropy(0.3), lambda r: -0.3 * AREA @ cp.entr(r)),
    "kernel": (
        costs.Kernel(KERNEL, 2),
        lambda r: cp.sum_squares((np.linalg.cholesky(KERNEL).T * AREA) @ r),
    ),
    "smoothness": (
        costs.Smoothness(0.004),
        lambda r: 0.002 * cp.sum_squares((ROOT_AREA * SLOPES).reshape(-1, 25) @ r),
    ),
    "l2": (costs.MatchL2(TARGET, 0.2), lambda r: 0.1 * AREA @ (r - TARGET) ** 2),
    "kl": (costs.MatchKL(TARGET, 0.3), lambda r: 0.3 * AREA @ cp.rel_entr(r, TARGET)),
    "quartic": (Quartic(), lambda r: 0.002 * AREA @ r**4),
    "centred": (Centred(), lambda r: cp.square((AREA * FIELD) @ r)),
    "capacity": (costs.Capacity(1.8), lambda r: [r <= 1.8]),
    "exact": (costs.MatchExact(TARGET), lambda r: [r == TARGET]),
}


def interior_point(running, terminal, steps, factor):
    density = [START] + [cp.Variable(25, nonneg=True) for _ in range(steps)]
    mean = np.stack([np.bincount(corners, minlength=25) / 3 for corners in TINY.triangles])
    objective, constraints = 0, []
    for step in range(steps):
        flux, action = cp.Variable((3, 32)), cp.Variable(32)
        carried = mean @ (density[step] + density[step + 1]) / 2
        inflow = sum(SLOPES[:, k].T * TINY.triangle_area @ flux[k] for k in range(3))
        constraints += [
            cp.multiply(AREA * steps, density[step + 1] - density[step]) == inflow,
            cp.SOC(action + carried, cp.vstack([2**0.5 * flux, (action - carried)[None]])),
        ]
        objective += (TINY.triangle_area * factor) @ action / steps
        last = step == steps - 1
        for name in terminal if last else running:
            term = CONVEX[name][1](density[step + 1])
            if isinstance(term, list):
                constraints += term
            else:
                objective += term if last else term / steps
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver="CLARABEL")


CASES = [(name, "admm") for name in CONVEX] + [(name, "pgd") for name in list(CONVEX)[:-2]]


@pytest.mark.parametrize("role", ["running", "terminal"])
@pytest.mark.parametrize(("name", "method"), CASES)
def test_each_convex_cost_agrees_with_cvxpy(name, method, role):
    running, terminal = ([name], ["l2"]) if role == "running" else ([], [name, "l2"])
    factor = np.linspace(0.5, 2, 32)
    listed = ([CONVEX[each][0] for each in names] for names in (running, terminal))
    solution = solve(Problem(TINY, START, *listed, 4, kinetic_factor=factor), method, tol=1e-3)
    assert solution.converged
    size = solution.dynamic_cost + abs(solution.interaction_cost) + abs(solution.terminal_cost)
    assert abs(solution.objective - interior_point(running, terminal, 4, factor)) < 1e-3 * size


def test_dynamic_cost_tends_to_the_exact_one():
    errors = []
    for size in (9, 17, 33):
        surface = Surface(*grid(size))
        start = surface.vertices[:, 0] + 0.5
        problem = Problem(surface, start, [], [costs.MatchExact(np.ones(size**2))], size - 1)
        errors.append(abs(240 * solve(problem, tol=1e-5).dynamic_cost - 1))
    assert errors[0] > 2.5 * errors[1] > 6 * errors[2]
    assert errors[2] < 0.005


@pytest.mark.parametrize("method", ["admm", "pgd"])
def test_value_function_satisfies_the_hjb_equation(method):
    problem = crossing(7, 6, 0.3, [costs.Entropy(0.1)])
    solution, surface = solve(problem, method, tol=1e-5), problem.surface
    value, density = solution.value_function, solution.density
    slope = surface.gradient(value)
    assert_allclose(solution.velocity, -slope, atol=2e-3)

    hamiltonian = np.zeros_like(value)
    for corner in surface.triangles.T:
        np.add.at(hamiltonian.T, corner, ((slope**2).sum(axis=2) * surface.triangle_area / 6).T)
    hamiltonian /= surface.vertex_area
    running = problem.running[0].gradient(surface, density[1:-1])
    left = -6 * np.diff(value, axis=0) + (hamiltonian[1:] + hamiltonian[:-1]) / 2
    assert density.min() > 0
    assert_allclose(left, running, atol=3e-3)
    terminal = problem.terminal[0].gradient(surface, density[-1:])[0]
    assert_allclose(value[-1] + hamiltonian[-1] / 12, terminal, atol=3e-3)
    assert solution.kkt_residual < 2e-3


@pytest.mark.parametrize("method", ["admm", "pgd"])
@pytest.mark.parametrize(("length", "mass"), [(1000, 1), (1e-3, 1), (1, 1000)])
def test_units_do_not_matter(method, length, mass):
    def restated(length, mass):
        base = crossing(background=0.1)
        surface = Surface(base.surface.vertices * length, base.surface.triangles)
        gain = mass / length**2
        running = [costs.Entropy(0.05 * length**2), costs.Congestion(0.01 * length**2 / gain)]
        terminal = [costs.MatchL2(base.terminal[0].target * gain, length**2 / gain)]
        solution = solve(Problem(surface, base.initial * gain, running, terminal, 8), method)
        assert solution.converged
        return solution.iterations, solution.density / gain

    (iterations, density), (expected, plain) = restated(length, mass), restated(1, 1)
    assert iterations == pytest.approx(expected, rel=0.2)
    assert_allclose(density, plain, atol=0.02 * plain.max())


@pytest.mark.parametrize("steps", [1, 2, 5, 64])
def test_default_answer_is_within_one_percent_at_any_step_count(steps):
    problem = crossing(11, steps, running=[costs.Congestion(0.02)])
    solution, surface = solve(problem), problem.surface
    reference = solve(problem, tol=5e-4, max_iterations=20_000)
    assert solution.converged
    assert solution.objective == pytest.approx(reference.objective, rel=0.01)
    assert solution.density.min() >= 0
    assert_allclose(solution.density @ surface.vertex_area, 1, rtol=1e-6)
    moved = np.cumsum(surface.divergence(solution.flux), axis=0) / steps
    assert (
        np.abs(solution.density[1:] - problem.initial + moved) @ surface.vertex_area
    ).max() < 0.04


def test_averages_rank_as_the_means_do():
    """A smaller mean carries less, so the same flow costs more."""
    objectives = []
    for average in ("arithmetic", "geometric", "harmonic"):
        solution = solve(crossing(7, 4, 0.5, [costs.Entropy(0.1)], average=average))
        assert solution.converged
        objectives.append(solution.objective)
    assert objectives == sorted(objectives)
    assert objectives[0] < 0.995 * objectives[2]
