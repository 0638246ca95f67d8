"""Plant siting: the public instances, small fronts against enumeration, and ten times the usual size."""

import argparse
import sys
import time
from dataclasses import replace

import harness
import numpy as np

from towerline import ROOT
from towerline.core.csv_text import read_csv
from towerline.core.errors import InputError
from towerline.core.planning.siting.problem import Limits, Problem
from towerline.core.planning.siting.reading import Rates, read_pairs, read_problem
from towerline.core.planning.siting.study import Method, site_plants
from towerline.core.progress import Progress

sys.path.append(str(ROOT / "tests" / "planning" / "siting"))
from siting_cases import enumerated_front, random_problem

OPTIMA = {
    "holmberg_p1": 8848,
    "holmberg_p13": 8252,
    "holmberg_p25": 11630,
    "holmberg_p56": 21103,
    "diaz_p1": 2014,
    "diaz_p7": 4366,
    "orlib_cap63": 1014099.6125,
    "orlib_cap123": 898266.075,
}


def timed(problem, method, options):
    """The study, and its times. Cancel waits for the longest stretch without a check."""
    checks = [time.monotonic()]
    cpu_s = time.process_time()
    progress = Progress(is_cancelled=lambda: checks.append(time.monotonic()))
    study = site_plants(problem, method, options.time_limit, options.seed, progress)
    checks.append(time.monotonic())
    times = {"s": checks[-1] - checks[0], "CPU s": time.process_time() - cpu_s, "Cancel s": np.diff(checks).max()}
    return study, {name: f"{seconds:.1f}" for name, seconds in times.items()}


def public(options):
    rows = []
    for name in options.instances:
        folder = harness.DATA / "planning" / "siting" / name
        if not folder.is_dir():
            print(f"Skipped: {folder} is not here.")
            continue
        sites, demands, table = (read_csv(folder / f"{each}.csv", []) for each in ("sites", "demands", "pairs"))
        pairs = read_pairs(table, sites, demands, Progress())
        problem = read_problem(sites, demands, pairs, None, Rates(), Limits(max_unserved=0), Progress())
        for method in map(Method, options.methods):
            study, times = timed(problem, method, options)
            excess = f"{abs(100 * (study.best(0) / OPTIMA[name] - 1)):.3f}"
            result = {"cost": f"{study.best(0):,.2f}", "% over": excess, "proved": study.complete}
            rows.append({"instance": name, "size": size(problem), "method": method.name, **result, **times})
    harness.table("siting-public", "Public instances", rows, "MAX_UNSERVED=0; against the proved least cost.")


def small(options):
    rows = []
    for method in map(Method, options.methods):
        cases = equal = found = points = 0
        for seed in range(100, 100 + options.cases):
            problem = random_problem(seed, 3 + seed % 2, 5 + (seed % 3 == 0), whole=seed % 4 < 2)
            front = enumerated_front(problem)
            try:
                values = timed(problem, method, options)[0].values
            except InputError:
                values = np.empty((0, 4))
            hits = sum(np.isclose(values, point, 1e-8, 0).all(axis=1).any() for point in front)
            cases = cases + 1
            equal = equal + (hits == len(front) == len(values))
            found = found + hits
            points = points + len(front)
        rows.append({"method": method.name, "fronts equal": f"{equal}/{cases}", "plans found": f"{found}/{points}"})
    harness.table("siting-small", "Against enumeration", rows, "3 or 4 sites, 5 or 6 demands, random limits.")


def scattered(sites, demands):
    """Over 100 km square, with capacity for three times the demand. Nine tenths of it must be served."""
    random = np.random.default_rng(0)
    distance = np.linalg.norm(random.uniform(0, 100, (demands, 1, 2)) - random.uniform(0, 100, (sites, 2)), axis=2)
    amount = random.integers(5, 36, demands).astype(float)
    capacity = (random.uniform(1.5, 4.5, sites) * amount.sum() / sites).round()
    return Problem(
        sites=list(map(str, range(sites))),
        capacity=capacity,
        fixed_cost=(random.uniform(20, 40, sites) * np.sqrt(capacity)).round(),
        emissions=(random.uniform(0.2, 1.2, sites) * capacity).round(),
        demands=list(map(str, range(demands))),
        amount=amount,
        linked=np.ones(distance.shape, bool),
        distance=distance,
        link_cost=3 * distance,
        disruption=distance * random.uniform(0.5, 2, distance.shape),
        limits=Limits(max_unserved=amount.sum() // 10),
    )


def large(options):
    """The paper's largest case has 125 demands, and the largest public one 200."""
    rows = []
    for sites, demands in options.sizes:
        four = scattered(sites, demands)
        alone = {"emissions": 0 * four.emissions, "disruption": 0 * four.disruption, "limits": Limits(max_unserved=0)}
        for problem in (four, replace(four, given=(True, True, False, False), **alone)):
            for method in map(Method, options.methods):
                study, times = timed(problem, method, options)
                case = {"size": size(problem), "objectives": len(problem.contested), "method": method.name}
                gap = f"{100 * (1 - study.bounds[0] / study.best(0)):.2f}".replace("nan", "")
                result = {"plans": study.found, "least cost": f"{study.best(0):,.0f}", "proved gap %": gap}
                rows.append({**case, **result, **times})
    harness.table("siting-large", "The usual size, and ten times it", rows, f"TIME_LIMIT={options.time_limit:g}.")


def size(problem):
    return f"{len(problem.sites)} × {len(problem.demands)}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (public, small, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--methods", nargs="+", type=int, default=[0, 1], help="as METHOD; 3 is NSGA-II as published")
    parser.add_argument("--instances", nargs="+", choices=OPTIMA, default=list(OPTIMA))
    parser.add_argument(
        "--sizes", nargs="+", type=lambda text: tuple(map(int, text.split("x"))), metavar="SITESxDEMANDS"
    )
    parser.add_argument("--cases", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.set_defaults(sizes=[(30, 200), (300, 2000)])
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments)
