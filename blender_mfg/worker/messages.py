"""What Blender asks of the worker, and what comes back. Both sides import this."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

from numpy.typing import NDArray

Array = NDArray[Any]
Options = dict[str, float | str]  # keyword arguments of the solver
Paths = dict[str, Any]


@dataclass(frozen=True)
class Tracing:
    """How to put agents on a solved game."""

    count: int
    seed: int
    samples: int
    radius: float | None
    up: str


@dataclass(frozen=True)
class Solve:
    ground: int  # whose last answer may be reused
    arrays: dict[str, Array]
    options: Options
    tracing: Tracing
    warm: bool
    previews: bool


@dataclass(frozen=True)
class Retrace:
    """New agents on a solved game that a file holds."""

    course: bytes
    tracing: Tracing


@dataclass(frozen=True)
class Routes:
    """Lines that people follow, one after another."""

    points: Array  # (points, 3), in the ground's own space
    offsets: Array  # (routes + 1,): where each begins among the points
    crowd: Array  # (routes,)


@dataclass(frozen=True)
class Shown:
    """The density for the ground's colours. A preview is one of these too."""

    density: Array  # (steps + 1, vertices)
    typical: float  # the middle of the colour ramp
    crowds: Array | None = None  # (crowds, steps + 1, vertices), of which `density` is the sum
    routes: Routes | None = None


class Report(TypedDict):
    """What the solver said. A result stores it as JSON."""

    warnings: list[str]
    converged: bool
    method: str
    iterations: int
    vertices: int
    costs: list[float]


@dataclass(frozen=True)
class Traced:
    paths: Paths | None


@dataclass(frozen=True)
class Solved(Traced):
    shown: Shown
    course: bytes  # for a Retrace
    report: Report


Request = Solve | Retrace
Answer = Traced


@dataclass(frozen=True)
class Body:
    """Who has to fit on a floor, in metres and degrees."""

    metres: float  # in one of Blender's units
    radius: float = 0.25
    height: float = 1.8
    step: float = 0.35
    slope: float = 45.0
