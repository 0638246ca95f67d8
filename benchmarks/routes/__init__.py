"""The parts of the routing benchmark. `benchmarks/routing.py` lists them and runs them.

A part is a function of the runner, the areas and the command's options, and it prints one or more tables.
Start with `trials.py`, which makes, audits and saves the runs. `areas.py` has their inputs, and `scores.py` measures
their fronts. The other modules hold the parts.
"""
