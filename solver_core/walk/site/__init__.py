"""The ground and the things on it, as walkers meet them. Lengths are scaled to a 1.75 m body."""
