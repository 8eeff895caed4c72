"""A few lines for each leg, which show its routes without walking anybody."""

from __future__ import annotations

import numpy as np

from ...checks import Array
from ..site.chart import Ways
from ..site.site import Site
from .legs import Leg
from .schedule import Schedule

_LINES = 24
_SMOOTHING = 3  # passes


def routes(plan: Schedule, crowds: int, played: bool) -> list[list[Array]]:
    """For each crowd, the ways that its games chose, or before they are `played` the easiest."""
    site, result = plan.site, [list[Array]() for _ in range(crowds)]
    for leg in plan.legs:
        ways = plan.guide(leg).ways(leg.begin) if played else leg.easiest
        result[leg.crowd] += _lines(site, leg, ways)
    return result


def _lines(site: Site, leg: Leg, ways: Ways) -> list[Array]:
    """(points, 3) polylines in the artist's space, from even ranks of the start."""
    total = np.cumsum(leg.origin * site.mesh.vertex_area)
    if not total[-1]:
        return []
    starts = np.searchsorted(total, (np.arange(_LINES) + 0.5) / _LINES * total[-1])
    nodes = [np.unique(site.chart.node[starts])]
    while (ways.onward[nodes[-1]] != nodes[-1]).any():
        nodes.append(ways.onward[nodes[-1]])
    lines = []
    for path in np.transpose(nodes):
        line = site.chart.mesh.vertices[path[np.diff(path, prepend=-1) != 0]]
        for _ in range(_SMOOTHING):
            line[1:-1] = (line[:-2] + 4 * line[1:-1] + line[2:]) / 6
        if len(line) > 1:
            lines.append(site.to_artist(line))
    return lines
