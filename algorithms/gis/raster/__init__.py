"""Reads a raster in any CRS and with any cell size onto the metric grid of a run.

Start with `dem.py`, because the DEM sets that grid. `pixels.py` reads a file's own pixels, and
`grid_reader.py` resamples them to a window of the grid.
"""
