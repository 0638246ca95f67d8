"""Pareto dominance and NSGA-II, against brute force and a known front."""

import numpy as np
import pytest

from towerline.core.nsga2 import DeapRandom, Individual, evolve, tournament
from towerline.core.pareto import dominates, nondominated
from towerline.core.progress import Progress


@pytest.mark.parametrize("seed", range(5))
def test_nondominated_equals_comparing_every_pair(seed):
    values = np.random.default_rng(seed).integers(0, 6, (60, 3))
    beaten = ((values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)).any(axis=0)
    assert sorted(map(tuple, values[nondominated(values)])) == sorted(set(map(tuple, values[~beaten])))
    assert np.array_equal(dominates(values, values).any(axis=0), beaten)


def test_nsga2_closes_on_the_front_of_schaffers_problem():
    random = np.random.default_rng(0)

    def made(x):
        return Individual(x, (x**2, (x - 2) ** 2))

    def mate(population, _):
        return [made(each.genome + random.normal(0, 0.5)) for each in population]

    *_, last = evolve([made(x) for x in random.uniform(5, 9, 20)], mate, 20, 40, Progress())
    found = np.sort([each.genome for each in last])
    assert found[[0, -1]] == pytest.approx([0, 2], abs=0.05)
    assert np.diff(found).max() < 0.3


def test_a_large_population_with_one_objective_keeps_its_best_in_order():
    first = [Individual(value, [value]) for value in np.random.default_rng(0).permutation(3000).tolist()]
    (population,) = evolve(first, lambda *_: [], 500, 0, Progress())
    assert [each.genome for each in population] == list(range(500))
    assert len(tournament(population, 8, DeapRandom(1))) == 8
