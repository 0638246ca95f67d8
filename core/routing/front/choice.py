"""Choosing among routes: the one score behind `chooseroute`, the explorer's sliders and the label "balanced".

`values` is (routes, objectives), all minimised, with NaN where unknown. An objective that no route has is absent and
is left out. A route that lacks an objective which the others have, and which carries weight, has no score.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...pareto import weighted_sum

# Scores that agree to this many digits are tied, so that rounding does not decide between them.
_TIE_DIGITS = 12


def present(values: np.ndarray) -> np.ndarray:
    """For each objective, whether any route has a value for it."""
    return np.isfinite(values).any(axis=0)


def normalised(values: np.ndarray) -> np.ndarray:
    """Each objective from 0 on its best route to 1 on its worst; 0 where all routes agree, NaN where unknown."""
    values = np.asarray(values, dtype=float)
    known = np.isfinite(values)
    best = np.min(values, axis=0, where=known, initial=np.inf)
    worst = np.max(values, axis=0, where=known, initial=-np.inf)
    spread = worst - best
    # Rounding noise must not be stretched into a full-scale difference.
    differs = spread > 1e-9 * np.maximum(np.abs(best), np.abs(worst))
    above_best = np.where(known, values, np.nan) - np.where(differs, best, 0.0)
    # Adding 0 turns a negative zero into a plain one.
    return above_best / np.where(differs, spread, np.inf) + 0.0


def shares(weights: Sequence[float] | np.ndarray, given: Sequence[bool] | np.ndarray) -> np.ndarray:
    """The weights scaled to add up to 1 over the objectives that are given, and 0 on the others."""
    weights = np.asarray(weights, dtype=float)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("Each weight must be a finite number, zero or more.")
    if not weights.any():
        raise InputError("All weights are zero. Give at least one objective a weight above zero.")
    weights = np.where(given, weights / weights.max(), 0.0)
    if not weights.any():
        raise InputError("Only objectives without values have a weight. Give a weight to one that has values.")
    return weights / weights.sum()


def scores(values: np.ndarray, weights: Sequence[float] | np.ndarray) -> np.ndarray:
    """The weighted mean of each route's normalised objectives: 0 is best in all of them, 1 worst in all."""
    if not len(values):
        return np.empty(0)
    share = shares(weights, present(values))
    return weighted_sum(normalised(values)[:, share > 0], share[share > 0])


def ranking(values: np.ndarray, weights: Sequence[float] | np.ndarray) -> np.ndarray:
    """The routes' indices, best first, with unscored routes last.

    A tie goes to the route whose worst objective is least bad, and then to the lower objectives in their order, so a
    route never ranks ahead of one that dominates it.
    """
    if not len(values):
        return np.empty(0, dtype=np.intp)
    scaled = normalised(values)[:, present(values)]
    score = scores(values, weights).round(_TIE_DIGITS)
    return np.lexsort([*scaled.T[::-1], scaled.max(axis=1).round(_TIE_DIGITS), score])


def balanced(values: np.ndarray) -> int:
    """The index of the route that ranks first under equal weights."""
    return int(ranking(values, np.ones(np.shape(values)[1]))[0])
