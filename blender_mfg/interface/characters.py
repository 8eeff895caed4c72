"""A crowd's characters: their settings, and their part of the panel."""

from __future__ import annotations

from bpy.types import Collection, Object, UILayout

from .fields import RETRACE, choice, declared, pointer


@declared
class CharacterFields:
    character_object = pointer(
        Object,
        "Character",
        "Object to show, with its children, instead of the built-in walker. Its action is its walk",
        RETRACE,
    )
    character_collection = pointer(
        Collection, "Collection", "Characters of which each agent takes one at random", RETRACE
    )
    forward_axis = choice(
        "Forward",
        "The way that your characters face as they stand in the scene",
        [(axis, axis, f"They face the world's {axis}") for axis in ("-Y", "Y", "-X", "X")],
        RETRACE,
    )

    def cast_wish(self) -> list[str]:
        """What the agents are made again for, when it changes."""
        source = self.character_collection or self.character_object
        return [source.name, source.id_type, self.forward_axis] if source else []


def draw(layout: UILayout, ground: Object, crowd: CharacterFields) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    own = crowd.character_collection or crowd.character_object
    for name, active in (
        ("character_object", not crowd.character_collection),
        ("character_collection", True),
        ("forward_axis", own is not None),
    ):
        row = column.row()
        row.active = active
        row.prop(crowd, name)
    if own:
        layout.operator("mfg.update_agents", icon="FILE_REFRESH")
