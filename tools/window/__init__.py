"""Tries the add-on in a real window, with a real mouse and keyboard.

`system` runs on this machine. The other modules run inside the Blender that it starts.
"""
