"""The add-on's operators."""

from . import ground, lists, output, paint, presets, solve

CLASSES = tuple(
    each for module in (ground, paint, lists, solve, output, presets) for each in module.CLASSES
)
