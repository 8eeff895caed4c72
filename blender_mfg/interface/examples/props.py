"""The buildings and street furniture of the examples. Each stands on z = 0 and faces −y."""

from __future__ import annotations

import math

from .model import Model, Span

_STOREY = 2.7
_RISE, _TREAD = 0.18, 0.32


def circle(x: float, z: float, radius: float, share: float = 1) -> list[Span]:
    """An outline for a prism. With a `share` of a half, it is the upper half."""
    angles = (k * math.pi / 8 for k in range(16 if share == 1 else round(16 * share) + 1))
    return [(x + radius * math.cos(angle), z + radius * math.sin(angle)) for angle in angles]


def paving(x: Span, y: Span, z: Span, tile: float = 2) -> Model:
    """A block with a top of loose tiles."""
    model = Model().box("Stone", x, y, (z[0], z[1] - 0.02))
    across, along = (max(round((high - low) / tile), 1) for low, high in (x, y))
    width, depth = (x[1] - x[0]) / across, (y[1] - y[0]) / along
    for i in range(across):
        for j in range(along):
            left, front = x[0] + i * width, y[0] + j * depth
            sides = (left + 0.02, left + width - 0.02), (front + 0.02, front + depth - 0.02)
            model.box(
                "Tile" if (i * i + 2 * j + i * j) % 3 else "Paving", *sides, (z[1] - 0.05, z[1])
            )
    return model


