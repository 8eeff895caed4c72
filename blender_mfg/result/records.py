"""What a result stores as JSON, and the check of it on the way back in."""

from __future__ import annotations

from functools import cache
from types import UnionType
from typing import NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

from ..worker.messages import Report


class Record(Report):
    """What the solve said, and what it was given. Keys that format 1 lacks are not required."""

    wish: dict[str, object]  # the settings
    fingerprint: str  # of the mesh and the paint
    linear: list[list[float]]  # the ground's rotation and scale
    frames: NotRequired[int]  # a Walk's length. A Flow takes any
    loop: NotRequired[bool]


def fits(value: object, kind: object) -> bool:
    """Whether JSON is of a type, such as a TypedDict. Keys that the type lacks do no harm."""
    origin, parts = get_origin(kind), get_args(kind)
    if is_typeddict(kind):
        return isinstance(value, dict) and all(
            fits(value[key], hint) if key in value else get_origin(hint) is NotRequired
            for key, hint in _hints(kind).items()
        )
    if origin in (NotRequired, Union, UnionType):
        return any(fits(value, part) for part in parts)
    if origin is list:
        return isinstance(value, list) and all(fits(each, parts[0]) for each in value)
    if origin is dict:
        return isinstance(value, dict) and all(fits(each, parts[1]) for each in value.values())
    if kind is float:
        return isinstance(value, int | float)
    return kind not in (bool, int, str, type(None)) or type(value) is kind


@cache
def _hints(kind: type) -> dict[str, object]:
    return get_type_hints(kind, include_extras=True)
