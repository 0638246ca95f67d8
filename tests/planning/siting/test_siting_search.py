import math
from dataclasses import replace

import numpy as np
import pytest
from siting_cases import enumerated_front, random_problem, score

from towerline.core.errors import Cancelled, InputError
from towerline.core.planning import milp
from towerline.core.planning.milp import Deadline
from towerline.core.planning.siting import branching, exact, genetic, published
from towerline.core.planning.siting.archive import Archive
from towerline.core.planning.siting.bundles import Bundles
from towerline.core.planning.siting.problem import AXES, COST, Limits
from towerline.core.planning.siting.relaxation import Weighted, relax
from towerline.core.planning.siting.study import Method, site_plants
from towerline.core.progress import Progress


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(genetic, "POPULATION", 8)
    monkeypatch.setattr(genetic, "_RELAXATION_STEPS", 20)
    monkeypatch.setattr(genetic, "GENERATIONS", 10)
    monkeypatch.setattr(published, "GENERATIONS", 8)


def solve(problem, method, seed=1, **more):
    return site_plants(problem, method, 600, seed, Progress(), **more)


def assert_is_front(study, front):
    assert study.complete
    assert study.values.shape == (len(front), 4)
    assert all(np.isclose(study.values, point, 1e-8, 0).all(axis=1).any() for point in front)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6, 7])
def test_the_front_is_that_of_enumeration(seed):
    problem = random_problem(seed, whole=seed % 2 == 0)
    front = enumerated_front(problem)
    study = solve(problem, Method.BEST if seed % 3 == 1 else Method.EXACT)
    assert_is_front(study, front)
    assert np.array([score(problem, plan) for plan in study.plans]) == pytest.approx(study.values)

    values = np.array(front)
    labelled = {name: row for row, text in enumerate(study.labels) for name in text.split(", ")}
    best = np.where([0, 1, 0, 0], values.max(axis=0), values.min(axis=0))
    labels = ["cheapest", "most coverage", "least disruption", "least emissions"]
    for objective, label in enumerate(labels):
        if np.ptp(values[:, objective]):
            assert study.values[labelled[label], objective] == pytest.approx(best[objective])
    if best.all():
        deviation = np.abs(study.values / best - 1).sum(axis=1)
        assert deviation[labelled["compromise"]] == pytest.approx(deviation.min())


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_front_does_not_depend_on_units(factor):
    problem = replace(random_problem(0), limits=Limits(max_unserved=6))
    columns = "fixed_cost", "link_cost", "emissions", "disruption"
    scaled = replace(problem, **{name: getattr(problem, name) * factor for name in columns})
    scaled_front = np.array(enumerated_front(problem)) * [factor, 1, factor, factor]
    assert_is_front(solve(scaled, Method.EXACT), scaled_front)


def test_a_prohibitive_price_does_not_hide_the_small_differences():
    problem = random_problem(3)
    problem.link_cost[0, 0] = 1e12
    problem.disruption[0, 0] = 1e12
    assert_is_front(solve(problem, Method.EXACT), enumerated_front(problem))


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxation_and_branching_on_sites_keep_the_optimum(seed, monkeypatch):
    problem = random_problem(seed, 4, 5)
    problem = replace(problem, limits=replace(problem.limits, max_unserved=8))
    weights = np.array([1.0, 9, 0.5, 2])
    values = np.array(enumerated_front(problem)).reshape(-1, 4)
    losses = values * [1, -1, 1, 1] + [0, problem.total, 0, 0]
    least = (losses @ weights).min(initial=math.inf)
    relaxed = relax(problem, Weighted.of(problem, weights), 100, Deadline(), Progress())
    assert relaxed.bound <= least + 1e-6
    monkeypatch.setattr(exact, "_FEW_CHOICES", 0)
    timed_out = milp.Solution(None, math.inf, -math.inf, False)
    monkeypatch.setattr(branching.milp, "solve", lambda *_: timed_out)
    archive = Archive(problem)
    genetic.Genetic(archive, seed, Progress()).sample(Deadline())
    minimum = exact.Solver(archive, Progress()).minimise(weights, Deadline())
    assert minimum == (pytest.approx(least), True)


