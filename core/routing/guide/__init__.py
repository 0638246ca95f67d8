"""Least-cost paths on a coarse graph of the whole area. They ignore the shape of the ground, and place no towers.

The search starts from these guide paths, and the `corridor` algorithm maps them. Start with `guide_graph.py`.
`barriers.py` uses the same graph to say why two terminals cannot be joined.
"""
