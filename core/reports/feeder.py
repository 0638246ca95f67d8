"""The report of a feeder design: its cost, what it saves, its voltages and what to buy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..planning.feeders.model import FULL, NONE, Appraisal
from ..planning.feeders.study import Study, cautions
from ..progress import Progress
from . import feeder_figures as figures
from .page import Column, Report, number

_MOST_DROPS = 15
_MOST_TRANSFORMERS = 300


def feeder_report(
    study: Study,
    geography: tuple[list[np.ndarray], np.ndarray] | None,
    inputs: Sequence[tuple[str, str]],
    notes: Sequence[str],
    progress: Progress,
) -> str:
    """`geography` holds the sections' paths and the nodes' places, as `feeder_map` takes them."""
    chosen = study.chosen
    feeder = study.model.feeder
    decimals = 0 if chosen.cost >= 10_000 else 2
    size = f"{len(feeder):,} nodes, {feeder.length_m.sum() / 1000:,.2f} km and {feeder.load_kva.sum():,.1f} kVA of load"
    report = Report("Feeder design", size)
    report.key_figures(
        [
            ("Total cost", number(chosen.cost, decimals)),
            ("Investment", number(chosen.investment, decimals)),
            ("Losses, present value", number(chosen.losses, decimals)),
            ("Greatest drop", f"{100 * chosen.drop.max():.2f} %"),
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
        caption = "Width shows the voltage, and colour the loading at the greatest load of the life. North is up."
        report.figure(figures.feeder_map(study, *geography), caption)
    progress.check()
    report.heading("Voltages")
    report.figure(figures.voltage_profile(study), "Along every branch, at the greatest load of the life.")
    _add_drops(report, study)
    progress.check()
    report.heading("Equipment")
    _add_equipment(report, study, decimals)
    if study.colony:
        report.heading("Search")
        report.figure(figures.colony_history(study.colony, chosen.cost), "The ant colony, round by round.")
    report.heading("Inputs")
    report.pairs(inputs)
    return report.html()


def _add_costs(report: Report, study: Study, decimals: int) -> None:
    def split(design: Appraisal) -> np.ndarray:
        sections = design.sections
        units = design.transformers
        return np.array([part.sum() for part in (sections.investment, units.investment, sections.losses, units.losses)])

    names = "Investment in lines", "Investment in transformers", "Losses in lines", "Losses in transformers"
    ours = split(study.chosen)
    smallest = split(study.smallest)
    report.table(
        ["", *(Column(title, decimals) for title in ("This design", "Smallest that fits", "Saving"))],
        zip(names, ours, smallest, smallest - ours),
        "“Smallest that fits” has the same voltages and transformer places, with the smallest equipment that carries "
        "the load.",
        ["Total", ours.sum(), smallest.sum(), study.saving],
    )
    percent = 100 * abs(study.saving) / (study.smallest.cost or 1.0)
    text = f"The design {'saves' if study.saving >= 0 else 'costs'} {percent:.1f} % over smallest-that-fits sizing."
    if study.smallest.drop.max() > study.model.terms.max_drop * FULL:
        text += f" That sizing would drop {100 * study.smallest.drop.max():.1f} %, which is more than is allowed."
    report.text(text)


def _add_drops(report: Report, study: Study) -> None:
    feeder = study.model.feeder
    linear = 100 * study.chosen.drop
    flow = np.full(len(feeder), np.nan) if study.flow is None else 100 * study.flow.drop
    loads = [node for node in np.argsort(-linear, kind="stable") if feeder.load_kva[node] > 0]
    titles = "Linear drop (%)", "Load-flow drop (%)", "Difference (points)"
    report.table(
        ["Node", Column("Load (kVA)", 1), *(Column(title, 2) for title in titles)],
        [
            [feeder.names[node], feeder.load_kva[node], linear[node], flow[node], flow[node] - linear[node]]
            for node in loads[:_MOST_DROPS]
        ],
        "The loads with the greatest drops. The design keeps the linear drop; a backward/forward sweep checks it.",
    )
    if study.flow is not None:
        report.text(f"At that load, the load flow loses {study.flow.loss_kw:,.1f} kW in conductors and windings.")


def _add_equipment(report: Report, study: Study, decimals: int) -> None:
    model = study.model
    design = study.chosen.design
    money = Column("Investment", decimals), Column("Losses", decimals)
    sections = study.chosen.sections
    units = study.chosen.transformers
    rows = []
    for wire in np.unique(design.conductor[1:]):
        used = design.conductor == wire
        rows.append(
            [
                model.conductors.names[wire],
                f"{model.conductors.voltage_kv[wire]:g}",
                used.sum(),
                model.feeder.length_m[used].sum(),
                100 * sections.loading[used].max(),
                sections.investment[used].sum(),
                sections.losses[used].sum(),
            ]
        )
    titles = map(Column, ("Voltage (kV)", "Sections", "Length (m)", "Highest loading (%)"))
    report.table(["Conductor", *titles, *money], rows)
    nodes = np.flatnonzero(design.transformer != NONE)
    rating_kva = model.transformers.rating_kva
    report.table(
        ["Transformer at node", *map(Column, ("Rating (kVA)", "Smallest that fits (kVA)", "Loading (%)")), *money],
        [
            [
                model.feeder.names[node],
                *(f"{rating_kva[each.transformer[node]]:g}" for each in (design, study.smallest.design)),
                100 * units.loading[node],
                units.investment[node],
                units.losses[node],
            ]
            for node in nodes[:_MOST_TRANSFORMERS]
        ],
        f"The first {_MOST_TRANSFORMERS}; BUSES has them all." if len(nodes) > _MOST_TRANSFORMERS else "",
    )
