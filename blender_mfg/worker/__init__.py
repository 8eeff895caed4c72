"""The process that solves, and the client that Blender drives it with. Nothing here imports bpy."""
