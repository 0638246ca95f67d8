"""A beam search for the cheapest lines, which places bends and towers together. Its lines join the first population.

Start with `beam_search.py`. `partial_lines.py` has the record of an unfinished line, `next_tower.py` extends it by one
span, `headings.py` chooses where it turns to, and `cost_to_go.py` estimates what is left.

In this folder a point is a complex number, x + iy, and a heading is in radians from east.
"""
