"""MFG Crowds: paint where a crowd starts and ends, solve, and play it on the timeline."""

import bpy

from . import core, jobs, operators, panels, settings, watch

_CLASSES = (*operators.CLASSES, *panels.CLASSES)


def register() -> None:
    settings.register()
    for each in _CLASSES:
        bpy.utils.register_class(each)
    bpy.utils.register_preset_path(str(core.ADDON))
    watch.register()


def unregister() -> None:
    try:
        jobs.cancel_all()
    finally:
        jobs.worker.stop()
    watch.unregister()
    bpy.utils.unregister_preset_path(str(core.ADDON))
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
    settings.unregister()
