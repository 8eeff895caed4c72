"""What all our operators share."""

from __future__ import annotations

from typing import Any

import bpy

from ...errors import SceneError
from ...result import store


def ground_of(context: Any) -> Any:
    """The active object, or its ground if it is a crowd's agents."""
    active = context.active_object
    return active.parent if store.role_of(active) == "agents" and active.parent else active


class Operator(bpy.types.Operator):
    """Has no poll, because a greyed-out button cannot say what to do."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> Any:
        try:
            self.run(context)
        except SceneError as error:
            return self.refuse(str(error))
        return {"FINISHED"}

    def refuse(self, message: str) -> Any:
        self.report({"ERROR"}, message)
        return {"CANCELLED"}
