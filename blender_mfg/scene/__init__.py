"""Reads the scene and the settings into arrays and requests. It changes nothing."""
