"""The three objectives of straight legs and of the towers between them. A route's objectives are their sum."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ...grid import FREE
from ...line.catenary import low_point_m
from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.rules.clearance_sampled import SAFETY_M, crossed_stations, sampled_floor_m
from ...line.rules.placement import too_flat
from ...line.spotting.stations import step_counts
from ...line.terrain.crossings import find_crossings, in_setback
from ...line.terrain.profile import integral_along_m
from ...progress import Progress
from ...shapes import batches
from .batch_spotting import FORBIDDEN, Spotted, spot_batch
from .gantries import Gantries, without_gantries
from .levels import tower_levels
from .rough_ground import ExactGround, Profiles, RoughGround

_BATCH_STATIONS = 60_000
_BATCH_SPANS = 4_000_000
_BATCH_CELLS = 200_000
_SIMILAR_LENGTH = 0.6
_ROUGH_SAG_LET_OFF = 0.04

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Prices:
    values: np.ndarray  # (legs, 3), without the towers at the legs' ends; the cost is infinite if unbuildable
    tower_leg: np.ndarray  # for each tower between the ends
    tower_share: np.ndarray  # of the way along its leg


class Bends:
    """The towers at the ends of legs. The search gives each a tension type."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design) -> None:
        self._ground = ground
        self._site = ground.site
        self._design = design
        towers = without_gantries(design).towers
        types = sorted((tower.max_angle_deg, min(tower.costs)) for tower in towers if tower.kind == "tension")
        self._limits_deg = np.array([angle_deg for angle_deg, _ in types])
        prices = np.minimum.accumulate([np.inf, *(cost for _, cost in types[::-1])])[::-1]
        self.price = float(prices[0])
        self._surcharges = prices - prices[0]
        self.sharpest_deg = float(self._limits_deg[-1])
        self.angle_matters = self.sharpest_deg < 180 or self._surcharges[-2] > 0
        self.terminal_surcharge = min(min(tower.costs) for tower in design.terminal_types) - self.price

    def allowed(self, xy: np.ndarray) -> np.ndarray:
        site = self._site
        allowed = site.grid.holds(xy) & (site.zones[site.grid.cell(xy)] == FREE)
        if site.crossings:
            allowed[allowed] = ~in_setback(site, self._design, xy[allowed])
        return np.asarray(allowed)

    def values(self, xy: np.ndarray) -> np.ndarray:
        """(points, 3) for the cheapest tension tower at each; the cost is infinite where none may stand."""
        site = self._site
        values = np.zeros((len(xy), 3))
        values[:, 0] = np.where(self.allowed(xy), self.price, np.inf)
        if site.site_cost is not None:
            values[:, 0] += site.site_cost[site.grid.cell(xy)]
        if site.access:
            values[:, 2] = self._ground.access_m(xy) / 1000
        return values

    def surcharge(self, angle_deg: np.ndarray) -> np.ndarray:
        """What these angles add to `price`; infinite where no type allows them."""
        return np.asarray(self._surcharges[np.searchsorted(self._limits_deg, angle_deg)])


