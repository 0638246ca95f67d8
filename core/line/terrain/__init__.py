"""What lies under a line: the ground, the zones, the features that it crosses, and the way to each tower.

Start with `site.py`, which holds the inputs. The other modules look things up in it, for many
points or legs at once. A leg is a straight part of a line. Nothing here judges what it finds:
`../rules` does that.
"""
