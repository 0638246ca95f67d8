"""The fixed numbers that scale, thin and group a front."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ScalingTuning:
    """How objectives in different units are made comparable during a search."""

    # No objective is ever ignored: of two routes that tie in one, the better in the others should win.
    least_share: float = 0.003
    # Where all the routes so far agree in an objective, its range is 0, and it would outweigh any other. So a range is
    # at least this share of the worst value, and of the most that one span can add.
    least_range: float = 0.05
    # A route that gives up much for a tiny gain in one objective must not stretch the others' ranges. So the ranges
    # come from each objective's best route when the others have this weight, and that is repeated a few times.
    other_objectives_weight: float = 0.02
    rounds: int = 3
    # Fewer routes than this show the ranges less well than the guide paths do.
    fewest_routes: int = 6


@dataclass(frozen=True)
class ThinningTuning:
    """How the routes to return are chosen and grouped."""

    # Exact spotting may reject a route or show it to be dominated. Its place is filled up to this many times.
    rounds: int = 6
    # Each such round spots a few more routes than are missing, since a new one may dominate an earlier one.
    spare_routes: int = 2
    # Grouping compares all pairs, so it looks at no more than about this many of the routes not yet chosen.
    most_grouped: int = 400
    # Two routes are apart where they are further from each other than so many spans, and than this share of their
    # length. The share keeps a long line from having a corridor for every small detour.
    apart_spans: int = 2
    apart_length_share: float = 0.02
    # The routes of one corridor are apart, on average, for less than this share of their length.
    most_apart: float = 0.2
    # That distance is measured on a raster, as this many cells.
    apart_cells: int = 3


SCALING = ScalingTuning()
THINNING = ThinningTuning()
