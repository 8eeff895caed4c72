"""The floor of a set, and the objects that stand on a ground. See docs/solver/floor.md."""

from .carry import carry
from .place import Placed, place
from .shapes import Disc, Soup
from .slabs import top_side
from .walkable import Cancelled, Floor, walkable

__all__ = [
    "Cancelled",
    "Disc",
    "Floor",
    "Placed",
    "Soup",
    "carry",
    "place",
    "top_side",
    "walkable",
]
