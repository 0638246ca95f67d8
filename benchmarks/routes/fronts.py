"""The fronts: by effort and method, by seed, between other terminals, with a catalogue, and by length."""

from __future__ import annotations

import json
from argparse import Namespace

import numpy as np

from towerline.core.routing.front.result import OBJECTIVES

from .areas import Area, Ends, apart_km, sample
from .scores import SHARE_NOTE, best_known, own_best, own_trials, summary
from .trials import NORMAL, QUICK, THOROUGH, Runner, Trial, audited

EFFORTS = {"quick": QUICK, "normal": NORMAL, "thorough": THOROUGH}
_OTHER_ENDS_SEED = 2


def method_trials(area: Area, names: list[str]) -> dict[str, Trial]:
    return {name: Trial(area, classic=True) if name == "classic" else Trial(area, EFFORTS[name]) for name in names}


def methods(runner: Runner, areas: list[Area], options: Namespace) -> None:
    trials = [item for area in areas for item in method_trials(area, options.methods).items()]
    runs = runner.run(trial for _, trial in trials)
    rows = []
    for name, trial in trials:
        cells = summary(runs[trial], best_known(runner, trial.area))
        rows.append({"area": trial.area.name, "method": name, **cells, "corridors": runs[trial].get("corridors")})
    runner.table("routing-methods", "Efforts and methods", rows, f"Seed 1, one tower height. {SHARE_NOTE}")


def seeds(runner: Runner, areas: list[Area], options: Namespace) -> None:
    trials = {area: [Trial(area, seed=seed) for seed in range(1, options.seeds + 1)] for area in areas}
    twins = {area: [Trial(area, QUICK, repeat=repeat) for repeat in (0, 1)] for area in areas}
    runs = runner.run(trial for area in areas for trial in (*trials[area], *twins[area]))
    rows = []
    ranges = []
    for area in areas:
        reference = best_known(runner, area)
        done = [runs[trial] for trial in trials[area] if not runs[trial]["error"]]
        rows.append({"area": area.name, "runs that ended well": f"{len(done)} of {options.seeds}"})
        if not done or reference is None:
            continue
        best = np.array([np.min(run["values"], axis=0) for run in done])
        first, second = (runs[trial].get("digest") for trial in twins[area])
        rows[-1] |= {
            "share by seed": ", ".join(f"{reference.share(run['values']):.3f}" for run in done),
            "cheapest, at worst": reference.above_cheapest(best[:, 0].max()),
            **{f"most {key}": max(run[key] for run in done) for key in ("s", "CPU s", "MB")},
            "audit": audited(done),
        }
        spread = {
            name: f"{100 * np.ptp(values) / values.mean():.2f} % ({values.min():.5g} to {values.max():.5g})"
            for name, values in zip(OBJECTIVES, best.T)
        }
        ranges.append(
            {"area": area.name, **spread, "same seed, same layers": "yes" if first and first == second else "NO"}
        )
    runner.table("routing-seeds", "Seeds", rows, f"Default settings, one tower height. {SHARE_NOTE}")
    note = (
        "The range of each objective's best value over the seeds, in per cent of its mean. Rastegar and others (2015) "
        "give 2.3, 13 and 16 %. The last column compares the routes and towers of two quick runs."
    )
    runner.table("routing-ranges", "Range over seeds", ranges, note)


def other_ends(area: Area, count: int) -> list[Ends]:
    """Random free points that the zones do not part, between half as far apart as the area's own and as far."""
    own_km = apart_km(area.ends)
    pool = area.random_ends(200 * count, _OTHER_ENDS_SEED)
    return [ends for ends in pool if own_km / 2 <= apart_km(ends) <= own_km and not area.barrier(ends)][:count]


def swapped(runner: Runner, areas: list[Area], options: Namespace) -> None:
    trials = [Trial(area, ends=ends) for area in areas for ends in (None, area.ends[::-1])]
    rows = [
        {"area": trial.area.name, "terminals": "swapped" if trial.ends else "as given"}
        | summary(run, best_known(runner, trial.area))
        for trial, run in runner.run(trials).items()
    ]
    runner.table("routing-swapped", "Start and end swapped", rows, f"Default settings, seed 1. {SHARE_NOTE}")


def terminals(runner: Runner, areas: list[Area], options: Namespace) -> None:
    cases = [(area, ends) for area in areas for ends in (None, *other_ends(area, options.others))]
    runs = runner.run(trial for case in cases for trial in own_trials(*case))
    rows = []
    for area, ends in cases:
        where = " to ".join(f"{x:.0f},{y:.0f}" for x, y in ends) if ends else "as given"
        cells = summary(runs[Trial(area, ends=ends)], own_best(runner, area, ends))
        rows.append({"area": area.name, "terminals": where, "km apart": apart_km(ends or area.ends), **cells})
    note = (
        "Default settings, seed 1. No front is known between other terminals, so every row here is measured against "
        "the best 50 routes of our own normal and thorough runs. That flatters: compare each with its area's first row."
    )
    runner.table("routing-terminals", "Other terminals", rows, note)


def catalogue(runner: Runner, areas: list[Area], options: Namespace) -> None:
    runs = runner.run(Trial(area, design=design) for area in areas for design in ("one-height", "catalogue"))
    rows = []
    for trial, run in runs.items():
        cells = {key: value for key, value in summary(run, None).items() if key not in ("share", "above best")}
        ratio = None if run["error"] else run["s"] / runs[Trial(trial.area)]["s"]
        rows.append({"area": trial.area.name, "design": trial.design, **cells, "time over one-height's": ratio})
    note = "Default settings, seed 1. The catalogue has several tower types and heights, and checks uplift."
    runner.table("routing-catalogue", "A tower catalogue against one height", rows, note)


def length(runner: Runner, areas: list[Area], options: Namespace) -> None:
    samples = [sample(km, f"{km:,g} km") for km in sorted(options.lengths)]
    runs = runner.run(Trial(area) for area in samples)
    rows = []
    shortest = runs[Trial(samples[0])]
    for trial, run in runs.items():
        made = json.loads((trial.area.folder / "made.json").read_text())
        rows += [{"length": trial.area.name, "step": step, **usage} for step, usage in made.items()]
        cells = {key: value for key, value in summary(run, None).items() if key not in ("share", "above best")}
        ratio = None if run["error"] or shortest["error"] else run["s"] / shortest["s"]
        rows.append({"length": trial.area.name, "step": "paretoroutes", **cells, "time over the shortest's": ratio})
    runner.table("routing-length", "Length", rows, "Generated samples of seed 1 with 30 m cells. Default settings.")
