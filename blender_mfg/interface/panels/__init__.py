"""The sidebar. Messages come last, so that no control moves when one appears."""

from . import crowds, main, messages, sections

LISTS = crowds.LISTS
CLASSES = (main.MFG_PT_crowd, *sections.CLASSES, messages.MFG_PT_messages)
