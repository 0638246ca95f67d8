"""Mutation: a network of a few alternatives around each bend of one route, and around some of its other towers."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...shapes import points_along, runs
from ..network.candidate import Candidate, Network
from .random_sites import RandomSites, network_along
from .tuning import MUTATION


class _Anchors(NamedTuple):
    """The places on the parent around which new bends are drawn, in order."""

    along_m: np.ndarray
    is_vertex: np.ndarray
    is_terminal: np.ndarray


def mutation(parent: Candidate, weights: np.ndarray, sites: RandomSites) -> Network:
    """The nodes are the parent's vertices, and then the new sites. Each belongs to one anchor."""
    anchors = _draw_anchors(parent, sites.rng)
    drawn_anchor = np.repeat(np.flatnonzero(~anchors.is_terminal), MUTATION.sites_per_anchor)
    spread_m = sites.span_m * sites.log_uniform(MUTATION.spread_spans, len(drawn_anchor))
    new_xy, allowed = sites.around(points_along(parent.xy, anchors.along_m[drawn_anchor]), spread_m, weights)
    xy = np.vstack([parent.xy, new_xy[allowed]])
    node_anchor = np.concatenate([np.flatnonzero(anchors.is_vertex), drawn_anchor[allowed]])

    first, last, chance = _anchor_pairs(anchors.is_vertex)
    chance *= sites.chance_of_trying(anchors.along_m[last] - anchors.along_m[first])
    pair, tail, head = _legs_between(node_anchor, len(anchors.along_m), first, last)
    new_ends = (tail >= len(parent.xy)).astype(int) + (head >= len(parent.xy))
    kept = sites.rng.random(len(pair)) < chance[pair] * np.take(MUTATION.chance_by_new_ends, new_ends)
    network = with_corners(parent, xy, anchors.along_m[node_anchor], tail[kept], head[kept], weights, sites)
    return replace(network, priced_fraction=MUTATION.priced_fraction)


def with_corners(
    parent: Candidate,
    xy: np.ndarray,
    along_m: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    weights: np.ndarray,
    sites: RandomSites,
) -> Network:
    """The network of these nodes and legs, with the corners where two legs of the parent would meet if extended.

    One bend at such a corner replaces two or three. The first nodes of `xy` are the parent's vertices.
    """
    point = parent.xy @ [1, 1j]
    vertex_m = parent.vertex_m
    leg = np.diff(point)
    # The pairs of legs that have one leg between them, and then those that have two.
    before = np.concatenate([np.arange(len(leg) - 2), np.arange(len(leg) - 3)])
    after = before + 2 + (np.arange(len(before)) >= len(leg) - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where the two meet, as a multiple of the first leg.
        extension = ((point[after] - point[before]) / leg[after]).imag / (leg[before] / leg[after]).imag
    is_useful = (extension > 1) & (extension * np.abs(leg[before]) < vertex_m[after + 1] - vertex_m[before])
    before = before[is_useful]
    after = after[is_useful]
    corner = point[before] + extension[is_useful] * leg[before]

    spread_m = sites.span_m * sites.log_uniform(MUTATION.corner_spread_spans, len(corner))
    corner_xy, allowed = sites.around(np.c_[corner.real, corner.imag], spread_m, weights)
    before = before[allowed]
    after = after[allowed]
    new = len(xy) + np.arange(allowed.sum())
    return network_along(
        np.vstack([xy, corner_xy[allowed]]),
        np.r_[along_m, (vertex_m[before + 1] + vertex_m[after]) / 2],
        parent.is_terminal,
        np.concatenate([tail, before, new]),
        np.concatenate([head, new, after + 1]),
        weights,
    )


def _draw_anchors(parent: Candidate, rng: np.random.Generator) -> _Anchors:
    """Every vertex, about the square root of each leg's towers, and the middle of some legs of one span."""
    vertex_m = parent.vertex_m
    leg_towers = np.diff(np.searchsorted(parent.tower_m, vertex_m))
    tower_chance = 1 / np.sqrt(np.repeat(leg_towers, leg_towers))
    towers_m = parent.tower_m[rng.random(len(tower_chance)) < tower_chance]
    is_split = (leg_towers == 0) & (rng.random(len(leg_towers)) < MUTATION.split_span_probability)
    middles_m = ((vertex_m[:-1] + vertex_m[1:]) / 2)[is_split]
    along_m = np.concatenate([vertex_m, towers_m, middles_m])
    order = np.argsort(along_m, kind="stable")
    is_vertex = order < len(vertex_m)
    is_terminal = np.zeros(len(order), bool)
    is_terminal[is_vertex] = parent.is_terminal
    return _Anchors(along_m[order], is_vertex, is_terminal)


def _anchor_pairs(is_vertex: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first and the last of each two anchors that legs may join, and the chance of each such leg."""
    count = len(is_vertex)
    vertices_before = np.concatenate([[0], np.cumsum(is_vertex)])
    stop = np.minimum(np.searchsorted(vertices_before, vertices_before[1:] + MUTATION.most_skipped_bends + 1), count)
    first, skipped = runs(stop - np.arange(count) - 1)
    last = first + skipped + 1
    skipped_bends = vertices_before[last] - vertices_before[first + 1]
    skipped_others = np.minimum(skipped - skipped_bends, MUTATION.most_counted_anchors)
    # A leg between two vertices skips the other anchors at no loss of chance, as the parent's own legs do.
    skipped_others[is_vertex[first] & is_vertex[last]] = 0
    chance = MUTATION.chance_per_skipped_bend**skipped_bends * MUTATION.chance_per_skipped_anchor**skipped_others
    return first, last, chance


def _legs_between(
    node_anchor: np.ndarray, anchor_count: int, first: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every leg from a node of a pair's first anchor to a node of its last: the pair, the tail and the head."""
    by_anchor = np.argsort(node_anchor, kind="stable")
    node_count = np.bincount(node_anchor, minlength=anchor_count)
    offset = np.cumsum(node_count) - node_count
    pair, place = runs(node_count[first] * node_count[last])
    tail_place, head_place = np.divmod(place, node_count[last[pair]])
    return pair, by_anchor[offset[first[pair]] + tail_place], by_anchor[offset[last[pair]] + head_place]
