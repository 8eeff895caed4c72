"""The add-on's operators."""

from . import clips, ground, lists, output, paint, presets, solve

CLASSES = tuple(
    each
    for module in (ground, paint, lists, solve, output, presets, clips)
    for each in module.CLASSES
)
