"""Whether a route is found between random free terminals, and what is said when none is."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from .areas import Area
from .trials import NORMAL, QUICK, Runner, Trial, audited, is_fault

_SEED = 1


def pairs(runner: Runner, areas: list[Area], options: Namespace) -> None:
    rows = []
    refusals = []
    for area in areas:
        trials = [Trial(area, QUICK, ends=ends, first_routes=True) for ends in area.random_ends(options.pairs, _SEED)]
        runs = runner.run(trials)
        failed = [trial for trial in trials if runs[trial]["error"]]
        faults = [trial for trial in failed if is_fault(runs[trial]["error"])]
        open_ = [trial for trial in failed if trial not in faults and not area.barrier(trial.ends)]
        retried = dict(zip(open_, runner.run(replace(trial, effort=NORMAL, seed=2) for trial in open_).values()))
        rows.append(
            {
                "area": area.name,
                "routed": f"{len(trials) - len(failed)} of {len(trials)}",
                "refused, and proved impossible": len(failed) - len(open_) - len(faults),
                "refused, not proved": len(open_),
                "crashed or timed out": len(faults),
                **{f"most {key}": max(run[key] for run in runs.values()) for key in ("s", "MB")},
                "audit": audited(runs.values()),
            }
        )
        for trial in failed:
            second = "" if trial not in retried else "refused" if retried[trial]["error"] else "ROUTED"
            refusals.append(
                {
                    "area": area.name,
                    "terminals": " to ".join(f"{x},{y}" for x, y in trial.ends),
                    "s": runs[trial]["s"],
                    "proof": area.barrier(trial.ends) or "none",
                    "normal effort, seed 2": second,
                    "message": runs[trial]["error"][-600:],
                }
            )
    note = (
        "Each terminal lies anywhere in any free cell. Quick effort, no breeding, one tower height. A proof comes "
        "from the forbidden zones alone, apart from the plugin; it knows nothing of ground clearance."
    )
    runner.table("routing-pairs", "Random pairs of terminals", rows, note)
    if refusals:
        runner.table("routing-refusals", "Refusals", refusals, "The message is the plugin's own.")
