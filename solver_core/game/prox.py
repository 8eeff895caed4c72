"""The proximal maps of the splitting, in the scaled units described in `admm`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..checks import Array
from .linear import MOST_COLUMNS, Cores, factor, scaled
from .terms import Terms


def kinetic_root(root: Array, offset: Array, square: Array, ones: Array, spare: Array) -> None:
    """One Newton step, in place, towards the largest y ≥ 1 with y²(y − offset) = square.

    y − offset − square / y² is concave and increasing, so the steps converge from any y ≥ 1, and
    one per iteration tracks the root. `square` and `spare` are overwritten.
    """
    square /= np.multiply(root, root, out=spare)
    np.add(offset, square, out=spare)
    square += square
    spare += square
    square += root
    root *= spare
    root /= square
    np.maximum(root, ones, out=root)  # several times faster than with a scalar, in numpy 1


def wright_omega(x: Array) -> Array:
    """The ω with ω + log ω = x. scipy's version is over ten times slower, and never float32."""
    x = np.clip(x, -60, None)
    soft = np.log(1 + np.exp(np.minimum(x, 30))) + np.clip(x - 30, 1e-26, None)
    omega = np.where(x < -8, np.exp(np.minimum(x, 0)), soft * (1 - np.log(1 + soft) / (2 + soft)))
    for _ in range(1 if x.dtype == np.float32 else 3):
        omega *= (1 + x - np.log(omega)) / (1 + omega)
    return omega


class VertexProx:
    """Minimises penalty / 2 · (z − point)² plus the costs that act on each vertex alone."""

    def __init__(
        self,
        terms: Terms,
        unit: Array,
        value_unit: float,
        penalty: float,
        tangent: Array,
        dtype: Any,
    ) -> None:
        def full(values: Array | float) -> Array:
            return np.ascontiguousarray(np.broadcast_to(values, tangent.shape), dtype)

        unit = unit[:, None]
        self._terms, self._unit, self._value_unit = terms, unit, value_unit
        linear = terms.linear[:, None] + terms.logarithmic * np.log(unit)
        self._stiffness = penalty + terms.quadratic * unit / value_unit
        self._gain = full(penalty / self._stiffness)
        self._shift = full((linear + tangent) / value_unit / self._stiffness)
        self._exact = None if terms.exact is None else full(terms.exact[:, None] / unit)
        self._upper = full(terms.upper[:, None] / unit) if terms.constrained else None
        self._zero = full(0.0)
        self._width = None
        if terms.logarithmic:
            self._width = full(terms.logarithmic / value_unit / self._stiffness)
            self._log_width = np.log(self._width)

    def __call__(self, point: Array, rows: slice, previous: Array) -> Array:
        """The prox on a run of vertices, which must be all of them if any cost is `local`."""
        if self._exact is not None:
            return self._exact[rows]
        result = point * self._gain[rows]
        result -= self._shift[rows]
        if self._terms.local:
            result = self._newton(result, previous)
        elif self._width is not None:
            result /= self._width[rows]
            result -= self._log_width[rows]
            result = wright_omega(result) * self._width[rows]
        else:
            np.maximum(result, self._zero[rows], out=result)
        return result if self._upper is None else np.minimum(result, self._upper[rows], out=result)

    def _newton(self, point: Array, previous: Array) -> Array:
        """Track the root of z − point + marginal(z), from the previous iteration's answer."""

        def marginal(z: Array) -> Array:
            own = self._terms.gradient(z * self._unit, self._terms.local)
            own /= self._value_unit * self._stiffness
            return own if self._width is None else own + self._width * np.log(z)

        z = np.maximum(previous.astype(float), 1e-12)
        for _ in range(3):
            here = marginal(z)
            slope = np.maximum((marginal(z * 1.0001) - here) / (z * 1e-4), 0)
            z = np.maximum(z - (z - point + here) / (1 + slope), np.maximum(z / 100, 1e-12))
        return z.astype(point.dtype)


class SmoothProx:
    """Minimises penalty / 2 · (z − point)² plus the smoothness cost: one sparse solve."""

    def __init__(
        self, terms: Terms, unit: Array, value_unit: float, penalty: float, dtype: Any
    ) -> None:
        surface = terms.surface
        rows = terms.smoothness / (value_unit * penalty * surface.vertex_area)
        matrix = scaled(rows, surface.stiffness, unit, dtype)
        self._factor = factor(matrix + sp.identity(len(unit), dtype))

    def solve(self, point: Array, cores: Cores) -> Array:
        pieces = np.array_split(point, -(-point.shape[1] // MOST_COLUMNS), axis=1)
        return np.hstack(cores.map(self._factor.solve, pieces))
