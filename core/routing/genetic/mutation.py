"""Networks of legs round one route, or between several. A child is the best route through its network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...shapes import points_along, runs
from ..network.candidate import Candidate, Network
from ..pricing.leg_cache import point_keys
from .random_sites import Scatter, network_along

_LONG_SPANS = 10
_MUTATION_PRICED = 0.35
_CROSSOVER_PRICED = 0.22

_ALTERNATIVES = 3
_SPREAD_SPANS = (0.02, 1.5)
_CORNER_SPREAD_SPANS = (0.005, 0.2)
_SPLIT_SPANS_SHARE = 0.15
_MOST_SKIPPED_BENDS = 3
# The chance that a leg is tried falls by these factors for each bend, and each other anchor, that it skips.
_PER_SKIPPED_BEND = 0.4
_PER_SKIPPED_ANCHOR = 0.6
_BY_MOVED_ENDS = np.array([8, 1.5, 0.6])

_CROSSING_SPANS = 6
_CROSSING_BENDS = 2

_REPAIR_SITES_PER_SPAN = 12
_REPAIR_LINKS = 8
_REPAIR_NEIGHBOURS = 16
_REPAIR_LONGEST_SPANS = 6


def mutation(parent: Candidate, weights: np.ndarray, scatter: Scatter) -> Network:
    """A few alternatives round each anchor: every bend, and some of the places between bends."""
    rng = scatter.rng
    vertex_m = parent.vertex_m
    towers = np.diff(np.searchsorted(parent.tower_m, vertex_m))
    towers_m = parent.tower_m[rng.random(towers.sum()) < 1 / np.sqrt(np.repeat(towers, towers))]
    middles_m = ((vertex_m[:-1] + vertex_m[1:]) / 2)[(towers == 0) & (rng.random(len(towers)) < _SPLIT_SPANS_SHARE)]
    anchor_m = np.concatenate([vertex_m, towers_m, middles_m])
    order = np.argsort(anchor_m, kind="stable")
    anchor_m = anchor_m[order]
    is_bend = order < len(vertex_m)
    pinned = np.zeros(len(order), bool)
    pinned[is_bend] = parent.pinned
    anchor = np.repeat(np.flatnonzero(~pinned), _ALTERNATIVES)
    spread_m = scatter.span_m * scatter.log_uniform(_SPREAD_SPANS, len(anchor))
    xy, allowed = scatter.sites(points_along(parent.xy, anchor_m[anchor]), spread_m, weights)
    anchor = np.concatenate([np.flatnonzero(is_bend), anchor[allowed]])

    first, last, chance = _anchor_pairs(is_bend)
    chance *= _affordable(anchor_m[last] - anchor_m[first], scatter)
    by_anchor = np.argsort(anchor, kind="stable")
    count = np.bincount(anchor, minlength=len(order))
    begins = np.cumsum(count) - count
    pair, place = runs(count[first] * count[last])
    tail, head = np.divmod(place, count[last[pair]])
    tail = by_anchor[begins[first[pair]] + tail]
    head = by_anchor[begins[last[pair]] + head]
    moved = (tail >= len(vertex_m)).astype(int) + (head >= len(vertex_m))
    kept = rng.random(len(pair)) < chance[pair] * _BY_MOVED_ENDS[moved]
    xy = np.vstack([parent.xy, xy[allowed]])
    network = _with_corners(parent, xy, anchor_m[anchor], tail[kept], head[kept], weights, scatter)
    return replace(network, priced_share=_MUTATION_PRICED)


def _with_corners(
    parent: Candidate,
    xy: np.ndarray,
    along_m: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    weights: np.ndarray,
    scatter: Scatter,
) -> Network:
    """Adds the points where two legs would meet if extended: one bend there does the work of two or three."""
    point = parent.xy @ [1, 1j]
    vertex_m = parent.vertex_m
    leg = np.diff(point)
    before = np.concatenate([np.arange(len(leg) - 2), np.arange(len(leg) - 3)])
    after = before + 2 + (np.arange(len(before)) >= len(leg) - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = ((point[after] - point[before]) / leg[after]).imag / (leg[before] / leg[after]).imag
    meeting = (reach > 1) & (reach * np.abs(leg[before]) < vertex_m[after + 1] - vertex_m[before])
    before = before[meeting]
    after = after[meeting]
    corner = point[before] + reach[meeting] * leg[before]
    spread_m = scatter.span_m * scatter.log_uniform(_CORNER_SPREAD_SPANS, len(corner))
    corners, allowed = scatter.sites(np.c_[corner.real, corner.imag], spread_m, weights)
    before = before[allowed]
    after = after[allowed]
    new = len(xy) + np.arange(allowed.sum())
    xy = np.vstack([xy, corners[allowed]])
    along_m = np.r_[along_m, (vertex_m[before + 1] + vertex_m[after]) / 2]
    tail = np.concatenate([tail, before, new])
    head = np.concatenate([head, new, after + 1])
    return network_along(xy, along_m, parent.pinned, tail, head, weights)


def _affordable(length_m: np.ndarray, scatter: Scatter) -> np.ndarray:
    """The chance of trying legs this long. A leg takes time to price in proportion to its length."""
    longest_m = np.inf if scatter.few_bends else _LONG_SPANS * scatter.span_m
    return np.asarray(np.minimum(longest_m / np.maximum(length_m, 1), 1))


def _anchor_pairs(is_bend: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The anchors that legs may join, and the chance of each such leg."""
    bends_before = np.concatenate([[0], np.cumsum(is_bend)])
    reach = np.minimum(np.searchsorted(bends_before, bends_before[1:] + _MOST_SKIPPED_BENDS + 1), len(is_bend))
    first, gap = runs(reach - np.arange(len(is_bend)) - 1)
    last = first + gap + 1
    bends = bends_before[last] - bends_before[first + 1]
    others = np.where(is_bend[first] & is_bend[last], 0, np.minimum(gap - bends, 3))
    return first, last, _PER_SKIPPED_BEND**bends * _PER_SKIPPED_ANCHOR**others


