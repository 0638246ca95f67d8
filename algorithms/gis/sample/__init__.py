"""Writes the generated landscape of `core.sample` as files and as a styled QGIS project.

Start with `sample_files.py`.
"""
