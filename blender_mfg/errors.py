"""The one error that the add-on shows to the artist."""


class SceneError(Exception):
    """Something that the artist can put right. The message names the cause and the cure."""
