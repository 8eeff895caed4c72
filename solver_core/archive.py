"""A dataclass of arrays in an .npz, stamped with its kind and format, and never pickled."""

from __future__ import annotations

import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .checks import InputError

_FIRST_FORMAT = 1  # a record whose fields have changed since names its own, as FORMAT

File = str | os.PathLike[str] | IO[bytes]
T = TypeVar("T")


def write(file: File, record: object) -> None:
    """Save to exactly `file`. A failed write leaves an existing file as it was."""
    stamped: dict[str, Any] = {"kind": type(record).__name__, "format": _format(record)}
    stamped |= {name: value for name, value in vars(record).items() if value is not None}
    if not isinstance(file, str | os.PathLike):
        np.savez(file, **stamped)
        return
    partial = Path(f"{os.fspath(file)}.{os.getpid()}.part")
    try:
        with partial.open("wb") as stream:
            np.savez(stream, **stamped)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def read(file: File, record: type[T]) -> T:
    kind = record.__name__
    try:
        with np.load(file, allow_pickle=False) as data:
            arrays = dict(data)
        if str(arrays.pop("kind")) != kind:
            raise KeyError(kind)
        if int(arrays.pop("format")) <= _format(record):
            return record(**{name: a if a.ndim else a.item() for name, a in arrays.items()})
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"The file is damaged or is not a saved {kind}. Load one that {kind}.save wrote."
        ) from error
    raise InputError(f"A newer release saved this {kind}. Update MFG Crowds to read it.")


def _format(record: object) -> int:
    return getattr(record, "FORMAT", _FIRST_FORMAT)
