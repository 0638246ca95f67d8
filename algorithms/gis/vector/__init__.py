"""Reads vector layers and tables, in any format and CRS.

Start with `shape_reader.py` for geometry, `tables.py` for rows of values, and `points.py` for a
few ordered points such as terminals.
"""
