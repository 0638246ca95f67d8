import numpy as np
import pytest

from towerline.core.errors import InputError
from towerline.core.routing.front import choice

NAN = np.nan
FRONT = np.array([[100, 9, NAN], [120, 3, NAN], [200, 1, NAN]])


def test_scores_by_hand_leave_an_absent_objective_out():
    assert choice.scores(FRONT, [3, 1, 50]) == pytest.approx([0.25, 0.75 * 0.2 + 0.25 * 0.25, 0.75])
    assert choice.balanced(FRONT) == 1


def test_an_unknown_value_is_never_the_best_one():
    values = np.array([[1, NAN], [2, 5], [3, 4]])
    assert np.isnan(choice.scores(values, [1, 1])[0])
    assert choice.ranking(values, [1, 1])[-1] == 0
    assert choice.ranking(values, [1, 0])[0] == 0


def test_the_middle_of_a_straight_front_is_the_balanced_route():
    assert choice.balanced(np.array([[0, 4], [1, 3], [2, 2], [3, 1], [4, 0]])) == 2


def test_rounding_noise_and_single_routes_score_zero():
    assert choice.scores(np.array([[0.1 + 0.2], [0.3]]), [1]).tolist() == [0, 0]
    assert choice.scores(np.array([[5.0, 0.0]]), [1, 1]).tolist() == [0]
    assert choice.ranking(np.empty((0, 3)), [1, 1, 1]).size == 0


@pytest.mark.parametrize("weights", [[-1, 1, 1], [NAN, 1, 1], [np.inf, 1, 1], [0, 0, 0], [0, 0, 1]])
def test_unusable_weights_are_refused(weights):
    with pytest.raises(InputError, match="weight"):
        choice.scores(FRONT, weights)


def test_no_route_ranks_ahead_of_one_that_dominates_it_and_units_do_not_matter():
    random = np.random.default_rng(1)
    for _ in range(200):
        values = random.integers(0, 4, (8, 3)).astype(float)
        weights = random.permutation([1, *random.integers(0, 3, 2)])
        order = choice.ranking(values, weights)
        ranked = values[order]
        for place, route in enumerate(ranked):
            later = ranked[place + 1 :]
            assert not ((later <= route).all(axis=1) & (later < route).any(axis=1)).any()
        assert (choice.ranking(values * [1024, 1, 0.125] + 64, weights * 7) == order).all()
