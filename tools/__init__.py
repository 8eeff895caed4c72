"""What `build.py` does. What runs outside Blender needs only the standard library of Python 3.9."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / ".build"


class SetupError(Exception):
    """Something that the machine lacks. The message says what to install."""
