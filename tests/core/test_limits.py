"""Caps, schedules, sources, sinks and coupled crowds, against an interior-point solver."""

import io

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_core import InputError, Problem, Solution, Surface, costs, solve, solve_coupled

from ..scenes import grid
from .games import bump, hill

TINY, STEPS, SECONDS = hill(5), 4, 3.0
AREA, FACE_AREA = TINY.vertex_area, TINY.triangle_area
X, Y, _ = TINY.vertices.T
SLOPES = np.moveaxis(TINY.gradient(np.eye(25)), 0, -1)  # (triangles, 3, vertices)
MEAN = np.stack([np.bincount(corners, minlength=25) / 3 for corners in TINY.triangles])
LEFT, RIGHT = bump(TINY, (0.2, 0.3), 0.5), bump(TINY, (0.8, 0.6), 0.5)
FACTOR = np.linspace(0.5, 2, 32)
CLOCK = np.linspace(0, 1, STEPS + 1)[:, None]
MIDDLE = np.abs(MEAN @ X - 0.5) < 0.2
GATE = np.where(MIDDLE & (CLOCK[:-1] < 0.4), 0, np.inf)  # shut for the first two steps
EXIT = np.where(X == 1, np.inf, 0)
TO_RIGHT, TO_LEFT = costs.Potential(0.5 * (1.2 - X)), costs.Potential(0.5 * (0.2 + X))
BASE = {"initial": LEFT, "running": [TO_RIGHT, costs.Congestion(0.02)], "terminal": [TO_RIGHT]}


def posed(crowd):
    crowd = {"kinetic_factor": FACTOR, "duration": SECONDS, "steps": STEPS} | crowd
    return Problem(TINY, **crowd)


def bounded(values, limit):
    limit = np.broadcast_to(limit, values.shape)
    finite = np.flatnonzero(np.isfinite(limit))
    return [values[finite] <= limit[finite]] if finite.size else []


def at(values, row):
    return values[row] if np.ndim(values) == 2 else values


def paid(listed, density, row, constraints):
    """The costs' formulas from the docs, on one slice."""
    value = 0
    for cost in listed:
        if isinstance(cost, costs.Capacity):
            constraints += bounded(density, at(cost.limit, row))
        elif isinstance(cost, costs.Potential):
            value += (AREA * at(cost.field, row)) @ density
        else:
            target = at(getattr(cost, "target", 0), row)
            value += (AREA * at(cost.weight, row) / 2) @ (density - target) ** 2
    return value


def interior_point(crowds, running=(), terminal=(), max_flux=np.inf):
    interval, objective, constraints = SECONDS / STEPS, 0, []
    before = [crowd["initial"] for crowd in crowds]
    for step in range(STEPS):
        role, weight = ("terminal", 1) if step == STEPS - 1 else ("running", interval)
        after, sizes = [cp.Variable(25, nonneg=True) for _ in crowds], []
        for crowd, old, new in zip(crowds, before, after, strict=True):
            flux, size, action = cp.Variable((3, 32)), cp.Variable(32), cp.Variable(32)
            outflow, carried = cp.Variable(25, nonneg=True), MEAN @ (old + new) / 2
            inflow = sum(SLOPES[:, k].T * FACE_AREA @ flux[k] for k in range(3)) / AREA
            source, sink = (at(crowd.get(name, 0), step) for name in ("source", "sink"))
            constraints += [
                (new - old) / interval == inflow + source - outflow,
                cp.SOC(size, flux),
                cp.SOC(action + carried, cp.vstack([2**0.5 * size, action - carried])),
                *bounded(outflow, sink),
                *bounded(size, at(crowd.get("max_flux", np.inf), step)),
            ]
            speed = np.broadcast_to(at(crowd.get("top_speed", np.inf), step), 32)
            slack = size - cp.multiply(np.nan_to_num(speed, posinf=0), carried)
            constraints += bounded(slack, np.where(np.isfinite(speed), 0, np.inf))
            objective += interval * (FACE_AREA * FACTOR) @ action
            objective += weight * paid(crowd.get(role, ()), new, step + 1, constraints)
            sizes.append(size)
        shared = terminal if role == "terminal" else running
        objective += weight * paid(shared, sum(after), step + 1, constraints)
        constraints += bounded(sum(sizes), at(max_flux, step))
        before = after
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver="CLARABEL")