class Pricer:
    """Prices legs, either roughly, to screen them, or nearly as the exact spotter will."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design, gantries: Gantries) -> None:
        self._ground = ground
        self._site = ground.site
        self._design = design
        self._gantries = gantries
        self._rough = rough = isinstance(ground, RoughGround)
        self._levels = tower_levels(design, rough)
        self._margin_m = SAFETY_M
        if rough:
            # Coarse stations waste part of a step on each span. The sag of that part is let off, to stay unbiased.
            span_m = economic_span_m(design)
            self._margin_m = -_ROUGH_SAG_LET_OFF * span_m**2 / (8 * design.catenary_hot_m)

    def price(self, starts: np.ndarray, ends: np.ndarray, progress: Progress, mapper: Mapper = map) -> Prices:
        """Legs of about one length are priced together. `mapper` may run those batches on threads."""
        length_m = np.hypot(*(ends - starts).T)
        counts = step_counts(self._design, length_m, self._levels.fineness)
        order = np.flatnonzero(length_m >= self._design.min_span_m)
        order = order[np.argsort(counts[order], kind="stable")]
        spans = self._levels.fineness * 12 * len(self._levels.heights_m) ** 2
        limit = min(_BATCH_STATIONS, _BATCH_SPANS // spans)
        batches = []
        while len(order):
            longest = counts[order[-1]]
            similar = len(order) - np.searchsorted(counts[order], longest * _SIMILAR_LENGTH)
            size = max(min(limit // longest, max(similar, limit // longest // 5)), 1)
            batches.append(order[-size:])
            order = order[:-size]

        def price_batch(batch: np.ndarray) -> Prices:
            progress.check()
            return self._price_batch(starts[batch], ends[batch], length_m[batch], counts[batch])

        values = np.zeros((len(starts), 3))
        legs = [np.empty(0, np.intp)]
        shares = [np.empty(0)]
        values[:, 0] = np.inf
        for batch, prices in zip(batches, mapper(price_batch, batches)):
            values[batch] = prices.values
            legs.append(batch[prices.tower_leg])
            shares.append(prices.tower_share)
        return Prices(values, np.concatenate(legs), np.concatenate(shares))

    def _price_batch(self, starts: np.ndarray, ends: np.ndarray, length_m: np.ndarray, counts: np.ndarray) -> Prices:
        design = self._design
        values = np.zeros((len(starts), 3))
        values[:, 0] = np.inf
        under = self._ground.profiles(starts, ends, counts)
        if not len(under.legs):
            return Prices(values, under.legs, np.empty(0))
        starts, ends, length_m, counts = (column[under.legs] for column in (starts, ends, length_m, counts))
        step_m = length_m / counts
        every = np.arange(len(counts))
        floor_m, too_flat = self._floor_m(under, starts, ends, step_m, counts)
        self._gantries.sink(under.ground_m, starts, ends, counts)
        footing = under.closed * (FORBIDDEN if self._rough else np.full(1, FORBIDDEN, float))
        if under.site_cost is not None:
            footing += under.site_cost * np.float32(1 / self._levels.span_cost)
        footing[0] = footing[counts, every] = 0
        premiums = [self._levels.height_premiums(self._gantries, xy) for xy in (starts, ends)]
        towers = spot_batch(design, self._levels, counts, step_m, under.ground_m, floor_m, footing, premiums)
        cost = towers.cost + (np.ceil(length_m / design.max_section_m) - 1) * self._levels.section_premium
        cost[too_flat] = np.inf
        values[under.legs, 0] = cost
        inner = (towers.station > 0) & (towers.station < counts[towers.leg])
        leg = towers.leg[inner]
        share = towers.station[inner] / counts[towers.leg[inner]]
        if cold_m := design.catenary_cold_m:
            uplifted = np.flatnonzero(inner)[self._uplifted(under, towers, step_m, np.flatnonzero(inner), cold_m)]
            premium = self._levels.tension_premium[towers.level[uplifted]]
            values[under.legs, 0] += np.bincount(towers.leg[uplifted], premium, len(counts))
        if under.impact is not None:
            values[under.legs, 1] = self._impact(under, under.impact, towers, step_m, counts)
        elif self._site.impact is not None:
            # Stations would miss the corner of a zone that a leg cuts, and the search would seek such corners out.
            for batch in batches(length_m / self._site.grid.cell_m, _BATCH_CELLS):
                values[under.legs[batch], 1] = (
                    integral_along_m(self._site.grid, self._site.impact, starts[batch], ends[batch]) / 1000
                )
        if self._site.access:
            access_m = self._ground.access_m(starts[leg] + share[:, None] * (ends - starts)[leg])
            values[under.legs, 2] = np.bincount(leg, access_m, len(counts)) / 1000
        return Prices(values, under.legs[leg], share)

    def _floor_m(
        self, under: Profiles, starts: np.ndarray, ends: np.ndarray, step_m: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The level that the wire must keep at each station, and the legs that cross something too flatly."""
        design = self._design
        ground_m = under.ground_m
        floor_m = sampled_floor_m(design, ground_m, self._margin_m, not self._rough)
        if not self._site.crossings:
            return floor_m, np.empty(0, np.intp)
        found = find_crossings(self._site, design, starts, ends)
        crossing, at = crossed_stations(found, step_m, counts, self._rough)
        np.maximum.at(floor_m, at, ground_m[at] + found.wire_height_m[crossing] + self._margin_m)
        return floor_m, found.leg[too_flat(found)]

    def _tops_m(self, under: Profiles, towers: Spotted) -> np.ndarray:
        return np.asarray(under.ground_m[towers.station, towers.leg] + self._levels.heights_m[towers.level])

    def _uplifted(
        self, under: Profiles, towers: Spotted, step_m: np.ndarray, inner: np.ndarray, cold_m: float
    ) -> np.ndarray:
        """Which inner towers have a negative cold weight span, and so must be tension towers."""
        top_m = self._tops_m(under, towers)
        along_m = towers.station * step_m[towers.leg]
        behind_m, ahead_m = (
            low_point_m(np.abs(along_m[other] - along_m[inner]), top_m[other] - top_m[inner], cold_m)
            for other in (inner - 1, inner + 1)
        )
        return np.asarray(behind_m + ahead_m < 0)

    def _impact(
        self, under: Profiles, impact: np.ndarray, towers: Spotted, step_m: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        if not self._site.published_impact:
            repeats = len(impact) - counts - 0.5
            return np.asarray((impact.sum(axis=0, dtype=float) - impact[0] / 2 - impact[-1] * repeats) * step_m / 1000)
        score = impact[towers.station, towers.leg]
        leg = towers.leg[1:]
        length_m = np.hypot(np.diff(towers.station) * step_m[leg], np.diff(self._tops_m(under, towers)))
        spans = (score[:-1] + score[1:]) / 2 * length_m * (towers.station[1:] > 0)
        return np.bincount(leg, spans, len(counts)) / 1000
