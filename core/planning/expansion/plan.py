"""From a network to a checked plan, and what happens to that plan when a circuit is lost."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...text import listed
from ..milp import Deadline
from .models import Operation, operate, operate_with_least_loading
from .network import Model, Network
from .powerflow import loading, overloaded, power_flow, within_ratings
from .search import Method, search
from .study import PROVED_GAP, Milestone, Study

# The upper limit and the legend of each. A full circuit may exceed 1 by rounding.
LOADING_CLASSES = (
    (0.5, "up to 50 %"),
    (0.9, "50 to 90 %"),
    (1.0001, "90 to 100 %"),
    (math.inf, "overloaded"),
)
_MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Plan:
    """The circuits to build, how the network then runs, and what the search proved."""

    network: Network
    model: Model
    new: np.ndarray  # the number of new circuits in each corridor
    generation_mw: np.ndarray
    shed_mw: np.ndarray  # at each bus, in the plan's own model
    flow_mw: np.ndarray  # by the DC power flow, whatever the model
    dc_shed_mw: float  # the least shedding when every circuit obeys the voltage law
    holds: bool  # the DC power flow overloads nothing
    least_shed: bool  # no plan sheds less
    bound: float  # no plan that sheds as little costs less
    lp_count: int
    timed_out: bool
    history: list[Milestone]

    @property
    def cost(self) -> float:
        return float(self.network.cost @ self.new)

    @property
    def gap(self) -> float:
        """The share of the cost that a better plan might save: 0 if proved best, 1 if unknown."""
        if not self.least_shed:
            return 1.0
        gap = 1 - self.bound / self.cost if self.cost else 0.0
        return gap if gap > PROVED_GAP else 0.0

    @property
    def circuits(self) -> np.ndarray:
        return self.network.existing + self.new

    @property
    def loading(self) -> np.ndarray:
        return loading(self.network, self.circuits, self.flow_mw)

    def warnings(self) -> list[str]:
        """What the planner must know before using the plan."""
        found = []
        if self.shed_mw.any():
            found.append(self._shedding_warning())
        if not self.holds:
            found.append(self._overload_warning())
        if self.timed_out and self.gap:
            proved = f" A better plan could save at most {self.gap:.1%}." if self.gap < 1 else ""
            found.append(f"The time limit ended the search, so this is the best plan so far.{proved}")
        return found

    def _shedding_warning(self) -> str:
        buses = np.argsort(-self.shed_mw, kind="stable")[: np.count_nonzero(self.shed_mw)]
        names = [f"{self.network.buses[bus]} ({self.shed_mw[bus]:,.6g} MW)" for bus in buses]
        if self.least_shed:
            verdict = "No plan can serve the whole load. The least shedding is"
            advice = self._remedy()
        else:
            verdict = "No plan was found that serves the whole load. The best plan found sheds"
            advice = "Raise TIME_LIMIT and use METHOD 0 or 2, which may find a plan that sheds less."
        where = listed(names, _MOST_LISTED)
        return f"{verdict} {self.shed_mw.sum():,.6g} MW, at bus {where}. {advice}"

    def _overload_warning(self) -> str:
        corridors = np.flatnonzero(overloaded(self.network, self.circuits, self.flow_mw))
        names = [f"{self.network.name(each)} ({self.loading[each]:.0%})" for each in corridors]
        return (
            f"This {self.model.name.lower()} plan fails the DC power flow, "
            f"which overloads {listed(names, _MOST_LISTED)}. "
            f"To stay within its ratings, it would have to shed {self.dc_shed_mw:,.6g} MW. "
            "Use the DC model for a plan that you will build."
        )

    def _remedy(self) -> str:
        network = self.network
        island = network.islands(network.existing + network.max_new)
        shortage_mw = np.bincount(island, network.load_mw - network.supply_mw)
        if (shortage_mw <= network.tolerance_mw).all():
            return "Add candidate corridors or allow more new circuits."
        load_mw = network.load_mw.sum()
        supply_mw = network.supply_mw.sum()
        if load_mw > supply_mw + network.tolerance_mw:
            return f"Generation is only {supply_mw:,.6g} MW for a load of {load_mw:,.6g} MW."
        return "Some of these buses have no corridors that lead to enough generation."


def plan_expansion(
    network: Network,
    model: Model,
    method: Method,
    deadline: Deadline,
    progress: Progress,
    seed: int = 1,
    published: bool = False,
) -> Plan:
    """Search for the best plan, and check it by a power flow that is independent of the search."""
    study = Study(network, model, deadline, progress, shortcuts=not published)
    search(study, method, seed, published)
    progress.check()
    new = study.best
    operation = operate_with_least_loading(network, new)
    dc_shed_mw = math.inf if operation is None else float(_shedding(network, operation).sum())
    if model != Model.DC and dc_shed_mw > study.best_shed_mw + network.tolerance_mw:
        operation = operate(network, model, new, Deadline())
    circuits = network.existing + new
    flow_mw = None
    if operation is not None:
        flow_mw = power_flow(network, circuits, operation.injection_mw(network))
    holds = flow_mw is not None and not overloaded(network, circuits, flow_mw).any()
    if operation is None or flow_mw is None or (model == Model.DC and not holds):
        raise InputError(
            "The plan failed its check by a separate power flow, so it is not returned. "
            "Look for reactances that are much larger or smaller than the rest, "
            "or that cancel each other."
        )
    return Plan(
        network=network,
        model=model,
        new=new,
        generation_mw=operation.generation_mw,
        shed_mw=_shedding(network, operation),
        flow_mw=flow_mw,
        dc_shed_mw=dc_shed_mw,
        holds=holds,
        least_shed=study.served,
        bound=study.bound,
        lp_count=study.lp_count,
        timed_out=study.timed_out,
        history=study.history,
    )


def outages(plan: Plan, deadline: Deadline, progress: Progress) -> np.ndarray:
    """For each corridor, the least shedding in the DC model once one of its circuits is lost.

    This is the N-1 check. The result is NaN where a corridor has no circuit or time ran out, and
    infinite where no shedding would help. The circuits that carry the most are checked first.
    """
    network = plan.network
    shed_mw = np.full(len(plan.new), np.nan)
    injection_mw = plan.generation_mw + plan.shed_mw - network.load_mw
    live = np.flatnonzero(plan.circuits)
    per_circuit_mw = np.abs(plan.flow_mw[live]) / plan.circuits[live]
    for done, corridor in enumerate(live[np.argsort(-per_circuit_mw)]):
        progress.report(done / len(live))
        if deadline.passed:
            break
        circuits = plan.circuits
        circuits[corridor] -= 1
        if not plan.shed_mw.any() and within_ratings(network, circuits, injection_mw):
            shed_mw[corridor] = 0.0
            continue
        operation = operate(network, Model.DC, circuits - network.existing, deadline)
        if operation is not None:
            shed_mw[corridor] = _shedding(network, operation).sum()
        elif not deadline.passed:
            shed_mw[corridor] = math.inf
    return shed_mw


def _shedding(network: Network, operation: Operation) -> np.ndarray:
    """Each bus's shed load, without the solver's rounding noise."""
    return np.where(operation.shed_mw > network.tolerance_mw, operation.shed_mw, 0.0)
