"""Weights from pairwise comparisons: Saaty's analytic hierarchy process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

ACCEPTABLE_RATIO = 0.1
SCALE = (0.11, 9)  # people type a ninth as 0.11
# Saaty's mean consistency index of random judgements, for 3 to 15 factors. It hardly changes above 15.
_RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48, 1.56, 1.57, 1.59)
_TYPING_TOLERANCE = 0.03  # people type a third as 0.33


@dataclass(frozen=True)
class Comparison:
    """Factor number `first` matters `times` as much as factor number `second`."""

    first: int
    second: int
    times: float


@dataclass(frozen=True, eq=False)
class Priorities:
    """The weights that follow from the comparisons, and how consistent the comparisons are."""

    weights: np.ndarray  # they add up to 1
    consistency_ratio: float
    missing_pairs: int
    least_consistent: Comparison | None  # the judgement that is furthest from the ratio of its weights


def priorities(names: Sequence[str], comparisons: Sequence[Comparison]) -> Priorities:
    """Calculate the weights, which are the principal eigenvector of the matrix of comparisons.

    With n factors and the eigenvalue λ, the consistency ratio is (λ - n) / (n - 1) / random index.

    A pair that was not compared is taken to agree with the weights (Harker's method). It cannot show a contradiction,
    so the random index shrinks with the number of comparisons beyond the n - 1 that are needed.
    """
    count = len(names)
    matrix = _matrix(names, comparisons)
    _require_linked(names, matrix > 0)
    missing = (matrix == 0).sum(axis=1)
    values, vectors = np.linalg.eig(matrix + np.diag(missing))
    principal = np.argmax(values.real)
    weights = np.abs(vectors[:, principal].real)
    shares = weights / weights.sum()
    missing_pairs = int(missing.sum()) // 2
    spare_pairs = (count - 1) * (count - 2) // 2  # all pairs, less the n - 1 that are needed
    if missing_pairs == spare_pairs:
        return Priorities(shares, 0.0, missing_pairs, None)

    full_random_index = _RANDOM_INDEX[min(count - 3, len(_RANDOM_INDEX) - 1)]
    random_index = full_random_index * (1 - missing_pairs / spare_pairs)
    consistency_index = float(values[principal].real - count) / (count - 1)
    ratio = max(consistency_index / random_index, 0.0)

    def disagreement(pair: Comparison) -> float:
        return abs(np.log(pair.times * weights[pair.second] / weights[pair.first]))

    return Priorities(shares, ratio, missing_pairs, max(comparisons, key=disagreement))


def _matrix(names: Sequence[str], comparisons: Sequence[Comparison]) -> np.ndarray:
    """The reciprocal matrix of the comparisons, with 0 for a pair that was not compared."""
    matrix = np.eye(len(names))
    for pair in comparisons:
        both = f"'{names[pair.first]}' with '{names[pair.second]}'"
        if not 1e-3 <= pair.times <= 1e3:
            raise InputError(f"The comparison of {both} is {pair.times:g}. Give a number from 1/9 to 9.")
        earlier = matrix[pair.first, pair.second]
        if not earlier:
            matrix[pair.first, pair.second] = pair.times
            matrix[pair.second, pair.first] = 1 / pair.times
        elif abs(np.log(pair.times / earlier)) > _TYPING_TOLERANCE:
            raise InputError(f"The comparison of {both} is both {earlier:.3g} and {pair.times:.3g}. Keep only one.")
    return matrix


def _require_linked(names: Sequence[str], compared: np.ndarray) -> None:
    """Refuse comparisons that leave the factors in separate groups, whose weights cannot be related."""
    linked = compared[np.argmax(compared.sum(axis=1))]
    for _ in names:
        linked = compared[linked].any(axis=0)
    if not linked.all():
        apart = ", ".join(f"'{name}'" for name, found in zip(names, linked) if not found)
        other = names[int(np.argmax(linked))]
        raise InputError(f"No comparison links {apart} to '{other}'. Add a row that compares them.")
