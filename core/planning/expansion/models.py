"""The DC, hybrid and transport models as sparse linear programs.

At each bus, generation + shedding + inflow − outflow = load. A *rigid* circuit obeys Kirchhoff's
voltage law: it carries susceptance × angle difference. A *loose* circuit may carry any flow. Both
stay within their capacity.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..milp import Deadline, solve_lp
from ..program import Builder, Program, Values
from .network import Model, Network

_LEAST_PRICE = 1e-6  # so that the LP buys no more of a free circuit than it needs
_SHED_PRICE_FACTOR = 100  # a MW shed costs this many times a MW in all the candidates together


@dataclass(frozen=True, eq=False)
class Operation:
    """The generation and the shed load at each bus, as one LP chose them."""

    generation_mw: np.ndarray
    shed_mw: np.ndarray
    wanted_mw: np.ndarray  # what each corridor would carry on fractions of circuits yet to be built

    def injection_mw(self, network: Network) -> np.ndarray:
        """The net power that enters the network at each bus."""
        return self.generation_mw + self.shed_mw - network.load_mw


class Flows:
    """The rows and variables that every program shares: a network with `new` circuits built."""

    def __init__(self, network: Network, model: Model, new: np.ndarray, shed_price: float) -> None:
        self.network = network
        self.builder = Builder()
        size = len(network.buses)
        circuits = network.existing + new
        rigid = {
            Model.DC: circuits,
            Model.HYBRID: network.existing,
            Model.TRANSPORT: np.zeros_like(circuits),
        }[model]

        # A phase shifter acts as a load at the start of its circuit and a generator at the end.
        shifted_mw = rigid * network.shift_mw
        load_mw = network.load_mw + np.bincount(network.start, shifted_mw, size)
        load_mw -= np.bincount(network.end, shifted_mw, size)
        self._balance = self.builder.rows(size, load_mw, load_mw)
        self.generation = self.builder.variables(size, high=network.supply_mw)
        self.shed = self.builder.variables(size, high=network.load_mw, cost=shed_price)
        self.builder.put(self._balance, self.generation)
        self.builder.put(self._balance, self.shed)

        reference_bus = np.bincount(network.start, rigid).argmax()
        most_angle = np.full(size, np.inf)
        most_angle[reference_bus] = 0
        self.angle = self.builder.variables(size, -most_angle, most_angle)
        self._add_rigid_circuits(rigid)
        self._add_loose_circuits(circuits - rigid)

    def _add_rigid_circuits(self, circuits: np.ndarray) -> None:
        network = self.network
        live = np.flatnonzero(circuits)
        admittance = (circuits * network.susceptance)[live]
        self.carry(live, self.angle[network.start[live]], admittance)
        self.carry(live, self.angle[network.end[live]], -admittance)
        limit_mw = network.capacity_mw[live]
        shift_mw = network.shift_mw[live]
        terms = self.angle_flow(live)
        self.builder.constrain(*terms, low=-limit_mw - shift_mw, high=limit_mw - shift_mw)

    def _add_loose_circuits(self, circuits: np.ndarray) -> None:
        live = np.flatnonzero(circuits)
        limit_mw = (circuits * self.network.limit_mw)[live]
        self.carry(live, self.builder.variables(len(live), -limit_mw, limit_mw))

    def angle_flow(self, corridors: np.ndarray) -> list[tuple[np.ndarray, Values]]:
        """The terms of susceptance × angle difference, for one circuit of each corridor."""
        susceptance = self.network.susceptance[corridors]
        at_start = self.angle[self.network.start[corridors]]
        at_end = self.angle[self.network.end[corridors]]
        return [(at_start, susceptance), (at_end, -susceptance)]

    def carry(self, corridors: np.ndarray, variables: np.ndarray, factors: Values = 1.0) -> None:
        """Let factor × variable flow along each corridor."""
        self.builder.put(self._balance[self.network.start[corridors]], variables, -factors)
        self.builder.put(self._balance[self.network.end[corridors]], variables, factors)

    def add_candidates(
        self, corridors: np.ndarray, circuits: Values, price_per_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Let the LP buy any fraction of this many more loose circuits.

        Returns the variables of what they carry forward and backward.
        """
        limit_mw = circuits * self.network.limit_mw[corridors]
        forward = self.builder.variables(len(corridors), high=limit_mw, cost=price_per_mw)
        backward = self.builder.variables(len(corridors), high=limit_mw, cost=price_per_mw)
        self.carry(corridors, forward)
        self.carry(corridors, backward, -1.0)
        return forward, backward

    def limit_shedding(self, most_mw: float) -> None:
        self.builder.put(self.builder.rows(1, high=most_mw), self.shed)

    def operation(self, x: np.ndarray, wanted_mw: np.ndarray) -> Operation:
        """Read the generation and shedding from the program's solution `x`."""
        return Operation(x[self.generation], np.maximum(x[self.shed], 0.0), wanted_mw)


