"""Where `solver_core` is: inside the add-on in a zip, and beside it in a checkout.

Only the worker imports it. Blender's own process never loads scipy, so the add-on enables at
once, and Windows can remove its files.
"""

from __future__ import annotations

import importlib.util
from functools import cache
from pathlib import Path
from types import ModuleType

ADDON = Path(__file__).resolve().parents[1]
HOME = ADDON if (ADDON / "solver_core").is_dir() else ADDON.parent


@cache
def checks() -> ModuleType:
    """`solver_core.checks` alone, for its size limits."""
    spec = importlib.util.spec_from_file_location("checks", HOME / "solver_core" / "checks.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
