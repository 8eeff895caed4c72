"""Samples a character's clips into key shapes, which stand on the origin in the world's axes."""

from __future__ import annotations

import numpy as np

from . import motion
from .clips import Clip
from .double import Double
from .motion import Motion, Vector
from .records import USUAL_STRIDE, Cycle, Moves, Points

_SAMPLES = (16, 120)  # to measure a clip by: one a frame, within these
_KEYS = {"idle": (8, 24), "walk": (16, 32), "run": (12, 24)}  # the fewest and the most
_STORED = 2_200_000  # vertices in all key shapes, at 12 bytes each, unless that is too few keys
_FEET = 0.1  # of the height


class UnevenMeshError(Exception):
    """The mesh gains or loses vertices in this clip."""

    def __init__(self, clip: Clip) -> None:
        self.clip = clip


class Sampler:
    def __init__(self, double: Double, frame_rate: float) -> None:
        self._double, self._rate = double, frame_rate
        self._measured: dict[str, Motion] = {}
        self._vertices: int | None = None

    def seconds(self, clip: Clip) -> float:
        return max(clip.frames[1] - clip.frames[0], 1) * clip.stretch / self._rate

    def measure(self, clip: Clip) -> Motion:
        if clip.label not in self._measured:
            samples = int(np.clip(round(clip.frames[1] - clip.frames[0]), *_SAMPLES))
            poses = self._poses(clip, 1, samples)
            self._measured[clip.label] = motion.measure(poses, self.seconds(clip))
        return self._measured[clip.label]

    def moves(self, chosen: dict[str, Clip | None], otherwise: Clip) -> tuple[Moves, Vector]:
        """The gaits, and the point of the world on which they stood."""
        cycles = {gait: self._cycle(clip, gait) for gait, clip in chosen.items() if clip}
        if "idle" not in cycles:
            # The mean of a walk has its legs together and its arms down, unlike a rig's rest pose.
            shapes = cycles["walk"].shapes if "walk" in cycles else self._poses(otherwise, 0, 0)
            cycles["idle"] = Cycle(shapes.mean(axis=0, keepdims=True), 1.0)
        mean = (cycles.get("walk") or cycles["idle"]).shapes.mean(axis=0)
        feet = mean[mean[:, 2] <= mean[:, 2].min() + _FEET * np.ptp(mean[:, 2])]
        origin = (feet.min(axis=0) + feet.max(axis=0)).astype(float) / 2
        for gait, cycle in cycles.items():
            shift = cycle.shapes.mean(axis=(0, 1), dtype=float) - mean.mean(axis=0, dtype=float)
            shift += origin
            shift[2] = np.quantile(cycle.shapes[..., 2].min(axis=1), 0.2 if gait == "run" else 0.5)
            cycle.shapes[:] -= shift
        return Moves(**cycles), origin

    def _cycle(self, clip: Clip, gait: str) -> Cycle:
        measured, (fewest, most) = self.measure(clip), _KEYS[gait]
        affordable = _STORED / (self._vertices or 1) / sum(each[1] for each in _KEYS.values())
        keys = int(np.clip(affordable * most, fewest, most)) if measured.restless else 1
        shapes = motion.closed(self._poses(clip, measured.share, keys))
        stride = float(np.linalg.norm(measured.stride)) or USUAL_STRIDE * measured.height
        return Cycle(shapes, measured.seconds, stride * (gait != "idle"))

    def _poses(self, clip: Clip, share: float, intervals: int) -> Points:
        self._double.play(clip)
        first, last = clip.frames
        frames = np.linspace(first, first + share * (last - first), intervals + 1)
        poses = [self._double.points(frame) for frame in frames]
        self._vertices = self._vertices or len(poses[0])
        if any(len(each) != self._vertices or not len(each) for each in poses):
            raise UnevenMeshError(clip)
        return np.array(poses)
