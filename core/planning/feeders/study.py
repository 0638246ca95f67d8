"""Design a feeder by either method, check it, and say why if it cannot be done."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NoReturn

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...text import listed
from ..milp import Deadline
from .ants import Colony, run_colony
from .choices import DROP_UNIT, END, Choices, Series, Together
from .exact import PROVED_GAP, optimise
from .loadflow import LoadFlow, load_flow
from .model import FULL, Appraisal, Model


class Method(IntEnum):
    """The ways to search. `PUBLISHED` is the ant colony without its improvements."""

    EXACT = 0
    ANT_COLONY = 1
    PUBLISHED = 2


@dataclass(frozen=True)
class Study:
    """The chosen design, with its checks and what is proved about it."""

    model: Model
    per_section: bool
    chosen: Appraisal
    smallest: Appraisal  # the same voltages with the smallest equipment that fits, to compare with
    flow: LoadFlow | None  # None if the voltage collapses
    gap: float  # the share of the chosen design's cost that a better design might save
    colony: Colony | None

    @property
    def is_optimal(self) -> bool:
        return self.gap <= PROVED_GAP

    @property
    def saving(self) -> float:
        """The saving over `smallest`. It can be negative, since that design may break MAX_DROP."""
        return self.smallest.cost - self.chosen.cost

    @property
    def verdict(self) -> str:
        """One sentence on the method, and how close to the optimum the design is proved to be."""
        method = "Exact method"
        if self.colony:
            method = f"Ant colony, {len(self.colony.mean_cost)} rounds"
        if self.is_optimal:
            return f"{method}: the design is proved the cheapest."
        return f"{method}: the design is within {100 * self.gap:.3g} % of the least cost."


def design_feeder(
    model: Model, method: Method, per_section: bool, progress: Progress, seed: int = 0, time_limit_s: float = 60
) -> Study:
    """Find a design and check it. The exact method always runs, since it gives the bound."""
    _check_loads(model)
    deadline = Deadline(time_limit_s)
    exact_s = time_limit_s if method == Method.EXACT else time_limit_s / 2
    optimum = optimise(model, per_section, deadline.within(exact_s), progress)
    if optimum.design is None:
        _explain_failure(model, per_section, progress)
    design = optimum.design
    colony = None
    if method != Method.EXACT:
        published = method == Method.PUBLISHED
        colony = run_colony(model, per_section, published, seed, deadline, progress)
        if colony.design is None:
            raise InputError(
                "The ant colony found no design within the limits, although one exists. "
                "Use METHOD 0, or raise TIME_LIMIT."
            )
        design = colony.design
    chosen = model.appraise(design)
    gap = max(1 - optimum.bound / chosen.cost, 0.0) if chosen.cost else 0.0
    smallest = model.appraise(model.smallest_that_fits(design, per_section))
    study = Study(model, per_section, chosen, smallest, load_flow(model, design), gap, colony)
    for caution in cautions(study):
        progress.warn(caution)
    return study


def cautions(study: Study) -> list[str]:
    """What the planner must know before using the design."""
    notes = []
    limit = study.model.terms.max_drop
    gap_percent = 100 * study.gap
    if not study.is_optimal and study.colony:
        notes.append(f"METHOD 0 (exact) may find a design that costs up to {gap_percent:.3g} % less.")
    elif not study.is_optimal:
        notes.append(f"The design is within {gap_percent:.2g} % of the least cost. Raise TIME_LIMIT to get closer.")
    if study.flow is None:
        notes.append("The load flow finds that the voltage collapses at the greatest load. Lower MAX_DROP.")
    elif study.flow.drop.max() > limit * FULL:
        names = study.model.feeder.names
        drop = study.flow.drop
        over = [names[node] for node in np.argsort(-drop) if drop[node] > limit]
        notes.append(
            f"The linear estimates of the voltage drop are within MAX_DROP ({100 * limit:g} %), "
            f"but the load flow gives up to {100 * drop.max():.2f} %, at the nodes {listed(over)}. "
            "Lower MAX_DROP a little to leave a margin."
        )
    return notes


def _check_loads(model: Model) -> None:
    feeder = model.feeder
    growth = model.terms.peak_growth
    if not feeder.load_kva.any():
        raise InputError("NODES has no load. Give load_kva for each node that is to be supplied.")
    largest_first = np.argsort(-feeder.load_kva, kind="stable")
    too_large = largest_first[feeder.load_kva[largest_first] > model.largest_load_kva]
    if len(too_large):
        loads = [
            f"node {feeder.names[node]} ({load_kva:g} kVA, growing to {load_kva * growth:.0f})"
            for node, load_kva in zip(too_large, feeder.load_kva[too_large])
        ]
        raise InputError(
            f"No transformer can carry the load of {listed(loads)}: the largest is "
            f"{model.transformers.rating_kva.max():g} kVA. "
            "Add a larger one to TRANSFORMERS, or split the load."
        )
    overloaded = np.flatnonzero(np.isinf(model.section_figures.cost[1:]).all(axis=1)) + 1
    if len(overloaded):
        sections = [
            f"{feeder.names[feeder.parent[node]]} to {feeder.names[node]} ({load_kva * growth:.0f} kVA)"
            for node, load_kva in zip(overloaded, feeder.downstream_kva[overloaded])
        ]
        raise InputError(
            f"No conductor can carry the greatest load of the section {listed(sections)}: "
            f"the largest carries {model.conductors.capacity_kva.max():.0f} kVA. "
            "Add a larger one to CONDUCTORS, or split the feeder."
        )


def _explain_failure(model: Model, per_section: bool, progress: Progress) -> NoReturn:
    all_conductors = np.ones(len(model.conductors.names), bool)
    least, node = _least_drop(Choices(model, all_conductors, progress))
    limit = model.terms.max_drop
    names = model.feeder.names
    if math.isinf(least):
        raise InputError(
            f"With these CONDUCTORS, the source {names[0]} must step down more load "
            "than any transformer can carry. "
            "Add a larger one to TRANSFORMERS, or conductors at the source's voltage."
        )
    if least > limit or per_section:
        raise InputError(
            f"No design keeps the drop within MAX_DROP ({100 * limit:g} %). With the best equipment, "
            f"the voltage at node {names[node]} still drops {100 * least:.2f} %. "
            "Raise MAX_DROP, or add larger equipment."
        )
    raise InputError(
        f"No design with one conductor per voltage keeps the drop to node {names[node]} "
        f"within MAX_DROP ({100 * limit:g} %). Turn PER_SECTION on, or raise MAX_DROP."
    )


def _least_drop(choices: Choices) -> tuple[float, int]:
    """The least worst drop at any price, and the node where it occurs."""
    worst = [(0.0, 0)]
    for part in choices.parts[END + 1 :]:
        below = [worst[member] for member in part.parts]
        if isinstance(part, Series):
            drop, node = below[0]
            own_drop = part.options.drop[0] * DROP_UNIT
            worst.append((drop + own_drop, node if drop else part.node))
        elif isinstance(part, Together):
            worst.append(max(below))
        else:
            worst.append(min(below, default=(math.inf, 0)))
    return worst[choices.whole]
