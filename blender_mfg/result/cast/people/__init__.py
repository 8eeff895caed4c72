"""The built-in people: several builds, their clothes, and how they idle, walk and run."""
