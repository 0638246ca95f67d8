"""The best route through a network of legs.

Every objective adds up over a route's legs and bends. So under given weights, the best route through a network is a
shortest path. The genetic operators only propose networks, and `solver.py` turns each into a route. Start with the
records in `candidate.py`, and then read `solver.py`.
"""
