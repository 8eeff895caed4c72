"""Named arrays in an .npz, stamped with a kind and a format version, and never pickled."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .checks import Array, InputError

FORMAT = 1

File = str | os.PathLike[str] | IO[bytes]
T = TypeVar("T")


def write(file: File, kind: str, arrays: dict[str, Any]) -> None:
    """Save to exactly `file`. A failed write leaves an existing file as it was."""
    stamped: dict[str, Any] = {"kind": kind, "format": FORMAT, **arrays}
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


def read(file: File, kind: str, build: Callable[[dict[str, Array]], T]) -> T:
    """`build` applied to the saved arrays."""
    try:
        with np.load(file, allow_pickle=False) as data:
            arrays = dict(data)
        if str(arrays["kind"]) != kind:
            raise KeyError(kind)
        if int(arrays["format"]) <= FORMAT:
            return build(arrays)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"The file is damaged or is not a saved {kind}. Load one that {kind}.save wrote."
        ) from error
    raise InputError(f"A newer release saved this {kind}. Update MFG Crowds to read it.")