def operate(
    network: Network,
    model: Model,
    new: np.ndarray,
    deadline: Deadline,
    spare: np.ndarray | None = None,
    price: np.ndarray | None = None,
) -> Operation | None:
    """Run the network with the least shedding.

    With `spare`, fractions of that many more loose circuits may be bought at `price` each.
    Returns None if time runs out, or if phase shifters overload the network at any load.
    """
    price = network.price if price is None else price
    spare = np.zeros_like(new) if spare is None else spare
    candidates = np.flatnonzero(spare)
    price_per_mw = (price[candidates] + _LEAST_PRICE) / network.limit_mw[candidates]
    if len(candidates):
        price_per_mw /= np.median(price_per_mw)
    flows = Flows(network, model, new, shed_price=1.0 + _SHED_PRICE_FACTOR * price_per_mw.sum())
    forward, backward = flows.add_candidates(candidates, spare[candidates], price_per_mw)
    x = solve_lp(flows.builder.program(), deadline).x
    if x is None:
        return None
    wanted_mw = np.zeros(len(new))
    wanted_mw[candidates] = x[forward] + x[backward]
    return flows.operation(x, wanted_mw)


class Relaxation(NamedTuple):
    """An LP in which the candidate circuits are loose, and may be bought in fractions."""

    program: Program
    candidates: np.ndarray  # the corridors that may gain circuits
    forward: np.ndarray  # the variables of what each candidate carries
    backward: np.ndarray


def relaxation(network: Network, new: np.ndarray, spare: np.ndarray, shed_mw: float) -> Relaxation:
    """An LP that bounds from below the price of adding up to `spare` circuits in the DC model."""
    flows = Flows(network, Model.DC, new, shed_price=0.0)
    flows.limit_shedding(shed_mw)
    candidates = np.flatnonzero(spare)
    price_per_mw = network.price[candidates] / network.limit_mw[candidates]
    forward, backward = flows.add_candidates(candidates, spare[candidates], price_per_mw)
    return Relaxation(flows.builder.program(), candidates, forward, backward)


def operate_with_least_loading(network: Network, new: np.ndarray) -> Operation | None:
    """Run the DC model with the least shedding, and then with the least loading of any circuit."""
    least_shedding = operate(network, Model.DC, new, Deadline())
    if least_shedding is None:
        return None
    shed_mw = float(least_shedding.shed_mw.sum())
    if shed_mw > network.tolerance_mw:  # any spare capacity would have served more load
        return least_shedding
    flows = Flows(network, Model.DC, new, shed_price=1.0)
    flows.limit_shedding(shed_mw)
    rated = np.flatnonzero((network.existing + new > 0) & np.isfinite(network.capacity_mw))
    peak_loading = np.repeat(flows.builder.variables(1, cost=1.0), len(rated))
    for sign in (1.0, -1.0):
        terms = [(angle, sign * susceptance) for angle, susceptance in flows.angle_flow(rated)]
        terms.append((peak_loading, -network.capacity_mw[rated]))
        flows.builder.constrain(*terms, high=-sign * network.shift_mw[rated])
    x = solve_lp(flows.builder.program(), Deadline()).x
    return least_shedding if x is None else flows.operation(x, least_shedding.wanted_mw)
