"""A line design: its limits, its conductor and its towers.

Start with `line_design.py`, the record that all other code reads. `design_file.py` reads and checks it, and
`tower_family.py` holds the price of every tower.
"""
