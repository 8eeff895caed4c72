"""Mean-field games on triangle meshes, and the crowds that walk them. See docs/api.md."""

from . import costs
from .checks import InputError, NoRouteError
from .floor import Floor, walkable
from .flow import Agents, Behaviour, Flow, simulate
from .game.problem import Problem
from .game.solution import Solution
from .game.solve import Progress, solve, solve_coupled
from .game.surface import Surface

__version__ = "2.0.0"

__all__ = [
    "Agents",
    "Behaviour",
    "Floor",
    "Flow",
    "InputError",
    "NoRouteError",
    "Problem",
    "Progress",
    "Solution",
    "Surface",
    "costs",
    "simulate",
    "solve",
    "solve_coupled",
    "walkable",
]
