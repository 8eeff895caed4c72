"""Playing agents against format 1's nodes, what a character adds to a file, and export sizes."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from tests import scenes
from tools import ROOT

from .measure import blender, isolated, table

_COUNT, _LAST = 10_000, 250


def _format_1(bpy: Any) -> Any:
    """The agents of the stored format-1 file, as many times over as it takes."""
    from blender_mfg.result import agents, store
    from blender_mfg.result.agents import stored

    saved = ROOT / "tests" / "addon" / "formats" / "format-1.blend"
    bpy.ops.wm.open_mainfile(filepath=str(saved), load_ui=False)
    ground = bpy.data.objects["Ground"]
    ground.mfg.frame_end, ground.modifiers[0].show_viewport = _LAST, False
    count = len(agents.paths_of(ground))
    holders: list[Any] = [ground.mfg.agents_object, stored.held(ground, "Paths")]
    for holder in holders:
        old = holder.data
        rows = np.tile(np.arange(len(old.vertices)).reshape(-1, count), _COUNT // count).ravel()
        holder.data = new = store.point_mesh(old.name, np.zeros((len(rows), 3), np.float32))
        for each in (each for each in old.attributes if not each.name.startswith(".")):
            field = "vector" if each.name == "position" else "value"
            values = np.array([getattr(item, field) for item in each.data], np.float32)[rows]
            if each.name not in new.attributes:
                new.attributes.new(each.name, each.data_type, "POINT")
            if each.name == "standing":  # so that all eight outfits are worn
                values = 25 * (np.arange(len(rows), dtype=np.float32) % 8)
            store.fill(
                new, each.name, values.astype(bool) if each.name == "walking" else values, field
            )
    return ground.mfg.agents_object


def _playing() -> list[list[object]]:
    with blender() as bpy:
        from tests.addon import kit, rigs

        shown, rig = {"Format 1": _format_1(bpy)}, rigs.repertoire(rigs.creature(detail=3000))
        rig.hide_viewport = rig.children[0].hide_viewport = True
        for name, character in (("Built-in people", None), ("One character", rig)):
            ground = kit.ground(
                scenes.wall(), frame_end=_LAST, agent_count=_COUNT, character_object=character
            )
            ground.mfg.agent_size = 0.1  # a walking pace
            bpy.ops.mfg.solve()
            ground.modifiers[0].show_viewport, shown[name] = False, ground.mfg.agents_object
        times: dict[str, list[tuple[float, float]]] = {name: [] for name in shown}
        for name in 5 * list(shown):  # by turns, as a machine's speed drifts
            for each in shown.values():
                each.hide_viewport = each != shown[name]
            kit.at(99)
            for frame in range(100, 135):
                began = time.process_time()
                depsgraph = kit.at(frame)
                evaluated = time.process_time() - began
                assert len(depsgraph.object_instances) > _COUNT
                times[name].append((evaluated, time.process_time() - began))
    ms = {name: 1000 * np.median(each, axis=0) for name, each in times.items()}
    return [[name, *each, *(each / ms["Format 1"])] for name, each in ms.items()]


def _storing() -> list[list[object]]:
    with blender() as bpy, tempfile.TemporaryDirectory() as folder:
        from tests.addon import kit, rigs

        def saved() -> float:
            bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/shot.blend", compress=False)
            return Path(folder, "shot.blend").stat().st_size / 1e6

        rig, ground = rigs.repertoire(rigs.creature(detail=30_000)), kit.ground(agent_count=0)
        bpy.ops.mfg.solve()
        bare, ground.mfg.agent_count = saved(), 20
        rows: list[list[object]] = [["The built-in people, in a .blend", saved() - bare]]
        ground.mfg.character_object = rig
        rows.append(["A character of 30,000 vertices and three clips", saved() - bare])

        ground.mfg.character_object, ground.mfg.agent_count = None, 5000
        ground.mfg.agent_size, ground.mfg.frame_end = 0.1, _LAST
        scene = bpy.context.scene
        for name, frames in (("crowd.usdc", 24), ("crowd.usdc", _LAST), ("crowd.abc", 2)):
            scene.frame_end = frames
            bpy.ops.mfg.export(filepath=f"{folder}/{name}")
            size = Path(folder, name).stat().st_size / 1e6 / frames
            rows.append([f"A frame of 5,000 agents in {frames} frames of {name[5:]}", size])
    return rows


def run() -> None:
    header = "10k agents, Nodes (ms), With the instances listed (ms), Ratio of nodes, Ratio of both"
    table(header, isolated(_playing))
    table("What, MB", isolated(_storing))
