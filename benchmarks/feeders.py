"""Feeder design: the public feeders, how often the ants find the optimum, and ten times the usual size."""

import argparse
import math
import sys
import time
from dataclasses import replace

import harness
import numpy as np

from towerline import ROOT
from towerline.core.errors import InputError
from towerline.core.planning.feeders.equipment import Terms
from towerline.core.planning.feeders.model import Model
from towerline.core.planning.feeders.study import Method, design_feeder
from towerline.core.progress import Progress

sys.path.append(str(ROOT / "tests" / "planning" / "feeders"))
from feeder_cases import CONDUCTORS, TRANSFORMERS, enumerated_cost, random_model, tree


def public(_):
    rows = []
    for folder in sorted((harness.DATA / "planning" / "feeders").glob("*")):
        inputs = {name: str(folder / f"{name.lower()}.csv") for name in ("NODES", "SECTIONS")}
        outputs = {"LINES": str(harness.RESULTS / "feeder.gpkg"), "REPORT": str(harness.RESULTS / "feeder.html")}
        run = harness.process("feederdesign", {**inputs, **outputs}, check=False)
        result = run.error[:90] if run.error else f"{run.results['TOTAL_COST']:,.0f}, gap {run.results['GAP']:g}"
        times = {"s": f"{run.seconds:.1f}", "CPU s": f"{run.cpu_seconds:.1f}"}
        rows.append({"feeder": folder.name, "result": result, **times})
    if not rows:
        print(f"Skipped: {harness.DATA} has no feeders.")
        return
    harness.table("feeders-public", "Public feeders", rows, "Through qgis_process, with start-up and the report.")


def small(options):
    rows = []
    for method in map(Method, options.methods):
        runs = hits = 0
        for seed in range(100, 100 + options.cases):
            per_section = seed % 2 == 0
            if method == Method.EXACT:
                model = random_model(seed, 4 + seed % 3)
                least = enumerated_cost(model, per_section)
            else:
                model = random_model(seed, options.nodes or 4 + seed % 7, all_equipment=True)
                least = cost_by(model, Method.EXACT, per_section, seed)
            if method == Method.EXACT or least < math.inf:
                runs = runs + 1
                hits = hits + math.isclose(cost_by(model, method, per_section, seed), least)
        against = "enumeration" if method == Method.EXACT else "the exact method"
        rows.append({"method": method.name, "against": against, "equal": f"{hits}/{runs}"})
    harness.table("feeders-small", "Small random trees", rows, "PER_SECTION is on in every other one.")


def cost_by(model, method, per_section, seed):
    try:
        return design_feeder(model, method, per_section, Progress(), seed).chosen.cost
    except InputError:
        return math.inf


def branching(nodes):
    """Long streets with side roads, and 2 MVA of load at most."""
    random = np.random.default_rng(0)
    parents = [node - 1 if random.random() < 0.8 else int(random.integers(node)) for node in range(1, nodes)]
    load_kva = random.uniform(0, 2, nodes) * (random.random(nodes) < 0.3) * min(6000 / nodes, 40)
    feeder = tree(parents, random.uniform(5, 60, nodes - 1), load_kva)
    return Model(feeder, CONDUCTORS, TRANSFORMERS, Terms())


def large(options):
    """The paper's feeder has 23 nodes, and the largest public one 906."""
    rows = []
    for nodes in options.sizes:
        for max_drop in (0.1, 0.05):
            model = replace(branching(nodes), terms=Terms(max_drop=max_drop))
            for method in map(Method, options.methods):
                if method == Method.EXACT or nodes < 1000:
                    started_s = time.process_time()
                    try:
                        study = design_feeder(model, method, True, Progress(), 1, options.time_limit)
                        result = {"cost": f"{study.chosen.cost:,.0f}", "proved gap %": f"{100 * study.gap:.4f}"}
                    except InputError:
                        result = {"cost": "none found", "proved gap %": ""}
                    case = {"nodes": nodes, "MAX_DROP": f"{100 * max_drop:g}", "method": method.name}
                    rows.append({**case, **result, "CPU s": f"{time.process_time() - started_s:.1f}"})
    harness.table("feeders-large", "The usual sizes, and ten times them", rows, "Generated trees.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (public, small, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--methods", nargs="+", type=int, default=[0, 1], help="as METHOD; 2 is the published colony")
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--nodes", type=int, help="of the ants' small trees; by default 4 to 10")
    parser.add_argument("--sizes", nargs="+", type=int, default=[23, 230, 9060])
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    harness.RESULTS.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts:
        parts[part](arguments)
