"""MFG Crowds: paint where a crowd starts and ends, solve, and play it on the timeline."""

import bpy

from . import jobs, watch
from .interface import operators, overlay, panels, settings
from .result import upkeep
from .worker import solver_files

_CLASSES = (*operators.CLASSES, *panels.LISTS, *panels.CLASSES)


def register() -> None:
    settings.register()
    for each in _CLASSES:
        bpy.utils.register_class(each)
    bpy.utils.register_preset_path(str(solver_files.ADDON))
    watch.register()
    upkeep.register()
    overlay.register()


def unregister() -> None:
    try:
        jobs.cancel_all()
    finally:
        jobs.worker.stop()
    overlay.unregister()
    upkeep.unregister()
    watch.unregister()
    bpy.utils.unregister_preset_path(str(solver_files.ADDON))
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
    settings.unregister()
