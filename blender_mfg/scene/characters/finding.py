"""Which objects make a character: each topmost object, with its children."""

from __future__ import annotations

from bpy.types import ArmatureModifier, Collection, Key, Mesh, Object

from ...errors import SceneError
from ...result import store

SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")
_UNSEEN = ("ARMATURE", "CAMERA", "LATTICE", "SPEAKER", "LIGHT_PROBE")


def roots_of(source: Object | Collection, ground: Object) -> list[Object]:
    members = set(source.all_objects) if isinstance(source, Collection) else {source}
    roots = [each for each in members if each.parent not in members and parts_of(each, ground)]
    if not roots:
        raise SceneError(
            f"'{source.name}' holds nothing to show as an agent. Pick a character other than the "
            "ground, or clear the field for the built-in people."
        )
    return sorted(roots, key=lambda each: each.name)


def parts_of(root: Object, ground: Object) -> list[Object]:
    """What shows of a character. If all of it is hidden from renders, all of it does."""
    if root == ground:
        return []
    parts = [each for each in (root, *root.children_recursive) if each != ground and _shows(each)]
    return [each for each in parts if not each.hide_render] or parts


def members_of(root: Object, ground: Object) -> list[Object]:
    """All that a character's clips may move. Rigs come first."""
    family = [root, *root.children_recursive]
    modifiers = (modifier for each in family for modifier in each.modifiers)
    rigs = [each.object for each in modifiers if isinstance(each, ArmatureModifier)]
    parent = root.parent if root.type in SURFACES else None
    found = dict.fromkeys((*rigs, *family, parent))
    members = [each for each in found if each and each != ground and not store.role_of(each)]
    return sorted(members, key=lambda each: each.type != "ARMATURE")


def keys_of(member: Object) -> Key | None:
    return getattr(member.data, "shape_keys", None)


def _shows(part: Object) -> bool:
    if part.type == "EMPTY":
        return part.instance_collection is not None
    bare = isinstance(part.data, Mesh) and not (part.data.polygons or part.modifiers)
    return not (bare or part.type in _UNSEEN or store.role_of(part))
