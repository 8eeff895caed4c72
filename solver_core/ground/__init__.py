"""A ground that any number of crowds can share, and the mesh that their game is played on."""

from .ground import Ground, Route, prepare
from .routes import trace_routes
from .solver_mesh import SolverMesh, solver_mesh

__all__ = ["Ground", "Route", "SolverMesh", "prepare", "solver_mesh", "trace_routes"]
