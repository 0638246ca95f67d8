"""Expansion planning on the published systems: optima, LP counts beside the paper's, and promptness.

Usage: benchmarks/expansion.py [methods] [genetic] [published] [changed] [limits] [--seeds 10]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import tempfile
import time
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
MOST_CPU_S = 120
PUBLISHED_MOST_LPS = 1200  # the most that the paper reports


class System(NamedTuple):
    name: str
    redispatch: bool
    optimum: float
    paper_lps: str = ""

    @property
    def title(self) -> str:
        return f"{self.name}, {'redispatch' if self.redispatch else 'fixed'}"

    def network(self) -> Network:
        buses = read_csv(FOLDER / self.name / "buses.csv", BUS_COLUMNS)
        return read_network(
            buses, read_csv(FOLDER / self.name / "corridors.csv", CORRIDOR_COLUMNS), self.redispatch, print
        )


PROVED = [
    System("garver6", True, 110, "40-120"),
    System("garver6", False, 200, "55-70"),
    System("ieee24", True, 152),
    System("brazil46", True, 72_870, "80-1,200"),
    System("brazil46", False, 154_420, "stopped at 163,171"),
]
COLOMBIA = System("colombia93", False, 562.42)


class Run(NamedTuple):
    cost: float
    reached: bool
    proved: bool
    lps: int
    trials: int
    cpu_s: float


def run(network: Network, method: Method, seed: int = 1, target: float = -1, published: bool = False) -> Run:
    """The search goes on until it ends by itself, reaches the target, or has used its allowance."""
    began_s = time.process_time()

    def reached() -> bool:
        return study.served and study.cost(study.best) <= target * (1 + 1e-9)

    def stops() -> bool:
        spent = time.process_time() - began_s > MOST_CPU_S or (published and study.lp_count >= PUBLISHED_MOST_LPS)
        return reached() or spent

    study = Study(network, Model.DC, Deadline(), Progress(is_cancelled=stops), shortcuts=not published)
    with suppress(Cancelled):
        search(study, method, seed, published)
    cost = study.cost(study.best) if study.served else np.inf
    return Run(cost, reached(), study.proved, study.lp_count, study.trial_count, time.process_time() - began_s)


def methods(_: int) -> None:
    rows = []
    for system in PROVED:
        row = {"system": system.title, "optimum": f"{system.optimum:,}"}
        for method in (Method.BEST, Method.EXACT, Method.CONSTRUCTIVE):
            done = run(system.network(), method)
            row[method.name.lower()] = f"{done.cost:,.0f}{', proved' * done.proved}, {done.cpu_s:.1f} s"
            print(system.title, method.name.lower(), row[method.name.lower()], file=sys.stderr)
        rows.append(row)
    harness.table("expansion-methods", "Expansion methods", rows, f"CPU seconds on {harness.machine()}.")


def seeded(system: System, method: Method, seeds: int, published: bool = False) -> dict[str, object]:
    runs = [run(system.network(), method, seed, system.optimum, published) for seed in range(1, seeds + 1)]
    lps = [each.lps for each in runs if each.reached]
    return {
        "system": system.title,
        "seeds at the optimum": f"{len(lps)} of {seeds}",
        "LPs: least, median, most": f"{min(lps):,}, {statistics.median_low(lps):,}, {max(lps):,}" if lps else "",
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
    harness.table(
        "expansion-published", "Genetic method as published", rows, f"Up to {PUBLISHED_MOST_LPS:,} LPs a run."
    )


def shuffled(network: Network, rng: np.random.Generator) -> Network:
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
    rows = []
    for seed in range(1, max(seeds // 3, 1) + 1):
        rng = np.random.default_rng(seed)
        for system in (*PROVED[3:], COLOMBIA):
            done = run(shuffled(system.network(), rng), Method.BEST, seed, system.optimum)
            rows.append({"case": f"{system.title}, shuffled", "best known": f"{system.optimum:,.6g}", **_outcome(done)})
        for system in PROVED[2:4]:
            network = system.network()
            supply_mw = network.supply_mw * rng.uniform(0.6, 1, len(network.buses))
            network = replace(network, supply_mw=supply_mw * network.load_mw.sum() / supply_mw.sum())
            best = run(network, Method.BEST, seed)
            known = f"{best.cost:,.6g}{', proved' * best.proved} in {best.cpu_s:.0f} s"
            done = run(network, Method.GENETIC, seed, best.cost)
            rows.append({"case": f"{system.name}, random dispatch, genetic", "best known": known, **_outcome(done)})
    harness.table("expansion-changed", "Changed systems", rows)


def _outcome(done: Run) -> dict[str, object]:
    return {"cost": f"{done.cost:,.6g}", "LPs": done.lps, "CPU s": done.cpu_s}


def limits(_: int) -> None:
    """By the clock, so it needs a quiet machine."""
    tables = {"BUSES": FOLDER / COLOMBIA.name / "buses.csv", "CORRIDORS": FOLDER / COLOMBIA.name / "corridors.csv"}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        given = {**tables, "REDISPATCH": "false", "PLAN": f"{folder}/plan.csv", "REPORT": f"{folder}/report.html"}
        start_up_s = harness.process("expansionplan", {**given, "BUSES": ""}, check=False).seconds
        for method, limit_s in ((Method.BEST, 120), (Method.BEST, 5), (Method.GENETIC, 5), (Method.EXACT, 5)):
            done = harness.process("expansionplan", {**given, "METHOD": int(method), "TIME_LIMIT": limit_s})
            row = {"method": method.name.lower(), "TIME_LIMIT": limit_s, "seconds": done.seconds - start_up_s}
            rows.append({**row, "cost": f"{done.results['TOTAL_COST']:.3f}", "gap": float(done.results["GAP"])})
    for method in list(Method)[:3]:
        asked: list[float] = []
        progress = Progress(is_cancelled=lambda asked=asked: bool(asked.append(time.monotonic())))
        search(Study(COLOMBIA.network(), Model.DC, Deadline(5), progress), method)
        rows.append({"method": method.name.lower(), "longest wait for Cancel (s)": float(np.diff(asked).max())})
    note = f"Through qgis_process, less {start_up_s:.1f} s of start-up, on {harness.machine()}."
    harness.table("expansion-limits", "colombia93 against the clock", rows, note)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, genetic, published, changed, limits)}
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