def check_flow(crowd, solution):
    """Continuity in seconds, and the top speed, from the solution's own arrays."""
    gained = crowd.get("source", 0) - TINY.divergence(solution.flux)
    gained -= solution.outflow if "sink" in crowd else 0
    expected = crowd["initial"] + np.cumsum(gained, axis=0) * SECONDS / STEPS
    assert (np.abs(solution.density[1:] - expected) @ AREA).max() < 0.01
    speed = np.linalg.norm(solution.velocity, axis=2)
    assert (speed <= 1.00001 * crowd.get("top_speed", np.inf)).all()


TIMED_CAP = costs.Capacity(np.where((X > 0.6) & (CLOCK < 0.6), 0, np.where(X > 0.6, 2, np.inf)))
ONE = {
    "top speed": {"top_speed": 0.15},
    "slow ground": {"top_speed": np.where(MIDDLE, 0.1, np.inf)},
    "top speed in time": {"top_speed": np.minimum(GATE, 0.4)},
    "flux cap": {"max_flux": 0.3},
    "gate": {"max_flux": GATE},
    "both caps": {"top_speed": 0.25, "max_flux": 0.4},
    "potential in time": {"running": [costs.Potential(np.abs(X - CLOCK))]},
    "capacity in time": {"running": [TO_RIGHT, TIMED_CAP], "terminal": [TO_RIGHT, TIMED_CAP]},
    "congestion in time": {"running": [TO_RIGHT, costs.Congestion(0.3 * CLOCK * Y)]},
    "shape on cue": {"running": [costs.MatchL2(RIGHT, 1.0 * (CLOCK == 0.5))]},
    "moving target": {"running": [costs.MatchL2(LEFT + CLOCK * (RIGHT - LEFT), 1)]},
    "source": {"source": LEFT * CLOCK[1:]},
    "sink": {"sink": EXIT},
    "slow sink": {"sink": np.minimum(EXIT, 3 * CLOCK[1:])},
    "stream": {"initial": 0 * X, "source": LEFT, "sink": EXIT, "top_speed": 0.5, "max_flux": 0.8},
}


@pytest.mark.parametrize("name", ONE)
def test_each_feature_agrees_with_cvxpy(name):
    crowd = BASE | ONE[name]
    solution, best = solve(posed(crowd), tol=1e-3), interior_point([crowd])
    assert solution.converged
    assert solution.objective == pytest.approx(best, rel=2e-3)
    assert solve(posed(BASE)).objective != pytest.approx(best, rel=0.02), "it must matter"
    check_flow(crowd, solution)
    assert (np.linalg.norm(solution.flux, axis=2) <= 1.00001 * crowd.get("max_flux", np.inf)).all()
    assert solution.kkt_residual < 0.1


