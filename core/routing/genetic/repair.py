"""Repair: a dense network around the legs of a route that cannot be built."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...shapes import points_along, runs
from ..network.candidate import Candidate, Network
from .mutation import with_corners
from .random_sites import RandomSites
from .tuning import REPAIR


def repair(route: Candidate, weights: np.ndarray, attempt: int, sites: RandomSites) -> Network:
    """The nodes are the route's vertices, its other towers, and then the new sites. `attempt` counts from 0."""
    new_xy, new_m = _new_sites(route, weights, attempt, sites)
    xy = np.vstack([route.xy, points_along(route.xy, route.tower_m), new_xy])
    along_m = np.concatenate([route.vertex_m, route.tower_m, new_m])
    vertex, tower, new = np.split(np.arange(len(xy)), [len(route.xy), len(route.xy) + len(route.tower_m)])

    terminals = vertex[route.is_terminal]
    links = sites.links(along_m, np.r_[new, vertex], terminals, REPAIR.links_per_site, REPAIR.longest_link_spans)
    neighbours = _legs_to_neighbours(xy, along_m, new, sites.rng)
    # A detour may leave or join a leg at any of its towers.
    next_vertex = np.searchsorted(route.vertex_m, route.tower_m)
    tail, head = np.hstack([links, neighbours, (next_vertex - 1, tower), (tower, next_vertex)])
    return with_corners(route, xy, along_m, tail, head, weights, sites)


def _new_sites(
    route: Candidate, weights: np.ndarray, attempt: int, sites: RandomSites
) -> tuple[np.ndarray, np.ndarray]:
    """Sites from a span before each faulty leg to a span after it, and how far along the route each lies."""
    if route.extra_bends:
        legs = np.arange(len(route.unbuildable))
        sites_per_span = REPAIR.sites_per_span * REPAIR.extra_bends_sites_share
        more_spread_spans = attempt * REPAIR.extra_bends_spread_per_attempt_spans
    else:
        legs = np.flatnonzero(route.unbuildable)
        sites_per_span = REPAIR.sites_per_span * (1 + attempt * REPAIR.more_sites_per_attempt)
        more_spread_spans = attempt * REPAIR.more_spread_per_attempt_spans
    from_m = route.vertex_m[legs] - sites.span_m
    to_m = route.vertex_m[legs + 1] + sites.span_m
    leg, _ = runs((sites_per_span * (to_m - from_m) / sites.span_m).astype(int))
    along_m = sites.rng.uniform(np.maximum(from_m[leg], 0), np.minimum(to_m[leg], route.vertex_m[-1]))
    least_spans, most_spans = REPAIR.spread_spans
    spread_m = sites.span_m * sites.rng.uniform(least_spans, most_spans + more_spread_spans, len(leg))
    xy, allowed = sites.around(points_along(route.xy, along_m), spread_m, weights)
    return xy[allowed], along_m[allowed]


def _legs_to_neighbours(
    xy: np.ndarray, along_m: np.ndarray, nodes: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The tails and heads of short legs between each of the nodes and some of those nearest to it."""
    ranks = 1 + rng.permutation(min(REPAIR.among_nearest, len(xy)))[: REPAIR.neighbours]
    node = np.repeat(nodes, len(ranks))
    neighbour = cKDTree(xy).query(xy[nodes], ranks)[1].ravel()
    runs_backwards = rng.random(len(node)) < REPAIR.backward_probability
    from_neighbour = (along_m[neighbour] < along_m[node]) ^ runs_backwards
    return np.where(from_neighbour, neighbour, node), np.where(from_neighbour, node, neighbour)
