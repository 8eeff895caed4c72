"""The add-on's operators."""

from . import output, prepare, presets, solve

CLASSES = (*prepare.CLASSES, *solve.CLASSES, *output.CLASSES, *presets.CLASSES)
