"""A grid with its candidate circuits, and the models under which it can be planned."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

_MOST_NOISE_HOPS = 4


class Model(IntEnum):
    """Which circuits obey Kirchhoff's voltage law: all, the existing ones, or none."""

    DC = 0
    HYBRID = 1
    TRANSPORT = 2


@dataclass(frozen=True, eq=False)
class Network:
    """The buses of a grid, and the corridors between them.

    A corridor is a set of identical circuits, existing or possible, between two buses. Circuits
    that differ belong to separate corridors, even between the same buses.
    """

    buses: tuple[str, ...]
    load_mw: np.ndarray
    supply_mw: np.ndarray  # the most that each bus generates: its maximum, or its fixed dispatch
    start: np.ndarray  # each corridor's buses, by index
    end: np.ndarray
    existing: np.ndarray  # each corridor's number of circuits
    reactance_pu: np.ndarray  # of one circuit, like the three below
    capacity_mw: np.ndarray  # inf for no limit
    cost: np.ndarray
    shift_mw: np.ndarray  # what a phase shifter makes the circuit carry between equal angles
    max_new: np.ndarray  # the most circuits that each corridor may gain

    def name(self, corridor: int) -> str:
        """The corridor as messages name it, by its two buses."""
        return f"{self.buses[self.start[corridor]]} – {self.buses[self.end[corridor]]}"

    def islands(self, circuits: np.ndarray) -> np.ndarray:
        """A label for each bus; buses that these circuits join share it."""
        return connected_components(self._graph(circuits), directed=False)[1]

    def hops_from(self, corridor: int) -> np.ndarray:
        """How many corridors lie between this one and each other."""
        if corridor not in self._hops:
            graph = self._graph(self.existing + self.max_new)
            ends = [self.start[corridor], self.end[corridor]]
            hops = dijkstra(graph, directed=False, indices=ends, unweighted=True, min_only=True)
            to_nearer_end = np.minimum(hops[self.start], hops[self.end])
            self._hops[corridor] = np.minimum(to_nearer_end, len(self.buses))
        return self._hops[corridor]

    @cached_property
    def _hops(self) -> dict[int, np.ndarray]:
        return {}

    def _graph(self, circuits: np.ndarray) -> sparse.csr_matrix:
        live = circuits > 0
        size = len(self.buses)
        ends = self.start[live].astype(np.int32), self.end[live].astype(np.int32)
        return sparse.csr_matrix((np.ones(live.sum()), ends), shape=(size, size))

    @cached_property
    def tolerance_mw(self) -> float:
        """Power below this is the solver's rounding."""
        return max(1e-7 * float(self.load_mw.sum()), 1e-6)

    @cached_property
    def susceptance(self) -> np.ndarray:
        """One circuit's susceptance. Only ratios matter, so it is scaled to about 1 for the solver."""
        return np.median(np.abs(self.reactance_pu)) / self.reactance_pu

    @cached_property
    def price(self) -> np.ndarray:
        """`cost` in units of `cost_unit`, so that tolerances mean the same in any currency."""
        return self.cost / self.cost_unit

    @cached_property
    def cost_unit(self) -> float:
        """The median cost of a candidate circuit that is not free."""
        costs = self.cost[(self.cost > 0) & (self.max_new > 0)]
        return float(np.median(costs)) if len(costs) else 1.0

    @cached_property
    def limit_mw(self) -> np.ndarray:
        """`capacity_mw`, made finite: flows without loops never exceed the whole load."""
        most_circuits = self.existing + self.max_new
        most_mw = max(self.load_mw.sum(), 1.0) + 2 * np.abs(self.shift_mw) @ most_circuits
        if (self.reactance_pu < 0).any():
            most_mw *= 10  # series capacitors drive loop flows, which can exceed the load
        return np.minimum(self.capacity_mw, most_mw)


def noisy_hops(hops: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Distances with noise added, so that a local search prefers near corridors but varies them."""
    return hops + rng.uniform(0, _MOST_NOISE_HOPS, len(hops))
