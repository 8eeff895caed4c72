"""Reads the Obstacles collection: what stands still as one soup, and what moves as rigid bodies."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np
from bpy.types import Depsgraph, Object

from ..errors import SceneError
from ..result import store
from ..worker.layout import Array, Moving, Shape
from . import places, shapes
from .access import settings_of
from .shapes import Piece

if TYPE_CHECKING:
    from ..interface.settings.ground import MFG_Settings

_MOST_POSES = 3001
_STILL = 1e-4  # of an object's size
_RIGID = 0.03  # of its size: a mesh that bends less keeps its shape, and any other gets a box
_TIMED_MODIFIERS = {
    *("ARMATURE", "CURVE", "HOOK", "LATTICE", "MESH_DEFORM", "SURFACE_DEFORM", "WAVE"),
    *("CLOTH", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "NODES", "SOFT_BODY"),
}
_BOX = np.array(
    [(0, 1, 3), (0, 3, 2), (4, 6, 7), (4, 7, 5), (0, 4, 5), (0, 5, 1),
     (2, 3, 7), (2, 7, 6), (0, 2, 6), (0, 6, 4), (1, 5, 7), (1, 7, 3)], np.int32
)  # fmt: skip


def members(ground: Object) -> set[Object]:
    """The collection may well hold the ground and its markers too, and those block nobody."""
    settings = settings_of(ground)
    if settings.obstacle_collection is None:
        return set()
    found = {each for each in settings.obstacle_collection.all_objects if not store.role_of(each)}
    return found - places.markers(settings) - {ground}


def frames(settings: MFG_Settings) -> Array:
    """When obstacles are looked at. Flow has no time of its own, so it takes the first frame."""
    first, last = settings.frame_start, settings.frame_end
    if settings.motion != "WALK" or last <= first:
        return np.array([first])
    return np.linspace(first, last, min(last - first + 1, _MOST_POSES))


def is_keyed(obj: Object) -> bool:
    """Whether it, its parent or what it instances has keys or drivers."""
    owners = (obj, obj.data, getattr(obj.data, "shape_keys", None))
    timed = (getattr(each, "animation_data", None) for each in owners)
    keyed = any(each and (each.action or each.drivers or each.nla_tracks) for each in timed)
    return keyed or any(map(is_keyed, _leaders(obj)))


def _may_move(obj: Object) -> bool:
    """Cheap, and errs towards yes. Looking at every frame then tells for sure."""
    driven = obj.constraints or any(each.type in _TIMED_MODIFIERS for each in obj.modifiers)
    return bool(driven) or is_keyed(obj) or any(map(_may_move, _leaders(obj)))


def _leaders(obj: Object) -> list[Object]:
    inside = obj.instance_collection.all_objects if obj.instance_collection else ()
    return [*inside, *([obj.parent] if obj.parent else [])]


def read(
    objects: set[Object], at: Callable[[float], Depsgraph], times: Sequence[float]
) -> tuple[Shape | None, list[Moving]]:
    """In the world. Parts that move as one, such as a bus and its roof, make one mover."""
    first = list(shapes.pieces(at(times[0]), objects))
    suspects = {each.owner for each in first if len(times) > 1 and _may_move(each.owner)}
    followed = {
        (each.owner, each.path): _Followed(each) for each in first if each.owner in suspects
    }
    for frame in times[1:] if followed else ():
        now = {(each.owner, each.path): each for each in shapes.pieces(at(frame), suspects)}
        for key, each in followed.items():
            each.follow(now.get(key))
    still = [each for each in first if each.owner not in suspects]
    together: dict[bytes, list[_Followed]] = defaultdict(list)
    for each in followed.values():
        if each.moves:
            together[(np.round(each.poses, 3) + 0.0).tobytes()].append(each)
        else:
            still.append(each.piece())
    movers = [
        Moving(
            min(parts, key=lambda each: -each.size).first.owner.name,
            shapes.joined(each.piece() for each in parts),
            np.array(parts[0].poses),
        )
        for parts in together.values()
    ]
    return shapes.joined(still) if still else None, movers


class _Followed:
    """A piece through the shot. Its poses start from where it is on the first frame."""

    def __init__(self, first: Piece) -> None:
        self.first, self.poses, self.moves = first, [np.eye(4)], False
        self._rest = first.shape.moved(first.matrix).vertices
        self._low, self._high = (f(first.shape.vertices, axis=0) for f in (np.min, np.max))
        self._bends, self.size = False, float(np.linalg.norm(np.ptp(self._rest, axis=0)))
        if abs(np.linalg.det(first.matrix)) < 1e-18:
            raise SceneError(
                f"The obstacle '{first.owner.name}' has a scale of zero on the first frame. "
                "Move it out of the way there instead."
            )
        self._back = np.linalg.inv(first.matrix)

    def follow(self, now: Piece | None) -> None:
        if now is None:
            self.poses.append(self.poses[-1])
            return
        points = now.shape.moved(now.matrix).vertices
        pose, same = now.matrix @ self._back, len(points) == len(self._rest)
        if not np.array_equal(now.shape.vertices, self.first.shape.vertices):
            pose = _rigid_fit(self._rest, points) if same else pose
            at_rest = Shape(points).moved(np.linalg.pinv(pose))
            self._bends |= not same or self._apart(at_rest.vertices) > _RIGID
            own = at_rest.moved(self._back).vertices
            self._low = np.minimum(self._low, own.min(axis=0))
            self._high = np.maximum(self._high, own.max(axis=0))
        self.moves |= not same or self._apart(points) > _STILL
        self.poses.append(pose)

    def piece(self) -> Piece:
        """What bends, as a walking hero does, becomes a box round all its shapes."""
        if not self._bends:
            return self.first
        box = Shape(np.array(list(product(*zip(self._low, self._high, strict=True)))), _BOX)
        return Piece(self.first.owner, self.first.path, box, self.first.matrix)

    def _apart(self, points: Array) -> float:
        return float(np.abs(points - self._rest).max()) / (self.size or 1)


def _rigid_fit(before: Array, after: Array) -> Array:
    """The turn and shift that take one set of points nearest to the other (Kabsch)."""
    old, new = before.mean(axis=0), after.mean(axis=0)
    left, _, right = np.linalg.svd((after - new).T @ (before - old))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    pose = np.eye(4)
    pose[:3, :3] = left @ right
    pose[:3, 3] = new - pose[:3, :3] @ old
    return cast(Array, pose)
