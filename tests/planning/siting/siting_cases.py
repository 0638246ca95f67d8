"""Small random siting problems, and their fronts by trying every plan with code of its own."""

import itertools
import math

import numpy as np

from towerline.core.planning.siting.problem import Limits, Problem


def random_problem(seed, sites=3, demands=5, whole=True, limited=True):
    random = np.random.default_rng(seed)

    def draw(low, high, *shape):
        if whole:
            return random.integers(low, high, shape).astype(float)
        return random.uniform(low, high, shape)

    amount = draw(1, 9, demands)
    fixed_cost = draw(10, 40, sites)
    distance = draw(1, 16, demands, sites)
    limits = {
        "max_sites": sites - 1,
        "budget": math.floor(0.75 * fixed_cost.sum()),
        "max_distance": 12,
        "max_unserved": math.floor(random.uniform(0, 0.5) * amount.sum()),
    }
    return Problem(
        sites=[f"S{index}" for index in range(sites)],
        capacity=np.ceil(draw(10, 25, sites) / 10 * amount.sum() / sites),
        fixed_cost=fixed_cost,
        emissions=draw(1, 9, sites),
        demands=[f"D{index}" for index in range(demands)],
        amount=amount,
        linked=random.random((demands, sites)) < 0.9,
        distance=distance,
        link_cost=draw(1, 12, demands, sites),
        disruption=distance * draw(1, 5, demands, sites),
        limits=Limits(**{name: most for name, most in limits.items() if limited and random.random() < 0.6}),
    )


def score(problem, plan):
    """(cost, coverage, disruption, emissions), or None if the plan breaks a limit."""
    links = [(demand, site) for demand, site in enumerate(plan) if site < len(problem.sites)]
    built = sorted({site for _, site in links})
    limits = problem.limits
    fixed = problem.fixed_cost[built].sum()
    served = sum(problem.amount[demand] for demand, _ in links)
    loads = np.bincount(plan, problem.amount)
    if (
        len(built) > limits.max_sites
        or fixed > limits.budget
        or problem.amount.sum() - served > limits.max_unserved + 1e-12 * served
        or any(not problem.linked[link] for link in links)
        or any(problem.distance[link] > limits.max_distance for link in links)
        or any(loads[site] > problem.capacity[site] for site in built)
    ):
        return None
    link_cost = sum(problem.link_cost[link] for link in links)
    disruption = sum(problem.disruption[link] for link in links)
    return fixed + link_cost, served, disruption, problem.emissions[built].sum()


def enumerated_front(problem):
    plans = itertools.product(range(len(problem.sites) + 1), repeat=len(problem.demands))
    scores = np.array(rounded({score(problem, plan) for plan in plans} - {None})).reshape(-1, 4)
    losses = scores * [1, -1, 1, 1]
    on_front = [(losses <= loss).all(axis=1).sum() == 1 for loss in losses]
    return [tuple(row) for row, kept in zip(scores.tolist(), on_front) if kept]


def rounded(rows):
    return sorted({tuple(float(f"{value:.10g}") for value in row) for row in rows})
