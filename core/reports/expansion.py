"""The report of an expansion plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..planning.expansion.network import Model
from ..planning.expansion.plan import Plan
from .figures import BLUE, VERMILION, new_figure, style_axes
from .network_map import Geography, network_figure
from .page import Column, Report, number

_MOST_ROWS = 500
_MODELS = {Model.DC: "DC", Model.HYBRID: "Hybrid", Model.TRANSPORT: "Transport"}


def expansion_report(
    plan: Plan,
    outage_mw: np.ndarray | None,
    geography: Geography,
    inputs: Sequence[tuple[str, str]],
    warnings: Sequence[str],
) -> str:
    """`outage_mw` is what `outages` gave, or None if that check was not asked for."""
    network = plan.network
    size = f"{len(network.buses):,} buses, {len(plan.new):,} corridors, {network.load_mw.sum():,.6g} MW of load"
    report = Report("Expansion plan", f"{_MODELS[plan.model]} model. {size}.")
    report.key_figures(
        [
            ("Cost", number(plan.cost, _decimals(plan))),
            ("New circuits", number(plan.new.sum())),
            ("Load shed", f"{number(plan.shed_mw.sum(), 1)} MW"),
            ("Proved gap", "none proved" if plan.gap == 1 else f"{plan.gap:.2%}" if plan.gap else "0: optimal"),
            ("DC power flow", "passed" if plan.holds else "failed"),
        ]
    )
    for warning in warnings:
        report.note(warning, warning=True)
    report.heading("Network")
    figure, is_map = network_figure(plan, geography)
    kind = "A map" if is_map else "A diagram, not a map,"
    report.figure(figure, f"{kind} of the network with the plan built. Colours show each corridor's loading.")
    _add_plan(report, plan)
    _add_flows(report, plan)
    if outage_mw is not None:
        _add_outages(report, plan, outage_mw)
    report.heading("Convergence")
    report.text(
        f"The search solved {plan.lp_count:,} linear programs, not counting those inside HiGHS's own MILP search."
    )
    report.figure(_convergence(plan), "The best plan so far, and the cost that no plan can beat.")
    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _decimals(plan: Plan) -> int:
    costs = plan.network.cost[plan.new > 0]
    return 0 if (costs == costs.round()).all() else int(np.clip(4 - math.floor(math.log10(plan.cost)), 0, 6))


def _add_plan(report: Report, plan: Plan) -> None:
    network = plan.network
    decimals = _decimals(plan)
    report.heading("Plan")
    if not plan.new.any():
        report.text("Nothing is built.")
        return
    report.table(
        ["Corridor", Column("Existing"), Column("New"), Column("Cost of one", decimals), Column("Cost", decimals)],
        [
            [network.name(each), network.existing[each], new, network.cost[each], new * network.cost[each]]
            for each, new in enumerate(plan.new)
            if new
        ],
        total=["Total", "", plan.new.sum(), "", plan.cost],
    )


def _add_flows(report: Report, plan: Plan) -> None:
    network = plan.network
    circuits = plan.circuits
    loading = plan.loading
    report.heading("Flows")
    report.text(
        "These come from a DC power flow that is separate from the search, at the dispatch below. A flow is positive "
        "from the first bus to the second. Corridors with new circuits are marked."
    )
    live = np.flatnonzero(circuits)
    shown = live[np.argsort(-loading[live], kind="stable")][:_MOST_ROWS]
    report.table(
        ["Corridor", Column("Circuits"), Column("Flow (MW)", 1), Column("Capacity (MW)", 1), Column("Loading (%)", 1)],
        [
            [network.name(each), circuits[each], plan.flow_mw[each], circuits[each] * network.capacity_mw[each], share]
            for each, share in zip(shown, 100 * loading[shown])
        ],
        _cut(len(live), "corridors"),
        marked=set(np.flatnonzero(plan.new[shown])),
    )
    report.subheading("Dispatch")
    active = np.flatnonzero((network.supply_mw > 0) | (plan.shed_mw > 0))
    shown = active[np.lexsort((-plan.generation_mw[active], -plan.shed_mw[active]))][:_MOST_ROWS]
    values = np.column_stack([network.load_mw, network.supply_mw, plan.generation_mw, plan.shed_mw])
    report.table(
        ["Bus", *(Column(f"{title} (MW)", 1) for title in ("Load", "Available", "Generated", "Shed"))],
        [[network.buses[bus], *values[bus]] for bus in shown],
        _cut(len(active), "buses") or "The buses that can generate, or that shed load.",
        total=["Whole network", *values.sum(axis=0)],
        marked=set(np.flatnonzero(plan.shed_mw[shown])),
    )


def _add_outages(report: Report, plan: Plan, outage_mw: np.ndarray) -> None:
    report.heading("N-1 check")
    checked = np.flatnonzero(~np.isnan(outage_mw))
    live = np.count_nonzero(plan.circuits)
    harmful = outage_mw > plan.dc_shed_mw + 10 * plan.network.tolerance_mw
    report.text(
        "One circuit of each corridor is taken out in turn. The load shed is the least that the DC model allows, each "
        "generator running anywhere from 0 to what is available. The plan was not chosen to withstand these losses. "
        f"Losses that add to the load shed are marked: {harmful.sum():,} of the {len(checked):,} checked."
    )
    if len(checked) < live:
        report.note(f"Time ran out with {live - len(checked):,} corridors unchecked. Raise TIME_LIMIT.", warning=True)
    shown = checked[np.argsort(-outage_mw[checked], kind="stable")][:_MOST_ROWS]
    report.table(
        ["Circuit lost", Column("Circuits left"), Column("Load shed (MW)", 1)],
        [
            [
                plan.network.name(each),
                plan.circuits[each] - 1,
                shed_mw if shed_mw < math.inf else "overloads at any load",
            ]
            for each, shed_mw in zip(shown, outage_mw[shown])
        ],
        _cut(len(checked), "corridors"),
        marked=set(np.flatnonzero(harmful[shown])),
    )


def _cut(count: int, things: str) -> str:
    return f"The first {_MOST_ROWS} of {count:,} {things}. The output layers have them all." * (count > _MOST_ROWS)


def _convergence(plan: Plan) -> Figure:
    figure = new_figure(2.8, automatic_layout=False)
    axes = figure.add_axes((0.1, 0.18, 0.88, 0.78))
    rivals = [each for each in plan.history if each.shed_mw <= plan.history[-1].shed_mw + plan.network.tolerance_mw]
    counts = [*(each.lp_count for each in rivals), plan.lp_count]
    axes.step(counts, [*(each.cost for each in rivals), plan.cost], color=BLUE, where="post", label="best plan")
    axes.step(
        counts, [*(each.bound for each in rivals), plan.bound], color=VERMILION, where="post", label="lower bound"
    )
    axes.plot(plan.lp_count, plan.cost, "o", color=BLUE)
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", integer=True)
    style_axes(axes, "Linear programs solved", "Cost")
    axes.legend(frameon=False, loc="lower right", ncol=2)
    return figure
