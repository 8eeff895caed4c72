"""The settings as the worker takes them. A result keeps a copy, to tell when it is out of date."""

from __future__ import annotations

from typing import Any

_FEWEST_SAMPLES = 97  # with fewer, the straight line between two could cut a wall's corner
_MOST_SAMPLES = 601
_MOST_FRAMES_APART = 4  # a third of a step at a walking pace
_PATH_BUDGET = 25_000_000  # agents x samples, at 33 bytes each


def flow_wish(settings: Any) -> dict[str, Any]:
    """The keyword arguments of `simulate`."""
    return settings.behaviour() | {
        "steps": settings.steps,
        "detail": settings.detail,
        "max_iterations": settings.max_iterations,
        "walls": settings.obstacle_mode == "WALLS",
        "arrival": settings.arrival.lower(),
        "method": settings.method.lower(),
        "tol": settings.tolerance,
    }


def agents_wish(settings: Any) -> dict[str, Any]:
    return {
        "count": settings.agent_count,
        "seed": settings.agent_seed,
        "size": settings.agent_size,
        "up": settings.up_axis,
        "cast": settings.cast_wish(),
    }


def samples(settings: Any) -> int:
    """Several for each frame of a short shot, and one for every few frames of a long one."""
    frames, fewest = max(settings.frame_end - settings.frame_start, 1), _FEWEST_SAMPLES - 1
    if frames < fewest:
        return frames * -(-fewest // frames) + 1
    wanted = frames // min(frames // fewest, _MOST_FRAMES_APART) + 1
    affordable = max(_PATH_BUDGET // max(settings.agent_count, 1), _FEWEST_SAMPLES)
    return min(wanted, affordable, _MOST_SAMPLES)
