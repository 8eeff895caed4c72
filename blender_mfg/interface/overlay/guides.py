"""What is drawn on one ground, kept up with its paint, its objects and its result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ... import status
from ...errors import SceneError
from ...result import colours, crowd, playback, store
from ...scene import obstacles, places, reading
from ...scene import shapes as objects
from ...scene.access import settings_of, sure
from ...scene.scratch import Array, attribute, positions, scratch_scene, triangles_of
from ...worker import layout, solver_files
from ...worker.messages import Routes
from . import markers, shapes
from .shapes import Colour, Shape
from .sheet import Sheet

_SUNK = 0.25  # of a person's height: ground this far over a marker is still beneath it
_MOST_TINTED = 300_000  # triangles of obstacle objects


@dataclass
class Guides:
    """It holds no Blender data, which an undo would free."""

    sheet: Sheet | None = None
    floor: list[Shape] = field(default_factory=list)
    paint: list[Shape] = field(default_factory=list)
    markers: list[Shape] = field(default_factory=list)
    props: list[Shape] = field(default_factory=list)
    dead_end: list[Shape] = field(default_factory=list)
    routes: list[Shape] = field(default_factory=list)
    early_routes: list[Shape] | None = None  # of a solve that is under way
    flow: list[Shape] | None = None  # None until it is next asked for
    used: set[int] = field(default_factory=set)  # its markers and obstacles, by session_uid
    stale_paint: bool = True
    stale_objects: bool = True
    _layers: dict[str, tuple[object, Array, list[Shape]]] = field(default_factory=dict)

    def refresh(self, ground: Object, depsgraph: Depsgraph) -> None:
        """Read what is stale. It makes and removes Blender data, so not while drawing."""
        before = _extent(self.paint), _extent(self.markers)
        if self.stale_paint:
            self._read_paint(ground, depsgraph)
            self.read_routes(ground)
        if self.stale_paint or self.stale_objects:
            self.markers = list(_markers(ground, depsgraph, self.sheet)) if self.sheet else []
        if self.stale_objects:
            self.props = list(_props(ground, depsgraph))
        if before != (_extent(self.paint), _extent(self.markers)):
            self.dead_end = []
        self.stale_paint = self.stale_objects = False

    def read_routes(self, ground: Object) -> None:
        self.routes = routes(ground, colours.routes_of(crowd.surface_of(ground)))

    def shown(self, ground: Object, depsgraph: Depsgraph, solid_view: bool = True) -> list[Shape]:
        """From the bottom up. Where materials are drawn, the ground's own shows the flow."""
        settings, found = settings_of(ground), []
        bare = ground.display_type in ("BOUNDS", "WIRE")
        in_hand = ground.select_get() or ground.mode != "OBJECT"
        if bare and settings.show_paint:  # the set keeps its look until the ground is selected
            found += [each for each in self.floor if in_hand or each.triangles is None]
        found += self.dead_end
        if settings.show_colors and (solid_view or bare):
            if self.flow is None:
                self.flow = _flow(ground, depsgraph, self.sheet)
            found += self.flow
        if settings.show_paint:
            found += self.markers + self.paint
            found += self.props if in_hand else []
        if settings.show_routes and not self.dead_end:
            found += self.routes if self.early_routes is None else self.early_routes
        return sorted(found, key=lambda shape: shape.in_front)

    def _read_paint(self, ground: Object, depsgraph: Depsgraph) -> None:
        """Only the layers that have changed get new shapes."""
        layers = list(layers_of(ground))
        try:
            groups = {each.key: each.group for each in layers}
            mesh, weights = reading.surface(ground, sure(depsgraph.scene), groups)
        except SceneError:
            self.sheet, self.floor, self.paint, self._layers = None, [], [], {}
            return
        sheet = Sheet(mesh.vertices, mesh.triangles, np.array(ground.matrix_world)[:3, :3])
        if self.sheet is None or not self.sheet.same_as(sheet):
            self.sheet, self.floor, self.flow, self._layers = sheet, [], None, {}
        if ground.display_type in ("BOUNDS", "WIRE") and not self.floor:
            self.floor = shapes.floor(self.sheet)
        known, self._layers = self._layers, {}
        for each in layers:
            old, new = known.get(each.key), np.nan_to_num(weights[each.key])
            same = old is not None and old[0] == each and np.array_equal(old[1], new)
            drawn = sure(old)[2] if same else _painted(self.sheet, each, new)
            self._layers[each.key] = each, new, drawn
        self.paint = [shape for *_, drawn in self._layers.values() for shape in drawn]


