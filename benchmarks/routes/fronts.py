"""The fronts: by effort and method, by seed, between other terminals, with a catalogue, and by length."""

from __future__ import annotations

import json
from argparse import Namespace
from statistics import mean

import numpy as np

from towerline.core.line.objectives import OBJECTIVE_NAMES

from .areas import CATALOGUE, Area, Ends, apart_km, sample
from .scores import SHARE_NOTE, Reference, best_known, cheapest, own_best, own_trials, summary
from .trials import NORMAL, QUICK, THOROUGH, USAGE, Record, Runner, Trial, audit_cells

EFFORTS = {"quick": QUICK, "normal": NORMAL, "thorough": THOROUGH}
_OTHER_ENDS_SEED = 2
_DRAWS_PER_PAIR = 200  # random pairs of terminals to draw for each one that is wanted


def method_trials(area: Area, names: list[str]) -> dict[str, Trial]:
    """A trial for each name, which is one of EFFORTS or "classic"."""
    return {name: Trial(area, classic=True) if name == "classic" else Trial(area, EFFORTS[name]) for name in names}


def methods(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Compare the efforts and the classic method."""
    trials = [item for area in areas for item in method_trials(area, options.methods).items()]
    runs = runner.run(trial for _, trial in trials)
    rows = []
    for name, trial in trials:
        cells = summary(runs[trial], best_known(runner, trial.area))
        corridors = runs[trial].get("corridors")
        rows.append({"area": trial.area.name, "method": name, **cells, "corridors": corridors})
    note = f"Seed 1, one tower height. {SHARE_NOTE}"
    runner.table("routing-methods", "Efforts and methods", rows, note)


def seeds(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Show how the front varies from seed to seed, and that one seed always gives the same layers."""
    trials = {area: [Trial(area, seed=seed) for seed in _seeds(options)] for area in areas}
    twins = {area: [Trial(area, QUICK, repeat=repeat) for repeat in (0, 1)] for area in areas}
    runs = runner.run(trial for area in areas for trial in (*trials[area], *twins[area]))
    rows = []
    ranges = []
    for area in areas:
        seeded = [runs[trial] for trial in trials[area]]
        digests = {runs[trial].get("digest") for trial in twins[area]}
        repeats = len(digests) == 1 and None not in digests
        cells = over_seeds(seeded, best_known(runner, area))
        rows.append({"area": area.name, **cells, "same seed, same layers": "yes" if repeats else "NO"})
        ranges += [{"area": area.name, **row} for row in _range_rows(seeded)]
    note = (
        "Default settings, one tower height. The last column compares the routes and towers of two quick runs. "
        f"{SHARE_NOTE}"
    )
    runner.table("routing-seeds", "Seeds", rows, note)
    note = (
        "Each objective's best value over the seeds. The range is in per cent of the mean; Rastegar and others (2015) "
        "give 2.3, 13 and 16 %."
    )
    runner.table("routing-ranges", "Range over seeds", ranges, note)


def over_seeds(runs: list[Record], reference: Reference | None) -> Record:
    """The table cells that sum up several runs of one case."""
    done = [run for run in runs if not run["error"]]
    cells: Record = {"runs": len(runs), "failed runs": len(runs) - len(done)}
    if not done:
        return cells
    if reference is not None:
        shares = [reference.share(run["values"]) for run in done]
        extra_costs = [reference.percent_above_cheapest(cheapest(run)) for run in done]
        cells |= {
            "mean share": f"{mean(shares):.3f}",
            "least share": f"{min(shares):.3f}",
            "mean above best (%)": f"{mean(extra_costs):+.2f}",
            "most above best (%)": f"{max(extra_costs):+.2f}",
        }
    cells |= {f"most {key}": max(run[key] for run in done) for key in USAGE}
    return cells | audit_cells(done)


def _seeds(options: Namespace) -> range:
    return range(1, options.seeds + 1)


def _range_rows(runs: list[Record]) -> list[Record]:
    best_by_run = np.array([np.min(run["values"], axis=0) for run in runs if not run["error"]])
    return [
        {
            "objective": name,
            "lowest": f"{values.min():.5g}",
            "highest": f"{values.max():.5g}",
            "range (%)": f"{100 * np.ptp(values) / values.mean():.2f}",
        }
        for name, values in zip(OBJECTIVE_NAMES, best_by_run.T)
    ]


def other_ends(area: Area, count: int) -> list[Ends]:
    """Random pairs of free points that no barrier separates, 0.5 to 1 times as far apart as the area's own."""
    own_km = apart_km(area.ends)
    drawn = area.random_ends(_DRAWS_PER_PAIR * count, _OTHER_ENDS_SEED)
    similar = [ends for ends in drawn if own_km / 2 <= apart_km(ends) <= own_km]
    return [ends for ends in similar if not area.barrier(ends)][:count]


def swapped(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Compare the front with the one found from the end to the start."""
    trials = [Trial(area, ends=ends) for area in areas for ends in (None, area.ends[::-1])]
    rows = []
    for trial, run in runner.run(trials).items():
        cells = summary(run, best_known(runner, trial.area))
        direction = "swapped" if trial.ends else "as given"
        rows.append({"area": trial.area.name, "terminals": direction, **cells})
    note = f"Default settings, seed 1. {SHARE_NOTE}"
    runner.table("routing-swapped", "Start and end swapped", rows, note)


def terminals(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Compare the front with those between other terminals in the same area."""
    cases = [(area, ends) for area in areas for ends in (None, *other_ends(area, options.others))]
    runs = runner.run(trial for case in cases for trial in own_trials(*case))
    rows = []
    for area, ends in cases:
        where = " to ".join(f"{x:.0f},{y:.0f}" for x, y in ends) if ends else "as given"
        distance_km = apart_km(ends or area.ends)
        cells = summary(runs[Trial(area, ends=ends)], own_best(runner, area, ends))
        rows.append({"area": area.name, "terminals": where, "km apart": distance_km, **cells})
    note = (
        "Default settings, seed 1. No front is known between other terminals, so every row here is measured against "
        "the best 50 routes of our own normal and thorough runs. That raises the shares: compare each row with its "
        "area's first."
    )
    runner.table("routing-terminals", "Other terminals", rows, note)


def catalogue(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Score several seeds under the tower catalogue, and compare their time with that under one height."""
    trials = {area: [Trial(area, seed=seed, design=CATALOGUE) for seed in _seeds(options)] for area in areas}
    runs = runner.run(trial for area in areas for trial in (*trials[area], Trial(area)))
    run_rows = []
    area_rows = []
    for area in areas:
        reference = best_known(runner, area, CATALOGUE)
        seeded = [runs[trial] for trial in trials[area]]
        for seed, run in zip(_seeds(options), seeded):
            run_rows.append({"area": area.name, "seed": seed, **summary(run, reference)})
        ratio = _time_ratio(seeded[0], runs[Trial(area)])
        cells = over_seeds(seeded, reference)
        area_rows.append({"area": area.name, **cells, "time over one-height's": ratio})
    note = (
        "Default settings. The catalogue has several tower types and heights, and checks uplift. Its best-known "
        f"front holds only routes within 25 % of the cheapest. {SHARE_NOTE}"
    )
    runner.table("routing-catalogue-runs", "A tower catalogue, run by run", run_rows, note)
    note = "The runs above, by area. The last column is of seed 1."
    runner.table("routing-catalogue", "A tower catalogue", area_rows, note)


def length(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Time each step, from making the landscape to routing, on samples of different lengths."""
    samples = [sample(km, f"{km:,g} km") for km in sorted(options.lengths)]
    runs = runner.run(Trial(area) for area in samples)
    shortest = runs[Trial(samples[0])]
    rows = []
    for trial, run in runs.items():
        name = trial.area.name
        made = json.loads((trial.area.folder / "made.json").read_text())
        rows += [{"length": name, "step": step, **usage} for step, usage in made.items()]
        cells = {**summary(run), "time over the shortest's": _time_ratio(run, shortest)}
        rows.append({"length": name, "step": "paretoroutes", **cells})
    note = "Generated samples of seed 1 with 30 m cells. Default settings."
    runner.table("routing-length", "Length", rows, note)


def _time_ratio(run: Record, other: Record) -> float | None:
    return None if run["error"] or other["error"] else run["s"] / other["s"]
