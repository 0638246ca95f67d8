"""Picks out the most promising single spans among thousands of tower sites.

A single span needs no spotting, only a look at the ground under it. So far more spans can be tried than whole legs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...line.design.line_design import Design
from ...line.design.tower_family import TowerFamily
from ...line.objectives import COST_COLUMN
from ...line.rules import spans
from ...line.rules.clearance_sampled import equal_towers_height_m
from ...line.terrain.ground import touches_no_line
from ...pareto import weighted_sum
from ...progress import Progress
from ..network.paths import PENALTY, leg_graph
from ..pricing.bend_prices import BendPrices
from ..pricing.gantries import without_gantries
from ..pricing.rough_ground import RoughGround
from .tuning import SCREEN


class _Sites(NamedTuple):
    xy: np.ndarray
    half_score: np.ndarray  # of a tower there, without its price in line; each of its two spans pays this
    position: np.ndarray  # rows of grid row, grid column and ground level
    line_terms: list[np.ndarray]  # the value of each line term's raster


class _Spans(NamedTuple):
    """Spans with no direction, sorted by `one`, which is the earlier site."""

    one: np.ndarray
    other: np.ndarray
    score: np.ndarray

    def take(self, chosen: np.ndarray) -> _Spans:
        return _Spans(*(column[chosen] for column in self))


class SpanScreen:
    """Ranks each span by the best chain of spans through it, from the first site to the last."""

    def __init__(self, ground: RoughGround, design: Design, bends: BendPrices, progress: Progress) -> None:
        self._ground = ground
        self._design = design
        self._bends = bends
        self._progress = progress
        family = TowerFamily(without_gantries(design))
        self._heights_m = family.heights_m
        # The least price of a tower at least as tall as each height, and last that of a taller one.
        self._prices = np.r_[np.minimum.accumulate(family.cheapest()[::-1])[::-1], np.inf]

    def best_spans(
        self, xy: np.ndarray, stretch: np.ndarray, weights: np.ndarray, bend_price_share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The tails and heads of the best few spans in each stretch, so that no part of the way is left without.

        The sites are in order along the way, and `stretch` numbers the part in which each lies. Each tower pays
        `bend_price_share` of a bend's extra price.
        """
        sites = self._sites(xy, weights, bend_price_share)
        pairs = cKDTree(xy).query_pairs(spans.longest_span_m(self._design), output_type="ndarray")
        # Sorting 16-bit keys is several times faster.
        order = pairs[:, 0].astype(np.min_scalar_type(len(xy))).argsort(kind="stable")
        one, other = pairs.take(order, axis=0).T.copy()
        found = _Spans(one, other, self._scores(sites, one, other, weights, close_look=False))

        through, _ = self._through_scores(found, len(xy))
        kept = np.sort(_least_in_groups(through, stretch[found.one], SCREEN.kept))
        found = found.take(kept)
        through = through[kept]
        looked_at = np.zeros(len(kept), bool)
        for look in range(SCREEN.close_looks):
            if look:
                through, _ = self._through_scores(found, len(xy))
            new = _least_in_groups(np.where(looked_at, np.inf, through), stretch[found.one], SCREEN.looked_at)
            found.score[new] = self._scores(sites, found.one[new], found.other[new], weights, close_look=True)
            looked_at[new] = True

        found = found.take(looked_at)
        through, is_reversed = self._through_scores(found, len(xy))
        chosen = _least_in_groups(np.where(found.score < PENALTY, through, np.inf), stretch[found.one], SCREEN.chosen)
        tail = np.where(is_reversed, found.other, found.one)
        head = np.where(is_reversed, found.one, found.other)
        return tail[chosen], head[chosen]

    def _sites(self, xy: np.ndarray, weights: np.ndarray, bend_price_share: float) -> _Sites:
        ground = self._ground
        values = self._bends.values(xy)
        values[:, COST_COLUMN] += (self._bends.price - self._prices[0]) * bend_price_share - self._bends.price
        samples = ground.at_points(xy)
        row_and_column = np.array([samples.row, samples.column])
        position = np.vstack([row_and_column, ground.ground_m(samples)])
        line_terms = [ground.values(term, samples) for term in ground.scoring.line_terms]
        return _Sites(xy, weighted_sum(values, weights) / 2, position, line_terms)

    def _through_scores(self, found: _Spans, site_count: int) -> tuple[np.ndarray, np.ndarray]:
        """The score of the best chain through each span, and whether that chain passes it from `other` to `one`."""
        self._progress.check()
        graph = leg_graph(found.one, found.other, found.score, site_count)
        from_first, to_last = csgraph.dijkstra(graph, directed=False, indices=[0, site_count - 1])
        forward = from_first[found.one] + to_last[found.other]
        backward = from_first[found.other] + to_last[found.one]
        return np.minimum(forward, backward) + found.score, backward < forward

    def _scores(
        self, sites: _Sites, one: np.ndarray, other: np.ndarray, weights: np.ndarray, close_look: bool
    ) -> np.ndarray:
        scores = sites.half_score[one] + sites.half_score[other]
        batch_size = SCREEN.batch_points // (SCREEN.close_look_steps if close_look else SCREEN.first_look_steps)
        for first in range(0, len(one), batch_size):
            self._progress.check()
            batch = slice(first, first + batch_size)
            scores[batch] += self._span_scores(sites, one[batch], other[batch], weights, close_look)
        return scores

    def _span_scores(
        self, sites: _Sites, one: np.ndarray, other: np.ndarray, weights: np.ndarray, close_look: bool
    ) -> np.ndarray:
        """Each span's wire and line terms, with one tower that is just tall enough; a `PENALTY` if it breaks a rule."""
        ground = self._ground
        design = self._design
        steps = SCREEN.close_look_steps if close_look else SCREEN.first_look_steps
        share = (np.arange(1, steps, dtype=np.float32) / np.float32(steps))[:, None]
        start = sites.position.take(one, axis=1)
        change = sites.position.take(other, axis=1) - start
        row, column, chord_level_m = start[:, None] + share * change[:, None]
        samples = ground.at(row, column)
        span_m = np.sqrt(change[0] ** 2 + change[1] ** 2) * np.float32(ground.site.grid.cell_m)
        rise_m = change[2]
        chord_m = np.hypot(span_m, rise_m)

        blocked, doubtful = samples.blocked_and_doubtful()
        if close_look:
            tested = np.flatnonzero(doubtful & ~blocked)
            blocked[tested] = touches_no_line(ground.site, sites.xy[one[tested]], sites.xy[other[tested]])
        blocked |= (spans.missing_length_m(design, span_m) > 0) | (spans.excess_rise_m(design, rise_m) > 0)

        extra_m = ground.extra_clearance_m(samples)
        above_chord_m = ground.ground_m(samples) - chord_level_m
        if extra_m is not None:
            above_chord_m += extra_m
        height_m = equal_towers_height_m(design, above_chord_m, share, span_m, chord_m)
        tower_price = self._prices[self._heights_m.searchsorted(height_m)]
        scores = (tower_price + chord_m * design.conductor_cost_per_m) * weights[COST_COLUMN]
        for term, at_sites in zip(ground.scoring.line_terms, sites.line_terms):
            mean = ((at_sites[one] + at_sites[other]) / 2 + ground.values(term, samples).sum(axis=0)) / steps
            scores += mean * span_m * (weights[term.column] / term.unit_m)
        return np.where(blocked, PENALTY, np.minimum(scores, PENALTY))


def _least_in_groups(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """The indices of up to `count` of the least finite values in each group. `group` is sorted."""
    edges = np.searchsorted(group, np.arange(group.max(initial=0) + 2)).tolist()
    parts = [
        first + np.argpartition(values[first:stop], count)[:count] if stop - first > count else np.arange(first, stop)
        for first, stop in zip(edges, edges[1:])
    ]
    least = np.concatenate(parts)
    return least[np.isfinite(values[least])]
