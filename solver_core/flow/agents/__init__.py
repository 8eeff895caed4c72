"""Agents: people who walk the artist's surface and keep to the solved density."""

from .trace import Agents, trace

__all__ = ["Agents", "trace"]
