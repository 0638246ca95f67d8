"""Whether a route is found between random free terminals, and what is said when none is."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from .areas import Area
from .trials import NORMAL, QUICK, Record, Runner, Trial, audit_cells, is_fault

_SEED = 1
_MESSAGE_CHARACTERS = 600


def pairs(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Route between random pairs of terminals. Each refusal is listed, with a proof where there is one."""
    rows = []
    refusals = []
    for area in areas:
        random_ends = area.random_ends(options.pairs, _SEED)
        runs = runner.run(Trial(area, QUICK, ends=ends, first_routes=True) for ends in random_ends)
        failed = [trial for trial, run in runs.items() if run["error"]]
        refused = [trial for trial in failed if not is_fault(runs[trial]["error"])]
        unproved = [trial for trial in refused if not area.barrier(trial.terminals)]
        retries = runner.run(replace(trial, effort=NORMAL, seed=2) for trial in unproved)
        retry_of = dict(zip(unproved, retries.values()))
        rows.append(
            {
                "area": area.name,
                "pairs": len(runs),
                "routed": len(runs) - len(failed),
                "refused, and proved impossible": len(refused) - len(unproved),
                "refused, not proved": len(unproved),
                "crashed or timed out": len(failed) - len(refused),
                "most s": max(run["s"] for run in runs.values()),
                "most MB": max(run["MB"] for run in runs.values()),
                **audit_cells(runs.values()),
            }
        )
        refusals += [_refusal_row(trial, runs[trial], retry_of.get(trial)) for trial in failed]
    note = (
        "Each terminal lies anywhere in any free cell. Quick effort, no generations, one tower height. A proof comes "
        "from the forbidden zones alone, without the plugin; it knows nothing of ground clearance."
    )
    runner.table("routing-pairs", "Random pairs of terminals", rows, note)
    if refusals:
        runner.table("routing-refusals", "Refusals", refusals, "The message is the plugin's own.")


def _refusal_row(trial: Trial, run: Record, retry: Record | None) -> Record:
    retry_outcome = ""
    if retry is not None:
        retry_outcome = "refused" if retry["error"] else "ROUTED"
    return {
        "area": trial.area.name,
        "terminals": " to ".join(f"{x},{y}" for x, y in trial.terminals),
        "s": run["s"],
        "proof": trial.area.barrier(trial.terminals) or "none",
        "normal effort, seed 2": retry_outcome,
        "message": run["error"][-_MESSAGE_CHARACTERS:],
    }
