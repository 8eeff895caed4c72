"""Estimates how far a run is from the optimum, and so when to stop.

The factors are calibrated against long runs and an interior-point solver, so that each estimate
is above the true error by the time it falls to the tolerance.
"""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .iterate import Errors, Iterate, Measures, largest_share
from .problem import Problem

# The excess cost is the regret times the share of the crowd that has yet to move.
_EXCESS_PER_REGRET = (0.33, 0.5)
_MISPLACED_PER_DRIFT = 0.55
_WARM_MISPLACED_PER_DRIFT = 0.72  # a warm run is older than its iteration count says


class ErrorEstimate:
    def __init__(self, problem: Problem, tol: float, warm: bool) -> None:
        self._problem, self._tol = problem, tol
        self._per_drift = _WARM_MISPLACED_PER_DRIFT if warm else _MISPLACED_PER_DRIFT
        self._past: list[tuple[int, float, Array | None]] = []

    def update(self, iteration: int, iterate: Iterate, measures: Measures) -> Errors:
        problem = self._problem
        paid = measures.objective + measures.unpaid * measures.size
        unique = problem.running_terms.pins_density
        density = iterate.density.astype(np.float32) if unique else None
        while len(self._past) > 1 and self._past[1][0] <= 0.8 * iteration:
            del self._past[0]

        # What is left to go, if the change over the last fifth of the run decays as 1 / iteration.
        trend, drift = np.inf, 1.0 if unique else 0.0
        if self._past:
            then, paid_then, density_then = self._past[0]
            ahead = then / (iteration - then)
            trend = ahead * abs(paid_then - paid) / measures.size
            if density is not None and density_then is not None:
                drift = ahead * largest_share(problem, density - density_then)
        self._past.append((iteration, paid, density))

        least, most = (factor * measures.regret for factor in _EXCESS_PER_REGRET)
        excess = min(max(least, trend), most) + max(-measures.unpaid, 0)
        return Errors(
            infeasible=max(measures.continuity / 1.8, 1.2 * measures.unpaid) / self._tol,
            suboptimal=max(excess, self._per_drift * drift) / self._tol,
        )
