"""Finds the artist's characters and their clips, and measures them."""

from .reading import read
from .records import Cast

__all__ = ["Cast", "read"]
