"""The reports of the network planners: expansion planning, feeder design and plant siting.

Start with `expansion.py`, `feeder.py` or `siting.py`. The other modules draw their figures.
"""
