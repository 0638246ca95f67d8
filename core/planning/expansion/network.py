"""A grid with its candidate circuits, and the question that is put about it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra


class Model(IntEnum):
    """Which circuits obey Kirchhoff's voltage law: all, the existing ones, or none."""

    DC = 0
    HYBRID = 1
    TRANSPORT = 2


@dataclass(frozen=True, eq=False)
class Network:
    """The circuits of one corridor are alike. Unlike circuits between two buses are corridors of their own."""

    buses: tuple[str, ...]
    load_mw: np.ndarray
    supply_mw: np.ndarray  # the most that each bus generates: its maximum, or its fixed dispatch
    start: np.ndarray  # each corridor's buses, by index
    end: np.ndarray
    existing: np.ndarray
    reactance_pu: np.ndarray  # of one circuit, like the three below
    capacity_mw: np.ndarray  # inf for no limit
    cost: np.ndarray
    shift_mw: np.ndarray  # what a phase shifter makes the circuit carry between equal angles
    max_new: np.ndarray

    def name(self, corridor: int) -> str:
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
            self._hops[corridor] = np.minimum(np.minimum(hops[self.start], hops[self.end]), len(self.buses))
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
        """Of one circuit, scaled to be about 1: only ratios matter, and solvers like it so."""
        return np.median(np.abs(self.reactance_pu)) / self.reactance_pu

    @cached_property
    def price(self) -> np.ndarray:
        """`cost` in units of `cost_unit`, so that solver tolerances mean the same in any currency."""
        return self.cost / self.cost_unit

    @cached_property
    def cost_unit(self) -> float:
        costs = self.cost[(self.cost > 0) & (self.max_new > 0)]
        return float(np.median(costs)) if len(costs) else 1.0

    @cached_property
    def limit_mw(self) -> np.ndarray:
        """`capacity_mw`, made finite: flows without loops never exceed the whole load."""
        most_mw = max(self.load_mw.sum(), 1.0) + 2 * np.abs(self.shift_mw) @ (self.existing + self.max_new)
        # Series capacitors drive loop flows, which have no such bound.
        return np.minimum(self.capacity_mw, most_mw * (10 if (self.reactance_pu < 0).any() else 1))
