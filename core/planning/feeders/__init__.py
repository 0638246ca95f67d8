"""Feeder design: the voltages, conductors and transformers of a radial distribution network.

Start at `study.design_feeder`. It takes a `model.Model`, which prices a design, and whose parts
come from `reading`. The methods are `exact` (dynamic programming over `choices`) and `ants` (an
ant colony). `loadflow` checks the result.
"""
