"""Solves the paper's scenes, and writes a figure for each and one table of costs."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from tqdm import tqdm

from solver_core import InputError, Problem, Solution, solve

from . import figures, mesh_files, scenes

_HEADER = """\
| Scene | Run | Vertices | Dynamic | Interaction | Terminal | Iterations | Seconds | Stopped |
|---|---|--:|--:|--:|--:|--:|--:|---|"""
_NOTE = """
Interaction is the scene's interaction cost, also where a vanilla run does not pay it.
* marks a stand-in mesh of the same topology. Give the original with --mesh."""


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python build.py examples", description=__doc__)
    parser.add_argument("scenes", nargs="*", help=f"any of {', '.join(scenes.SCENES)}; default all")
    parser.add_argument("--mesh", type=Path, help="a mesh file, Y up, for the one scene named")
    parser.add_argument("--method", choices=("auto", "admm", "pgd"), default="auto")
    parser.add_argument("--out", type=Path, default=Path("out/examples"))
    options = parser.parse_args(arguments)
    if unknown := set(options.scenes) - set(scenes.SCENES):
        parser.error(f"there is no scene {min(unknown)}. Choose from {', '.join(scenes.SCENES)}.")
    if options.mesh and len(options.scenes) != 1:
        parser.error("--mesh replaces the mesh of one scene. Name that scene.")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        rows = [row for name in options.scenes or scenes.SCENES for row in _run(name, options)]
        table = "\n".join([_HEADER, *rows, _NOTE])
        (options.out / "costs.md").write_text(table + "\n", encoding="utf-8")
    except (InputError, OSError) as error:
        parser.exit(1, f"{error}\n")
    print(f"{table}\nFigures and this table are in {options.out}")


def _run(name: str, options: argparse.Namespace) -> list[str]:
    scene = scenes.make(name, options.mesh and mesh_files.load(options.mesh))
    stands_in = not options.mesh and name != "sphere"
    solutions, rows = {}, []
    for run, problem in scene.runs.items():
        began = time.perf_counter()
        solutions[run] = found = _solve(problem, options.method, f"{name} {run}")
        seconds = time.perf_counter() - began
        parts = found.dynamic_cost, scene.interaction_of(found), found.terminal_cost
        cells = [name + "*" * stands_in, run, len(problem.initial), *(f"{x:.4g}" for x in parts)]
        cells += [found.iterations, f"{seconds:.1f}", found.stop_reason]
        rows.append(f"| {' | '.join(map(str, cells))} |")
    title = name + " (stand-in mesh)" * stands_in
    figures.snapshots(scene, solutions, title, options.out / f"{name}.png")
    return rows


def _solve(problem: Problem, method: str, label: str) -> Solution:
    with tqdm(desc=label, total=100, bar_format="{desc:20}{percentage:4.0f}%|{bar:40}|") as bar:
        return solve(
            problem, method, progress=lambda at: bar.update(int(100 * at.fraction) - bar.n)
        )


if __name__ == "__main__":
    main()
