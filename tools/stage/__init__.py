"""Scripts that run inside Blender: the demo and the pictures of the manual."""
