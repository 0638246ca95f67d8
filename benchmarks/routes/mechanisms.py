"""What each mechanism of the guided search adds: the same runs with and without it."""

from __future__ import annotations

from argparse import Namespace
from statistics import mean

from .areas import CATALOGUE, Area
from .scores import SHARE_NOTE, best_known, cheapest
from .switches import SWITCHES
from .trials import Record, Runner, Trial, audit_cells


def mechanisms(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Switch off each mechanism in turn, under the tower catalogue."""
    variants = ["", *SWITCHES]
    # The variants of one case run one after the other, so that a change in the machine's speed affects them alike.
    runs = runner.run(
        Trial(area, seed=seed, design=CATALOGUE, without=without)
        for seed in range(1, options.seeds + 1)
        for area in areas
        for without in variants
    )
    rows = [
        _row(runner, without, {trial: run for trial, run in runs.items() if trial.without == without})
        for without in variants
    ]
    note = (
        f"Default settings. Share and cost are means over the areas and seeds, and seconds are their sum. {SHARE_NOTE}"
    )
    runner.table("routing-mechanisms", "Mechanisms", rows, note)


def _row(runner: Runner, without: str, runs: dict[Trial, Record]) -> Record:
    shares = []
    extra_costs = []
    for trial, run in runs.items():
        reference = best_known(runner, trial.area, CATALOGUE)
        if reference is not None and not run["error"]:
            shares.append(reference.share(run["values"]))
            extra_costs.append(reference.percent_above_cheapest(cheapest(run)))
    return {
        "switched off": without or "nothing",
        "runs scored": len(shares),
        "share": f"{mean(shares):.3f}" if shares else None,
        "above best (%)": f"{mean(extra_costs):+.2f}" if shares else None,
        "s": sum(run["s"] for run in runs.values()),
        **audit_cells(runs.values()),
    }
