"""Converts QGIS layers to the arrays and tables of `core`, and results back to layers.

Start with `job.py`, through which an algorithm reads its parameters and writes its outputs.
`raster`, `vector`, `output` and `styles` serve every algorithm. `maps`, `line`, `planning` and
`sample` each serve the algorithms of one subject.
"""
