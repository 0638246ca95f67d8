"""The pair search: spotting for a design with a conductor, or with limits on wind span and weight span.

With such limits, the relaxation in `shortest_path` says little about the real cost, and label
setting is slow. With a conductor, the wire of a span is not even known until its whole section is.
So this search solves the line several times, each time on a few of its stations, and tries every
pair of spans that meet at a tower. Read its files in this order:

1. `passes`: the steps from a line to towers that pass `assess`.
2. `surveyed_line`: the stations of a whole line, and the floor under it.
3. `offers`: the towers among which one pass chooses.
4. `span_wires`: the wire that a pass assumes for each span.
5. `span_graph`: the spans between the towers on offer, with their costs and loads.
6. `pair_search`: the cheapest row of those spans.

A *row* is one choice of towers for the whole line. Here the stations are numbered along the whole
line, and not along each leg.
"""
