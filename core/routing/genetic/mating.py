"""Mating: which routes become parents, and under which weights their children are chosen.

Each mating has its own weights, so that together the children improve the whole front.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...line.objectives import COST_COLUMN
from ...pareto import weighted_sum
from ..front.archive import Scale
from ..network.candidate import Candidate
from .crossover import crossover
from .mutation import mutation
from .route_maker import Proposal
from .tuning import MATING


def random_shares(objective_count: int, rng: np.random.Generator) -> np.ndarray:
    """How much each objective counts. The shares add up to 1."""
    if rng.random() < MATING.cost_alone_probability:
        return np.eye(objective_count)[COST_COLUMN]
    return rng.dirichlet(np.full(objective_count, MATING.dirichlet_parameter))


def propose_children(
    population: Sequence[Candidate], size: int, scale: Scale, rng: np.random.Generator
) -> list[Proposal]:
    """One generation's matings: `size` mutations, and crossovers in proportion."""
    values = np.array([route.values for route in population])
    proposals: list[Proposal] = []
    for number in range(size):
        weights, ranked = _weights_and_ranking(values, number, scale, rng)
        proposals.append(partial(mutation, population[ranked[0]], weights))
    for number in range(int(size * MATING.crossovers_per_member)):
        weights, ranked = _weights_and_ranking(values, number, scale, rng)
        parents = [population[index] for index in _first_and_mates(ranked, rng)]
        proposals.append(partial(crossover, parents, weights))
    return proposals


def _weights_and_ranking(
    values: np.ndarray, number: int, scale: Scale, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the mating with this number, and its possible parents, the first parent first."""
    objective_count = values.shape[1]
    if number < objective_count:
        # So each objective's best route is improved in every generation.
        shares = np.eye(objective_count)[number]
    elif objective_count > 1 and rng.random() <= MATING.parent_first_probability:
        return _parent_first(scale.scaled(values), scale, rng)
    else:
        shares = random_shares(objective_count, rng)
    weights = scale.weights(shares)
    return weights, np.argsort(weighted_sum(values, weights), kind="stable")


def _parent_first(scaled: np.ndarray, scale: Scale, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw a parent, about as often as it adds hypervolume, and then weights that suit it."""
    objective_count = scaled.shape[1]
    # Start at a point that is worse than every route, and move in a random direction that improves all objectives.
    # The parent is the last route that still dominates the point.
    direction = np.abs(rng.normal(size=objective_count)) + 1e-9
    reach = (MATING.beyond_worst - scaled) / direction
    parent = reach.min(axis=1).argmax()
    # The objective that limits its reach is the one in which it has most hypervolume to gain.
    limiting = np.eye(objective_count)[reach[parent].argmin()]
    bias = rng.uniform(0, MATING.most_bias)
    weights = scale.weights(bias * limiting + (1 - bias) * random_shares(objective_count, rng))
    # Its mates are its neighbours on the front.
    nearest_first = np.argsort(np.linalg.norm(scaled - scaled[parent], axis=1), kind="stable")
    return weights, nearest_first[: MATING.neighbours]


def _first_and_mates(ranked: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The first route and a few others. Squaring the draw favours those near the top."""
    ranks = 1 + (rng.random(MATING.mates) ** 2 * (len(ranked) - 1)).astype(int)
    return ranked[np.unique(np.minimum([0, *ranks], len(ranked) - 1))]
