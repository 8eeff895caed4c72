"""Tracing agents against solving."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver_core import simulate
from tests import measures, scenes

from .measure import isolated, median_time, table, timed

# About 5,000 vertices each, which is the default Detail.
_SCENES = {"wall": (71,), "door": (71,), "sphere": (5000,), "terrain": (71,), "ramp": (217, 23)}


def _tracing(name: str) -> list[Any]:
    scene = getattr(scenes, name)(*_SCENES[name])
    flow, solve = simulate(*scene), median_time(lambda: simulate(*scene))
    few, (many, _) = median_time(lambda: flow.agents(10_000)), timed(lambda: flow.agents(100_000))
    return [name, solve, few, few / solve, many, many / few]


def _quality(name: str) -> list[Any]:
    scene, random = getattr(scenes, name)(*_SCENES[name]), np.random.default_rng(0)
    flow = simulate(*scene)
    agents = flow.agents(1000, 120)
    paths = agents.positions
    ratio = max(
        measures.wasserstein_ratio(scene, flow.density[4 * k], paths[round(119 * k / 8)], random)
        for k in range(9)
    )
    crossings = (
        measures.wall_crossings(scene, paths) if name in ("wall", "door", "terrain") else "–"
    )
    shares = measures.agents_arrived(scene, paths), measures.overlapping(scene, flow, agents)
    return [name, crossings, *(f"{share:.1%}" for share in shares), ratio, *measures.motion(agents)]


def run() -> None:
    header = "Scene, Wall crossings, Arrived, Overlapping, Wasserstein ratio, "
    header += "99% of turns (°), 99% of facings (°), Last tenth's top speed"
    table(header, map(_quality, _SCENES))
    header = "Scene, Solve (s), 10k agents (s), Ratio to solve, 100k agents (s), Ratio to 10k"
    table(header, (isolated(_tracing, name) for name in _SCENES))
