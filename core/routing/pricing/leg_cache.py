"""Prices legs for the search, roughly or closely, and remembers the prices. Children share most of their legs."""

from __future__ import annotations

from itertools import repeat
from typing import NamedTuple

import numpy as np

from ...line.design.line_design import Design
from ...line.objectives import COST_COLUMN
from ...line.rules import loads
from ...progress import Progress
from .exact_ground import ExactGround
from .gantries import Gantries
from .leg_prices import Pricer, Prices
from .rough_ground import RoughGround
from .tuning import BATCHES, PRICING


def point_keys(xy: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each point's exact coordinates."""
    x, y = np.ascontiguousarray(xy.T, float).view(np.uint64)
    return _mixed(_mixed(x) + y)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Spread each input bit over all 64, with the multipliers of the SplitMix64 generator."""
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def _leg_keys(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return _mixed(point_keys(starts)) + point_keys(ends)


class LegValues(NamedTuple):
    """What the search needs of each priced leg, as in `Prices`."""

    values: np.ndarray
    end_loads_m: np.ndarray

    def take(self, chosen: np.ndarray) -> LegValues:
        return LegValues(self.values[chosen], self.end_loads_m[chosen])

    def put(self, chosen: np.ndarray, new: LegValues) -> None:
        self.values[chosen] = new.values
        self.end_loads_m[chosen] = new.end_loads_m


class LegCache:
    """The values of legs as `Pricer` gives them, by the hash of each leg's two ends."""

    def __init__(self, exact: ExactGround, rough: RoughGround, design: Design, gantries: Gantries) -> None:
        self._close_pricer = Pricer(exact, design, gantries)
        self._rough_pricer = Pricer(rough, design, gantries)
        self._rough_factor: float | None = None
        # A stored row holds a leg's values, and then its loads at both ends.
        self._objective_count = len(exact.scoring.objectives)
        self._limit_count = len(loads.load_limits(design))
        width = self._objective_count + 2 * self._limit_count
        # Close prices come a few at a time, so they are rows of a growing table.
        self._close_row: dict[int, int] = {}
        self._close_values = np.empty((0, width))
        self._tower_fractions: list[np.ndarray] = []
        # Rough prices come in thousands, so they are sorted by key. A last row of NaN answers for any key beyond them.
        self._rough_keys = np.zeros(1, np.uint64)
        self._rough_values = np.full((1, width), np.nan)

    def forget_if_full(self) -> None:
        """Bound the memory. Do not call it between `close_values` and `tower_fractions`, which needs those legs."""
        if len(self._close_row) > BATCHES.cached_legs:
            self._close_row = {}
            self._tower_fractions = []
        if len(self._rough_keys) > BATCHES.cached_legs:
            self._rough_keys = self._rough_keys[-1:]
            self._rough_values = self._rough_values[-1:]

    def recall(self, starts: np.ndarray, ends: np.ndarray) -> tuple[LegValues, np.ndarray]:
        """The values of legs, which are NaN if never priced, and whether each is a close price and not a rough one."""
        keys, inverse = np.unique(_leg_keys(starts, ends), return_inverse=True)
        places = np.searchsorted(self._rough_keys[:-1], keys)
        has_rough = self._rough_keys[places] == keys
        values = np.where(has_rough[:, None], self._rough_values[places], np.nan)
        rows = self._close_rows(keys)
        is_close = rows >= 0
        values[is_close] = self._close_values[rows[is_close]]
        return self._from_rows(values.take(inverse, axis=0)), is_close[inverse]

    def rough_values(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> LegValues:
        """Price the legs roughly, even those that have been priced before. Ask `recall` first."""
        keys, distinct, inverse = np.unique(_leg_keys(starts, ends), return_index=True, return_inverse=True)
        values = _as_rows(self._rough_pricer.price(starts[distinct], ends[distinct], progress))
        if self._rough_factor is None:
            self._calibrate(starts[distinct], ends[distinct], values[:, COST_COLUMN], progress)
        values[:, COST_COLUMN] *= self._rough_factor or 1.0
        places = np.searchsorted(self._rough_keys[:-1], keys)
        self._rough_keys = np.insert(self._rough_keys, places, keys)
        self._rough_values = np.insert(self._rough_values, places, values, axis=0)
        return self._from_rows(values[inverse])

    def close_values(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> LegValues:
        """Price closely those of the legs that are new, and return the values of all."""
        keys, distinct, inverse = np.unique(_leg_keys(starts, ends), return_index=True, return_inverse=True)
        rows = self._close_rows(keys)
        is_new = rows < 0
        if is_new.any():
            new = distinct[is_new]
            rows[is_new] = self._add_close(starts[new], ends[new], progress)
            self._close_row.update(zip(keys[is_new].tolist(), rows[is_new].tolist()))
        return self._from_rows(self._close_values[rows[inverse]])

    def tower_fractions(self, line: np.ndarray) -> list[np.ndarray]:
        """For each closely priced leg of a line: how far along it the towers between its ends stand, from 0 to 1."""
        keys = _leg_keys(line[:-1], line[1:])
        return [self._tower_fractions[self._close_row[key]] for key in keys.tolist()]

    def _add_close(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> np.ndarray:
        """Price these legs closely, and return the rows in which they are stored."""
        prices = self._close_pricer.price(starts, ends, progress)
        rows = len(self._tower_fractions) + np.arange(len(starts))
        if rows[-1] >= len(self._close_values):
            self._close_values = np.resize(self._close_values, (2 * (rows[-1] + 1), self._close_values.shape[1]))
        self._close_values[rows] = _as_rows(prices)
        shares = prices.tower_fraction[np.argsort(prices.tower_leg, kind="stable")]
        edges = np.r_[0, np.cumsum(np.bincount(prices.tower_leg, minlength=len(starts)))].tolist()
        self._tower_fractions += [shares[first:stop] for first, stop in zip(edges, edges[1:])]
        return rows

    def _calibrate(self, starts: np.ndarray, ends: np.ndarray, rough_costs: np.ndarray, progress: Progress) -> None:
        """Measure how much too high rough prices are. Uncorrected, a new leg could not compete with a known one."""
        # The legs are in the order of their hashes, so the first ones are a random sample.
        sample = np.flatnonzero(np.isfinite(rough_costs))[: PRICING.calibration_legs]
        if len(sample) < PRICING.calibration_legs:
            return
        close_costs = self.close_values(starts[sample], ends[sample], progress).values[:, COST_COLUMN]
        buildable = np.isfinite(close_costs)
        ratio = (close_costs[buildable].sum() + 1e-9) / (rough_costs[sample][buildable].sum() + 1e-9)
        self._rough_factor = min(ratio, 1) ** PRICING.calibration_power

    def _close_rows(self, keys: np.ndarray) -> np.ndarray:
        """The row of each key, or -1."""
        return np.fromiter(map(self._close_row.get, keys.tolist(), repeat(-1)), np.intp, len(keys))

    def _from_rows(self, rows: np.ndarray) -> LegValues:
        end_loads_m = rows[:, self._objective_count :].reshape(len(rows), 2, self._limit_count)
        return LegValues(rows[:, : self._objective_count], end_loads_m)


def _as_rows(prices: Prices) -> np.ndarray:
    return np.hstack([prices.values, prices.end_loads_m[:, 0], prices.end_loads_m[:, 1]])
