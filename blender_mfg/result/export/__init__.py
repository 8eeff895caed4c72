"""Writes a crowd to Alembic or USD.

A second Blender does it, from a copy of the ground and its agents. So the artist's scene is not
touched, whatever is hidden or selected in it, and the work can be stopped at any moment.
"""

from .process import Export
from .size import in_words, size_of

__all__ = ["Export", "in_words", "size_of"]
