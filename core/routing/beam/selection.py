"""Ranks the partial lines of one round of the beam search, so that the beam is both good and varied."""

from __future__ import annotations

import numpy as np

from .partial_lines import PartialLines, as_xy
from .tuning import BEAM

# Any large odd number scatters keys over a hash table.
_HASH_MULTIPLIER = 0x1E3779B97F4A7C15


def ranked_with_crowding(
    lines: PartialLines,
    scores: np.ndarray,
    cutoff: float,
    span_m: float,
    span_cost: float,
    large_square_penalty: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The lines that score below the cutoff, best first, and the best line in each large square.

    A penalty for crowding is added to `scores`.
    """
    ranked = np.flatnonzero(scores < cutoff)
    ranked = ranked[_fast_order(scores[ranked])]
    # Of the lines that end on the same tower of the same leg, only the best can be part of a cheapest line.
    tower_keys = (lines.leg[ranked] << 24) + (lines.station[ranked] << 3) + lines.level[ranked]
    ranked = ranked[first_occurrences(tower_keys)]
    squares = ((BEAM.small_square_spans, BEAM.small_square_penalty), (BEAM.large_square_spans, large_square_penalty))
    for side_spans, penalty in squares:
        better_in_square = _earlier_in_square(lines.point[ranked], side_spans * span_m, rng)
        scores[ranked] += penalty * span_cost * np.log1p(better_in_square)
        best_in_squares = ranked[better_in_square == 0]
        ranked = ranked[_fast_order(scores[ranked])]
    return ranked, best_in_squares


def first_occurrences(keys: np.ndarray) -> np.ndarray:
    """Where each distinct key first occurs, in order. A hash table lets a few repeats through, but needs no sort."""
    place = np.arange(len(keys))
    bits = len(keys).bit_length() + 3
    slot = (keys * _HASH_MULTIPLIER >> (64 - bits)) & ((1 << bits) - 1)
    first_in_slot = np.empty(1 << bits, np.intp)
    first_in_slot[slot[::-1]] = place[::-1]
    first = first_in_slot[slot]
    return np.flatnonzero((first == place) | (keys[first] != keys))


def _earlier_in_square(point: np.ndarray, side_m: float, rng: np.random.Generator) -> np.ndarray:
    """For each point, how many before it lie in the same square of a lattice that is shifted at random."""
    east, north = (as_xy(point) / side_m + rng.random(2)).astype(np.int64).T
    # The keys have 16 bits, as in `_fast_order`. It matters little if two distant squares share one.
    square = (east * 251 + north).astype(np.uint16)
    order = np.argsort(square, kind="stable")
    square = square[order]
    place = np.arange(len(point))
    first_of_square = np.maximum.accumulate(place * (square != np.roll(square, 1)))
    earlier = np.empty(len(point), np.float32)
    earlier[order] = place - first_of_square
    return earlier


def _fast_order(scores: np.ndarray) -> np.ndarray:
    """The order of the scores, rounded to 16 bits, which numpy sorts several times faster."""
    above_best = scores - scores.min(initial=np.inf)
    rounded = (above_best * (0xFFFF / (above_best.max(initial=0) or 1))).astype(np.uint16)
    return rounded.argsort(kind="stable")
