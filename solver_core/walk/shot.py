"""A directed shot: its plan, from which any number of walks can be drawn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import checks
from ..checks import Array
from ..floor import Cancelled
from . import limits, remarks
from .colours import Census
from .people import People
from .plan.routes import routes
from .plan.schedule import Schedule
from .walker.tracks import sample
from .walker.walk import Walk

_WALKING = 0.9  # of the work. The rest is sampling


@dataclass(frozen=True, eq=False, repr=False)
class Shot:
    """What `direct` returns."""

    plan: Schedule
    crowds: int  # how many were given. The plan has only those with people
    starts: list[Array | None]  # each crowd's density at first, or None for a stream
    loop: bool
    at_once: int  # about how many people are on the ground together
    converged: bool
    notes: list[str]  # the warnings that no walk can change

    @property
    def seconds(self) -> float:
        return self.plan.seconds

    @property
    def iterations(self) -> int:
        return sum(played.solutions[0].iterations for played in self.plan.played)

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences for the artist."""
        return [*self.notes, *remarks.expected_delays(self.plan)]

    @cached_property
    def routes(self) -> list[list[Array]]:
        """For each crowd, some (points, 3) polylines."""
        return routes(self.plan, self.crowds, played=True)

    @cached_property
    def density(self) -> Array:
        """(crowds, steps + 1, vertices) in people/m². It is that of `agents` with seed 0."""
        return self._walk(1, 1, 0, 0, lambda _: None).density

    def agents(
        self,
        fps: float = 24,
        seed: int = 0,
        *,
        first_frame: int = 0,
        frame_rate: float | None = None,
        progress: Callable[[float], object] | None = None,
        cancel: Callable[[], bool] | None = None,
    ) -> People:
        """Walk the people, and record them `fps` times a second.

        Warnings number frames from `first_frame`, at `frame_rate` or else `fps`. If `cancel` is
        true, this raises Cancelled.
        """
        fps = checks.number("fps", fps, 0, limits.MAX_FPS, above=True)
        seed = checks.whole("seed", seed, 0, 2**63 - 1)
        rate = fps if frame_rate is None else checks.number("frame_rate", frame_rate, above=True)
        frames = max(round(self.seconds * fps), 1)
        cure = "Use fewer people or a lower fps."
        checks.at_most("People × samples", self.at_once * frames, limits.MAX_ROWS, cure)

        def report(fraction: float) -> None:
            if cancel is not None and cancel():
                raise Cancelled("The walk was cancelled.")
            if progress is not None:
                progress(_WALKING * fraction)

        people = self._walk(frames, rate, seed, first_frame, report)
        if progress is not None:
            progress(1.0)
        return people

    def _walk(
        self,
        frames: int,
        fps: float,
        seed: int,
        first_frame: int,
        report: Callable[[float], None],
    ) -> People:
        seconds = self.seconds
        walk = Walk(self.plan, self.starts, seconds, self.loop, seed)
        walk.run(report)
        wraps = np.zeros(self.crowds, bool)
        wraps[[entrance.leg.crowd for entrance in walk.entrances]] = self.loop
        census = Census(self.plan.site, walk.record, walk.steps, wraps)
        late, last_arrival, needed = remarks.delays(self.plan, walk, seconds)
        warnings = [*self.notes, *late, *remarks.about_walk(walk, seconds, fps, first_frame)]
        trails = walk.record.trails()
        walk.record.moments.clear()
        tracks = sample(self.plan.site, trails, walk.steps / frames, frames + 1, wraps)
        return People(tracks, frames + 1, last_arrival, needed, warnings, census.density)

    def __repr__(self) -> str:
        return f"<Shot: {self.crowds} crowds for {self.seconds:g} s>"
