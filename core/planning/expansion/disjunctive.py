"""The expansion problem as a MILP.

In the DC model, binary y[k] says that a corridor gains at least k circuits, and g[k] is what each
of them carries if it gains exactly k. Then:

- |g[k]| ≤ capacity × (y[k] − y[k+1]);
- the corridor's new circuits carry Σ k g[k];
- Σ g[k] is within M × (1 − y[1]) of susceptance × angle difference.

This is the convex hull of one corridor's choices, with one big M for each corridor.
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
    """A MILP, and the meaning of its integer variables."""

    program: Program
    corridor_count: int
    choices: np.ndarray  # the integer variables
    corridors: np.ndarray  # the corridor of each

    def plan(self, x: np.ndarray) -> np.ndarray:
        """The new circuits of each corridor in the solution `x`."""
        new = np.bincount(self.corridors, x[self.choices], self.corridor_count)
        return new.round().astype(int)

    def without(self, plans: Sequence[np.ndarray]) -> Program:
        """The program with a no-good cut for each of these plans, if its choices are binary."""
        program = self.program
        if not plans or program.high[self.choices].max() > 1:
            return program
        place = runs(np.bincount(self.corridors))[1]
        taken = np.array([place < plan[self.corridors] for plan in plans])
        rows = np.zeros((len(plans), len(program.cost)))
        rows[:, self.choices] = np.where(taken, 1.0, -1.0)
        return program.with_rows(rows, taken.sum(axis=1) - 1.0)


def formulate(network: Network, model: Model, shed_mw: float | None) -> Formulation:
    """The MILP that minimises the price while it sheds at most `shed_mw`.

    If `shed_mw` is None, it minimises the shedding instead.
    """
    no_new = np.zeros_like(network.max_new)
    if shed_mw is None:
        flows = Flows(network, model, no_new, shed_price=1.0)
        price = np.zeros_like(network.price)
    else:
        flows = Flows(network, model, no_new, shed_price=0.0)
        flows.limit_shedding(shed_mw)
        price = network.price
    if model == Model.DC:
        return _with_rigid_candidates(flows, price)
    return _with_loose_candidates(flows, price)


def _with_loose_candidates(flows: Flows, price: np.ndarray) -> Formulation:
    """One integer for each corridor: its number of new circuits."""
    network = flows.network
    builder = flows.builder
    candidates = np.flatnonzero(network.max_new)
    most = network.max_new[candidates]
    count = builder.variables(len(candidates), high=most, cost=price[candidates], integer=True)
    flow = builder.variables(len(candidates), low=-np.inf)
    flows.carry(candidates, flow)
    for sign in (1.0, -1.0):
        builder.constrain((flow, sign), (count, -network.limit_mw[candidates]), high=0.0)
    return Formulation(builder.program(), len(price), count, candidates)


def _with_rigid_candidates(flows: Flows, price: np.ndarray) -> Formulation:
    """One binary for each possible circuit. `built` is the module's y, and `flow_each` its g."""
    network = flows.network
    builder = flows.builder
    candidates = np.flatnonzero(network.max_new)
    shift_mw = network.shift_mw[candidates]
    most_angle = _angle_bounds(network, candidates)
    big_m_mw = most_angle * np.abs(network.susceptance[candidates]) + np.abs(shift_mw)

    # For each possible circuit: its candidate, and k − 1.
    candidate, place = runs(network.max_new[candidates])
    corridors = candidates[candidate]
    has_next = np.flatnonzero(place[1:])
    limit_mw = np.minimum(network.limit_mw[candidates], big_m_mw)[candidate]
    built = builder.variables(len(corridors), high=1.0, cost=price[corridors], integer=True)
    flow_each = builder.variables(len(corridors), -limit_mw, limit_mw)
    flows.carry(corridors, flow_each, place + 1.0)
    for sign in (1.0, -1.0):
        capacity = builder.rows(len(corridors), high=0.0)
        builder.put(capacity, flow_each, sign)
        builder.put(capacity, built, -limit_mw)
        builder.put(capacity[has_next], built[has_next + 1], limit_mw[has_next])

        voltage_law = builder.rows(len(candidates), high=big_m_mw - sign * shift_mw)
        for angle, susceptance in flows.angle_flow(candidates):
            builder.put(voltage_law, angle, sign * susceptance)
        builder.put(voltage_law[candidate], flow_each, -sign)
        builder.put(voltage_law, built[place == 0], big_m_mw)
    return Formulation(builder.program(), len(price), built, corridors)


def _angle_bounds(network: Network, candidates: np.ndarray) -> np.ndarray:
    """For each candidate, an angle difference that no plan needs to exceed across it.

    The angle across a circuit is at most limit ÷ susceptance. Between buses that existing circuits
    join, the shortest path therefore gives the bound.

    The other candidates join islands, and are grouped in clusters. A path through a cluster is at
    most the maximum spanning forest of its candidates, plus the width of each island between the
    buses at which they meet it.
    """
    most_angle = (network.limit_mw + np.abs(network.shift_mw)) / np.abs(network.susceptance)
    live = network.existing > 0
    size = len(network.buses)
    graph = _simple_graph(network.start[live], network.end[live], most_angle[live], size)
    # From here on, `start` and `end` index `buses`: those at which a candidate ends.
    ends = np.r_[network.start[candidates], network.end[candidates]]
    buses, place = np.unique(ends, return_inverse=True)
    start, end = np.split(place, 2)
    distance = dijkstra(graph, directed=False, indices=buses)[:, buses]
    bounds = distance[start, end]

    island = network.islands(network.existing)
    cluster = np.where(np.isinf(bounds), _clusters(network, candidates, island), -1)
    island = island[buses]
    for label in np.unique(cluster[cluster >= 0]):
        links = np.flatnonzero(cluster == label)
        met = np.unique(np.r_[start[links], end[links]])
        met_by_island = (met[island[met] == each] for each in np.unique(island[met]))
        widths = sum(distance[np.ix_(group, group)].max() for group in met_by_island)
        # With negative weights, the minimum spanning tree is the maximum one.
        weight = -most_angle[candidates[links]]
        graph = _simple_graph(island[start[links]], island[end[links]], weight, island.max() + 1)
        bounds[links] = widths - minimum_spanning_tree(graph).sum()
    return bounds


def _clusters(network: Network, candidates: np.ndarray, island: np.ndarray) -> np.ndarray:
    """Each candidate's cluster, or -1 if it lies within the largest island.

    A cluster is a group of other islands that candidates can join without passing the largest.
    """
    start = network.start[candidates]
    end = network.end[candidates]
    in_largest = island == np.bincount(island).argmax()
    circuits = network.existing.copy()
    circuits[candidates] += ~(in_largest[start] | in_largest[end])
    cluster = np.where(in_largest, -1, network.islands(circuits))
    return np.maximum(cluster[start], cluster[end])


def _simple_graph(start: np.ndarray, end: np.ndarray, weight: np.ndarray, size: int) -> sparse.csr_matrix:
    """The graph of these edges. Of parallel edges, it keeps the one with the least weight."""
    order = np.argsort(weight)
    low = np.minimum(start, end)[order]
    high = np.maximum(start, end)[order]
    kept = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    places = low[kept].astype(np.int32), high[kept].astype(np.int32)
    return sparse.csr_matrix((weight[order][kept], places), shape=(size, size))