@dataclass(frozen=True)
class Layer:
    key: str
    kind: str  # "start", "goal", "slow", "obstacle" or "wall"
    group: str
    outline: Colour | None = None  # its crowd's, where there are several


def layers_of(ground: Object) -> Iterator[Layer]:
    """The vertex groups that count, from the bottom up."""
    settings, outlines = settings_of(ground), _crowd_colours(ground)
    found = [Layer("slow", "slow", settings.slow_group)]
    for each in places.listed(settings):
        if each.marker is None:
            found.append(Layer(each.key, each.kind, each.group, outlines.get(each.crowd)))
    kind = "wall" if settings.obstacle_mode == "WALLS" else "obstacle"
    found.append(Layer("obstacle", kind, settings.obstacle_group))
    return (each for each in found if each.group in ground.vertex_groups)


def routes(ground: Object, lines: Routes | None) -> list[Shape]:
    return [] if lines is None else shapes.routes(lines, list(_crowd_colours(ground).values()))


def _crowd_colours(ground: Object) -> dict[int, Colour]:
    crowds = places.crowds_of(settings_of(ground))
    if len(crowds) == 1:
        return {}
    shown = shapes.on_screen(np.array([each.color[:3] for each in crowds]))
    return {number: (red, green, blue) for number, (red, green, blue) in enumerate(shown.tolist())}


def _painted(sheet: Sheet, layer: Layer, weights: Array) -> list[Shape]:
    if layer.kind not in ("obstacle", "wall"):
        return shapes.paint(layer.kind, sheet, weights, layer.outline)
    checks = solver_files.checks()
    soft = shapes.tint("obstacle", sheet, weights, checks.FAINT)
    return soft + (shapes.wall(sheet, weights, checks.WALL) if layer.kind == "wall" else [])


def _markers(ground: Object, depsgraph: Depsgraph, sheet: Sheet) -> Iterator[Shape]:
    location, outlines = np.array(ground.matrix_world.translation), _crowd_colours(ground)
    for each in places.listed(settings_of(ground)):
        if each.marker is None:
            continue
        try:
            covers = _covered_by(each.marker, depsgraph)
        except SceneError:
            continue  # Solve says what is wrong with it
        sunk = _SUNK * reading.height_of(ground, sure(depsgraph.scene))
        points, triangles = markers.laid(covers, sheet, location, sunk)
        yield from shapes.patch(each.kind, points, triangles, outlines.get(each.crowd))


def _covered_by(marker: Object, depsgraph: Depsgraph) -> layout.Shape:
    """Blender does not keep a hidden object up to date."""
    if marker.visible_get():
        return objects.marker(marker, depsgraph)
    scene = sure(depsgraph.scene)
    with status.quiet():
        try:
            with scratch_scene([marker], scene) as at:
                return objects.marker(marker, at(scene.frame_current))
        finally:
            depsgraph.update()


def _props(ground: Object, depsgraph: Depsgraph) -> Iterator[Shape]:
    """Each in its own object's space, so that it follows an animation with no more work."""
    members, room = obstacles.members(ground), _MOST_TINTED
    for piece in objects.pieces(depsgraph, members) if members else ():
        if (room := room - len(piece.shape.triangles)) < 0:
            return
        to_owner = np.linalg.pinv(np.array(piece.owner.matrix_world)) @ piece.matrix
        moved = piece.shape.moved(to_owner)
        yield shapes.prop(moved.vertices, moved.triangles, piece.owner.name)


def _flow(ground: Object, depsgraph: Depsgraph, sheet: Sheet | None) -> list[Shape]:
    """What the modifier shows on this frame, through the artist's own ramp."""
    tree = store.tree_of(ground, "preview") or store.tree_of(ground, "colours")
    mesh = cast(Mesh, ground.evaluated_get(depsgraph).data)
    if tree is None or "Typical Density" not in tree.nodes or not mesh.polygons:
        return []
    colour = playback.colour_on_points(mesh)
    if colour is None:
        return []
    if sheet is not None and len(sheet.vertices) == len(mesh.vertices):
        triangles = sheet.triangles
    else:
        triangles = triangles_of(mesh)
    density = attribute(mesh, playback.DENSITY)
    typical = store.socket(tree, "Typical Density").default_value
    return shapes.flow(positions(mesh), triangles, colour, density / max(typical, 1e-30))


def _extent(drawn: list[Shape]) -> list[tuple[str, int, float]]:
    """Enough of some shapes to tell that they have changed."""
    rims = (each for each in drawn if each.triangles is None)
    return [(each.name, len(each.points), float(each.points.sum())) for each in rims]
