"""Estimates how far a run is from the optimum, and so when to stop."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .iterate import Iterate, Measures
from .problem import Problem

LOG = []

class ErrorEstimate:
    """Turns a run's measures into one error, on the scale of `tol`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._past: list[tuple[int, float, Array | None]] = []

    def update(self, iteration: int, iterate: Iterate, measures: Measures) -> float:
        problem = self._problem
        paid = measures.objective + measures.unpaid * measures.size
        density = iterate.density.astype(np.float32) if problem._running.pins_density else None
        while len(self._past) > 1 and self._past[1][0] <= 0.8 * iteration:
            del self._past[0]
        trend = moving = np.inf
        if self._past:
            then, paid_then, density_then = self._past[0]
            ahead = then / (iteration - then)
            trend = ahead * abs(paid_then - paid) / measures.size
            moving = 0.0
            if density is not None:
                moved = problem.surface._integral(np.abs(density - density_then).T).max() / 2
                moving = ahead * moved / problem.surface._integral(problem.initial)
        self._past.append((iteration, paid, density))
        LOG.append((measures.continuity, measures.unpaid, measures.regret, trend, moving))
        return max(measures.continuity / 1.6, 1.5*abs(measures.unpaid), .1*measures.regret, trend, .5*moving)
