"""The artist's surface as walkers see it: straight walks from triangle to triangle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...game.surface import dot, norm
from ..course import Course
from ..mesh import Mesh, best_of_each, components, ratio, tangential, unit

_MOST_CROSSINGS = 400
_DEFLECTIONS = 2
_INSIDE = 1e-5  # the least barycentric weight, which keeps a walker off edges


@dataclass
class Places:
    """Points on the terrain."""

    triangle: Array
    weights: Array  # (count, 3) barycentric
    side: Array  # +1 on the side that the triangle's winding faces, −1 on the other

    def __getitem__(self, who: Array) -> Places:
        return Places(self.triangle[who], self.weights[who], self.side[who])

    def __setitem__(self, who: Array, other: Places) -> None:
        self.triangle[who], self.weights[who] = other.triangle, other.weights
        self.side[who] = other.side


def blend(weights: Array, corners: Array) -> Array:
    """(count, n) weights on (count, n, size) values."""
    return np.einsum("ij,ijk->ik", weights, corners)


class Terrain:
    def __init__(self, course: Course) -> None:
        self.mesh = mesh = Mesh(course.vertices, course.triangles)
        self.normals = unit(mesh.area_vectors())
        self._slopes = mesh.slopes()
        self._inward = unit(self._slopes.reshape(-1, 3)).astype(np.float32)
        self.to_goal = np.nan_to_num(mesh.distance_to(course.goal), posinf=0)

        sides = np.arange(mesh.triangles.size, dtype=np.int32)
        corners, (tail, _) = mesh.triangles.ravel(), mesh.side_ends(sides)
        self._across = mesh.next_side.copy()
        boundary = self._across == sides
        on_boundary = np.zeros(len(mesh.vertices), bool)
        on_boundary[corners[np.concatenate(mesh.side_ends(sides[boundary]))]] = True
        self.to_boundary = np.minimum(mesh.distance_to(on_boundary), np.ptp(mesh.vertices))
        self._choose_at_junctions(course)
        self._turns_over = corners[tail] == corners[tail[self._across]]
        self.up = self._upper_sides(~boundary)

    def corners(self, places: Places) -> Array:
        return self.mesh.triangles.take(places.triangle, axis=0)

    def positions(self, places: Places) -> Array:
        return blend(places.weights, self.mesh.vertices.take(self.corners(places), axis=0))

    def sample(self, values: Array, places: Places) -> tuple[Array, Array]:
        """A function on the vertices, and the direction in which it rises."""
        at_corners = values.take(self.corners(places))
        slope = blend(at_corners - at_corners[:, :1], self._slopes.take(places.triangle, axis=0))
        return dot(at_corners, places.weights), unit(slope)

    def walk(self, places: Places, moves: Array) -> Places:
        """Take one straight step each. One that meets a boundary is aimed again, along it.

        A step with a bend in it would cut through the wall when played back between samples.
        """
        normals = self.normals.take(places.triangle, axis=0)
        moves = tangential(moves, normals)
        reached, refused = self._straight(places, moves)
        who = np.arange(len(moves))
        for _ in range(_DEFLECTIONS):
            blocked = refused.any(axis=1)
            if not blocked.any():
                break
            who = who[blocked]
            moves = tangential(moves[blocked] + 1.05 * refused[blocked], normals[who])
            reached[who], refused = self._straight(places[who], moves)
        if self._exit is not None:
            self._pass_pinches(reached, places)
        return reached

    def _straight(self, places: Places, moves: Array) -> tuple[Places, Array]:
        """Where each walk ends, and the push that would have kept it off the boundary."""
        who, refused = np.arange(len(moves)), np.zeros_like(moves)
        ends = places[who]
        triangle, weights = places.triangle, places.weights
        for _ in range(_MOST_CROSSINGS):
            rate = np.einsum("ijk,ik->ij", self._slopes.take(triangle, axis=0), moves)
            ends.triangle[who] = triangle
            ends.weights[who] = reached = weights + rate
            out = np.flatnonzero((reached[:, 0] < 0) | (reached[:, 1] < 0) | (reached[:, 2] < 0))
            if not len(out):
                break
            who, weights, rate = who[out], weights.take(out, axis=0), rate.take(out, axis=0)
            times = np.where(rate < 0, ratio(weights, -rate), np.inf)
            corner = times.argmin(axis=1)
            time = np.take_along_axis(times, corner[:, None], axis=1)
            ends.weights[who] = weights = np.maximum(weights + time * rate, 0)
            moves = moves.take(out, axis=0) * (1 - time)
            side = 3 * triangle[out] + corner
            other, inward = self._across[side], self._inward.take(side, axis=0)
            onward = -dot(moves, inward)[:, None]
            blocked = other == side
            refused[who[blocked]] = (onward * inward)[blocked]

            # Unfold the rest of the step over the edge.
            moves += onward * (inward + self._inward.take(other, axis=0))
            row, turned = np.arange(len(who)), self._turns_over[side]
            tail, head = weights[row, (corner + 1) % 3], weights[row, (corner + 2) % 3]
            weights = np.full_like(weights, 1e-12)
            weights[row, (other + 1) % 3] = np.where(turned, tail, head)
            weights[row, (other + 2) % 3] = np.where(turned, head, tail)
            ends.side[who[turned & ~blocked]] *= -1
            who, triangle, weights, moves = (a[~blocked] for a in (who, other // 3, weights, moves))
        np.maximum(ends.weights, _INSIDE, out=ends.weights)
        ends.weights /= np.einsum("ij->i", ends.weights)[:, None]
        return ends, refused

    def _choose_at_junctions(self, course: Course) -> None:
        """Where three faces share an edge, or two fans a vertex, go on as most of the flow does."""
        mesh, following = self.mesh, self.mesh.next_side
        corners, played = mesh.triangles.ravel(), len(course.owner)
        current = course.flux.mean(axis=0)
        current /= norm(current).max() + 1e-30

        def appeal(sides: Array) -> Array:
            """How strongly the flow runs into each side's triangle across that side."""
            triangle = sides // 3
            flow = current[course.owner[np.minimum(triangle, played - 1)]]
            rise = unit(blend(self.to_goal[mesh.triangles[triangle]], self._slopes[triangle]))
            return dot(flow - 0.01 * rise, self._inward[sides])

        shared = np.flatnonzero(following[following] != np.arange(len(following)))
        option, best = following[shared], np.full(len(shared), -np.inf)
        for _ in range(8):
            score = np.where(option == shared, -np.inf, appeal(option))
            self._across[shared[score > best]] = option[score > best]
            option, best = following[option], np.maximum(score, best)

        self._fans = mesh.fans()
        one_fan = np.zeros(len(mesh.vertices), int)
        one_fan[corners] = self._fans
        pinched = np.flatnonzero(np.isin(corners, corners[self._fans != one_fan[corners]]))
        self._exit = None
        if len(pinched):
            exits = pinched[best_of_each(corners[pinched], -appeal(pinched))]
            self._exit = np.full(len(mesh.vertices), -1)
            self._exit[corners[exits]] = exits

    def _pass_pinches(self, reached: Places, before: Places) -> None:
        """Let walkers through a vertex that joins two fans, as the flow goes through it."""
        assert self._exit is not None
        corner = 3 * reached.triangle + reached.weights.argmax(axis=1)
        way_on = self._exit[self.mesh.triangles.ravel()[corner]]
        near = (reached.weights.max(axis=1) > 0.7) & (before.weights.max(axis=1) > 0.6)
        who = np.flatnonzero(near & (way_on >= 0) & (self._fans[way_on] != self._fans[corner]))
        triangle = way_on[who] // 3
        weights = 0.05 + 0.85 * np.eye(3)[way_on[who] % 3]
        reached[who] = Places(triangle, weights, self.up[triangle])

    def _upper_sides(self, inner: Array) -> Array:
        """For each triangle, the side to stand on: that of most of its sheet, but not underneath."""
        count = len(self.normals)
        sides = np.flatnonzero(inner & (self._across[self._across] == np.arange(3 * count)))
        sides = sides[sides < self._across[sides]]
        here, there, turned = sides // 3, self._across[sides] // 3, self._turns_over[sides]
        links = np.append(here, here + count), np.append(there + count * turned, there + count * ~turned)
        front, back = components(2 * count, *links).reshape(2, -1)
        area, height = self.mesh.triangle_area, self.normals[:, 2]
        votes, rise = (np.bincount(front, w, 2 * count) for w in (area, area * height))
        lean = (rise[front] - rise[back]) / (votes[front] + votes[back])
        return np.where(np.abs(lean) > 0.5, np.sign(lean), np.where(votes[front] >= votes[back], 1, -1))
