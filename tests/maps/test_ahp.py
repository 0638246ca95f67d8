from itertools import combinations

import numpy as np
import pytest

from towerline.core.errors import InputError
from towerline.core.maps.ahp import Comparison, priorities


def test_three_factors_match_the_closed_form():
    """With three factors the eigenvector is the rows' geometric mean, and λ = 1 + t + 1/t, t³ = a·c/b."""
    a = 3
    b = 5
    c = 4
    result = priorities("xyz", [Comparison(0, 1, a), Comparison(0, 2, b), Comparison(1, 2, c)])
    means = np.cbrt([a * b, c / a, 1 / (b * c)])
    t = np.cbrt(a * c / b)
    assert result.weights == pytest.approx(means / means.sum())
    assert result.consistency_ratio == pytest.approx((t + 1 / t - 2) / 2 / 0.58)


def test_consistent_judgements_give_back_their_weights_with_or_without_every_pair():
    random = np.random.default_rng(1)
    for count in range(1, 18):
        weights = random.uniform(1, 9, count)
        for share in (1.0, 0.5, 0.0):
            pairs = [(i, j) for i, j in combinations(range(count), 2) if j == i + 1 or random.random() < share]
            result = priorities(["f"] * count, [Comparison(i, j, weights[i] / weights[j]) for i, j in pairs])
            assert result.weights == pytest.approx(weights / weights.sum())
            assert result.consistency_ratio < 1e-9
            assert result.missing_pairs == count * (count - 1) // 2 - len(pairs)


def test_random_judgements_have_a_mean_ratio_of_one():
    random = np.random.default_rng(2)
    scale = [*range(1, 10), *(1 / np.arange(2, 10))]
    pairs = list(combinations(range(6), 2))
    for kept in (pairs, pairs[:-4]):
        trials = [[Comparison(i, j, random.choice(scale)) for i, j in kept] for _ in range(300)]
        assert np.mean([priorities("abcdef", trial).consistency_ratio for trial in trials]) == pytest.approx(1, abs=0.1)


def test_the_judgement_that_disagrees_is_named():
    pairs = [Comparison(i, j, 9 if (i, j) == (1, 3) else 1) for i, j in combinations(range(5), 2)]
    assert priorities("abcde", pairs).least_consistent == Comparison(1, 3, 9)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 1, 3)], "links 'z'"),
        ([(0, 1, 3), (1, 0, 3), (1, 2, 1)], "both 0.333 and 3"),
        ([(0, 1, 0), (1, 2, 1)], "'x' with 'y' is 0"),
        ([(0, 0, 2)], "'x' with 'x'"),
    ],
)
def test_unusable_comparisons_are_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        priorities("xyz", [Comparison(*pair) for pair in pairs])
