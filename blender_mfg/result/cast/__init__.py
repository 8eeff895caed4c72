"""The poses that agents are instances of.

A cast is a hidden object whose nodes make an instance for each pose of each character, from one
mesh and a few key shapes. They do not depend on the frame, so Blender runs them once.
"""
