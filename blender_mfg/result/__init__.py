"""A result as plain Blender data, which plays without the add-on. See docs/format.md."""
