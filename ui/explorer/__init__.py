"""The Pareto explorer: a dock in which the user compares routes or siting plans, and chooses one.

An "option" is one route or one plan. Its "related" features are a route's towers, or a plan's assignments or plants.
Start with `window.py`, which connects everything. `panel.py` lays out the widgets, and `options.py` reads the layer.
"""
