"""The calculations behind the input maps: forbidden zones, factor scores, their weights, and site cost.

Start with `zones.py`, `scores.py` or `site_cost.py`, which each calculate one tile of a map.
They rest on `burn.py`, which rasterises features exactly, and `distance.py`, which measures distances to them.
"""
