"""The front against the line that was really built."""

from __future__ import annotations

from argparse import Namespace
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from demo import layer

from towerline.core.line.objectives import OBJECTIVE_NAMES
from towerline.core.pareto import dominates

from .areas import Area, read
from .trials import Record, Runner, Trial, error_cell, usage

# Mapped towers lie a few metres off the straight line. Without this, each would count as a bend.
_SIMPLIFY_M = 10


def lay_out(area: Area, folder: Path, **parameters: Any) -> Record:
    """One line through `placetowers`: its summary, and the stretches where it breaks each rule."""
    outputs = {"TOWERS": folder / "towers.gpkg", "SUMMARY": folder / "summary.gpkg"}
    run = harness.process("placetowers", {**area.inputs(), **parameters, **outputs})
    (line,) = read(outputs["SUMMARY"])
    return {**usage(run), **line, "xy": None, "breaches": breaches(read(outputs["TOWERS"]))}


def breaches(towers: list[Record]) -> dict[str, list[list[float]]]:
    """For each rule, the stretches that break it, as [from km, to km]. A tower counts with the span ahead of it."""
    stretches: dict[str, list[list[float]]] = defaultdict(list)
    for tower, ahead in zip(towers, [*towers[1:], towers[-1]]):
        start_km = tower["chainage_m"] / 1000
        end_km = ahead["chainage_m"] / 1000
        problems = (tower["problems"] or "").split("; ")
        for rule in {problem.partition(":")[0] for problem in problems if problem}:
            if stretches[rule] and stretches[rule][-1][1] == start_km:
                stretches[rule][-1][1] = end_km
            else:
                stretches[rule].append([start_km, end_km])
    return dict(sorted(stretches.items()))


def built(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Compare the front with the built route, laid out under the same design and rules."""
    # Without roads, access would be measured to the built line itself.
    areas = [area for area in areas if {"reference_line", "roads"} <= set(area.layers)]
    runs = runner.run(map(Trial, areas))
    rows = []
    gains = []
    broken = []
    for area in areas:
        route = layer(area.folder, "reference_line")
        work = partial(lay_out, area, ROUTES=route, SIMPLIFY=_SIMPLIFY_M)
        line = runner.saved(f"{area.name}_built", work)
        run = runs[Trial(area)]
        about = {name: line[name] for name in ("length_km", "towers", "bends")}
        rows.append({"area": area.name, **about, **_overall_cells(run, line)})
        gains += [{"area": area.name, **row} for row in _objective_rows(run, line)]
        broken += [{"area": area.name, **row} for row in _breach_rows(line)]
    note = (
        f"The built line's route is straightened by up to {_SIMPLIFY_M} m, and laid out by `placetowers` with the same "
        "one-height design. Our front is of seed 1 and default settings. Rastegar and others (2015) report a mean "
        "gain of 15 %."
    )
    runner.table("routing-built", "The front against the built line", rows, note)
    note = "Our best is the lowest value on the front, so each may be of a different route."
    runner.table("routing-built-objectives", "The gain in each objective", gains, note)
    note = "The line was built to other rules and another design, and some houses may have come after it."
    runner.table("routing-built-breaches", "Where the built route breaks our rules", broken, note)


def _overall_cells(run: Record, line: Record) -> Record:
    if run["error"]:
        return error_cell(run["error"])
    values = np.array(run["values"])
    built_values = np.array([line[name] for name in OBJECTIVE_NAMES])
    gains = 100 * (1 - values.min(0) / built_values)
    return {
        "mean gain (%)": f"{gains.mean():.1f}",
        "our routes": len(values),
        "better in all three": dominates(values, built_values[None]).sum(),
    }


def _objective_rows(run: Record, line: Record) -> list[Record]:
    if run["error"]:
        return []
    return [
        {
            "objective": name,
            "built": f"{line[name]:.5g}",
            "our best": f"{best:.5g}",
            "change (%)": f"{100 * (best / line[name] - 1):+.1f}",
        }
        for name, best in zip(OBJECTIVE_NAMES, np.min(run["values"], axis=0))
    ]


def _breach_rows(line: Record) -> list[Record]:
    rows = [
        {"rule broken": rule, "from km": f"{start_km:.1f}", "to km": f"{end_km:.1f}"}
        for rule, stretches in line["breaches"].items()
        for start_km, end_km in stretches
    ]
    return rows or [{"rule broken": "none"}]
