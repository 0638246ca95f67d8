"""The objectives of straight legs and of the towers at their ends. A route's objectives are their sum.

The exact spotter is far too slow for the many legs that a search tries, so a leg is valued in up to three steps:

1. `leg_estimates` gives an estimate from a few cells under it, and places no towers.
2. `leg_prices` gives a rough price, by placing towers on coarse stations over `RoughGround`.
3. `leg_prices` gives a close price, on finer stations over `ExactGround`. The exact spotter can nearly always build a
   leg that has one.

Start with `leg_cache.py`, through which the search asks for both prices.
"""
