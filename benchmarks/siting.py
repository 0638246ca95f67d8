"""Plant siting: the public instances, small fronts against enumeration, and ten times the usual size."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace

import harness
import numpy as np

from towerline.core.csv_text import read_csv
from towerline.core.errors import InputError
from towerline.core.planning.siting.problem import Limits, Problem
from towerline.core.planning.siting.reading import Rates, read_pairs, read_problem
from towerline.core.planning.siting.study import Method, Study, site_plants
from towerline.core.progress import Progress

# isort: split
from siting_cases import enumerated_front, random_problem

_FIRST_SEED = 100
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


def timed(problem: Problem, method: Method, options: argparse.Namespace) -> tuple[Study, dict[str, str]]:
    """The study, and the table cells of its times."""
    checks = harness.CancelChecks()
    progress = Progress(is_cancelled=checks.is_cancelled)
    cpu_began_s = time.process_time()
    # The start and the end count as checks, so that the waits next to them are measured too.
    checks.is_cancelled()
    study = site_plants(problem, method, options.time_limit, options.seed, progress)
    checks.is_cancelled()
    times = {
        "s": checks.times_s[-1] - checks.times_s[0],
        "CPU s": time.process_time() - cpu_began_s,
        "Cancel s": checks.longest_wait_s(),
    }
    return study, {name: f"{seconds:.1f}" for name, seconds in times.items()}


def public(options: argparse.Namespace) -> None:
    """Compare each method's least cost with the proved one, on the public instances."""
    rows = []
    for name in options.instances:
        folder = harness.DATA / "planning" / "siting" / name
        if not folder.is_dir():
            print(f"Skipped: {folder} is not here.")
            continue
        sites = read_csv(folder / "sites.csv", [])
        demands = read_csv(folder / "demands.csv", [])
        pairs = read_pairs(read_csv(folder / "pairs.csv", []), sites, demands, Progress())
        limits = Limits(max_unserved=0)
        problem = read_problem(sites, demands, pairs, _no_distances, Rates(), limits, Progress())
        for method in map(Method, options.methods):
            study, times = timed(problem, method, options)
            excess = f"{abs(100 * (study.best(0) / OPTIMA[name] - 1)):.3f}"
            result = {"cost": f"{study.best(0):,.2f}", "% over": excess, "proved": study.complete}
            case = {"instance": name, "size": size(problem), "method": method.name}
            rows.append({**case, **result, **times})
    note = "MAX_UNSERVED=0; against the proved least cost."
    harness.table("siting-public", "Public instances", rows, note)


def _no_distances() -> np.ndarray:
    raise AssertionError("The public instances list their pairs, and have no coordinates.")


def small(options: argparse.Namespace) -> None:
    """Compare each method's front with the enumerated one, on small random problems."""
    rows = []
    for method in map(Method, options.methods):
        equal_fronts = 0
        plans_found = 0
        plans = 0
        for seed in range(_FIRST_SEED, _FIRST_SEED + options.cases):
            sites = 3 + seed % 2
            demands = 6 if seed % 3 == 0 else 5
            problem = random_problem(seed, sites, demands, whole=seed % 4 < 2)
            front = enumerated_front(problem)
            try:
                values = timed(problem, method, options)[0].values
            except InputError:
                values = np.empty((0, 4))
            hits = sum(_contains(values, point) for point in front)
            equal_fronts += hits == len(front) == len(values)
            plans_found += hits
            plans += len(front)
        counts = {"fronts equal": f"{equal_fronts}/{options.cases}", "plans found": f"{plans_found}/{plans}"}
        rows.append({"method": method.name, **counts})
    note = "3 or 4 sites, 5 or 6 demands, random limits."
    harness.table("siting-small", "Against enumeration", rows, note)


def _contains(values: np.ndarray, point: np.ndarray) -> bool:
    return bool(np.isclose(values, point, rtol=1e-8, atol=0).all(axis=1).any())


def scattered(sites: int, demands: int) -> Problem:
    """A problem in a square of 100 km, with capacity for three times the demand. Nine tenths of it must be served."""
    random = np.random.default_rng(0)
    demand_xy = random.uniform(0, 100, (demands, 1, 2))
    site_xy = random.uniform(0, 100, (sites, 2))
    distance = np.linalg.norm(demand_xy - site_xy, axis=2)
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


def large(options: argparse.Namespace) -> None:
    """Solve large generated problems. The paper's largest has 125 demands, and the largest public one 200."""
    rows = []
    for sites, demands in options.sizes:
        four_objectives = scattered(sites, demands)
        cost_alone = replace(
            four_objectives,
            given=(True, True, False, False),
            emissions=0 * four_objectives.emissions,
            disruption=0 * four_objectives.disruption,
            limits=Limits(max_unserved=0),
        )
        for problem in (four_objectives, cost_alone):
            for method in map(Method, options.methods):
                study, times = timed(problem, method, options)
                gap_percent = 100 * (1 - study.bounds[0] / study.best(0))
                rows.append(
                    {
                        "size": size(problem),
                        "objectives": len(problem.contested),
                        "method": method.name,
                        "plans": study.found,
                        "least cost": f"{study.best(0):,.0f}",
                        "proved gap %": "" if np.isnan(gap_percent) else f"{gap_percent:.2f}",
                        **times,
                    }
                )
    note = f"TIME_LIMIT={options.time_limit:g}."
    harness.table("siting-large", "The usual size, and ten times it", rows, note)


def size(problem: Problem) -> str:
    return f"{len(problem.sites)} × {len(problem.demands)}"


def _parse_size(text: str) -> tuple[int, int]:
    sites, demands = text.split("x")
    return int(sites), int(demands)


def main() -> None:
    parts = {part.__name__: part for part in (public, small, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=parts, default=list(parts))
    add("--methods", nargs="+", type=int, default=[0, 1], help="as METHOD; 3 is NSGA-II as published")
    add("--instances", nargs="+", choices=OPTIMA, default=list(OPTIMA))
    add("--sizes", nargs="+", type=_parse_size, default=[(30, 200), (300, 2000)], metavar="SITESxDEMANDS")
    add("--cases", type=int, default=20)
    add("--time-limit", type=float, default=60)
    add("--seed", type=int, default=1)
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
