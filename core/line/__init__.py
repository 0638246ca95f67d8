"""One line along a given route: its design, the rules that it must keep, its objectives, and its towers.

Start with `assess.py`, which prices and checks a given row of towers with `objectives.py` and `rules/`. Then read
`spotting/spotter.py`, which finds the cheapest row. `design/` and `terrain/` hold what both of them work from.
"""
