"""Takes the steps one by one, between Blender's redraws, and gives a verdict on each."""

from __future__ import annotations

import os
import traceback

import bpy

from . import newcomer, screen, steps
from .screen import Waits, keep

_NEEDED = (steps.install, steps.make_ground, steps.paint)  # by all that follows
_STEPS = (
    *_NEEDED,
    steps.see_every_layer,
    steps.solve,
    steps.escape,
    steps.clear_and_undo,
    steps.auto_solve_and_undo,
    steps.place_a_marker,
    newcomer.first_shot,
)


def _sitting() -> Waits:
    # Standard output is kept for the verdicts, and what Blender prints goes to its log.
    verdicts, passed, failed = os.fdopen(os.dup(1), "w", buffering=1), 0, 0
    os.dup2(2, 1)
    for step in (steps.install, newcomer.first_shot) if newcomer.GIVEN.exists() else _STEPS:
        try:
            yield from step()
            passed += 1
            print(f"{step.__name__}: passed", file=verdicts)
        except Exception as error:
            failed += 1
            print(f"{step.__name__}: FAILED: {error}", file=verdicts)
            keep(f"failed-{step.__name__}")
            if not isinstance(error, screen.FailedError):
                traceback.print_exc()
            if step in _NEEDED:
                break
    print(f"{passed} passed, {failed} failed", file=verdicts)
    os._exit(bool(failed))


def begin() -> None:
    waits = _sitting()

    def advance() -> float:
        window = bpy.data.window_managers[0].windows[0]
        with bpy.context.temp_override(window=window):
            return next(waits)

    bpy.app.timers.register(advance, persistent=True)
