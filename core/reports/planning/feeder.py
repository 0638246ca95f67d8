"""The report of a feeder design: its cost, its saving, its voltages and its equipment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...planning.feeders.model import FULL, NONE, Appraisal
from ...planning.feeders.study import Study, cautions
from ...progress import Progress
from ..page import Column, Report, number
from . import feeder_figures as figures

_MAX_DROPS = 15
_MAX_TRANSFORMERS = 300
_AT_PEAK = "at the highest load in the feeder's lifetime"


def feeder_report(
    study: Study,
    geography: tuple[list[np.ndarray], np.ndarray] | None,
    inputs: Sequence[tuple[str, str]],
    notes: Sequence[str],
    progress: Progress,
) -> str:
    """Return the report as an HTML page.

    `geography` holds the paths of the sections and the positions of the nodes, for `feeder_map`.
    """
    chosen = study.chosen
    feeder = study.model.feeder
    decimals = 0 if chosen.cost >= 10_000 else 2
    length_km = feeder.length_m.sum() / 1000
    size = f"{len(feeder):,} nodes, {length_km:,.2f} km and {feeder.load_kva.sum():,.1f} kVA of load"
    report = Report("Feeder design", size)
    report.key_figures(
        [
            ("Total cost", number(chosen.cost, decimals)),
            ("Investment", number(chosen.investment, decimals)),
            ("Losses, present value", number(chosen.losses, decimals)),
            ("Largest voltage drop", f"{100 * chosen.drop.max():.2f} %"),
            ("Transformers", int((chosen.design.transformer != NONE).sum())),
        ]
    )
    report.note(" ".join([study.verdict, *notes]))
    for caution in cautions(study):
        report.note(caution, warning=True)

    report.heading("Cost")
    _add_costs(report, study, decimals)
    if geography is not None:
        report.heading("Map")
        caption = f"Line width shows the voltage. Colour shows the loading {_AT_PEAK}. North is up."
        report.figure(figures.feeder_map(study, *geography), caption)
    progress.check()
    report.heading("Voltages")
    report.figure(figures.voltage_profile(study), f"The voltage along every branch, {_AT_PEAK}.")
    _add_drops(report, study)
    progress.check()
    report.heading("Equipment")
    _add_conductors(report, study, decimals)
    _add_transformers(report, study, decimals)
    if study.colony:
        report.heading("Search")
        caption = "The cost of the designs that the ant colony found in each round."
        report.figure(figures.colony_history(study.colony, chosen.cost), caption)
    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _cost_parts(appraisal: Appraisal) -> np.ndarray:
    """The investment in lines and in transformers, and then the losses in each."""
    sections = appraisal.sections
    transformers = appraisal.transformers
    parts = (sections.investment, transformers.investment, sections.losses, transformers.losses)
    return np.array([part.sum() for part in parts])


def _add_costs(report: Report, study: Study, decimals: int) -> None:
    names = ("Investment in lines", "Investment in transformers", "Losses in lines", "Losses in transformers")
    chosen = _cost_parts(study.chosen)
    smallest = _cost_parts(study.smallest)
    columns = [Column(title, decimals) for title in ("This design", "Smallest that fits", "Saving")]
    caption = (
        "“Smallest that fits” has the same voltages and transformer locations, "
        "with the smallest equipment that can carry the load."
    )
    total = ["Total", chosen.sum(), smallest.sum(), study.saving]
    report.table(["", *columns], zip(names, chosen, smallest, smallest - chosen), caption, total)

    percent = 100 * abs(study.saving) / (study.smallest.cost or 1.0)
    direction = "less" if study.saving >= 0 else "more"
    text = f"This design costs {percent:.1f} % {direction} than the smallest-that-fits design."
    largest_drop = study.smallest.drop.max()
    if largest_drop > study.model.terms.max_drop * FULL:
        text += f" That design would have a voltage drop of {100 * largest_drop:.1f} %, which is above the limit."
    report.text(text)


def _add_drops(report: Report, study: Study) -> None:
    feeder = study.model.feeder
    linear = 100 * study.chosen.drop
    flow = np.full(len(feeder), np.nan) if study.flow is None else 100 * study.flow.drop
    loads = [node for node in np.argsort(-linear, kind="stable") if feeder.load_kva[node] > 0]
    rows = [
        [feeder.names[node], feeder.load_kva[node], linear[node], flow[node], flow[node] - linear[node]]
        for node in loads[:_MAX_DROPS]
    ]
    titles = ("Linear drop (%)", "Load-flow drop (%)", "Difference (percentage points)")
    caption = (
        "The loads with the largest voltage drops. The limit applies to the linear drop. "
        "A load flow (backward/forward sweep) checks that value."
    )
    drop_columns = [Column(title, 2) for title in titles]
    report.table(["Node", Column("Load (kVA)", 1), *drop_columns], rows, caption)
    if study.flow is not None:
        losses = f"{study.flow.loss_kw:,.1f} kW"
        report.text(f"At that load, the load flow gives losses of {losses} in conductors and windings.")


def _money_columns(decimals: int) -> list[Column]:
    return [Column("Investment", decimals), Column("Losses", decimals)]


def _add_conductors(report: Report, study: Study, decimals: int) -> None:
    model = study.model
    design = study.chosen.design
    sections = study.chosen.sections
    rows = []
    for conductor in np.unique(design.conductor[1:]):  # no section feeds node 0, the source
        used = design.conductor == conductor
        rows.append(
            [
                model.conductors.names[conductor],
                f"{model.conductors.voltage_kv[conductor]:g}",
                used.sum(),
                model.feeder.length_m[used].sum(),
                100 * sections.loading[used].max(),
                sections.investment[used].sum(),
                sections.losses[used].sum(),
            ]
        )
    columns = map(Column, ("Voltage (kV)", "Sections", "Length (m)", "Highest loading (%)"))
    report.table(["Conductor", *columns, *_money_columns(decimals)], rows)


def _add_transformers(report: Report, study: Study, decimals: int) -> None:
    chosen = study.chosen.design.transformer
    smallest = study.smallest.design.transformer
    transformers = study.chosen.transformers
    rating_kva = study.model.transformers.rating_kva
    nodes = np.flatnonzero(chosen != NONE)
    rows = [
        [
            study.model.feeder.names[node],
            f"{rating_kva[chosen[node]]:g}",
            f"{rating_kva[smallest[node]]:g}",
            100 * transformers.loading[node],
            transformers.investment[node],
            transformers.losses[node],
        ]
        for node in nodes[:_MAX_TRANSFORMERS]
    ]
    columns = map(Column, ("Rating (kVA)", "Smallest that fits (kVA)", "Loading (%)"))
    caption = ""
    if len(nodes) > _MAX_TRANSFORMERS:
        caption = f"The first {_MAX_TRANSFORMERS} transformers. The BUSES output contains all of them."
    report.table(["Transformer at node", *columns, *_money_columns(decimals)], rows, caption)
