"""The expansion problem as a MILP.

In the DC model, binary y[k] says that a corridor gains at least k circuits, and g[k] is what each carries if it gains
exactly k. So |g[k]| ≤ capacity × (y[k] − y[k+1]), the corridor's new circuits carry Σ k g[k], and Σ g[k] is within
M × (1 − y[1]) of what the angles drive. This is the convex hull of one corridor's choices, with one big M for each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ...shapes import runs
from ..program import Program
from .models import Flows
from .network import Model, Network


@dataclass(frozen=True, eq=False)
class Formulation:
    program: Program
    size: int  # of a plan
    choices: np.ndarray  # the integer variables
    corridors: np.ndarray  # the corridor of each

    def plan(self, x: np.ndarray) -> np.ndarray:
        return np.bincount(self.corridors, x[self.choices], self.size).round().astype(int)

    def without(self, plans: Sequence[np.ndarray]) -> Program:
        """The program with these plans barred, if its choices are binary."""
        program = self.program
        if not plans or program.high[self.choices].max() > 1:
            return program
        place = runs(np.bincount(self.corridors))[1]
        taken = np.array([place < plan[self.corridors] for plan in plans])
        rows = np.zeros((len(plans), len(program.cost)))
        rows[:, self.choices] = np.where(taken, 1.0, -1.0)
        return program.with_rows(rows, taken.sum(axis=1) - 1.0)


def formulate(network: Network, model: Model, shed_mw: float | None) -> Formulation:
    """The objective is the price, shedding at most `shed_mw`. With None for that, it is the shedding."""
    flows = Flows(network, model, 0 * network.max_new, shed_price=float(shed_mw is None))
    builder = flows.builder
    spare = network.max_new
    price = network.price * (shed_mw is not None)
    if shed_mw is not None:
        flows.allow_shedding(shed_mw)
    open_ = np.flatnonzero(spare)
    if model != Model.DC:
        count = builder.variables(len(open_), high=spare[open_], cost=price[open_], integer=True)
        flow = builder.variables(len(open_), low=-np.inf)
        flows.carry(open_, flow)
        for sign in (1.0, -1.0):
            builder.constrain((flow, sign), (count, -network.limit_mw[open_]), high=0.0)
        return Formulation(builder.program(), len(spare), count, open_)

    big_mw = angle_reach(network, network.existing, open_) * np.abs(network.susceptance[open_])
    big_mw += np.abs(network.shift_mw[open_])
    run, place = runs(spare[open_])
    corridors = open_[run]
    followed = np.flatnonzero(place[1:])
    limit_mw = np.minimum(network.limit_mw[open_], big_mw)[run]
    built = builder.variables(len(run), high=1.0, cost=price[corridors], integer=True)
    each = builder.variables(len(run), -limit_mw, limit_mw)
    flows.carry(corridors, each, place + 1.0)
    for sign in (1.0, -1.0):
        rows = builder.rows(len(run), high=0.0)
        builder.put(rows, each, sign)
        builder.put(rows, built, -limit_mw)
        builder.put(rows[followed], built[followed + 1], limit_mw[followed])

        rows = builder.rows(len(open_), high=big_mw - sign * network.shift_mw[open_])
        for angle, susceptance in flows.angle_flow(open_):
            builder.put(rows, angle, sign * susceptance)
        builder.put(rows[run], each, -sign)
        builder.put(rows, built[place == 0], big_mw)
    return Formulation(builder.program(), len(spare), built, corridors)


def angle_reach(network: Network, circuits: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each candidate, an angle difference that no plan needs to exceed across it.

    A circuit at its limit spans limit ÷ susceptance, so between joined buses the shortest path bounds it. Islands
    hang off the main one in clusters. There, any path is at most the heaviest forest of the cluster's candidates,
    plus the width of each island between the buses at which they meet it.
    """
    span = (network.limit_mw + np.abs(network.shift_mw)) / np.abs(network.susceptance)
    live = circuits > 0
    start = network.start[candidates]
    end = network.end[candidates]
    buses, place = np.unique(np.r_[start, end], return_inverse=True)
    start, end = np.split(place, 2)
    graph = _lightest(network.start[live], network.end[live], span[live], len(network.buses))
    apart = dijkstra(graph, directed=False, indices=buses)[:, buses]
    reach = apart[start, end]

    island = network.islands(circuits)
    main = island == np.bincount(island).argmax()
    off_main = circuits.copy()
    off_main[candidates] += ~(main[buses[start]] | main[buses[end]])
    cluster = np.where(main, -1, network.islands(off_main))[buses]
    cluster = np.where(np.isinf(reach), np.maximum(cluster[start], cluster[end]), -1)
    island = island[buses]
    for label in np.unique(cluster[cluster >= 0]):
        links = np.flatnonzero(cluster == label)
        met = np.unique(np.r_[start[links], end[links]])
        members = (met[island[met] == each] for each in np.unique(island[met]))
        widths = sum(apart[np.ix_(member, member)].max() for member in members)
        graph = _lightest(island[start[links]], island[end[links]], -span[candidates[links]], island.max() + 1)
        reach[links] = widths - minimum_spanning_tree(graph).sum()
    return reach


def _lightest(start: np.ndarray, end: np.ndarray, weight: np.ndarray, size: int) -> sparse.csr_matrix:
    """The graph that keeps the lightest of parallel edges."""
    order = np.argsort(weight)
    low = np.minimum(start, end)[order]
    high = np.maximum(start, end)[order]
    kept = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    places = low[kept].astype(np.int32), high[kept].astype(np.int32)
    return sparse.csr_matrix((weight[order][kept], places), shape=(size, size))
