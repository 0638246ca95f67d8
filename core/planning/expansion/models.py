"""The DC, hybrid and transport models as sparse linear programs.

At each bus, generation + shedding + inflow − outflow = load. A rigid circuit obeys the voltage law: it carries
susceptance × angle difference. A loose one carries whatever is wanted. Both keep within their capacity.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..milp import Deadline, solve_lp
from ..program import Builder, Program, Values
from .network import Model, Network


@dataclass(frozen=True, eq=False)
class Operation:
    """How a network runs."""

    generation_mw: np.ndarray
    shed_mw: np.ndarray
    wanted_mw: np.ndarray  # what each corridor would carry on fractions of circuits yet to be built


class Flows:
    """The rows that every program shares: a network with `new` circuits built."""

    def __init__(self, network: Network, model: Model, new: np.ndarray, shed_price: float) -> None:
        self.network = network
        self.builder = Builder()
        builder = self.builder
        size = len(network.buses)
        circuits = network.existing + new
        rigid = {Model.DC: circuits, Model.HYBRID: network.existing, Model.TRANSPORT: 0 * circuits}[model]
        admittance = rigid * network.susceptance
        shifted_mw = rigid * network.shift_mw
        load_mw = network.load_mw + np.bincount(network.start, shifted_mw, size)
        load_mw -= np.bincount(network.end, shifted_mw, size)
        self._balance = builder.rows(size, load_mw, load_mw)
        self.generation = builder.variables(size, high=network.supply_mw)
        self.shed = builder.variables(size, high=network.load_mw, cost=shed_price)
        builder.put(self._balance, self.generation)
        builder.put(self._balance, self.shed)

        swing = np.full(size, np.inf)
        swing[np.bincount(network.start, rigid).argmax()] = 0  # the reference bus
        self.angle = builder.variables(size, -swing, swing)
        live = np.flatnonzero(rigid)
        self.carry(live, self.angle[network.start[live]], admittance[live])
        self.carry(live, self.angle[network.end[live]], -admittance[live])
        limit_mw = network.capacity_mw[live]
        shift_mw = network.shift_mw[live]
        builder.constrain(*self.angle_flow(live), low=-limit_mw - shift_mw, high=limit_mw - shift_mw)

        loose = np.flatnonzero(circuits - rigid)
        room_mw = ((circuits - rigid) * network.limit_mw)[loose]
        loose_flow = builder.variables(len(loose), -room_mw, room_mw)
        self.carry(loose, loose_flow)

    def angle_flow(self, corridors: np.ndarray) -> list[tuple[np.ndarray, Values]]:
        """The terms of what the angles drive through one circuit of each corridor."""
        network = self.network
        susceptance = self.network.susceptance[corridors]
        return [(self.angle[network.start[corridors]], susceptance), (self.angle[network.end[corridors]], -susceptance)]

    def carry(self, corridors: np.ndarray, variables: np.ndarray, factors: Values = 1.0) -> None:
        """Let factor × variable flow along each corridor."""
        self.builder.put(self._balance[self.network.start[corridors]], variables, -factors)
        self.builder.put(self._balance[self.network.end[corridors]], variables, factors)

    def sell(self, corridors: np.ndarray, circuits: Values, price_per_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Offer fractions of so many more loose circuits. The variables are what they carry forward and backward."""
        room_mw = circuits * self.network.limit_mw[corridors]
        forward, backward = (self.builder.variables(len(corridors), high=room_mw, cost=price_per_mw) for _ in range(2))
        self.carry(corridors, forward)
        self.carry(corridors, backward, -1.0)
        return forward, backward

    def allow_shedding(self, most_mw: float) -> None:
        self.builder.put(self.builder.rows(1, high=most_mw), self.shed)


def operate(
    network: Network,
    model: Model,
    new: np.ndarray,
    deadline: Deadline,
    spare: np.ndarray | None = None,
    price: np.ndarray | None = None,
) -> Operation | None:
    """Run the network with the least shedding; None if time runs out, or phase shifters overload it at any load.

    With `spare`, fractions of that many more loose circuits may be bought at `price` each.
    """
    price = network.price if price is None else price
    for_sale = np.flatnonzero(spare) if spare is not None else np.empty(0, int)
    price_per_mw = (price[for_sale] + 1e-6) / network.limit_mw[for_sale]  # even free circuits are taken sparingly
    price_per_mw /= np.median(price_per_mw) if len(for_sale) else 1.0
    flows = Flows(network, model, new, shed_price=1.0 + 100 * price_per_mw.sum())
    forward, backward = flows.sell(for_sale, 0 if spare is None else spare[for_sale], price_per_mw)
    x = solve_lp(flows.builder.program(), deadline).x
    if x is None:
        return None
    wanted_mw = np.zeros(len(new))
    wanted_mw[for_sale] = x[forward] + x[backward]
    return Operation(x[flows.generation], np.maximum(x[flows.shed], 0.0), wanted_mw)


def relaxation(
    network: Network, new: np.ndarray, spare: np.ndarray, shed_mw: float
) -> tuple[Program, np.ndarray, np.ndarray, np.ndarray]:
    """The LP whose optimum is a floor under the price of adding up to `spare` circuits in the DC model.

    With it come the corridors on sale, and the variables of their flows forward and backward.
    """
    flows = Flows(network, Model.DC, new, shed_price=0.0)
    for_sale = np.flatnonzero(spare)
    flows.allow_shedding(shed_mw)
    variables = flows.sell(for_sale, spare[for_sale], network.price[for_sale] / network.limit_mw[for_sale])
    return flows.builder.program(), for_sale, *variables


def operate_gently(network: Network, new: np.ndarray) -> Operation | None:
    """Of the DC model's ways to run with the least shedding, the one whose fullest circuit has the most room."""
    least = operate(network, Model.DC, new, Deadline())
    if least is None or least.shed_mw.sum() > network.tolerance_mw:  # any room could have served more load
        return least
    flows = Flows(network, Model.DC, new, shed_price=1.0)
    flows.allow_shedding(float(least.shed_mw.sum()))
    rated = np.flatnonzero((network.existing + new > 0) & np.isfinite(network.capacity_mw))
    peak = np.repeat(flows.builder.variables(1, cost=1.0), len(rated))
    for sign in (1.0, -1.0):
        terms = [(angle, sign * susceptance) for angle, susceptance in flows.angle_flow(rated)]
        flows.builder.constrain(*terms, (peak, -network.capacity_mw[rated]), high=-sign * network.shift_mw[rated])
    x = solve_lp(flows.builder.program(), Deadline()).x
    return least if x is None else Operation(x[flows.generation], np.maximum(x[flows.shed], 0.0), least.wanted_mw)
