"""The fixed numbers of the guide graph and of the corridor map."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class GuideTuning:
    """The size of the graph. A block is a square of cells."""

    # A search finds dozens of guide paths, so its graph is small.
    search_blocks: int = 25_000
    # The corridor map needs only a few, and its blocks are what the user sees.
    corridor_blocks: int = 150_000
    # A large area gets more blocks than that, so that each span still covers two. The upper limit bounds the memory.
    blocks_per_span: int = 2
    most_blocks: int = 600_000
    # Where tower sites are scarce, towers have little choice, and a path could follow a shore that no line can. So a
    # path's cost doubles where the nearest site is this share of the longest span away.
    scarce_sites_share: float = 1 / 8
    # The cost of passing over obstacles is worked out for this many heights, up to that of the tallest tower.
    obstacle_heights: int = 20
    # Distances are worked out on strips of this many cells, to bound the memory.
    strip_cells: int = 2_000_000
    # A refusal measures ground without tower sites up to this many of the longest spans, and then says "or more".
    widest_measured_spans: int = 20
    # It finds the thinnest place of a barrier from about this many points along its edge.
    edge_points: int = 20_000


@dataclass(frozen=True)
class CorridorTuning:
    """How the user's shares become the weights of the corridor map."""

    # With no weight on cost, any detour over harmless ground would be free.
    least_cost_share: float = 0.01
    # As a share of an objective's value over ordinary ground. A smaller spread among the best paths is only noise.
    least_spread: float = 0.05
    # The best path for one objective gives the others this weight, so that they decide its ties.
    tie_weight: float = 1e-3


GUIDE = GuideTuning()
CORRIDOR = CorridorTuning()
