"""What `solve` and `Solution` promise to a caller."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from solver_core import InputError, Problem, Solution, Surface, costs, solve

from ..scenes import grid
from .games import crossing, hill

VERTICES, TRIANGLES = grid(3)
SURFACE, ONES = Surface(VERTICES, TRIANGLES), np.ones(9)


def test_core_never_imports_blender():
    code = "import sys, solver_core; sys.exit('bpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("method", ["admm", "pgd"])
def test_warm_start_saves_iterations(method):
    first = solve(crossing(background=0.2, running=[costs.Entropy(0.05)]), method, tol=2e-3)
    similar = crossing(background=0.2, running=[costs.Entropy(0.052)])
    cold, warm = solve(similar, method), solve(similar, method, warm_start=first)
    assert warm.converged
    assert warm.iterations <= cold.iterations / 2
    assert warm.objective == pytest.approx(cold.objective, rel=0.01)


def test_an_unfinished_answer_says_so():
    short, cancelled = solve(crossing(), max_iterations=3), solve(crossing(), cancel=lambda: True)
    assert (short.converged, short.stop_reason, short.iterations) == (False, "max_iterations", 3)
    assert (cancelled.converged, cancelled.stop_reason) == (False, "cancelled")


def test_progress_rises_to_one_and_offers_the_density():
    seen = []
    solution = solve(
        crossing(), progress=lambda state: seen.append((state.fraction, state.density))
    )
    fractions = [fraction for fraction, _ in seen]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert len(seen) == len(solution.history)
    assert_array_equal(seen[-1][1], solution.density)


def test_a_crowd_with_no_reason_to_move_stays():
    solution = solve(Problem(SURFACE, ONES + VERTICES[:, 0]))
    assert solution.converged
    assert np.abs(solution.density - solution.density[0]).max() < 1e-3


def test_separate_parts_keep_their_own_mass():
    surface = Surface(np.vstack([VERTICES, VERTICES + 5]), np.vstack([TRIANGLES, TRIANGLES + 9]))
    problem = Problem(surface, np.append(ONES, 0 * ONES), [], [costs.MatchL2(np.arange(18), 1)], 4)
    solution = solve(problem)
    assert solution.converged
    assert not solution.density[:, 9:].any()


def test_solution_survives_saving(tmp_path):
    solution, path = solve(crossing(5, 3)), tmp_path / "l'été 群衆.npz"
    solution.save(path)
    loaded = Solution.load(path)
    for name, value in vars(solution).items():
        assert type(getattr(loaded, name)) is type(value)
        assert_array_equal(getattr(loaded, name), value)


def test_a_solution_of_format_1_loads():
    loaded = Solution.load(Path(__file__).parent / "formats" / "solution-1.npz")
    assert (loaded.converged, loaded.outflow.size, loaded.toll.size) == (True, 0, 0)
    assert_array_equal(loaded.density[0], [3, 1, 1, 1])


def test_other_files_are_refused():
    newer, foreign, bare = io.BytesIO(), io.BytesIO(), io.BytesIO()
    np.savez(newer, kind="Solution", format=99)
    np.savez(foreign, density=np.array([{}]))
    np.save(bare, ONES)
    for data, message in [
        (newer.getvalue(), "newer release"),
        (newer.getvalue()[:100], "damaged"),
        (foreign.getvalue(), "not a saved"),
        (bare.getvalue(), "not a saved"),
        (b"", "not a saved"),
    ]:
        with pytest.raises(InputError, match=message):
            Solution.load(io.BytesIO(data))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Surface(VERTICES * np.nan, TRIANGLES), "NaN"),
        (lambda: Surface(VERTICES, TRIANGLES + 1), "Number them"),
        (lambda: Surface(VERTICES, TRIANGLES[:1]), "in no triangle"),
        (lambda: Surface(VERTICES * [1, 0, 0], TRIANGLES), "no area"),
        (lambda: Problem(SURFACE, -ONES), "negative"),
        (lambda: Problem(SURFACE, ONES[1:]), "shape"),
        (lambda: Problem(SURFACE, ONES, steps=10**6), "steps"),
        (lambda: Problem(SURFACE, ONES, [costs.Entropy]), "not a cost"),
        (lambda: Problem(SURFACE, ONES, [costs.Potential([1, 2])]), "one entry per vertex"),
        (lambda: Problem(SURFACE, ONES, [costs.Capacity(0.5)]), "does not fit"),
        (lambda: Problem(SURFACE, ONES, [], [costs.MatchExact(2 * ONES)]), "Scale it"),
        (lambda: costs.Entropy(-1), "at least 0"),
        (lambda: solve(crossing(5), "newton"), "Use one of"),
        (lambda: solve(Problem(SURFACE, ONES, average="harmonic"), "admm"), 'method="pgd"'),
        (lambda: solve(crossing(5), warm_start=solve(crossing(6))), "warm_start"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_pgd_does_not_stall_at_a_tolerance_that_it_cannot_reach():
    problem = crossing(background=0.1)
    solution = solve(problem, "pgd", tol=1e-12, max_iterations=400)
    assert solution.stop_reason == "max_iterations"
    assert solution.objective == pytest.approx(solve(problem, tol=1e-3).objective, rel=0.02)


def test_pgd_nears_the_optimum_with_a_steep_obstacle():
    x, y, _ = hill(13).vertices.T
    problem = crossing(
        background=0.1, running=[costs.Potential(50 * (np.hypot(x - 0.5, y - 0.5) < 0.1))]
    )
    found = solve(problem, "pgd", max_iterations=3000)
    assert found.objective == pytest.approx(solve(problem, tol=1e-3).objective, rel=0.1)
