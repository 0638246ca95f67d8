"""Expansion planning on the published systems: optima, LP counts beside the paper's, and time limits.

Usage: benchmarks/expansion.py [methods] [genetic] [published] [changed] [limits] [--seeds 10]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import harness
import numpy as np

from towerline.core.csv_text import read_csv
from towerline.core.errors import Cancelled
from towerline.core.planning.expansion.network import Model, Network
from towerline.core.planning.expansion.search import Method, search
from towerline.core.planning.expansion.study import Study
from towerline.core.planning.expansion.tables import BUS_COLUMNS, CORRIDOR_COLUMNS, read_network
from towerline.core.planning.milp import Deadline
from towerline.core.progress import Progress

FOLDER = harness.DATA / "planning" / "expansion"
MAX_CPU_S = 120
PUBLISHED_MAX_LPS = 1200  # the most that the paper reports


class System(NamedTuple):
    """A published test system, with its optimum or best-known cost."""

    name: str
    redispatch: bool
    optimum: float
    paper_lps: str = ""

    @property
    def title(self) -> str:
        return f"{self.name}, {'redispatch' if self.redispatch else 'fixed'}"

    def network(self) -> Network:
        buses = read_csv(FOLDER / self.name / "buses.csv", BUS_COLUMNS)
        corridors = read_csv(FOLDER / self.name / "corridors.csv", CORRIDOR_COLUMNS)
        return read_network(buses, corridors, self.redispatch, print)


PROVED = [
    System("garver6", True, 110, "40-120"),
    System("garver6", False, 200, "55-70"),
    System("ieee24", True, 152),
    System("brazil46", True, 72_870, "80-1,200"),
    System("brazil46", False, 154_420, "stopped at 163,171"),
]
COLOMBIA = System("colombia93", False, 562.42)


class Run(NamedTuple):
    """The outcome of one search."""

    cost: float
    reached: bool  # the target cost
    proved: bool
    lps: int
    trials: int
    cpu_s: float


def run(network: Network, method: Method, seed: int = 1, target: float = -1, published: bool = False) -> Run:
    """Search until the method ends by itself, reaches the target cost, or runs out of time or LPs."""
    began_s = time.process_time()

    def reached() -> bool:
        return study.served and study.cost(study.best) <= target * (1 + 1e-9)

    def stops() -> bool:
        out_of_time = time.process_time() - began_s > MAX_CPU_S
        out_of_lps = published and study.lp_count >= PUBLISHED_MAX_LPS
        return reached() or out_of_time or out_of_lps

    study = Study(network, Model.DC, Deadline(), Progress(is_cancelled=stops), shortcuts=not published)
    with suppress(Cancelled):
        search(study, method, seed, published)
    cost = study.cost(study.best) if study.served else np.inf
    cpu_s = time.process_time() - began_s
    return Run(cost, reached(), study.proved, study.lp_count, study.trial_count, cpu_s)


def methods(_: int) -> None:
    """Run the default, exact and constructive methods on each system whose optimum is proved."""
    rows = []
    for system in PROVED:
        for method in (Method.BEST, Method.EXACT, Method.CONSTRUCTIVE):
            done = run(system.network(), method)
            row = {
                "system": system.title,
                "optimum": f"{system.optimum:,}",
                "method": method.name.lower(),
                "cost": f"{done.cost:,.0f}",
                "proved": "yes" if done.proved else "no",
                "CPU s": f"{done.cpu_s:.1f}",
            }
            print(*row.values(), file=sys.stderr)
            rows.append(row)
    harness.table("expansion-methods", "Expansion methods", rows, f"On {harness.machine()}.")


def seeded(system: System, method: Method, seeds: int, published: bool = False) -> dict[str, object]:
    """One table row on the runs of several seeds, each stopped when it finds the optimum."""
    runs = [run(system.network(), method, seed, system.optimum, published) for seed in range(1, seeds + 1)]
    lps = [each.lps for each in runs if each.reached]
    return {
        "system": system.title,
        "seeds at the optimum": f"{len(lps)} of {seeds}",
        "least LPs": f"{min(lps):,}" if lps else "",
        "median LPs": f"{statistics.median_low(lps):,}" if lps else "",
        "most LPs": f"{max(lps):,}" if lps else "",
        "the paper's LPs": system.paper_lps,
        "median trials by power flow": statistics.median_low(each.trials for each in runs),
        "worst cost": f"{max(each.cost for each in runs):,.6g}",
        "most CPU s": max(each.cpu_s for each in runs),
    }


def genetic(seeds: int) -> None:
    rows = [seeded(system, Method.GENETIC, seeds) for system in PROVED]
    harness.table("expansion-genetic", "Genetic method", rows, "Counted until the optimum is first found.")


def published(seeds: int) -> None:
    rows = [seeded(system, Method.GENETIC, seeds, published=True) for system in PROVED]
    note = f"Up to {PUBLISHED_MAX_LPS:,} LPs a run."
    harness.table("expansion-published", "Genetic method as published", rows, note)


def shuffled(network: Network, rng: np.random.Generator) -> Network:
    """The same network with its buses and corridors in another order, and each corridor reversed."""
    buses = rng.permutation(len(network.buses))
    rows = rng.permutation(len(network.start))
    columns = ("existing", "reactance_pu", "capacity_mw", "cost", "max_new")
    return replace(
        network,
        **{name: getattr(network, name)[rows] for name in columns},
        **{name: getattr(network, name)[buses] for name in ("load_mw", "supply_mw")},
        start=np.argsort(buses)[network.end[rows]],
        end=np.argsort(buses)[network.start[rows]],
    )


def changed(seeds: int) -> None:
    """Shuffled systems keep their optima. Under another dispatch, the genetic method must meet the proved one."""
    ieee24, brazil46, brazil46_fixed = PROVED[2:]
    rows = []
    for seed in range(1, max(seeds // 3, 1) + 1):
        rng = np.random.default_rng(seed)
        for system in (brazil46, brazil46_fixed, COLOMBIA):
            done = run(shuffled(system.network(), rng), Method.BEST, seed, system.optimum)
            rows.append(_changed_row(f"{system.title}, shuffled", system.optimum, done))
        for system in (ieee24, brazil46):
            network = system.network()
            supply_mw = network.supply_mw * rng.uniform(0.6, 1, len(network.buses))
            balanced_mw = supply_mw * network.load_mw.sum() / supply_mw.sum()
            network = replace(network, supply_mw=balanced_mw)
            best = run(network, Method.BEST, seed)
            done = run(network, Method.GENETIC, seed, best.cost)
            row = _changed_row(f"{system.name}, random dispatch, genetic", best.cost, done)
            proof = {"best known is proved": "yes" if best.proved else "no", "its CPU s": best.cpu_s}
            rows.append({**row, **proof})
    harness.table("expansion-changed", "Changed systems", rows)


def _changed_row(case: str, best_known: float, done: Run) -> dict[str, object]:
    return {
        "case": case,
        "best known": f"{best_known:,.6g}",
        "cost": f"{done.cost:,.6g}",
        "LPs": done.lps,
        "CPU s": done.cpu_s,
    }


def limits(_: int) -> None:
    """Time how closely TIME_LIMIT is kept, and how long Cancel takes. It needs a machine with no other load."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        given = {
            "BUSES": FOLDER / COLOMBIA.name / "buses.csv",
            "CORRIDORS": FOLDER / COLOMBIA.name / "corridors.csv",
            "REDISPATCH": "false",
            "PLAN": f"{folder}/plan.csv",
            "REPORT": f"{folder}/report.html",
        }
        start_up_s = harness.process("expansionplan", {**given, "BUSES": ""}, check=False).seconds
        for method, limit_s in ((Method.BEST, 120), (Method.BEST, 5), (Method.GENETIC, 5), (Method.EXACT, 5)):
            done = harness.process("expansionplan", {**given, "METHOD": int(method), "TIME_LIMIT": limit_s})
            rows.append(
                {
                    "method": method.name.lower(),
                    "TIME_LIMIT": limit_s,
                    "seconds": done.seconds - start_up_s,
                    "cost": f"{done.results['TOTAL_COST']:.3f}",
                    "gap": float(done.results["GAP"]),
                }
            )
    for method in list(Method)[:3]:
        checks = harness.CancelChecks()
        progress = Progress(is_cancelled=checks.is_cancelled)
        search(Study(COLOMBIA.network(), Model.DC, Deadline(5), progress), method)
        rows.append({"method": method.name.lower(), "longest wait for Cancel (s)": checks.longest_wait_s()})
    note = f"Through qgis_process, less {start_up_s:.1f} s of start-up, on {harness.machine()}."
    harness.table("expansion-limits", "colombia93 under a time limit", rows, note)


def main() -> None:
    parts: dict[str, Callable[[int], None]] = {
        part.__name__: part for part in (methods, genetic, published, changed, limits)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    if not FOLDER.is_dir():
        raise SystemExit(f"Skipped: the published systems are not in {FOLDER}.")
    for name in arguments.parts or parts:
        parts[name](arguments.seeds)


if __name__ == "__main__":
    main()
