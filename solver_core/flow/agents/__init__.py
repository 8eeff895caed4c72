"""Agents: people who walk the artist's surface and keep to the solved density."""

from .trace import MOST_KEPT, Agents, trace

__all__ = ["MOST_KEPT", "Agents", "trace"]
