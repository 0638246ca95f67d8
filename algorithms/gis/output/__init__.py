"""Writes the outputs of a run, so that a failed or cancelled run changes no file.

Start with `outputs.py`. It checks the `destinations`, has each file written to a temporary folder
(`staging`), and moves them all into place at the end. `result_layers.py` loads and styles them.
"""
