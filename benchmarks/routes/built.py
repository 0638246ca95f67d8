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

from towerline.core.routing.front.result import OBJECTIVES

from .areas import Area, read
from .scores import dominating
from .trials import Record, Runner, Trial, usage

# Mapped towers stray a few metres from the straight, and each would otherwise count as a bend with a tension tower.
_SIMPLIFY_M = 10


def lay_out(area: Area, folder: Path, **parameters: Any) -> Record:
    """One line through `placetowers`: its summary, and the stretches where it breaks each rule."""
    outputs = {"TOWERS": folder / "towers.gpkg", "SUMMARY": folder / "summary.gpkg"}
    run = harness.process("placetowers", {**area.inputs(), **parameters, **outputs})
    (line,) = read(outputs["SUMMARY"])
    return {**usage(run), **line, "xy": None, "breaches": breaches(read(outputs["TOWERS"]))}


def breaches(towers: list[Record]) -> dict[str, list[list[float]]]:
    """For each rule, the km from and to of each run of towers that break it, with the span ahead of the last."""
    stretches: dict[str, list[list[float]]] = defaultdict(list)
    for tower, ahead in zip(towers, [*towers[1:], towers[-1]]):
        start_km = tower["chainage_m"] / 1000
        end_km = ahead["chainage_m"] / 1000
        for rule in {problem.partition(":")[0] for problem in (tower["problems"] or "").split("; ") if problem}:
            if stretches[rule] and stretches[rule][-1][1] == start_km:
                stretches[rule][-1][1] = end_km
            else:
                stretches[rule].append([start_km, end_km])
    return dict(sorted(stretches.items()))


def built(runner: Runner, areas: list[Area], options: Namespace) -> None:
    # Without roads, access would be measured to the built line itself.
    areas = [area for area in areas if {"reference_line", "roads"} <= set(area.layers)]
    runs = runner.run(map(Trial, areas))
    rows = []
    broken = []
    for area in areas:
        work = partial(lay_out, area, ROUTES=layer(area.folder, "reference_line"), SIMPLIFY=_SIMPLIFY_M)
        line = runner.saved(f"{area.name}_built", work)
        about = f"{line['length_km']:.1f} km, {line['towers']} towers, {line['bends']} bends"
        rows.append({"area": area.name, "built route": about, **_compared(runs[Trial(area)], line)})
        for rule, stretches in line["breaches"].items() or [("none", [])]:
            where = ", ".join(f"{start:.1f} to {end:.1f}" for start, end in stretches)
            broken.append({"area": area.name, "rule broken": rule, "km from the line's start": where})
    note = (
        f"The built line's route is straightened by up to {_SIMPLIFY_M} m, and laid out by `placetowers` with the same "
        "one-height design. Each objective reads: built, then our best (seed 1, default settings). Rastegar and others "
        "(2015) report a mean gain of 15 %."
    )
    runner.table("routing-built", "The front against the built line", rows, note)
    note = "The line was built to other rules and another design, and some houses may have come after it."
    runner.table("routing-built-breaches", "Where the built route breaks our rules", broken, note)


def _compared(run: Record, line: Record) -> Record:
    if run["error"]:
        return {"cost": run["error"][-300:]}
    values = np.array(run["values"])
    theirs = np.array([line[name] for name in OBJECTIVES])
    changes = 100 * (values.min(0) / theirs - 1)
    cells = {
        name: f"{before:.5g}, {after:.5g} ({change:+.1f} %)"
        for name, before, after, change in zip(OBJECTIVES, theirs, values.min(0), changes)
    }
    better = f"{dominating(values, theirs).sum()} of {len(values)}"
    return {**cells, "mean gain": f"{-changes.mean():.1f} %", "routes that beat it on all three": better}
