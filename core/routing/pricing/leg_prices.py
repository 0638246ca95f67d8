"""Prices straight legs: it places the cheapest towers on each, and adds up their objectives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.objectives import COST_COLUMN, SiteTerm, from_stations, from_tower_cells
from ...line.rules import placement, spans
from ...line.rules.clearance_sampled import SAFETY_M, crossed_stations, sampled_floor_m
from ...line.spotting.stations import COARSE_STEPS_PER_SPAN, step_counts
from ...line.terrain.crossings import find_crossings
from ...progress import Progress
from ...shapes import batches
from .batch_spotting import FORBIDDEN, Spotted, spot_batch
from .exact_ground import ExactGround, Stations
from .gantries import Gantries
from .levels import Levels
from .rough_ground import RoughGround
from .tuning import BATCHES, PRICING


class Prices(NamedTuple):
    """The objectives of legs, and where the towers between their ends stand."""

    values: np.ndarray  # without the towers at the legs' ends; the cost is infinite where a leg cannot be built
    tower_leg: np.ndarray
    tower_share: np.ndarray  # of the way along its leg


class _Legs(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray
    length_m: np.ndarray
    step_counts: np.ndarray

    @property
    def step_m(self) -> np.ndarray:
        return self.length_m / self.step_counts

    def take(self, chosen: np.ndarray) -> _Legs:
        return _Legs(*(column[chosen] for column in self))


class Pricer:
    """Gives the rough price over `RoughGround`, and the close price over `ExactGround`."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design, gantries: Gantries) -> None:
        self._ground = ground
        self._scoring = ground.scoring
        self._design = design
        self._gantries = gantries
        self._is_rough = isinstance(ground, RoughGround)
        self._levels = Levels(design, self._is_rough)
        self._margin_m = SAFETY_M
        if self._is_rough:
            level_sag_m = economic_span_m(design) ** 2 / (8 * design.catenary_hot_m)
            self._margin_m = -PRICING.rough_sag_discount * level_sag_m

    def price(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> Prices:
        """Legs of about one length are priced together."""
        length_m = np.hypot(*(ends - starts).T)
        legs = _Legs(starts, ends, length_m, step_counts(self._design, length_m, self._levels.fineness))
        values = self._unbuildable(len(starts))
        tower_legs = [np.empty(0, np.intp)]
        tower_shares = [np.empty(0)]
        for batch in self._batches(legs):
            progress.check()
            prices = self._price_batch(legs.take(batch))
            values[batch] = prices.values
            tower_legs.append(batch[prices.tower_leg])
            tower_shares.append(prices.tower_share)
        return Prices(values, np.concatenate(tower_legs), np.concatenate(tower_shares))

    def _unbuildable(self, count: int) -> np.ndarray:
        values = self._scoring.zeros(count)
        values[:, COST_COLUMN] = np.inf
        return values

    def _batches(self, legs: _Legs) -> list[np.ndarray]:
        """The legs that are long enough for one span, in groups of similar length, longest first."""
        counts = legs.step_counts
        waiting = np.flatnonzero(legs.length_m >= self._design.min_span_m)
        waiting = waiting[np.argsort(counts[waiting], kind="stable")]
        prices_per_station = self._levels.fineness * (COARSE_STEPS_PER_SPAN + 1) * len(self._levels.heights_m) ** 2
        most_stations = min(BATCHES.stations, BATCHES.span_prices // prices_per_station)
        groups = []
        while len(waiting):
            longest = counts[waiting[-1]]
            room = most_stations // longest
            similar = len(waiting) - np.searchsorted(counts[waiting], longest * BATCHES.similar_length)
            size = max(min(room, max(similar, int(room * BATCHES.least_fill))), 1)
            groups.append(waiting[-size:])
            waiting = waiting[:-size]
        return groups

    def _price_batch(self, all_legs: _Legs) -> Prices:
        values = self._unbuildable(len(all_legs.starts))
        stations = self._ground.stations(all_legs.starts, all_legs.ends, all_legs.step_counts)
        if not len(stations.legs):
            return Prices(values, stations.legs, np.empty(0))
        legs = all_legs.take(stations.legs)
        towers = self._spot(legs, stations)
        inner = np.flatnonzero((towers.station > 0) & (towers.station < legs.step_counts[towers.leg]))
        values[stations.legs] = self._values(legs, stations, towers, inner)
        leg = towers.leg[inner]
        return Prices(values, stations.legs[leg], towers.station[inner] / legs.step_counts[leg])

    def _spot(self, legs: _Legs, stations: Stations) -> Spotted:
        """The cheapest towers of each leg, without the rules on loads and sections."""
        levels = self._levels
        floor_m, crossing_too_flat = self._floor_m(legs, stations.ground_m)
        self._gantries.lower_ground(stations.ground_m, legs.starts, legs.ends, legs.step_counts)
        # The close price adds up in double precision.
        site_cost = stations.closed * np.full(1, FORBIDDEN, np.float32 if self._is_rough else float)
        for term in self._scoring.tower_terms:
            if term.column == COST_COLUMN:
                site_cost += stations.rasters[term.name] * np.float32(1 / levels.span_cost)
        # The towers at a leg's ends are priced by `BendPrices`.
        site_cost[0] = 0
        site_cost[legs.step_counts, np.arange(len(legs.starts))] = 0
        towers = spot_batch(
            self._design,
            levels,
            legs.step_counts,
            legs.step_m,
            stations.ground_m,
            floor_m,
            site_cost,
            start_premiums=levels.height_premiums(self._gantries, legs.starts),
            end_premiums=levels.height_premiums(self._gantries, legs.ends),
        )
        towers.cost[crossing_too_flat] = np.inf
        return towers

    def _floor_m(self, legs: _Legs, ground_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest level of the wire at each station, and the legs that cross something at too small an angle."""
        site = self._ground.site
        floor_m = sampled_floor_m(self._design, ground_m, self._margin_m, with_crests=not self._is_rough)
        if not site.crossings:
            return floor_m, np.empty(0, np.intp)
        crossings = find_crossings(site, self._design, legs.starts, legs.ends)
        crossing, at = crossed_stations(crossings, legs.step_m, legs.step_counts, nearest_only=self._is_rough)
        np.maximum.at(floor_m, at, ground_m[at] + crossings.wire_height_m[crossing] + self._margin_m)
        return floor_m, crossings.leg[placement.too_flat(crossings)]

    def _values(self, legs: _Legs, stations: Stations, towers: Spotted, inner: np.ndarray) -> np.ndarray:
        """The objectives of each leg. `inner` are those of the `towers` that stand between the legs' ends."""
        levels = self._levels
        count = len(legs.starts)
        leg = towers.leg[inner]
        # From each tower to the next in the list. Between two legs these mean nothing, and are not used.
        span_m = np.diff(towers.station) * legs.step_m[towers.leg[1:]]
        rise_m = np.diff(stations.ground_m[towers.station, towers.leg] + levels.heights_m[towers.level])

        values = self._scoring.zeros(count)
        further_sections = spans.fewest_sections(self._design, legs.length_m) - 1
        values[:, COST_COLUMN] = towers.cost + further_sections * levels.section_premium
        if levels.load_limits:
            from_behind_m = levels.loads_m(span_m[inner - 1], -rise_m[inner - 1])
            from_ahead_m = levels.loads_m(span_m[inner], rise_m[inner])
            premiums = levels.load_premiums(towers.level[inner], from_behind_m + from_ahead_m)
            values[:, COST_COLUMN] += np.bincount(leg, premiums, count)
        for term in self._scoring.tower_terms:
            if term.column != COST_COLUMN:  # `towers.cost` already holds those of the cost
                values[:, term.column] += np.bincount(
                    leg, stations.rasters[term.name][towers.station[inner], leg], count
                )
        for term in self._scoring.line_terms:
            if term.from_tower_cells:
                at_towers = stations.rasters[term.name][towers.station, towers.leg]
                of_spans = from_tower_cells(term, at_towers, np.hypot(span_m, rise_m)) * (towers.station[1:] > 0)
                values[:, term.column] += np.bincount(towers.leg[1:], of_spans, count)
            else:
                values[:, term.column] += self._along_legs(term, legs, stations)
        for term in self._scoring.access_terms:
            share = towers.station[inner] / legs.step_counts[leg]
            xy = legs.starts[leg] + share[:, None] * (legs.ends - legs.starts)[leg]
            values[:, term.column] += np.bincount(leg, self._ground.access_m(xy), count) / term.unit_m
        return values

    def _along_legs(self, term: SiteTerm, legs: _Legs, stations: Stations) -> np.ndarray:
        if term.name in stations.rasters:
            return from_stations(term, stations.rasters[term.name], legs.step_counts, legs.step_m)
        parts = batches(legs.length_m / self._ground.site.grid.cell_m, BATCHES.cells)
        return np.concatenate([self._scoring.along_legs(term, legs.starts[part], legs.ends[part]) for part in parts])
