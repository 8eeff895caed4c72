"""What the worker does for a request: solve and walk, or only walk."""

from __future__ import annotations

import hashlib
import io
import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from solver_core import Flow, InputError, Progress, simulate
from solver_core.checks import Array
from solver_core.flow.agents import trace
from solver_core.flow.course import Course
from solver_core.mesh import typical

from .frames import frames
from .messages import Answer, Paths, Report, Request, Retrace, Shown, Solve, Solved, Traced, Tracing

Tell = Callable[..., Any]  # sends a message, if given one, and raises after a cancel

_SOLVING = 0.6  # of the progress bar
_PREVIEW_SHARE = 0.04  # of the time, at most, after the first
_PREVIEW_GAP = 0.4  # seconds
_LARGEST_PREVIEW = 5_000_000  # vertices x steps; a larger one would stall the viewport
_TRAIL = 0.6


class Service:
    refusal = InputError

    def __init__(self) -> None:
        self._flow: Flow | None = None
        self._crowd, self._digest = 0, b""

    def answer(self, request: Request, tell: Tell) -> Answer:
        if isinstance(request, Retrace):
            course = Course.load(io.BytesIO(request.course))
            return Traced(_walk(course, request.tracing, tell, 0))
        flow = self._solve(request, tell)
        solution, stream = flow.solution, io.BytesIO()
        if _previews(request) and request.tracing.count:
            tell("preview", _shown(flow.density, with_trail=True))
        paths = _walk(flow.course, request.tracing, tell, _SOLVING)
        flow.course.save(stream)
        report: Report = {
            "warnings": flow.warnings,
            "converged": flow.converged,
            "method": solution.method,
            "iterations": solution.iterations,
            "vertices": solution.density.shape[1],
            "costs": [solution.dynamic_cost, solution.interaction_cost, solution.terminal_cost],
        }
        return Solved(paths, _shown(flow.density), stream.getvalue(), report)

    def _solve(self, request: Solve, tell: Tell) -> Flow:
        # Solving again with nothing changed must give the same crowd, not a warm start's.
        arguments: dict[str, Any] = request.arrays | request.options
        warm = request.warm
        digest = hashlib.sha1(pickle.dumps((arguments, warm)), usedforsecurity=False).digest()
        if self._flow is not None and (request.ground, digest) == (self._crowd, self._digest):
            return self._flow
        if not (warm and request.ground == self._crowd):
            self._flow = None
        due = 0.0 if _previews(request) else np.inf

        def progress(state: Progress) -> None:
            nonlocal due
            tell("progress", ("Solving", _SOLVING * state.fraction))
            began = time.monotonic()
            if began >= due and state.fraction < 1:
                tell("preview", _shown(state.density, with_trail=True))
                due = began + max((time.monotonic() - began) / _PREVIEW_SHARE, _PREVIEW_GAP)

        tell("progress", ("Preparing", 0))
        flow = simulate(
            **arguments, warm_start=self._flow, progress=progress, cancel=lambda: bool(tell())
        )
        self._flow, self._crowd, self._digest = flow, request.ground, digest
        return flow


def _previews(request: Solve) -> bool:
    size = len(request.arrays["vertices"]) * int(request.options["steps"])
    return request.previews and size <= _LARGEST_PREVIEW


def _shown(density: Array, with_trail: bool = False) -> Shown:
    ends = [typical(row, np.ones(1)) for row in (density[0], density[-1]) if row.any()]
    shown = density.astype(np.float32)
    if with_trail:
        # The ends never change, and the timeline usually rests on one. Show the route there.
        shown[[0, -1]] = np.maximum(shown[[0, -1]], _TRAIL * shown.max(axis=0))
    return Shown(shown, min(ends))


def _walk(course: Course, wish: Tracing, tell: Tell, done: float) -> Paths | None:
    def on_step(fraction: float) -> None:
        tell("progress", ("Walking", done + (1 - done) * fraction))

    if not wish.count:
        return None
    agents = trace(course, wish.count, wish.samples, wish.seed, wish.radius, on_step)
    return frames(agents, wish.up)
