"""The shared parts of the algorithms that prepare maps: zones, impact, factors and site cost.

Start with `tiled_maps.py`. A map is defined by a painter, a function that gives its values for
one window, and is written one tile at a time. `factors.py` and `seen_from.py` hold the methods of
'Factor map'.
"""
