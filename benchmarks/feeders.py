"""Feeder design: the public feeders, how often the ants find the optimum, and ten times the usual size."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from dataclasses import replace

import harness
import numpy as np

from towerline.core.errors import InputError
from towerline.core.planning.feeders.equipment import Terms
from towerline.core.planning.feeders.model import Model
from towerline.core.planning.feeders.study import Method, design_feeder
from towerline.core.progress import Progress

# isort: split
from feeder_cases import CONDUCTORS, TRANSFORMERS, enumerated_cost, random_model, tree

_FIRST_SEED = 100
_MAX_NODES_FOR_ANTS = 1000


def public(_: argparse.Namespace) -> None:
    """Design each feeder in the reference data."""
    outputs = {"LINES": harness.RESULTS / "feeder.gpkg", "REPORT": harness.RESULTS / "feeder.html"}
    rows = []
    for folder in sorted((harness.DATA / "planning" / "feeders").glob("*")):
        inputs = {"NODES": folder / "nodes.csv", "SECTIONS": folder / "sections.csv"}
        run = harness.process("feederdesign", {**inputs, **outputs}, check=False)
        if run.error:
            result = {"error": run.error[:90]}
        else:
            result = {"cost": f"{run.results['TOTAL_COST']:,.0f}", "gap": f"{run.results['GAP']:g}"}
        times = {"s": f"{run.seconds:.1f}", "CPU s": f"{run.cpu_seconds:.1f}"}
        rows.append({"feeder": folder.name, **result, **times})
    if not rows:
        print(f"Skipped: {harness.DATA} has no feeders.")
        return
    note = "Through qgis_process, with start-up and the report."
    harness.table("feeders-public", "Public feeders", rows, note)


def small(options: argparse.Namespace) -> None:
    """Count how often each method finds the optimum of a small random tree."""
    rows = []
    for method in map(Method, options.methods):
        runs = 0
        hits = 0
        for seed in range(_FIRST_SEED, _FIRST_SEED + options.cases):
            per_section = seed % 2 == 0
            if method == Method.EXACT:
                model = random_model(seed, 4 + seed % 3)
                least = enumerated_cost(model, per_section)
            else:
                model = random_model(seed, options.nodes or 4 + seed % 7, all_equipment=True)
                least = cost_by(model, Method.EXACT, per_section, seed)
            if method == Method.EXACT or least < math.inf:
                runs += 1
                hits += math.isclose(cost_by(model, method, per_section, seed), least)
        against = "enumeration" if method == Method.EXACT else "the exact method"
        rows.append({"method": method.name, "against": against, "equal": f"{hits}/{runs}"})
    note = "PER_SECTION is on in every second one."
    harness.table("feeders-small", "Small random trees", rows, note)


def cost_by(model: Model, method: Method, per_section: bool, seed: int) -> float:
    """The cost of the design that the method finds. It is infinite if the method finds none."""
    try:
        return design_feeder(model, method, per_section, Progress(), seed).chosen.cost
    except InputError:
        return math.inf


def branching(nodes: int) -> Model:
    """A feeder of long streets with side roads, and 2 MVA of load at most."""
    random = np.random.default_rng(0)
    parents = [node - 1 if random.random() < 0.8 else int(random.integers(node)) for node in range(1, nodes)]
    relative_load = random.uniform(0, 2, nodes)
    has_load = random.random(nodes) < 0.3
    load_kva = relative_load * has_load * min(6000 / nodes, 40)
    length_m = random.uniform(5, 60, nodes - 1)
    return Model(tree(parents, length_m, load_kva), CONDUCTORS, TRANSFORMERS, Terms())


def large(options: argparse.Namespace) -> None:
    """Design generated feeders of several sizes. The paper's has 23 nodes, and the largest public one 906."""
    rows = []
    for nodes in options.sizes:
        for max_drop in (0.1, 0.05):
            model = replace(branching(nodes), terms=Terms(max_drop=max_drop))
            for method in map(Method, options.methods):
                if method == Method.EXACT or nodes < _MAX_NODES_FOR_ANTS:
                    case = {"nodes": nodes, "MAX_DROP": f"{100 * max_drop:g}", "method": method.name}
                    rows.append({**case, **_timed_cells(model, method, options.time_limit)})
    harness.table("feeders-large", "The usual sizes, and ten times them", rows, "Generated trees.")


def _timed_cells(model: Model, method: Method, time_limit_s: float) -> dict[str, str]:
    began_s = time.process_time()
    try:
        study = design_feeder(model, method, True, Progress(), 1, time_limit_s)
        cells = {"cost": f"{study.chosen.cost:,.0f}", "proved gap %": f"{100 * study.gap:.4f}"}
    except InputError:
        cells = {"cost": "none found", "proved gap %": ""}
    return {**cells, "CPU s": f"{time.process_time() - began_s:.1f}"}


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {"public": public, "small": small, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=parts, default=list(parts))
    add("--methods", nargs="+", type=int, default=[0, 1], help="as METHOD; 2 is the published colony")
    add("--cases", type=int, default=200)
    add("--nodes", type=int, help="of the ants' small trees; by default 4 to 10")
    add("--sizes", nargs="+", type=int, default=[23, 230, 9060])
    add("--time-limit", type=float, default=60)
    options = parser.parse_args()
    harness.RESULTS.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
