"""People's paths, in the form that the agents' nodes play. Both sides of the pipe import this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Wholes = NDArray[np.int64]


@dataclass(frozen=True)
class Paths:
    """A row for each sample on which somebody is present, a person at a time.

    Samples are at even times from Time 0 to Time 1. In a loop, a walk that is under way at the
    end goes on past the last sample, and its later laps are played at the same time as its first.
    """

    samples: int
    offsets: Wholes  # (people + 1,) where each person's rows begin
    first: Wholes  # (people,) the sample of each person's first row
    laps: Wholes  # (people,) how many rounds of a loop each is present in
    crowd: Wholes  # (people,)
    positions: Floats  # (rows, 3)
    rotations: Floats  # (rows, 4) quaternions that take −Y to the heading
    distance: Floats  # (rows,) walked so far. A step backwards counts as less than none
    radius: float = 0.0  # of a body, where the solver chose it
    rests: bool = False  # everybody stands on the first sample and on the last
    loop: bool = False

    @property
    def people(self) -> int:
        return len(self.first)
