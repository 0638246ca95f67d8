"""Crossover: a network of several routes' legs, and of legs that lead from one route to another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.candidate import Candidate, Network
from ..pricing.leg_cache import point_keys
from .random_sites import RandomSites, within_stage
from .tuning import CROSSOVER


def crossover(parents: Sequence[Candidate], weights: np.ndarray, sites: RandomSites) -> Network:
    """The nodes are the vertices of all the parents. The first parent is the base path."""
    xy = np.vstack([parent.xy for parent in parents])
    is_terminal = np.concatenate([parent.is_terminal for parent in parents])
    offsets = np.cumsum([0, *(len(parent.xy) for parent in parents)])
    stage = (np.cumsum(is_terminal) - 1) % parents[0].is_terminal.sum()
    # Parents share many vertices. Within a stage, all the copies of one become a single node.
    _, distinct, inverse = np.unique(point_keys(xy) + stage.astype(np.uint64), return_index=True, return_inverse=True)
    node = distinct[inverse]

    further = np.arange(CROSSOVER.bends_each_way)[:, None]
    tails = []
    heads = []
    for parent, first, last in zip(parents, offsets, offsets[1:] - 1):
        is_near, passed_m = parent.passing(xy[distinct], CROSSOVER.reach_spans * sites.span_m)
        near = np.tile(distinct[is_near], CROSSOVER.bends_each_way)
        ahead = np.minimum(first + parent.vertex_m.searchsorted(passed_m, "right") + further, last).ravel()
        behind = np.maximum(first + parent.vertex_m.searchsorted(passed_m, "left") - 1 - further, first).ravel()
        # The parent's own legs, those that join it from a near vertex, and those that leave it for one.
        tails += [np.arange(first, last), near, behind]
        heads += [np.arange(first, last) + 1, ahead, near]
    tail = np.concatenate(tails)
    head = np.concatenate(heads)

    is_tried = sites.rng.random(len(tail)) < sites.chance_of_trying(np.hypot(*(xy[head] - xy[tail]).T))
    is_parents_own = head == tail + 1
    kept = (is_tried | is_parents_own) & within_stage(stage, is_terminal, tail, head)
    base_path = node[: offsets[1]]
    return Network(xy, is_terminal, node[tail[kept]], node[head[kept]], base_path, weights, CROSSOVER.priced_fraction)
