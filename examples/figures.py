"""Snapshots of a scene's runs, seen from the front."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from solver_core import Solution

from .scenes import Scene

_TIMES = (0, 0.25, 0.5, 0.75, 1)


def snapshots(scene: Scene, solutions: dict[str, Solution], title: str, path: Path) -> None:
    surface = next(iter(scene.runs.values())).surface
    triangles = surface.triangles[np.argsort(surface.vertices[surface.triangles, 2].sum(axis=1))]
    corners = surface.vertices[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = 0.55 + 0.45 * np.abs(normals[:, 2:]) / np.linalg.norm(normals, axis=1, keepdims=True)
    peak = 1.2 * next(iter(solutions.values())).density[0].max()
    scale = ScalarMappable(PowerNorm(0.6, 0, peak), colormaps["viridis"])

    figure = Figure((12, 0.4 + 2.3 * len(solutions)), layout="constrained")
    rows = figure.subplots(len(solutions), len(_TIMES), squeeze=False)
    for row, (run, solution) in zip(rows, solutions.items(), strict=True):
        for axes, time in zip(row, _TIMES, strict=True):
            density = solution.density[round(time * len(solution.flux))]
            colours = scale.to_rgba(density[triangles].mean(axis=1))[:, :3]
            if scene.obstacle is not None:
                colours[scene.obstacle[triangles].all(axis=1)] = 0.8
            axes.add_collection(
                PolyCollection(list(corners[..., :2]), color=colours * light, lw=0.3)
            )
            axes.set(aspect="equal", title=f"{run}, t = {time}")
            axes.autoscale()
            axes.set_axis_off()
    figure.colorbar(scale, ax=rows, label="density", shrink=0.8, extend="max")
    figure.suptitle(title)
    figure.savefig(path, dpi=90)
