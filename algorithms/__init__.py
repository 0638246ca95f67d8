"""The Processing provider, and one file for each algorithm.

An algorithm's file is named after its id. It declares the parameters, reads them through `gis`,
calls `core` and writes the outputs. Start with `base.py`, and then `chooseroute.py`, which is a
short example. `parameters.py` has the functions that declare parameters.
"""
