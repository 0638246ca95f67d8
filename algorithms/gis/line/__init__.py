"""The inputs and outputs of the algorithms that route a line or place its towers.

Start with `site_inputs.py`, which reads the ground, the maps and the line design.
`terminals.py` and `line_reader.py` read where the line goes. `layout_layers.py` writes the results.
"""