BACK = {"initial": 0.4 * RIGHT, "running": [TO_LEFT], "terminal": [costs.MatchL2(0.4 * LEFT, 1)]}
ROOM, PRICE = [costs.Capacity(2.2)], [costs.Congestion(0.2)]
SEVERAL = {
    "congestion": ([BASE, BACK], {"running": PRICE, "terminal": PRICE}),
    "room": (
        [BASE, BACK | {"running": [TO_RIGHT], "terminal": []}],
        {"running": ROOM, "terminal": ROOM},
    ),
    "door": ([BASE, BACK], {"max_flux": np.where(MIDDLE, 0.2, np.inf)}),
    "alone": ([BASE], {"running": PRICE + ROOM, "max_flux": 0.4}),
    "everything": (
        [
            BASE | {"top_speed": 0.3, "running": [TO_RIGHT, TIMED_CAP]},
            BACK | {"top_speed": np.minimum(GATE, 0.5)},
            BASE | {"initial": 0 * X, "source": 0.1 * LEFT, "sink": EXIT},
        ],
        {"running": [costs.Congestion(0.1 * CLOCK), *ROOM], "max_flux": 0.5},
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_coupled_crowds_agree_with_cvxpy(name):
    crowds, shared = SEVERAL[name]
    solutions = solve_coupled([posed(crowd) for crowd in crowds], **shared, tol=1e-3)
    best = interior_point(crowds, **shared)
    assert all(solution.converged for solution in solutions)
    assert sum(solution.objective for solution in solutions) == pytest.approx(best, rel=2e-3)
    assert sum(solve(posed(crowd)).objective for crowd in crowds) < 0.98 * best, "it must matter"
    for crowd, solution in zip(crowds, solutions, strict=True):
        check_flow(crowd, solution)
    through = sum(np.linalg.norm(solution.flux, axis=2) for solution in solutions)
    assert (through <= 1.00001 * shared.get("max_flux", np.inf)).all()


def corridor(count=40.0, **options):
    """A corridor of 20 m by 2 m, with its exit at the far end, for 30 s."""
    vertices, triangles = grid(21)
    surface = Surface(vertices * [20, 2, 0], triangles)
    x = surface.vertices[:, 0]
    start = (x < 5) * count / ((x < 5) @ surface.vertex_area)
    price = costs.Potential(1 + (20 - x) / 3)
    options = {"top_speed": 1.3, "sink": np.where(x == 20, np.inf, 0)} | options
    return Problem(surface, start, [price], [price], 30, duration=30, **options)


def test_a_full_corridor_passes_its_cap_and_no_more():
    problem = corridor(max_flux=0.5)
    solution = solve(problem)
    assert solution.converged
    leaving = solution.outflow @ problem.surface.vertex_area
    assert leaving[18:28].mean() == pytest.approx(0.5 * 2, rel=0.05)
    assert leaving[:7].sum() < 0.2  # 15 m at 1.3 m/s take 11.5 s


def test_a_warm_start_saves_iterations_under_caps():
    edited = corridor(42, max_flux=1.0)
    cold, warm = solve(edited), solve(edited, warm_start=solve(corridor(max_flux=1.0)))
    assert warm.converged
    assert warm.iterations <= cold.iterations / 2
    assert warm.objective == pytest.approx(cold.objective, rel=0.015)


def test_coupled_crowds_report_progress_and_start_warm():
    crowds, shared = SEVERAL["everything"]
    problems, seen = [posed(crowd) for crowd in crowds], []
    cold = solve_coupled(problems, **shared, progress=seen.append)
    assert_array_equal(seen[-1].density, [solution.density for solution in cold])
    assert_allclose(seen[-1].flux, [solution.flux for solution in cold])
    warm = solve_coupled(problems, **shared, warm_start=cold)
    assert warm[0].converged
    assert warm[0].iterations < cold[0].iterations


def test_an_infeasible_game_does_not_converge():
    stuck = BASE | {"top_speed": 0.01, "terminal": [costs.MatchExact(RIGHT)]}
    assert not solve(posed(stuck), max_iterations=300).converged


def test_a_saved_solution_keeps_its_outflow():
    solution, stream = solve(posed(BASE | ONE["sink"])), io.BytesIO()
    solution.save(stream)
    assert solution.outflow.any()
    assert_array_equal(Solution.load(io.BytesIO(stream.getvalue())).outflow, solution.outflow)


def changed(**options):
    return posed(BASE | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: changed(duration=0), "duration"),
        (lambda: changed(top_speed=-1), "top_speed is negative"),
        (lambda: changed(top_speed=X), r"shape \(32,\)"),
        (lambda: changed(max_flux=np.nan), "NaN"),
        (lambda: changed(source=np.inf), "infinity"),
        (lambda: changed(sink=CLOCK * X), r"\(4, 25\) to vary"),
        (lambda: changed(initial=0 * X, sink=EXIT), "or a source"),
        (lambda: changed(running=[costs.Potential(CLOCK[1:] * X)]), r"shape \(5, 25\)"),
        (lambda: changed(running=[costs.Congestion(CLOCK, 3)]), "power=2"),
        (lambda: changed(running=[costs.Capacity(CLOCK)]), "does not fit"),
        (lambda: changed(sink=EXIT, terminal=[costs.MatchExact(RIGHT)]), "fixed mass"),
        *[
            (lambda name=name: solve(changed(**ONE[name]), "pgd"), 'PGD cannot.*method="admm"')
            for name in ("top speed", "flux cap", "source", "sink", "shape on cue")
        ],
        (lambda: solve_coupled([]), "one for each crowd"),
        (lambda: solve_coupled([changed(), changed(steps=5)]), "in steps"),
        (lambda: solve_coupled([changed(max_flux=1)]), "of its own"),
        (lambda: solve_coupled([changed(running=[costs.Entropy(1)])]), "cannot use"),
        (lambda: solve_coupled([changed()], [costs.Entropy(1)]), "cannot share"),
        (lambda: solve_coupled([changed()] * 2, [costs.Capacity(1.5)]), "does not fit"),
        (lambda: solve_coupled([changed()] * 2, warm_start=[solve(changed())]), "each crowd"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