def test_a_milp_of_only_some_choices_claims_no_more_than_is_true(monkeypatch):
    monkeypatch.setattr(exact, "_FEW_CHOICES", 0)
    monkeypatch.setattr(exact, "MOST_CHOICES", 1)
    for seed in range(4):
        problem = replace(random_problem(seed, 4, 5), limits=Limits(max_unserved=0))
        least = min(enumerated_front(problem))[0]
        bound, proved = exact.Solver(Archive(problem), Progress()).minimise(AXES[COST], Deadline())
        assert bound == least if proved else bound <= least + 1e-6


@pytest.mark.parametrize("method", [Method.NSGA2, Method.PUBLISHED])
def test_nsga2_keeps_the_limits_and_repeats_itself(method):
    problem = replace(random_problem(2, 5, 9), limits=Limits(4, 110, 13, 15))
    study = solve(problem, method, max_plans=12)
    assert np.array([score(problem, plan) for plan in study.plans]) == pytest.approx(study.values)
    assert not study.complete and not study.is_proved(0)
    assert len(study.plans) == min(study.found, 12)
    assert np.array_equal(solve(problem, method, max_plans=12).values, study.values)


def test_the_best_parts_of_two_plans_are_recombined():
    cost = np.array([[1, 5, 9, 9], [5, 1, 9, 9], [9, 9, 1, 5], [9, 9, 5, 1.0]])
    problem = replace(
        random_problem(0, 4, 4),
        capacity=np.full(4, 99.0),
        fixed_cost=np.ones(4),
        linked=np.ones((4, 4), bool),
        link_cost=cost,
        limits=Limits(max_unserved=0),
    )
    bundles = Bundles(problem, Weighted.of(problem, AXES[COST]))
    for plan in ([0, 1, 3, 2], [1, 0, 2, 3]):
        bundles.add(np.array(plan))
    assert bundles.recombine(Deadline(), Progress()).tolist() == [0, 1, 2, 3]


def test_the_demands_before_a_site_are_its_own():
    assert published.decode(np.array([2, 0, 5, 4, 3, 6, 1]), 4).tolist() == [1, 3, 1, 2]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"limits": Limits(1, 999, 99, 0)}, r"meets MAX_SITES \(1\) and MAX_UNSERVED \(0\) together.* is 6, of 15"),
        ({"limits": Limits(3, 25, 99, 0)}, r"meets BUDGET \(25\) and MAX_UNSERVED \(0\) together.* is 6, of 15"),
        ({"limits": Limits(3, 999, 4, 2)}, r"meets MAX_DISTANCE \(4\) and MAX_UNSERVED \(2\) .*: D4\..* is 3, of"),
        ({"limits": Limits(3, 999, 99, 0), "capacity": np.full(3, 5.0)}, r"whatever the other limits.* is 6, of 15"),
    ],
)
@pytest.mark.parametrize("method", [Method.BEST, Method.NSGA2])
def test_limits_that_cannot_all_be_met_are_named(change, words, method):
    problem = replace(
        random_problem(0),
        capacity=np.full(3, 10.0),
        fixed_cost=np.full(3, 20.0),
        amount=np.full(5, 3.0),
        linked=np.ones((5, 3), bool),
        distance=np.arange(1.0, 6)[:, None] * np.ones(3),
    )
    with pytest.raises(InputError, match=words):
        solve(replace(problem, **change), method)


@pytest.mark.parametrize("method", [Method.BEST, Method.NSGA2, Method.EXACT])
def test_a_search_that_is_cut_short_says_so(method):
    study = site_plants(random_problem(1, 8, 30, limited=False), method, 1e-6, 1, Progress())
    assert study.timed_out and not study.complete and "TIME_LIMIT" in study.verdict


@pytest.mark.parametrize("method", list(Method))
def test_cancel_stops_every_method(method):
    checks = iter(range(400))
    progress = Progress(is_cancelled=lambda: next(checks) == 399)
    with pytest.raises(Cancelled):
        site_plants(random_problem(1, 8, 30, limited=False), method, 600, 1, progress)
