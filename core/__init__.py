"""All calculations, on plain arrays. The core uses numpy, SciPy and DEAP, and never QGIS, Qt or GDAL.

Each folder is one subject. `routing` finds routes, and uses `line` to place and price their towers.
The modules at this level are shared by all subjects. Start with `grid.py`, `progress.py` and `errors.py`.
"""
