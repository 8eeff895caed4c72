"""The games that choose routes and timing, and the directions that they give to walkers."""
