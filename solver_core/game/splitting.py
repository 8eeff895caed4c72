"""One iteration of semi-proximal ADMM, at fixed penalties.

The splitting keeps copies of the triangle densities ρ̄, the flux and the vertex densities. Every
penalty is inversely proportional to a density `unit` that varies over the surface but not in time,
so the projection still separates by time mode. Densities are stored in that unit, marginal costs
in `value_unit`, and flux in unit · √(2 value_unit). All stored numbers are then near 1, whatever
the problem's own units, and float32 is enough. docs/method.md has the equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from .iterate import Iterate, total
from .linear import Cores, blocks, scaled, with_earlier, with_later
from .problem import Problem
from .projection import Projection
from .prox import SmoothProx, VertexProx, kinetic_root

RELAXATION = 1.8
SHARING = 3.0


@dataclass(frozen=True)
class Penalties:
    """The pairs are for the running slices and the last, relative to the penalty on ρ̄."""

    unit: Array  # (vertices,)
    value_unit: float
    vertex: tuple[float, float]
    smooth: tuple[float, float]  # zero without a smoothness cost
    coupled: tuple[float, float]  # covers the curvature of the costs that enter by gradient


@dataclass
class State:
    """The splitting's variables in the problem's units, which carry over a change of penalties."""

    density: Array
    copy: Array  # the non-negative copy of the density
    on_triangles: Array
    flux: Array  # times √kinetic_factor, like `velocity`
    velocity: Array  # the flux's multiplier
    triangle_dual: Array
    vertex_dual: Array
    smooth_dual: Array
    potential: Array  # minus the value function, without the costs' offsets


class Splitting:
    _modes: Array
    _copy: Array
    _vertex_dual: Array
    _smooth: Array
    _smooth_dual: Array
    _other: Array
    _coupled: Array

    def __init__(
        self,
        problem: Problem,
        penalties: Penalties,
        state: State,
        tangent: Array,
        cores: Cores,
        dtype: Any,
    ) -> None:
        self._problem, self.penalties, self._cores, self._dtype = problem, penalties, cores, dtype
        surface, steps = problem.surface, problem.steps
        unit, value_unit = penalties.unit, penalties.value_unit
        face_unit = surface.corner_mean @ unit
        self._speed = float(np.sqrt(2 * value_unit))
        self._unit, self._face_unit = unit[:, None], face_unit[:, None]
        self._initial = (problem.initial / unit).astype(dtype)

        def by_slice(pair: tuple[float, float]) -> Array:
            return np.append(np.full(steps - 1, pair[0]), pair[1]).astype(dtype)

        self._vertex_penalty = by_slice(penalties.vertex)
        self._smooth_penalty = by_slice(penalties.smooth)
        self._weight = 1 + self._vertex_penalty + self._smooth_penalty + by_slice(penalties.coupled)

        ease = 1 / np.sqrt(problem.kinetic_factor)
        area, mass = surface.triangle_area, surface.vertex_area * unit
        stiffness = surface.weighted_stiffness(face_unit / problem.kinetic_factor)
        laplacian = scaled(value_unit / mass, stiffness, None, dtype)
        self._projection = Projection(laplacian, self._weight.astype(float), cores, SHARING)

        mean = scaled(0.5 / face_unit, surface.corner_mean, unit, dtype)
        push = [scaled(RELAXATION * self._speed / 2 * ease, g, None, dtype) for g in surface.slopes]
        self._pull = scaled(area / 2, surface.corner_mean, 1 / surface.vertex_area, dtype).T.tocsr()
        carried = self._speed * area * face_unit * ease
        inflow = [scaled(carried, g, 1 / mass, dtype).T.tocsr() for g in surface.slopes]
        self._push = push
        self._face_blocks = [
            (rows, mean[rows], push[0][rows], push[1][rows]) for rows in blocks(len(area), steps)
        ]
        self._vertex_blocks = [
            (rows, self._pull[rows], inflow[0][rows], inflow[1][rows])
            for rows in blocks(len(unit), steps)
        ]
        self._load(state)
        self.set_tangent(tangent)
        self._smoothers = [
            (columns, SmoothProx(terms, unit, value_unit, self._smooth_penalty[columns][0], dtype))
            for terms, columns in problem.term_slices()
            if terms.smoothness
        ]

    def set_tangent(self, tangent: Array) -> None:
        """Set the marginal cost, (vertices, steps), that stands in for the concave costs."""
        problem, penalties = self._problem, self.penalties
        # The running prox covers the last slice too, because whole rows are faster.
        self._running_prox, self._terminal_prox = (
            VertexProx(terms, penalties.unit, penalties.value_unit, penalty, part, self._dtype)
            for terms, penalty, part in (
                (problem.running_terms, penalties.vertex[0], tangent),
                (problem.terminal_terms, penalties.vertex[1], tangent[:, -1:]),
            )
        )

    def step(self) -> None:
        self._sums = with_earlier(np.add, self._density, self._initial)
        self._cores.map(self._on_faces, self._face_blocks)
        self._on_whole_slices()
        self._cores.map(self._on_vertices, self._vertex_blocks)
        self._projection.solve_modes(self._modes)
        self._cores.map(self._relax, self._vertex_blocks)

    def _on_faces(self, block: tuple[slice, Any, Any, Any]) -> None:
        rows, mean, *push = block
        root, keep, ones = self._root[rows], self._keep[rows], self._ones[: rows.stop - rows.start]
        flux, dual, prox_dual = self._flux[:, rows], self._dual[rows], self._prox_dual[rows]
        for component, matrix in zip(flux, push, strict=True):
            component *= keep
            component += matrix @ self._new_potential
        offset = mean @ self._sums
        offset += dual
        np.add(offset, ones, out=prox_dual)
        square = flux[0] * flux[0]
        square += np.multiply(flux[1], flux[1], out=offset)
        kinetic_root(root, prox_dual, square, ones, offset)

        prox_dual -= root
        change = np.subtract(prox_dual, dual, out=offset)
        np.add(prox_dual, change, out=self._face_force[rows])
        change *= RELAXATION
        dual += change

        share = np.divide(ones, root, out=square)
        np.multiply(share, -RELAXATION, out=keep)
        keep += 1
        share *= -2
        share += 1
        np.multiply(flux, share, out=self._reflected[:, rows])

    def _on_whole_slices(self) -> None:
        """The parts of the vertex step that cannot be split by vertex."""
        everyone, density = slice(None), self._density
        point = density[:, -1:] + self._vertex_dual[:, -1:]
        self._last = self._terminal_prox(point, everyone, self._copy[:, -1:])
        if self._problem.running_terms.local:
            self._copy = self._running_prox(density + self._vertex_dual, everyone, self._copy)
        self._extra = None
        if not (self._smoothers or any(self.penalties.coupled)):
            return
        self._extra = np.zeros_like(density)
        for columns, smoother in self._smoothers:
            dual = self._smooth_dual[:, columns]
            self._smooth[:, columns] = smoother.solve(density[:, columns] + dual, self._cores)
            change = density[:, columns] - self._smooth[:, columns]
            self._extra[:, columns] = (dual + 2 * change) * self._smooth_penalty[columns]
            self._other[:, columns] = (dual + change) * self._smooth_penalty[columns]
            dual += RELAXATION * change
        for terms, columns in self._problem.term_slices():
            if terms.coupled:
                at = np.maximum(density[:, columns], 1e-12) * self._unit
                marginal = terms.gradient(at, terms.coupled) / self.penalties.value_unit
                self._extra[:, columns] += marginal
                self._coupled[:, columns] = marginal

    def _on_vertices(self, block: tuple[slice, Any, Any, Any]) -> None:
        rows, pull, *inflow = block
        density, dual, copy = self._density[rows], self._vertex_dual[rows], self._copy[rows]
        if not self._problem.running_terms.local:
            copy[:] = self._running_prox(density + dual, rows, copy)
        copy[:, -1:] = self._last[rows]
        change = density - copy
        force = np.add(dual, change, out=self._prox_vertex_dual[rows]) + change
        force *= self._vertex_penalty
        change *= RELAXATION
        dual += change
        force += with_later(np.add, pull @ self._face_force)
        if self._extra is not None:
            force += self._extra[rows]
        force /= self._weight
        self._force[rows] = force

        residual = with_earlier(np.subtract, density - force, self._initial[rows])
        residual *= self._problem.steps
        for component, matrix in zip(self._reflected, inflow, strict=True):
            residual -= matrix @ component
        self._modes[rows] = self._projection.to_modes(residual, self._potential[rows])

    def _relax(self, block: tuple[slice, Any, Any, Any]) -> None:
        rows = block[0]
        self._new_potential[rows] = potential = self._projection.from_modes(self._modes[rows])
        move = with_later(np.subtract, potential)
        move *= self._problem.steps / self._weight
        move += self._force[rows]
        move *= RELAXATION
        self._density[rows] -= move
        potential -= self._potential[rows]
        potential *= RELAXATION
        self._potential[rows] += potential

    def _load(self, state: State) -> None:
        def stored(values: Array, unit: Array | float) -> Array:
            return np.ascontiguousarray(values / unit, self._dtype)

        value_unit = self.penalties.value_unit
        self._density, self._copy = (
            stored(state.density, self._unit),
            stored(state.copy, self._unit),
        )
        self._root = stored(state.on_triangles, self._face_unit) + 1
        self._flux = stored(state.flux / self._face_unit + state.velocity, self._speed)
        self._dual = stored(state.triangle_dual, value_unit)
        self._vertex_dual = stored(state.vertex_dual / value_unit, self._vertex_penalty)
        smooth_penalty = np.where(self._smooth_penalty > 0, self._smooth_penalty, 1)
        self._smooth_dual = stored(state.smooth_dual / value_unit, smooth_penalty)
        self._potential = stored(state.potential, value_unit)

        self._keep, self._ones = np.ones_like(self._root), np.ones_like(self._root)
        self._reflected = np.zeros_like(self._flux)
        self._prox_dual, self._face_force = (np.zeros_like(self._root) for _ in range(2))
        self._new_potential, self._prox_vertex_dual, self._force, self._modes = (
            np.zeros_like(self._density) for _ in range(4)
        )
        self._smooth, self._other, self._coupled = (np.zeros_like(self._density) for _ in range(3))

    def state(self) -> State:
        value_unit = np.array([self.penalties.value_unit])  # an array, so that products are float64
        flux = self._flux * self._keep + np.stack([g @ self._new_potential for g in self._push])
        velocity = flux / self._root * np.array([self._speed])
        on_triangles = (self._root - 1) * self._face_unit
        return State(
            self._density * self._unit,
            self._copy * self._unit,
            on_triangles,
            velocity * on_triangles,
            velocity,
            self._dual * value_unit,
            self._vertex_dual * (self._vertex_penalty * value_unit),
            self._smooth_dual * (self._smooth_penalty * value_unit),
            self._potential * value_unit,
        )

    def iterate(self) -> Iterate:
        """The best flow that the latest step offers."""
        problem, surface = self._problem, self._problem.surface
        value_unit, steps = self.penalties.value_unit, problem.steps
        density = self._copy * self._unit
        roughness = 0.0
        for terms, columns in problem.term_slices():
            if not terms.smooth:
                density[:, columns] = terms.restore_mass(density[:, columns])
                continue
            # The other copy's slight noise would be dear. What clipping costs counts as error.
            smooth = self._smooth[:, columns] * self._unit
            density[:, columns] = terms.restore_mass(np.maximum(smooth, 0))
            noise = density[:, columns] - smooth
            roughness += terms.smoothness * (noise * (surface.stiffness @ noise)).sum() / steps
        on_triangles = problem.on_triangles(density)
        occupied = (on_triangles / self._face_unit).astype(self._dtype)
        face_mass = surface.triangle_area * self._face_unit[:, 0]

        velocity = self._flux / self._root
        speed = np.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
        drift = np.stack([g @ self._new_potential for g in self._push]) / RELAXATION
        error = drift - velocity
        regret = 2 * total(occupied * speed * np.sqrt(error[0] ** 2 + error[1] ** 2), face_mass)

        # The projected flux meets continuity but may run over empty ground at an infinite cost.
        # ρ̄ × velocity does neither. Go from the second towards the first as far as is cheap.
        flux = velocity * occupied
        towards = self._reflected + drift - flux
        typical = (total(occupied * speed**2, face_mass) / total(occupied, face_mass)) ** 0.5
        allowed = occupied * (speed + typical) / 2
        towards *= np.minimum(allowed / (np.sqrt(towards[0] ** 2 + towards[1] ** 2) + 1e-20), 1)
        flux += towards
        flux_unit = self._face_unit * self._speed / np.sqrt(problem.kinetic_factor)[:, None]

        marginal = self._prox_vertex_dual * self._vertex_penalty + self._other + self._coupled
        hjb: Array = marginal + with_later(np.add, self._pull @ self._prox_dual)
        hjb += steps * with_later(np.subtract, self._new_potential)
        regret += total(np.abs(hjb) * density, surface.vertex_area)

        offsets, later = problem.offsets()
        return Iterate(
            density,
            flux * flux_unit,
            later - value_unit * self._new_potential.astype(float),
            on_triangles,
            offsets + value_unit * marginal.astype(float),
            regret * value_unit + 2 * roughness,
        )
