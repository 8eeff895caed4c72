"""Makes the floor of a set, and carries the last floor's paint onto it."""

from __future__ import annotations

import numpy as np

from solver_core.floor import carry, walkable

from . import feedback
from .layout import Shape
from .messages import MadeFloor, MakeFloor, Painted


def answer(request: MakeFloor, tell: feedback.Tell) -> MadeFloor:
    body, soup, before = request.body, request.soup, request.before
    floor = walkable(
        soup.vertices * body.metres,
        soup.triangles,
        body.radius,
        body.height,
        body.step,
        body.slope,
        progress=feedback.stage(tell, "Finding the floor", 0, 1),
        cancel=feedback.never(tell),
    )
    shape = Shape(floor.vertices / body.metres, floor.triangles)
    paint = np.zeros((0, len(shape.vertices)))
    if before is not None:
        old = before.shape.vertices * body.metres, before.shape.triangles
        paint = carry(*old, before.paint, floor.vertices, body.height)
    return MadeFloor(Painted(shape, paint), floor.warnings)
