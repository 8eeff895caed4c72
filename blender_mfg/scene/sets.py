"""The objects that a ground is made from, and whether they have changed since."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Collection, Object, Scene

from ..result import store
from ..worker.messages import Body
from . import obstacles, places, shapes
from .access import metres_per_unit, settings_of
from .scratch import scratch_scene

MADE_FROM = "mfg_made_from"  # on a made ground: the fingerprint of its set
CHANGED = "The set has changed. Rebuild the ground: it keeps its paint and settings."
seen: dict[int, str] = {}  # by its session_uid: that fingerprint as last read


@dataclass(frozen=True)
class SetReading:
    pieces: list[shapes.Piece]
    body: Body

    def fingerprint(self) -> str:
        """The same whatever the objects are called, and in whichever order they come."""
        meshes: dict[int, bytes] = {}
        for shape in (each.shape for each in self.pieces):
            if id(shape) not in meshes:
                meshes[id(shape)] = _digest(shape.vertices.tobytes(), shape.triangles.tobytes())
        placed = (meshes[id(p.shape)] + (p.matrix.round(4) + 0.0).tobytes() for p in self.pieces)
        return _digest(repr(self.body).encode(), *sorted(placed)).hex()


def is_made(ground: Object | None) -> bool:
    return store.role_of(ground) == "ground"


def has_changed(ground: Object) -> bool:
    """It only looks up what was last read, so a panel may call it."""
    return seen.get(ground.session_uid, ground.get(MADE_FROM)) != ground.get(MADE_FROM)


def look_again(ground: Object, scene: Scene) -> None:
    """A ground that was appended without its set has nothing to compare with."""
    found = read(source_of(ground), ground, scene)
    seen[ground.session_uid] = found.fingerprint() if found.pieces else ground.get(MADE_FROM)


def source_of(ground: Object) -> list[Object] | Collection:
    settings = settings_of(ground)
    if settings.set_collection:
        return settings.set_collection
    present = {each for scene in bpy.data.scenes for each in scene.objects}
    return [each.object for each in settings.set_pieces if each.object and each.object in present]


def includes(ground: Object, objects: set[Object]) -> bool:
    """Whether any of these is in its set."""
    settings = settings_of(ground)
    if settings.set_collection:
        return not objects.isdisjoint(settings.set_collection.all_objects)
    return any(each.object in objects for each in settings.set_pieces)


def members(source: Iterable[Object] | Collection, ground: Object | None) -> set[Object]:
    """Without our own objects, nor those that the ground has another use for."""
    if isinstance(source, Collection):
        found = {each for each in source.all_objects if not _is_aid(each)}
    else:
        found = set(source)
    if ground is not None:
        settings = settings_of(ground)
        found -= places.markers(settings) | obstacles.members(ground)
        for crowd in settings.all_crowds():
            if crowd.character_collection:
                found -= set(crowd.character_collection.all_objects)
            if crowd.character_object:
                found -= {crowd.character_object, *crowd.character_object.children_recursive}
    return {each for each in found if not store.role_of(each)}


def read(source: Iterable[Object] | Collection, ground: Object | None, scene: Scene) -> SetReading:
    """On the first frame, so that the playhead changes nothing."""
    objects, body = members(source, ground), Body(metres_per_unit(scene))
    frame = scene.frame_start
    if ground is not None:
        own = settings_of(ground)
        sizes = (own.body_radius, own.headroom, own.step_height, own.max_slope)
        body = Body(body.metres, *(round(each, 5) for each in sizes))
    with scratch_scene(objects, scene) as at:
        found = list(shapes.pieces(at(frame), objects))
    return SetReading([each for each in found if np.isfinite(each.matrix).all()], body)


def _is_aid(obj: Object) -> bool:
    """Such as a boolean's cutter, which neither renders nor shows as a solid."""
    return obj.hide_render and (obj.hide_viewport or obj.display_type in ("WIRE", "BOUNDS"))


def _digest(*parts: bytes) -> bytes:
    digest = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        digest.update(part)
    return digest.digest()
