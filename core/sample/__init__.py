"""The sample data: a landscape that is generated from a seed, and tables for the network planners.

Start with `generate.py`, which calls the steps in order and returns a `Landscape`.

All steps draw from one random generator. Adding, removing or reordering a draw changes the sample of every seed.
The weights in the scores only shape how the landscape looks. They are not measurements.
"""
