"""The report of an expansion plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...planning.expansion.network import Model
from ...planning.expansion.plan import Plan
from ..figures import BLUE, VERMILION, new_figure, style_axes
from ..page import Column, Report, number
from .network_map import Geography, network_figure

_MAX_ROWS = 500
_MODEL_NAMES = {Model.DC: "DC", Model.HYBRID: "Hybrid", Model.TRANSPORT: "Transport"}


def expansion_report(
    plan: Plan,
    outage_mw: np.ndarray | None,
    geography: Geography,
    inputs: Sequence[tuple[str, str]],
    warnings: Sequence[str],
) -> str:
    """Return the report as an HTML page.

    `outage_mw` is the result of `outages`, or None if the N-1 check was not requested.
    """
    network = plan.network
    load = f"{network.load_mw.sum():,.6g} MW of load"
    size = f"{len(network.buses):,} buses, {len(plan.new):,} corridors, {load}"
    report = Report("Expansion plan", f"{_MODEL_NAMES[plan.model]} model. {size}.")
    report.key_figures(
        [
            ("Cost", number(plan.cost, _cost_decimals(plan))),
            ("New circuits", number(plan.new.sum())),
            ("Load shed", f"{number(plan.shed_mw.sum(), 1)} MW"),
            ("Optimality gap", _describe_gap(plan.gap)),
            ("DC power flow", "passed" if plan.holds else "failed"),
        ]
    )
    for warning in warnings:
        report.note(warning, warning=True)

    report.heading("Network")
    figure, is_map = network_figure(plan, geography)
    kind = "A map" if is_map else "A diagram, not a map,"
    caption = f"{kind} of the network with the plan built. Colours show each corridor's loading."
    report.figure(figure, caption)
    _add_plan(report, plan)
    _add_flows(report, plan)
    _add_dispatch(report, plan)
    if outage_mw is not None:
        _add_outages(report, plan, outage_mw)

    report.heading("Convergence")
    report.text(
        f"The search solved {plan.lp_count:,} linear programs. "
        "This does not count those that the HiGHS solver used inside its own MILP search."
    )
    caption = "The cost of the best plan so far, and the lower bound: no plan can cost less than that."
    report.figure(_convergence(plan), caption)

    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _describe_gap(gap: float) -> str:
    if gap == 1:
        return "unknown"
    return f"{gap:.2%}" if gap else "0 (optimal)"


def _cost_decimals(plan: Plan) -> int:
    """No decimals if all costs are whole numbers. Otherwise, enough for five significant figures."""
    costs = plan.network.cost[plan.new > 0]
    if (costs == costs.round()).all():
        return 0
    return int(np.clip(4 - math.floor(math.log10(plan.cost)), 0, 6))


def _add_plan(report: Report, plan: Plan) -> None:
    network = plan.network
    report.heading("Plan")
    if not plan.new.any():
        report.text("Nothing is built.")
        return
    rows = []
    for corridor in np.flatnonzero(plan.new):
        new = plan.new[corridor]
        cost = network.cost[corridor]
        rows.append([network.name(corridor), network.existing[corridor], new, cost, new * cost])
    decimals = _cost_decimals(plan)
    costs = [Column("Cost per circuit", decimals), Column("Cost", decimals)]
    total = ["Total", "", plan.new.sum(), "", plan.cost]
    report.table(["Corridor", Column("Existing"), Column("New"), *costs], rows, total=total)


def _add_flows(report: Report, plan: Plan) -> None:
    network = plan.network
    circuits = plan.circuits
    loading = plan.loading
    report.heading("Flows")
    report.text(
        "The flows come from a DC power flow with the dispatch below. It is independent of the search. "
        "A flow is positive from the first bus to the second. Corridors with new circuits are in bold."
    )
    in_service = np.flatnonzero(circuits)
    most_loaded_first = in_service[np.argsort(-loading[in_service], kind="stable")]
    shown = most_loaded_first[:_MAX_ROWS]
    capacity_mw = circuits * network.capacity_mw
    rows = [
        [network.name(each), circuits[each], plan.flow_mw[each], capacity_mw[each], 100 * loading[each]]
        for each in shown
    ]
    columns = [Column(title, 1) for title in ("Flow (MW)", "Capacity (MW)", "Loading (%)")]
    report.table(
        ["Corridor", Column("Circuits"), *columns],
        rows,
        _omitted_rows_note(len(in_service), "corridors"),
        marked=set(np.flatnonzero(plan.new[shown])),
    )


def _add_dispatch(report: Report, plan: Plan) -> None:
    network = plan.network
    report.subheading("Dispatch")
    active = np.flatnonzero((network.supply_mw > 0) | (plan.shed_mw > 0))
    # The buses that shed most come first, and then those that generate most.
    order = np.lexsort((-plan.generation_mw[active], -plan.shed_mw[active]))
    shown = active[order][:_MAX_ROWS]
    values = np.column_stack([network.load_mw, network.supply_mw, plan.generation_mw, plan.shed_mw])
    columns = [Column(f"{title} (MW)", 1) for title in ("Load", "Available", "Generated", "Shed")]
    report.table(
        ["Bus", *columns],
        [[network.buses[bus], *values[bus]] for bus in shown],
        _omitted_rows_note(len(active), "buses") or "The buses that can generate, or that shed load.",
        total=["Whole network", *values.sum(axis=0)],
        marked=set(np.flatnonzero(plan.shed_mw[shown])),
    )


def _add_outages(report: Report, plan: Plan, outage_mw: np.ndarray) -> None:
    report.heading("N-1 check")
    checked = np.flatnonzero(~np.isnan(outage_mw))
    unchecked_count = np.count_nonzero(plan.circuits) - len(checked)
    sheds_more = outage_mw > plan.dc_shed_mw + 10 * plan.network.tolerance_mw
    report.text(
        "One circuit of each corridor is taken out of service in turn. "
        "The load shed is the smallest that the DC model allows, "
        "when each generator can produce from 0 up to its available power. "
        "The plan was not designed for these outages. "
        f"Outages that increase the load shed are in bold: {sheds_more.sum():,} of the {len(checked):,} checked."
    )
    if unchecked_count > 0:
        warning = f"The time limit left {unchecked_count:,} corridors unchecked. Increase TIME_LIMIT."
        report.note(warning, warning=True)
    worst_first = checked[np.argsort(-outage_mw[checked], kind="stable")]
    shown = worst_first[:_MAX_ROWS]
    rows = []
    for corridor in shown:
        shed = outage_mw[corridor] if outage_mw[corridor] < math.inf else "overloaded at any load"
        rows.append([plan.network.name(corridor), plan.circuits[corridor] - 1, shed])
    report.table(
        ["Circuit lost", Column("Circuits left"), Column("Load shed (MW)", 1)],
        rows,
        _omitted_rows_note(len(checked), "corridors"),
        marked=set(np.flatnonzero(sheds_more[shown])),
    )


def _omitted_rows_note(count: int, things: str) -> str:
    """The caption of a table that is too long to show in full. Empty for a shorter table."""
    if count <= _MAX_ROWS:
        return ""
    return f"The first {_MAX_ROWS} of {count:,} {things}. The output layers contain all of them."


def _convergence(plan: Plan) -> Figure:
    # An earlier plan that sheds more load may cost less, so it cannot be compared with the final one.
    max_shed_mw = plan.history[-1].shed_mw + plan.network.tolerance_mw if plan.history else 0.0
    steps = [step for step in plan.history if step.shed_mw <= max_shed_mw]
    counts = [step.lp_count for step in steps] + [plan.lp_count]
    costs = [step.cost for step in steps] + [plan.cost]
    bounds = [step.bound for step in steps] + [plan.bound]

    figure = new_figure(2.8, automatic_layout=False)
    axes = figure.add_axes((0.1, 0.18, 0.88, 0.78))
    axes.step(counts, costs, color=BLUE, where="post", label="best plan")
    axes.step(counts, bounds, color=VERMILION, where="post", label="lower bound")
    axes.plot(plan.lp_count, plan.cost, "o", color=BLUE)
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", integer=True)
    style_axes(axes, "Linear programs solved", "Cost")
    axes.legend(frameon=False, loc="lower right", ncol=2)
    return figure
