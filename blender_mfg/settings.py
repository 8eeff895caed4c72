"""The settings on an object, `obj.mfg`. Files store these names and the enums' numbers."""

# Blender declares properties as annotations, which are not types.
# mypy: disable-error-code="valid-type"

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from . import watch
from .errors import SceneError
from .result import crowd

_QUALITIES = ((16, 1500, 0.03), (32, 5000, 0.01), (48, 15_000, 0.005))  # steps, detail, tolerance


def _on_paint(self: Any, context: Any) -> None:
    watch.touch(self.id_data, mesh=True)


def _on_flow(self: Any, context: Any) -> None:
    watch.touch(self.id_data)


def _on_auto_solve(self: Any, context: Any) -> None:
    watch.status(self.id_data).tried = None
    watch.touch(self.id_data, mesh=True)


def _reporting(change: Any) -> Any:
    """An update callback cannot raise, so its error goes to the panel and the console."""

    def update(self: Any, context: Any) -> None:
        try:
            change(self.id_data)
        except SceneError as error:
            watch.status(self.id_data).error = str(error)
            print(f"MFG Crowds: {error}")

    return update


_on_look, _on_agents = _reporting(crowd.adjust), _reporting(watch.agents_changed)


def _get_quality(self: Any) -> int:
    now = (self.steps, self.detail, round(self.tolerance, 6))
    return _QUALITIES.index(now) if now in _QUALITIES else len(_QUALITIES)


def _set_quality(self: Any, number: int) -> None:
    if number < len(_QUALITIES):
        self.steps, self.detail, self.tolerance = _QUALITIES[number]


def _field(kind: Any, name: str, description: str, update: Any = _on_flow, **options: Any) -> Any:
    return kind(name=name, description=description, update=update, options=set(), **options)


def _slider(name: str, description: str, default: float = 0.0, update: Any = _on_flow) -> Any:
    limits = {"min": 0, "max": 1, "subtype": "FACTOR"}
    return _field(FloatProperty, name, description, update, default=default, **limits)


def _group(name: str, description: str) -> Any:
    return _field(StringProperty, name, f"Vertex group for {description}", _on_paint)


