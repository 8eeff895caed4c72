"""Guides in the viewport: paint, markers, walls, the flow, routes, and where a route gives out.

They are drawn and never stored, so none of them renders or exports.
"""

from .live import (
    hide_dead_end,
    register,
    shapes_of,
    show_dead_end,
    show_routes,
    tick,
    unregister,
)

__all__ = [
    "hide_dead_end",
    "register",
    "shapes_of",
    "show_dead_end",
    "show_routes",
    "tick",
    "unregister",
]
