"""The parts of the plugin that need the QGIS desktop. `qgis_process` never imports them.

Start with `menu.py`, which opens the two windows: the Pareto explorer and the line design editor.
Both draw their charts with `plot.py`.
"""