class MFG_Settings(bpy.types.PropertyGroup):
    start_group: _group("Start", "where the crowd starts. More weight means more people")
    target_group: _group("Target", "where the crowd ends")
    obstacle_group: _group("Obstacle", "what is in the crowd's way")
    slow_group: _group("Slow Ground", "ground that is hard to cross, such as mud or stairs")

    frame_start: _field(
        IntProperty, "Start Frame", "Frame on which the crowd sets off", _on_look, default=1
    )
    frame_end: _field(
        IntProperty, "End Frame", "Frame on which the crowd has arrived", _on_look, default=250
    )
    quality: EnumProperty(
        name="Quality",
        description="Sets Time Steps, Detail and Tolerance together",
        items=[
            ("DRAFT", "Draft", "Rough and fast, for blocking out", 0),
            ("NORMAL", "Normal", "Good enough for most shots", 1),
            ("FINAL", "Final", "Sharper flow, for close-ups and narrow gaps", 2),
            ("CUSTOM", "Custom", "Your own Time Steps, Detail and Tolerance", 3),
        ],
        get=_get_quality,
        set=_set_quality,
        options=set(),
    )
    steps: _field(
        IntProperty,
        "Time Steps",
        "Moments that are solved for. Frames in between are blended",
        default=32,
        min=2,
        soft_max=128,
        max=512,
    )
    auto_solve: _field(
        BoolProperty, "Auto Solve", "Solve again when a stroke or a change ends", _on_auto_solve
    )

    spacing: _slider("Spacing", "How much people avoid dense places (congestion)", 0.5)
    spread: _slider("Spread", "How much people stray, for a thin and wide fringe (entropy)")
    clumping: _slider("Clumping", "How much people gather into tight groups (aggregation)")
    personal_distance: _slider(
        "Personal Distance", "From how far away people keep clear of each other (kernel)"
    )
    smoothness: _slider("Smoothness", "How soft the edges of the crowd are")
    max_density: _field(
        FloatProperty,
        "Maximum Density",
        "How many times denser than at its start the crowd may get. Low values make queues",
        default=2,
        min=1,
        soft_max=4,
        max=100,
    )
    obstacle_mode: _field(
        EnumProperty,
        "Obstacles",
        "What obstacle paint does",
        items=[
            (
                "WALLS",
                "Walls",
                "Nobody crosses strong paint. Paint under half as strong is soft",
                0,
            ),
            ("SOFT", "Soft", "People avoid the paint in proportion to its weight", 1),
        ],
    )
    avoidance: _slider("Avoidance", "How far people go out of their way round soft obstacles", 0.5)
    slowness: _slider("Slowness", "How much Slow Ground holds people up", 0.5)
    arrival: _field(
        EnumProperty,
        "Arrival",
        "What counts as having arrived",
        items=[
            ("SHAPE", "Shape", "The crowd fills the target as it is painted", 0),
            ("ANYWHERE", "Anywhere", "Any place on the target will do, as in an evacuation", 1),
        ],
    )
    arrival_strength: _slider("Strength", "How hard people try to arrive. At 1 they all do", 1)

    agent_count: _field(
        IntProperty,
        "Count",
        "Number of agents. Zero shows the colours alone",
        _on_agents,
        default=200,
        min=0,
        soft_max=20_000,
        max=1_000_000,
    )
    agent_seed: _field(
        IntProperty, "Seed", "Gives another crowd on the same flow", _on_agents, min=0
    )
    agent_size: _field(
        FloatProperty,
        "Size",
        "Height of an average agent. Zero fits it to the room that the crowd has",
        _on_agents,
        min=0,
        subtype="DISTANCE",
    )
    size_variation: _field(
        FloatProperty,
        "Size Variation",
        "How much taller or shorter than the average an agent may be",
        _on_look,
        default=0.08,
        min=0,
        max=0.9,
        subtype="FACTOR",
    )
    viewport_share: _field(
        FloatProperty,
        "In Viewport",
        "Share of the agents that the viewport shows. Renders show them all",
        _on_look,
        default=100,
        min=0,
        max=100,
        precision=0,
        subtype="PERCENTAGE",
    )
    character_object: _field(
        PointerProperty,
        "Character",
        "Object to show, with its children, instead of the built-in walker. Its action is its walk",
        _on_agents,
        type=bpy.types.Object,
    )
    character_collection: _field(
        PointerProperty,
        "Collection",
        "Characters of which each agent takes one at random",
        _on_agents,
        type=bpy.types.Collection,
    )
    forward_axis: _field(
        EnumProperty,
        "Forward",
        "The way that your characters face as they stand in the scene",
        _on_agents,
        items=[
            (axis, axis, f"They face the world's {axis}", number)
            for number, axis in enumerate(("-Y", "Y", "-X", "X"))
        ],
    )
    up_axis: _field(
        EnumProperty,
        "Up",
        "Which way agents stand",
        _on_agents,
        items=[
            ("AUTO", "Automatic", "World Z on ground that is roughly level, else the normal", 0),
            ("NORMAL", "Surface Normal", "For planets and creatures", 1),
            ("Z", "World Z", "For hills and stairs", 2),
        ],
    )
    agents_object: PointerProperty(
        name="Agents",
        description="The object that Solve made for the agents",
        type=bpy.types.Object,
    )

    show_colors: _field(
        BoolProperty,
        "Show Colours",
        "Show the flow on the ground. When off, its own materials show",
        _on_look,
        default=True,
    )
    single_mesh: _field(
        BoolProperty,
        "Agents as One Mesh",
        "Slower, but File > Export needs it for agents with a walk cycle",
        _on_look,
    )

    method: _field(
        EnumProperty,
        "Method",
        "How the game is solved",
        items=[
            ("AUTO", "Automatic", "The method that suits the scene", 0),
            ("ADMM", "ADMM", "A splitting method. Fast, and handles every setting", 1),
            ("PGD", "PGD", "The paper's method. Slower, and needs a background density", 2),
        ],
    )
    detail: _field(
        IntProperty,
        "Detail",
        "Most vertices that the solver uses. A finer mesh is reduced for it, and stays as it is",
        default=5000,
        min=100,
        soft_max=50_000,
        max=1_000_000,
    )
    tolerance: _field(
        FloatProperty,
        "Tolerance",
        "Share of the crowd that may be out of place when the solver stops",
        default=0.01,
        min=1e-5,
        max=0.5,
        precision=4,
        step=0.1,
    )
    max_iterations: _field(
        IntProperty,
        "Most Iterations",
        "Stop here, with a warning, at the latest",
        default=2000,
        min=1,
    )
    warm_start: _field(
        BoolProperty,
        "Reuse Last Answer",
        "Faster after small edits. Turn it off to get the very same result on every solve",
        default=True,
    )


def register() -> None:
    bpy.utils.register_class(MFG_Settings)
    bpy.types.Object.mfg = PointerProperty(type=MFG_Settings)  # type: ignore


def unregister() -> None:
    del bpy.types.Object.mfg  # type: ignore[attr-defined]
    bpy.utils.unregister_class(MFG_Settings)
