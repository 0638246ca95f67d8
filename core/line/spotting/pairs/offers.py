"""The towers among which one pass chooses. The time of a pass grows with the cube of their number on each kilometre."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....shapes import runs
from .surveyed_line import Row, SurveyedLine

# A design with more heights than this has only some of them on offer at each station.
_MOST_LEVELS = 5


class Offer(NamedTuple):
    """Some stations, and the towers that may stand there."""

    station: np.ndarray  # rising
    prices: np.ndarray  # [index into `station`, level, type]; infinite for a tower that is not on offer
    row: Row | None = None  # its spans are on offer whatever rules they break, so the pass finds some row
    is_settled: np.ndarray | None = None  # for each tower of `row`: whether it must stay as it is


def whole_line(line: SurveyedLine, stride: int, may_be_barred: bool) -> Offer:
    """Stations `stride` apart. One where no tower may stand gives way to the nearest one that is free."""
    station = np.arange(0, len(line.chainage_m), stride)
    nearest_first = np.argsort(np.abs(np.arange(stride) - stride // 2), kind="stable") - stride // 2
    nearby = (station[:, None] + nearest_first).clip(0, station[-1])
    station = nearby[np.arange(len(station)), line.is_barred[nearby].argmin(axis=1)]
    station = np.union1d(station[may_be_barred | ~line.is_barred[station]], line.vertices)
    prices = line.prices(station)
    prices[:, ~_spread_levels(line)] = np.inf
    return Offer(station, prices)


def around(line: SurveyedLine, row: Row, moves: np.ndarray, is_free: np.ndarray, stride: int = 0) -> Offer:
    """The towers of a row, of which each free one may change, and move by any of these numbers of stations.

    With a `stride`, the spans of the free towers also have stations so far apart, where towers may be added.
    """
    may_move = is_free & ~np.isin(row.station, line.vertices)
    moved = (row.station[may_move, None] + moves).ravel().clip(0, row.station[-1])
    added = np.empty(0, np.intp)
    if stride:
        spans = np.flatnonzero(is_free[:-1] | is_free[1:])
        span, step = runs(np.diff(row.station)[spans])
        added = row.station[spans][span] + step
        added = added[added % stride == 0]
    station = np.union1d(moved, added)
    station = np.union1d(station[~line.is_barred[station]], row.station)
    prices = line.prices(station)

    heights_m = line.model.family.heights_m
    if len(heights_m) > _MOST_LEVELS:
        nearest = np.searchsorted((row.station[:-1] + row.station[1:]) / 2, station)
        # Where towers move in long steps, their heights do too: a third of the way between two spread levels.
        level_step = 1 if np.diff(moves).max() == 1 else math.ceil((len(heights_m) - 1) / (_MOST_LEVELS - 1) / 3)
        steps, remainder = np.divmod(np.arange(len(heights_m)) - row.level[nearest, None], level_step)
        is_offered = (np.abs(steps) <= _MOST_LEVELS // 2) & (remainder == 0)
        is_offered[np.isin(station, added)] |= _spread_levels(line)
        prices[~is_offered] = np.inf

    # A settled tower may still become a stronger one of its kind, which leaves every wire as it is.
    is_tension = line.model.family.is_tension
    is_same_level = np.arange(len(heights_m)) == row.level[~is_free, None]
    is_same_kind = is_tension == is_tension[row.type[~is_free], None]
    settled = np.searchsorted(station, row.station[~is_free])
    prices[settled] = np.where(is_same_level[:, :, None] & is_same_kind[:, None], prices[settled], np.inf)

    # Fitting may choose a tower that a pass never would. It stays on offer, as a breach, where no other is.
    own = (np.searchsorted(station, row.station), row.level, row.type)
    has_none = prices[own[:2]].min(axis=1) == np.inf
    prices[own] = np.where(has_none, line.model.penalties.per_breach, prices[own])
    return Offer(station, prices, row, ~is_free)


def _spread_levels(line: SurveyedLine) -> np.ndarray:
    """For each level, whether it is among a few that are spread evenly from some type's lowest to its tallest."""
    prices = line.model.family.prices
    is_chosen = np.zeros(prices.shape[1], bool)
    for type_prices in prices:
        made = np.flatnonzero(type_prices < np.inf)
        is_chosen[made[np.linspace(0, len(made) - 1, _MOST_LEVELS).round().astype(np.intp)]] = True
    return is_chosen
