"""The best flow that ADMM's latest step offers, and the crowd's regret in it."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .iterate import Iterate, total
from .linear import with_later
from .splitting import Splitting
from .state import length


def read(splitting: Splitting) -> Iterate:
    problem, triangles, potential = splitting.problem, splitting.triangles, splitting.potential
    surface, penalties = problem.surface, splitting.penalties
    density, roughness = _density(splitting)
    on_triangles = problem.on_triangles(density)
    occupied = (on_triangles / triangles.unit).astype(potential.dtype)
    face_mass = surface.triangle_area * triangles.unit[:, 0]

    velocity, slope = triangles.velocity(), triangles.slope(potential)
    speed = length(velocity)
    misled = length(slope - triangles.point * triangles.share)
    regret = 2 * total(occupied * speed * misled, face_mass)

    # The projected flux meets continuity but may run over empty ground at an infinite cost.
    # ρ̄ × velocity does neither. Go from the second towards the first as far as is cheap.
    flux = velocity * occupied
    towards = triangles.reflected + slope - flux
    held = total(occupied, face_mass)
    typical = (total(occupied * speed**2, face_mass) / held) ** 0.5 if held else 0.0
    towards *= np.minimum(occupied * (speed + typical) / 2 / (length(towards) + 1e-20), 1)
    flux += towards
    scale = np.sqrt(problem.kinetic_factor)[:, None]
    flux = problem.within_limits(flux * (triangles.unit * penalties.speed / scale), on_triangles)

    marginal = splitting.vertices.marginal()
    hjb: Array = marginal + with_later(np.add, splitting.pull @ triangles.marginal)
    hjb += problem.steps * with_later(np.subtract, potential)
    regret += total(np.abs(hjb) * density, surface.vertex_area)
    outflow = None
    if splitting.outflow is not None:
        outflow = splitting.outflow.outflow()
        regret += total(splitting.outflow.regret(potential) * outflow, surface.vertex_area)

    toll = None
    if problem.max_flux is not None and triangles.caps is not None:
        toll = triangles.caps.toll * (penalties.speed * scale)

    offsets, later = problem.offsets()
    return Iterate(
        density,
        flux,
        later - penalties.value_unit * potential.astype(float),
        on_triangles,
        offsets + penalties.value_unit * marginal.astype(float),
        regret * penalties.value_unit + 2 * roughness,
        outflow,
        toll,
    )


def _density(splitting: Splitting) -> tuple[Array, float]:
    """A density that has the right mass, and what clipping it has cost in smoothness."""
    problem, unit = splitting.problem, splitting.penalties.unit[:, None]
    density, roughness = splitting.vertices.copy * unit, 0.0
    for terms, columns in problem.term_slices():
        if not terms.smooth:
            density[:, columns] = terms.restore_mass(density[:, columns])
            continue
        # The other copy's slight noise would be dear.
        smooth = splitting.vertices.smooth[:, columns] * unit
        density[:, columns] = terms.restore_mass(np.clip(smooth, 0, terms.upper))
        noise = density[:, columns] - smooth
        roughness += terms.smoothness * (noise * (problem.surface.stiffness @ noise)).sum()
    return density, roughness / problem.steps
