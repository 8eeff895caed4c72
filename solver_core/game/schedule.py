"""Checks on values that may vary over the surface and in time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, InputError


def varying(
    name: str, values: ArrayLike, *, signed: bool = False, unbounded: bool = False
) -> Array:
    """A float64 copy of one number, one row, or a row for each time."""
    array = np.array(checks.numeric(name, values), float)
    if array.ndim > 2 or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}. Give it one value per vertex or triangle, or a row "
            "of those for each time."
        )
    if np.isnan(array).any() or (np.isinf(array).any() and not unbounded):
        raise InputError(f"{name} holds NaN{'' if unbounded else ' or infinity'}. Replace those.")
    if not signed and array.min() < 0:
        index = ", ".join(str(each) for each in np.unravel_index(array.argmin(), array.shape))
        raise InputError(f"{name} is negative{index and ' at index '}{index}. Clip it at zero.")
    return array


def by_step(
    name: str, values: ArrayLike | None, steps: int, count: int, *, unbounded: bool = True
) -> Array | None:
    """One of `Problem`'s optional arguments as (count, steps), or (count, 1) if it is steady."""
    if values is None:
        return None
    array = varying(name, values, unbounded=unbounded)
    if array.shape not in ((), (count,), (steps, count), (steps, 1)):
        raise InputError(
            f"{name} has shape {array.shape}. Give one number, shape ({count},), or "
            f"({steps}, {count}) to vary it by step."
        )
    columns = np.atleast_2d(array).T
    return np.ascontiguousarray(np.broadcast_to(columns, (count, columns.shape[1])))


def interleaved(arrays: list[Array]) -> Array:
    """Each crowd's (rows, 1 or times) as one array, where a row's crowds follow each other."""
    stacked = np.stack(np.broadcast_arrays(*arrays), axis=1)
    return stacked.reshape(len(stacked) * len(arrays), stacked.shape[2])


def by_crowd(values: Array, crowds: int) -> Array:
    """A (crowds, rows, times) view of an `interleaved` array."""
    return values.reshape(len(values) // crowds, crowds, values.shape[1]).transpose(1, 0, 2)
