"""The characters that agents are instances of: the built-in walker, or the artist's own.

A cast is a hidden object whose geometry is one instance for each pose. A character's standing
pose comes first, then its walk cycle. Characters stand on the origin, face −Y and have a mean
height of 1.
"""
