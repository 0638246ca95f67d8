"""The network of a first route: the best single spans in a strip along a guide path, and longer legs between them."""

from __future__ import annotations

import numpy as np

from ...shapes import chainages_m, points_along, runs
from ..network.candidate import Line, Network
from .random_sites import RandomSites, network_along
from .span_screen import SpanScreen
from .tuning import SAMPLING


def strip_network(
    line: Line, weights: np.ndarray, width_spans: float, screen: SpanScreen, sites: RandomSites
) -> Network:
    """The base path follows the line, with a node after about every span. The new sites come after those nodes."""
    rng = sites.rng
    base, base_m = _in_spans(line, sites.span_m)
    terminals = np.flatnonzero(base.is_terminal)
    bend_price_share = rng.uniform(*SAMPLING.bend_price_share)
    xy = base.xy
    along_m = base_m
    best_spans = []
    for first, last in zip(terminals, terminals[1:]):
        stage_spans = (base_m[last] - base_m[first]) / sites.span_m
        new_m = rng.uniform(base_m[first], base_m[last], int(SAMPLING.strip_sites_per_span * (stage_spans + 1)))
        spread_m = sites.span_m * width_spans * rng.uniform(*SAMPLING.strip_spread_share, len(new_m))
        new_xy, allowed = sites.around(points_along(line.xy, new_m), spread_m, weights)
        on_base = np.arange(first + 1, last)
        between = np.r_[on_base[sites.bends.allowed(xy[on_base])], len(xy) + np.arange(allowed.sum())]
        xy = np.vstack([xy, new_xy[allowed]])
        along_m = np.r_[along_m, new_m[allowed]]

        nodes = np.r_[first, between[np.argsort(along_m[between], kind="stable")], last]
        stretch = ((along_m[nodes] - base_m[first]) / sites.span_m).astype(np.intp)
        tail, head = screen.best_spans(xy[nodes], stretch, weights, bend_price_share)
        best_spans.append(nodes[np.array([tail, head])])

    # Of the new sites, only those at an end of a chosen span are kept.
    kept = np.union1d(np.arange(len(base.xy)), np.hstack(best_spans))
    span_ends = np.searchsorted(kept, np.hstack(best_spans))
    links = sites.links(
        along_m[kept], np.unique(span_ends), terminals, SAMPLING.links_per_site, SAMPLING.longest_link_spans
    )
    tail, head = np.hstack([span_ends, links])
    return network_along(xy[kept], along_m[kept], base.is_terminal, tail, head, weights)


def _in_spans(line: Line, span_m: float) -> tuple[Line, np.ndarray]:
    """The line with each stage divided evenly into parts of at most a span, and the chainages of its vertices."""
    terminal_m = chainages_m(line.xy)[line.is_terminal]
    stage_m = np.diff(terminal_m)
    parts = np.ceil(stage_m / span_m).astype(int)
    stage, part = runs(parts)
    along_m = np.r_[terminal_m[stage] + stage_m[stage] * part / parts[stage], terminal_m[-1]]
    is_terminal = np.r_[part == 0, True]
    xy = points_along(line.xy, along_m)
    xy[is_terminal] = line.xy[line.is_terminal]
    return Line(xy, is_terminal), along_m