def crossover(
    parents: Sequence[Candidate], weights: np.ndarray, scatter: Scatter, priced_share: float = _CROSSOVER_PRICED
) -> Network:
    """The parents' own legs, and legs between each bend and the nearby bends of the other parents."""
    xy = np.vstack([parent.xy for parent in parents])
    pinned = np.concatenate([parent.pinned for parent in parents])
    offsets = np.cumsum([0, *(len(parent.xy) for parent in parents)])
    stage = (np.cumsum(pinned) - 1) % parents[0].pinned.sum()
    # Parents share many bends. Each counts once in each stage.
    _, distinct, same = np.unique(point_keys(xy) + stage.astype(np.uint64), return_index=True, return_inverse=True)
    node = distinct[same]
    steps = np.arange(_CROSSING_BENDS)[:, None]
    tails = []
    heads = []
    for parent, first, last in zip(parents, offsets, offsets[1:] - 1):
        near, at_m = parent.passing(xy[distinct], _CROSSING_SPANS * scatter.span_m)
        ahead, behind = (first + parent.vertex_m.searchsorted(at_m, side) for side in ("right", "left"))
        others = np.tile(distinct[near], len(steps))
        tails += [np.arange(first, last), others, np.maximum(behind - 1 - steps, first).ravel()]
        heads += [np.arange(first, last) + 1, np.minimum(ahead + steps, last).ravel(), others]
    tail = np.concatenate(tails)
    head = np.concatenate(heads)
    kept = scatter.rng.random(len(tail)) < _affordable(np.hypot(*(xy[head] - xy[tail]).T), scatter)
    kept = (kept | (head == tail + 1)) & (stage[tail] == stage[head] - pinned[head])
    return Network(xy, pinned, node[tail[kept]], node[head[kept]], node[: offsets[1]], weights, priced_share)


def repair(parent: Candidate, weights: np.ndarray, attempt: int, scatter: Scatter) -> Network:
    """Many sites round the broken legs, further out at each attempt; or along the whole of a route with extra bends."""
    rng = scatter.rng
    span_m = scatter.span_m
    vertex_m = parent.vertex_m
    legs = np.flatnonzero(parent.broken | bool(parent.extra_bends))
    low_m = vertex_m[legs] - span_m
    high_m = vertex_m[legs + 1] + span_m
    density = _REPAIR_SITES_PER_SPAN * (1 / 3 if parent.extra_bends else 1 + attempt / 2)
    leg, _ = runs((density * (high_m - low_m) / span_m).astype(int))
    along_m = rng.uniform(np.maximum(low_m[leg], 0), np.minimum(high_m[leg], vertex_m[-1]))
    spread_m = span_m * rng.uniform(0.05, 0.7 + attempt * (1.5 if parent.extra_bends else 0.5), len(leg))
    xy, allowed = scatter.sites(points_along(parent.xy, along_m), spread_m, weights)
    along_m = np.concatenate([vertex_m, parent.tower_m, along_m[allowed]])
    xy = np.vstack([parent.xy, points_along(parent.xy, parent.tower_m), xy[allowed]])
    bend, tower, new = np.split(np.arange(len(xy)), [len(vertex_m), len(vertex_m) + len(parent.tower_m)])
    tail, head = scatter.links(along_m, np.r_[new, bend], bend[parent.pinned], _REPAIR_LINKS, _REPAIR_LONGEST_SPANS)
    # Short legs between neighbours, some of them backwards: a way round may have to turn back.
    ranks = 1 + rng.permutation(min(3 * _REPAIR_NEIGHBOURS, len(xy)))[:_REPAIR_NEIGHBOURS]
    own = np.repeat(new, len(ranks))
    neighbour = cKDTree(xy).query(xy[new], ranks)[1].ravel()
    turned = (along_m[neighbour] < along_m[own]) ^ (rng.random(len(own)) < 0.2)
    following = np.searchsorted(vertex_m, parent.tower_m)
    tail = np.concatenate([tail, np.where(turned, neighbour, own), following - 1, tower])
    head = np.concatenate([head, np.where(turned, own, neighbour), tower, following])
    return _with_corners(parent, xy, along_m, tail, head, weights, scatter)
