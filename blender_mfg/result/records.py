"""What a result stores as JSON, and the check of it on the way back in."""

from __future__ import annotations

import json
from functools import cache, lru_cache
from types import UnionType
from typing import (
    NotRequired,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from bpy.types import ID

from ..worker.messages import Report

_Kind = TypeVar("_Kind")


class Record(Report):
    """What the solve said, and what it was given. Keys that format 1 lacks are not required."""

    wish: dict[str, object]  # the settings
    fingerprint: str  # of the mesh and the paint
    linear: list[list[float]]  # the ground's rotation and scale
    frames: NotRequired[int]  # a Walk's length. A Flow takes any
    loop: NotRequired[bool]


def read(holder: ID | None, kind: type[_Kind]) -> _Kind | None:
    """The holder's record, if it is whole. Callers share it, so they must not change it."""
    text = None if holder is None else holder.get("mfg_record")
    return cast("_Kind | None", _checked(text, cast(type, kind))) if isinstance(text, str) else None


@lru_cache(maxsize=16)  # a panel asks on every redraw
def _checked(text: str, kind: type) -> object:
    try:
        found = json.loads(text)
    except ValueError:
        return None
    return found if _fits(found, kind) else None


def _fits(value: object, kind: object) -> bool:
    """Whether JSON is of a type, such as a TypedDict. Keys that the type lacks do no harm."""
    origin, parts = get_origin(kind), get_args(kind)
    if is_typeddict(kind):
        return isinstance(value, dict) and all(
            _fits(value[key], hint) if key in value else get_origin(hint) is NotRequired
            for key, hint in _hints(kind).items()
        )
    if origin in (NotRequired, TypeVar, Union, cast, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is list:
        return isinstance(value, list) and all(_fits(each, parts[0]) for each in value)
    if origin is dict:
        return isinstance(value, dict) and all(_fits(each, parts[1]) for each in value.values())
    if kind is float:
        return isinstance(value, int | float)
    return kind not in (bool, int, str, type(None)) or type(value) is kind


@cache
def _hints(kind: type) -> dict[str, object]:
    return get_type_hints(kind, include_extras=True)