def house(width: float, storeys: int, colour: str, roof: str = "Roof", shop: str = "") -> Model:
    """5 m deep, with its front on y = 0. A `shop` is the colour of its awning."""
    half, eaves, ridge = width / 2, storeys * _STOREY + 0.3, 0.36 * width
    model = Model().prism(
        colour, [(-half, 0), (half, 0), (half, eaves), (0, eaves + ridge), (-half, eaves)], (0, 5)
    )
    for side in (-half - 0.2, half + 0.2):
        slope = [
            (side, eaves - 0.15),
            (0, eaves + ridge),
            (0, eaves + ridge + 0.2),
            (side, eaves + 0.05),
        ]
        model.prism(roof, slope, (-0.3, 5.2))
    model.box("Stone", (half / 3, half / 3 + 0.6), (3, 3.6), (eaves, eaves + ridge + 0.5))
    model.prism("Glass", circle(0, eaves + ridge / 3, 0.3), (-0.03, 0))
    bays = round(width / 1.7)
    for storey in range(storeys):
        sill = storey * _STOREY + 0.95
        for bay in range(bays):
            x = (bay + 0.5) * width / bays - half
            if (storey, bay) == (0, bays // 2):
                model.box("White", (x - 0.6, x + 0.6), (-0.03, 0), (0, 2.25))
                model.box("Wood", (x - 0.5, x + 0.5), (-0.05, 0), (0, 2.15))
                continue
            model.box("White", (x - 0.48, x + 0.48), (-0.03, 5.03), (sill - 0.1, sill + 1.3))
            for left in (x - 0.38, x + 0.03):
                model.box("Glass", (left, left + 0.35), (-0.05, 5.05), (sill, sill + 1.2))
        for y in (1, 3.2):
            model.box("Glass", (-half - 0.03, half + 0.03), (y, y + 0.8), (sill, sill + 1.2))
    if shop:
        _stripes(model, shop, (0.2 - half, half - 0.2), (-1.1, 0), 2.5)
    return model


def tower() -> Model:
    model = Model().box("Cream", (-1.7, 1.7), (-1.7, 1.7), (0, 9.4))
    for z in (3.2, 6.4, 9.3):
        model.box("White", (-1.85, 1.85), (-1.85, 1.85), (z, z + 0.25))
    model.cone("Slate", (0, 0, 9.55), 3, (2.1, 0), 8)
    model.prism("White", circle(0, 7.95, 1.0), (-1.76, 1.76))
    model.box("Iron", (-0.05, 0.05), (-1.8, 1.8), (7.9, 8.75))
    model.box("Iron", (0, 0.55), (-1.8, 1.8), (7.9, 8))
    model.prism("Glass", [*circle(0, 5.3, 0.35, 0.5), (-0.35, 4.1), (0.35, 4.1)], (-1.73, 1.73))
    return model.prism("Wood", [*circle(0, 1.9, 0.75, 0.5), (-0.75, 0), (0.75, 0)], (-1.74, 0))


def stairs(width: float, steps: int) -> Model:
    """They climb along x and end on x = 0, with a parapet on either hand."""
    model, run, rise = Model(), steps * _TREAD, steps * _RISE
    for step in range(steps):
        x, top = (step * _TREAD - run, (step + 1) * _TREAD - run), (step + 1) * _RISE
        model.box("Paving" if step % 2 else "Tile", x, (-width / 2, width / 2), (0, top))
    for y in (-width / 2 - 0.3, width / 2):
        model.prism("Stone", [(-run, 0), (0, 0), (0, rise + 0.9), (-run, 0.9)], (y, y + 0.3))
    return model


def bridge(span: float, width: float, top: float) -> Model:
    """An arch along x, between two banks of that height."""
    half = span / 2
    arch = [(x, top - 0.9 + z * 0.6 / half) for x, z in circle(0, 0, half, 0.5)]
    model = Model().prism("Stone", [*arch, (-half, top - 0.02), (half, top - 0.02)], (0, width))
    return model.box("Paving", (-half, half), (0.02, width - 0.02), (top - 0.05, top))


def railing(length: float, colour: str = "White") -> Model:
    """From the origin along x."""
    model, posts = (
        Model().box(colour, (0, length), (-0.06, 0.06), (0.88, 0.98)),
        round(length / 0.45),
    )
    for post in range(posts + 1):
        x = 0.04 + post * (length - 0.08) / posts
        model.box(colour, (x - 0.04, x + 0.04), (-0.04, 0.04), (0, 0.9))
    return model


def tree() -> Model:
    model = Model().cone("Stone", (0, 0, 0), 0.5, (0.6, 0.65), 8)
    model.cone("Wood", (0, 0, 0.5), 2.4, (0.16, 0.1), 8).ball("Leaf", (0, 0, 3.5), 1.2)
    return model.ball("Leaf", (0.7, 0.2, 3), 0.8).ball("Leaf", (-0.6, -0.3, 3.1), 0.75)


def lamp() -> Model:
    model = Model().cone("Iron", (0, 0, 0), 3.2, (0.08, 0.04), 8)
    model.cone("White", (0, 0, 3.2), 0.35, (0.1, 0.18), 6)
    return model.cone("Iron", (0, 0, 3.55), 0.18, (0.24, 0), 6)


def bench() -> Model:
    model = Model().box("Wood", (-0.9, 0.9), (-0.25, 0.25), (0.42, 0.48))
    model.box("Wood", (-0.9, 0.9), (0.22, 0.28), (0.58, 0.9))
    for x in (-0.8, 0.74):
        model.box("Iron", (x, x + 0.06), (-0.2, 0.3), (0, 0.6))
    return model


def fountain(radius: float) -> Model:
    model = Model().cone("White", (0, 0, 0), 0.55, (radius, radius), 24)
    model.cone("Water", (0, 0, 0.5), 0.07, (radius - 0.25, radius - 0.25), 24)
    model.cone("White", (0, 0, 0.55), 1, (0.3, 0.18)).cone("White", (0, 0, 1.45), 0.3, (0.2, 0.85))
    model.cone("Water", (0, 0, 1.7), 0.07, (0.75, 0.75))
    return model.cone("White", (0, 0, 1.75), 0.6, (0.14, 0.06)).ball("White", (0, 0, 2.4), 0.16)


def stall(colour: str) -> Model:
    model = Model().box("Wood", (-1.2, 1.2), (-0.6, 0.6), (0, 0.85))
    for x, goods in ((-1.1, "Ochre"), (-0.33, "Leaf"), (0.44, "Red")):
        model.box(goods, (x, x + 0.66), (-0.5, 0.4), (0.85, 1))
    for x in (-1.2, 1.14):
        model.box("Wood", (x, x + 0.06), (-0.03, 0.03), (0.85, 2.3))
    _stripes(model, colour, (-1.4, 1.4), (-0.9, 0.8), 2.3)
    return model


def bus() -> Model:
    """It drives along x."""
    body = [(-5, 0.35), (5, 0.35), (5, 1.5), (4.8, 2.9), (-4.9, 2.9), (-5, 2.6)]
    model = Model().prism("Red", body, (-1.2, 1.2))
    model.box("White", (-4.7, 4.5), (-1.05, 1.05), (2.9, 3.02))
    model.prism("Glass", [(4.7, 1.5), (5.02, 1.5), (4.86, 2.65), (4.7, 2.65)], (-1.05, 1.05))
    for x in (-4.6, -3.05, -1.5, 0.05, 1.6, 3.15):
        model.box("Glass", (x, x + 1.35), (-1.22, 1.22), (1.55, 2.55))
    for x in (-3, 3.1):
        model.prism("Iron", circle(x, 0.5, 0.5), (-1.24, 1.24))
        model.prism("White", circle(x, 0.5, 0.22), (-1.26, 1.26))
    return model


def _stripes(model: Model, colour: str, x: Span, y: Span, z: float) -> None:
    count = 2 * round((x[1] - x[0]) / 0.8) + 1
    width = (x[1] - x[0]) / count
    for stripe in range(count):
        left = x[0] + stripe * width
        model.box("White" if stripe % 2 else colour, (left, left + width), y, (z, z + 0.14))
