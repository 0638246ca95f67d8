"""The Pareto filter against its definition, and its fast form against the exact one."""

import numpy as np
import pytest

from towerline.core.pareto import cheapest_in_groups, dominates, nondominated, nondominated_in_groups


@pytest.mark.parametrize("seed", range(10))
def test_nondominated_keeps_each_row_that_none_dominates_once(seed):
    random = np.random.default_rng(seed)
    values = random.integers(0, 6, (60, 3))
    expected = np.unique(values[~dominates(values, values).any(axis=0)], axis=0)
    assert np.array_equal(values[nondominated(values)], expected)


@pytest.mark.parametrize("costs_tie", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_fast_form_keeps_the_front_of_each_group(seed, costs_tie):
    random = np.random.default_rng(seed)
    group = np.sort(random.integers(0, 12, 200))
    cost = random.integers(0, 5, 200) if costs_tie else random.random(200)
    margins = random.choice([0, 1, 2, 3, np.inf], (seed % 4, 200))
    values = np.column_stack([cost, *-margins])

    kept = nondominated_in_groups(group, cost, list(margins))
    for each in np.unique(group):
        every = values[group == each]
        front = every[nondominated(every)]
        fast = values[kept[group[kept] == each]]
        assert np.array_equal(fast[nondominated(fast)], front)
        # Where costs tie, it may also keep an item that one of the same cost dominates.
        assert costs_tie or len(fast) == len(front)


def test_of_equally_cheap_items_the_last_is_chosen():
    chosen, _ = cheapest_in_groups(np.array([0, 0, 0, 4, 4]), np.array([1.0, 1.0, 2.0, 3.0, 3.0]))
    assert chosen.tolist() == [1, 4]
