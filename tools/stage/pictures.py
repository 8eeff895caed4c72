"""Remakes every picture in docs/images."""

from __future__ import annotations

import importlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw

from .. import ROOT, package
from . import demo

_FOLDER = ROOT / "docs" / "images"
_TILE = (400, 250)
_ABOVE = ((0, -14, 46), (0, -0.3, 0))


@dataclass
class Shot:
    label: str
    settings: dict[str, Any] = field(default_factory=dict)
    example: str = "PLAZA"
    time: float = 0.5
    view: Any = _ABOVE  # the eye and what it looks at; None for the example's own


def _pair(setting: str, values: Sequence[Any], fixed: Any = None, **shot: Any) -> list[Shot]:
    name = setting.replace("max", "maximum").replace("_", " ").title()
    return [Shot(f"{name} {str(x).title()}", {setting: x, **(fixed or {})}, **shot) for x in values]


_LOOSE = {"spacing": 0.2}
_STRIPS = {
    "spacing": _pair("spacing", (0, 1)),
    "spread": _pair("spread", (0, 1), _LOOSE),
    "clumping": _pair("clumping", (0, 1)),
    "personal_distance": _pair("personal_distance", (0, 1), _LOOSE),
    "smoothness": _pair("smoothness", (0, 1), _LOOSE),
    "max_density": _pair("max_density", (1, 4), _LOOSE, example="EVACUATION"),
    "avoidance": _pair("avoidance", (0.1, 1), {"obstacle_mode": "SOFT"}),
    "slowness": _pair("slowness", (0, 1), {"slow_group": "Mud"}),
    "arrival": _pair("arrival", ("SHAPE", "ANYWHERE"), example="EVACUATION", time=1),
    "arrival_strength": _pair("arrival_strength", (0.1, 1), time=1),
    "examples": [
        Shot(name.title(), example=name, time=time, view=None)
        for name, time in (("EVACUATION", 0.4), ("PLANET", 0.45), ("WORD", 1))
    ],
    "walkers": [Shot("", time=0.45, view=((6, -17.5, 2.2), (0.5, -8, 0.8)))],
}


def _render(shot: Shot, size: tuple[int, int], scratch: Path) -> Image.Image:
    from . import look

    bpy: Any = importlib.import_module("bpy")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mfg.add_example(example=shot.example)
    ground, scene = bpy.context.active_object, bpy.context.scene
    mud = [each.index for each in ground.data.vertices if abs(each.co.x) < 3 and each.co.y < 0]
    ground.vertex_groups.new(name="Mud").add(mud, 1, "REPLACE")
    if shot.settings.get("obstacle_mode") == "SOFT":
        bpy.data.objects.remove(bpy.data.objects["Plaza Props"])
    for name, value in (shot.settings | {"warm_start": False}).items():
        setattr(ground.mfg, name, value)
    bpy.ops.mfg.solve()
    look.daylight(scene)
    if shot.view:
        look.aim(scene, *shot.view)
    path = look.still(scene, round(shot.time * ground.mfg.frame_end), scratch / "tile.png", size)
    tile = Image.open(path).convert("RGB")
    ImageDraw.Draw(tile).text(
        (8, 4), shot.label, "black", font_size=15, stroke_width=2, stroke_fill="white"
    )
    return tile


def main() -> None:
    _FOLDER.mkdir(parents=True, exist_ok=True)
    archive = package.build(package.this_platform())
    with demo.installed(archive), tempfile.TemporaryDirectory() as scratch:
        demo.plaza(_FOLDER / "demo.jpg")
        for name, shots in _STRIPS.items():
            width, height = _TILE if len(shots) > 1 else (800, 400)
            strip = Image.new("RGB", (len(shots) * (width + 4) - 4, height), "white")
            for number, shot in enumerate(shots):
                strip.paste(
                    _render(shot, (width, height), Path(scratch)), (number * (width + 4), 0)
                )
            strip.save(_FOLDER / f"{name}.jpg", quality=80)


if __name__ == "__main__":
    main()
