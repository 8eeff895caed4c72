"""The floor of a set, and the objects that stand on a ground. See docs/solver/floor.md."""

from .walkable import Cancelled, Floor, walkable

__all__ = ["Cancelled", "Floor", "walkable"]
