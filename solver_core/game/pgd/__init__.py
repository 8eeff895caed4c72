"""The paper's proximal gradient descent. docs/solver/pgd.md describes it."""

from .descent import Pgd

__all__ = ["Pgd"]
