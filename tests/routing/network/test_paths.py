"""Shortest paths through networks, against trying every path."""

import itertools

import numpy as np
import pytest
from line_cases import CATALOGUE, turns_deg
from routing_cases import (
    exact_ground,
    level_site,
)

from towerline.core.progress import Progress
from towerline.core.routing.network.paths import Paths, through_scores
from towerline.core.routing.network.solver import best_share
from towerline.core.routing.pricing.bend_prices import BendPrices


@pytest.mark.parametrize("most_legs", [None, 2, 3])
@pytest.mark.parametrize("turns", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_paths_equal_trying_every_path(seed, turns, most_legs):
    random = np.random.default_rng(seed)
    count = 8
    xy = np.c_[np.tile(np.arange(count) * 300.0, 2), random.normal(0, 200, 2 * count)]
    tail, head = np.hstack([np.array(np.triu_indices(count, 1)) + first for first in (0, count)])
    costs = random.random(len(tail)) * (head - tail) ** 1.5
    paths = Paths(xy, tail, head, np.array([0, count]), np.array([count - 1, 2 * count - 1]))
    if turns:
        paths.charge_turns(
            BendPrices(exact_ground(level_site(), CATALOGUE), CATALOGUE),
            np.full(len(tail), 0.01),
            np.zeros(len(tail), bool),
            np.zeros((len(tail), 2, 1)),
        )
    cost_of = dict(zip(zip(tail.tolist(), head.tolist()), costs))

    def total(nodes):
        surcharges = np.array([0, 0.30, 0.65, np.inf])[np.searchsorted([30, 60, 90], turns_deg(xy[nodes]))]
        return sum(cost_of[leg] for leg in zip(nodes, nodes[1:])) + (surcharges.sum() if turns else 0)

    for first, legs in zip((0, count), paths.shortest(costs, most_legs, Progress())):
        inner = range(first + 1, first + count - 1)
        every = (each for size in range(most_legs or count) for each in itertools.combinations(inner, size))
        assert total([first, *head[legs]]) == pytest.approx(min(total([first, *each, inner.stop]) for each in every))


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_path_over_each_leg_equals_trying_every_path(seed):
    count = 7
    tail, head = np.hstack([np.array(np.triu_indices(count, 1)) + first for first in (0, count)])
    costs = np.random.default_rng(seed).random(len(tail))
    leg_of = {pair: leg for leg, pair in enumerate(zip(tail.tolist(), head.tolist()))}
    expected = np.full(len(tail), np.inf)
    for first, size in itertools.product((0, count), range(count - 1)):
        for inner in itertools.combinations(range(first + 1, first + count - 1), size):
            legs = [leg_of[pair] for pair in zip((first, *inner), (*inner, first + count - 1))]
            expected[legs] = np.minimum(expected[legs], costs[legs].sum())
    starts = np.array([0, count])
    assert through_scores(tail, head, costs, starts, starts + count - 1, 2 * count) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_each_group_keeps_its_best_items_until_its_share_is_filled(seed):
    random = np.random.default_rng(seed)
    shares = np.array([0.2, 0.5, 1, 0.01])
    scores = random.random(80)
    sizes = random.uniform(1, 9, 80)
    group = random.choice([0, 2, 3], 80)
    expected = []
    for number, share in enumerate(shares):
        room = share * sizes[group == number].sum()
        for item in sorted(np.flatnonzero(group == number), key=scores.__getitem__):
            expected += [item] * bool(room > 0)
            room -= sizes[item]
    assert best_share(scores, sizes, group, shares).tolist() == expected
