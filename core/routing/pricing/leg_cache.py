"""Prices legs for the search, roughly or closely, and remembers them."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from ...line.design.line_design import Design
from ...progress import Progress
from .gantries import Gantries
from .leg_prices import Mapper, Pricer
from .rough_ground import ExactGround, RoughGround

_MOST_REMEMBERED = 600_000
_CALIBRATION_LEGS = 200
# The correction is overdone a little: a leg that is passed over is lost, but one that disappoints is only priced.
_HOPE = 1.3


def point_keys(xy: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each point's exact coordinates."""
    x, y = np.ascontiguousarray(xy.T, float).view(np.uint64)
    return _mixed(_mixed(x) + y)


def _mixed(bits: np.ndarray) -> np.ndarray:
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _leg_keys(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.asarray(_mixed(point_keys(starts)) + point_keys(ends))


class LegBook:
    """Values are (legs, 3), as `Pricer` gives them."""

    def __init__(
        self, exact: ExactGround, rough: RoughGround, design: Design, gantries: Gantries, mapper: Mapper
    ) -> None:
        """`mapper` runs the rough batches. Close ones are too small to gain from a second thread."""
        self._close, self._rough = (Pricer(ground, design, gantries) for ground in (exact, rough))
        self._mapper = mapper
        self._rough_factor: float | None = None
        self._row: dict[int, int] = {}
        self._values = np.empty((1024, 3))
        self._shares: list[np.ndarray] = []
        # Sorted by key, but for a last row that stands for any leg past them.
        self._rough_keys = np.zeros(1, np.uint64)
        self._rough_values = np.full((1, 3), np.nan)

    def tidy(self) -> None:
        """Bound the memory. Call it between steps: `tower_shares` needs its legs to be remembered."""
        if len(self._row) > _MOST_REMEMBERED:
            self._row = {}
            self._shares = []
        if len(self._rough_keys) > _MOST_REMEMBERED:
            self._rough_keys = self._rough_keys[-1:]
            self._rough_values = self._rough_values[-1:]

    def recall(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of legs, NaN where never priced, and which of them are close ones, not rough."""
        # Children share many legs, and sorted keys are found sooner.
        keys, back = np.unique(_leg_keys(starts, ends), return_inverse=True)
        rows = self._rows(keys)
        places = np.searchsorted(self._rough_keys[:-1], keys)
        values = np.where((self._rough_keys[places] == keys)[:, None], self._rough_values[places], np.nan)
        values[rows >= 0] = self._values[rows[rows >= 0]]
        return values.take(back, axis=0), rows[back] >= 0

    def estimate(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> np.ndarray:
        """Prices the legs roughly, even those that it has seen: ask `recall` first."""
        keys, new, back = np.unique(_leg_keys(starts, ends), return_index=True, return_inverse=True)
        values = self._rough.price(starts[new], ends[new], progress, self._mapper).values
        values[:, 0] *= self._calibrated(starts[new], ends[new], values[:, 0], progress)
        places = np.searchsorted(self._rough_keys[:-1], keys)
        self._rough_keys = np.insert(self._rough_keys, places, keys)
        self._rough_values = np.insert(self._rough_values, places, values, axis=0)
        return np.asarray(values[back])

    def price(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> np.ndarray:
        keys, first, back = np.unique(_leg_keys(starts, ends), return_index=True, return_inverse=True)
        rows = self._rows(keys)
        unknown = rows < 0
        if unknown.any():
            new = first[unknown]
            known = len(self._shares)
            prices = self._close.price(starts[new], ends[new], progress)
            if known + len(new) > len(self._values):
                self._values = np.resize(self._values, (2 * (known + len(new)), 3))
            rows[unknown] = np.arange(known, known + len(new))
            self._values[rows[unknown]] = prices.values
            self._row.update(zip(keys[unknown].tolist(), rows[unknown].tolist()))
            shares = prices.tower_share[np.argsort(prices.tower_leg, kind="stable")]
            edges = np.r_[0, np.cumsum(np.bincount(prices.tower_leg, minlength=len(new)))].tolist()
            self._shares += [shares[low:high] for low, high in zip(edges, edges[1:])]
        return np.asarray(self._values[rows[back]])

    def tower_shares(self, line: np.ndarray) -> list[np.ndarray]:
        """For each leg of a line that `price` has seen, how far along it the towers between its ends stand."""
        return [self._shares[self._row[key]] for key in _leg_keys(line[:-1], line[1:]).tolist()]

    def _calibrated(self, starts: np.ndarray, ends: np.ndarray, costs: np.ndarray, progress: Progress) -> float:
        """Rough prices use fewer tower heights, and run high. Left so, no new leg could compete with a known one."""
        sample = np.flatnonzero(np.isfinite(costs))[:_CALIBRATION_LEGS]  # in the order of their keys, so at random
        if self._rough_factor is None and len(sample) == _CALIBRATION_LEGS:
            close = self.price(starts[sample], ends[sample], progress)[:, 0]
            both = np.isfinite(close)
            self._rough_factor = min((close[both].sum() + 1e-9) / (costs[sample][both].sum() + 1e-9), 1) ** _HOPE
        return self._rough_factor or 1.0

    def _rows(self, keys: np.ndarray) -> np.ndarray:
        return np.fromiter(map(self._row.get, keys.tolist(), repeat(-1)), np.intp, len(keys))
