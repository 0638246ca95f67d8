"""The measures by which a front is thinned and grouped, against brute force."""

import itertools

import numpy as np
import pytest

from towerline.core.routing.front.corridor_groups import corridors
from towerline.core.routing.front.hypervolume import best_subset, hypervolume


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_hypervolume_equals_inclusion_and_exclusion(objectives):
    points = np.random.default_rng(objectives).random((7, objectives))
    subsets = (subset for size in range(1, 8) for subset in itertools.combinations(points, size))
    expected = sum(-((-1) ** len(subset)) * np.prod(1.1 - np.max(subset, axis=0)) for subset in subsets)
    assert hypervolume(points) == pytest.approx(expected)


def test_the_best_subset_is_the_plain_greedy_one():
    points = np.random.default_rng(3).dirichlet(np.ones(3), 40)
    chosen = [5]
    while len(chosen) < 10:
        chosen.append(max(range(40), key=lambda index: hypervolume(points[[*chosen, index]])))
    assert best_subset(points, 10, [5]) == chosen


def test_routes_that_run_together_share_a_corridor():
    def line(north_m):
        return np.array([[0, 0], [2000, north_m], [18000, north_m], [20000, 0]], float)

    assert corridors([line(north_m) for north_m in (0, 3000, 150, -3000, 3200)], 400).tolist() == [1, 2, 1, 3, 2]
