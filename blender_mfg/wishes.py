"""The settings as the worker takes them. A result keeps a copy, to tell when it is out of date."""

from __future__ import annotations

from typing import Any

_SAME_NAME = (
    "steps",
    "spacing",
    "spread",
    "clumping",
    "personal_distance",
    "smoothness",
    "max_density",
    "avoidance",
    "slowness",
    "arrival_strength",
    "detail",
    "max_iterations",
)
_FEWEST_SAMPLES = 97  # with fewer, the straight line between two could cut a wall's corner
_MOST_SAMPLES = 601
_MOST_FRAMES_APART = 4  # a third of a step at a walking pace
_PATH_BUDGET = 25_000_000  # agents x samples, at 33 bytes each


def flow_wish(settings: Any) -> dict[str, Any]:
    """The keyword arguments of `simulate`."""
    return {name: getattr(settings, name) for name in _SAME_NAME} | {
        "walls": settings.obstacle_mode == "WALLS",
        "arrival": settings.arrival.lower(),
        "method": settings.method.lower(),
        "tol": settings.tolerance,
    }


def agents_wish(settings: Any) -> dict[str, Any]:
    source = settings.character_collection or settings.character_object
    return {
        "count": settings.agent_count,
        "seed": settings.agent_seed,
        "size": settings.agent_size,
        "up": settings.up_axis,
        "cast": [source.name, source.id_type, settings.forward_axis] if source else [],
    }


def samples(settings: Any) -> int:
    """Several for each frame of a short shot, and one for every few frames of a long one."""
    frames, fewest = max(settings.frame_end - settings.frame_start, 1), _FEWEST_SAMPLES - 1
    if frames < fewest:
        return frames * -(-fewest // frames) + 1
    wanted = frames // min(frames // fewest, _MOST_FRAMES_APART) + 1
    affordable = max(_PATH_BUDGET // max(settings.agent_count, 1), _FEWEST_SAMPLES)
    return min(wanted, affordable, _MOST_SAMPLES)
