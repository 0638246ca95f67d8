"""Prices straight legs: it places the cheapest towers on each, and adds up their objectives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...line.catenary import Metres, sag_m
from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.objectives import COST_COLUMN, SiteTerm, from_stations, from_tower_cells
from ...line.rules import placement
from ...line.rules.clearance_sampled import SAFETY_M, raise_at_crossings, sampled_floor_m
from ...line.rules.spans import fewest_sections, longest_span_m
from ...line.spotting.stations import COARSE_STEPS_PER_SPAN, step_counts
from ...line.terrain.crossings import crossing_costs, find_crossings
from ...progress import Progress
from ...shapes import batches
from .batch_spotting import FORBIDDEN, spot_batch
from .exact_ground import ExactGround, Stations
from .gantries import Gantries
from .leg_wires import LegWires
from .levels import Levels
from .rough_ground import RoughGround
from .spotted import Spans, Spotted, spans_of
from .tuning import BATCHES, PRICING


class Prices(NamedTuple):
    """The objectives of legs, and where the towers between their ends stand."""

    values: np.ndarray  # without the towers at the legs' ends; the cost is infinite where a leg cannot be built
    # [leg, start or end, load limit]: what the leg uses of the allowance of the tower at each end; 0 if unbuildable.
    end_loads_m: np.ndarray
    tower_leg: np.ndarray
    tower_fraction: np.ndarray  # of the way along its leg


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


class _Tables(NamedTuple):
    """All that placing the towers needs of the site, as tables [station, leg]."""

    ground_m: np.ndarray  # lowered under a gantry
    floor_m: np.ndarray  # the lowest level that the wire may have
    site_cost: np.ndarray  # in units of one span's cost; forbidding where no tower may stand

    def take(self, legs: np.ndarray) -> _Tables:
        return _Tables(*(table[:, legs] for table in self))


class Pricer:
    """Gives the rough price over `RoughGround`, and the close price over `ExactGround`."""

    def __init__(self, ground: RoughGround | ExactGround, design: Design, gantries: Gantries) -> None:
        self._ground = ground
        self._scoring = ground.scoring
        self._design = design
        self._gantries = gantries
        self._is_rough = isinstance(ground, RoughGround)
        self._levels = Levels(design, self._is_rough)
        self._wires = LegWires(design)
        self._margin_m = SAFETY_M
        if self._is_rough:
            level_sag_m = float(sag_m(economic_span_m(design), 0.0, design.catenary_hot_m))
            self._margin_m = -PRICING.rough_sag_discount * level_sag_m

    def price(self, starts: np.ndarray, ends: np.ndarray, progress: Progress) -> Prices:
        """Legs of about one length are priced together."""
        length_m = np.hypot(*(ends - starts).T)
        legs = _Legs(starts, ends, length_m, step_counts(self._design, length_m, self._levels.fineness))
        values = self._scoring.zeros(len(starts))
        values[:, COST_COLUMN] = np.inf
        end_loads_m = np.zeros((len(starts), 2, len(self._wires.assumed_limits)))
        tower_legs = [np.empty(0, np.intp)]
        tower_fractions = [np.empty(0)]
        for batch in self._batches(legs):
            progress.check()
            stations = self._ground.stations(starts[batch], ends[batch], legs.step_counts[batch])
            if len(stations.legs):
                open_legs = batch[stations.legs]
                prices = self._price_batch(legs.take(open_legs), stations)
                values[open_legs] = prices.values
                end_loads_m[open_legs] = prices.end_loads_m
                tower_legs.append(open_legs[prices.tower_leg])
                tower_fractions.append(prices.tower_fraction)
        return Prices(values, end_loads_m, np.concatenate(tower_legs), np.concatenate(tower_fractions))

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

    def _price_batch(self, legs: _Legs, stations: Stations) -> Prices:
        floor_m, crossing_cost = self._floor_m(legs, stations)
        tables = self._tables(legs, stations, floor_m)
        towers = self._spot(legs, tables)
        spans = spans_of(towers, legs.step_m, tables.ground_m, self._levels.heights_m)
        load_cost, end_loads_m = self._loads(towers, spans)

        values = self._term_values(legs, stations, towers, spans)
        further_sections = fewest_sections(self._design, legs.length_m) - 1
        values[:, COST_COLUMN] += towers.cost + further_sections * self._levels.section_surcharge
        values[:, COST_COLUMN] += load_cost + crossing_cost
        inner = spans.far_tower[spans.to_inner_tower]
        leg = towers.leg[inner]
        return Prices(values, end_loads_m, leg, towers.station[inner] / legs.step_counts[leg])

    def _floor_m(self, legs: _Legs, stations: Stations) -> tuple[np.ndarray, np.ndarray]:
        """The lowest level of the wire at each station, and the price of each leg's crossings.

        That price is infinite for a leg that crosses something at too small an angle.
        """
        site = self._ground.site
        ground_m = stations.ground_m
        floor_m = sampled_floor_m(
            self._design, ground_m, self._margin_m, not self._is_rough, stations.extra_clearance_m
        )
        if not site.crossings:
            return floor_m, np.zeros(len(legs.starts))
        crossings = find_crossings(site, self._design, legs.starts, legs.ends)
        height_m = crossings.wire_height_m + self._margin_m
        raise_at_crossings(floor_m, ground_m, crossings, height_m, legs.step_m, legs.step_counts, self._is_rough)
        cost = crossing_costs(crossings, len(legs.starts)).astype(float)
        cost[crossings.leg[placement.too_flat(crossings)]] = np.inf
        return floor_m, cost

    def _tables(self, legs: _Legs, stations: Stations, floor_m: np.ndarray) -> _Tables:
        self._gantries.lower_ground(stations.ground_m, legs.starts, legs.ends, legs.step_counts)
        # The close price adds up in double precision.
        site_cost = stations.closed * np.full(1, FORBIDDEN, np.float32 if self._is_rough else float)
        for term in self._scoring.tower_terms:
            if term.column == COST_COLUMN:
                site_cost += stations.rasters[term.name] * np.float32(1 / self._levels.span_cost)
        # The towers at a leg's ends are priced by `BendPrices`.
        site_cost[0] = 0
        site_cost[legs.step_counts, np.arange(len(legs.starts))] = 0
        return _Tables(stations.ground_m, floor_m, site_cost)

    def _spot(self, legs: _Legs, tables: _Tables) -> Spotted:
        """The cheapest towers of each leg, without the rules on loads and sections.

        The wire depends on the ruling span, which depends on the towers. The rough price guesses it once. The close
        price starts from the longest that is likely, and places the towers again wherever theirs turns out shorter.
        """
        design = self._design
        span_m = economic_span_m(design)
        if self._is_rough:
            guess_m = legs.length_m / np.ceil(legs.length_m / span_m - PRICING.rough_span_stretch).clip(1)
        else:
            guess_m = np.where(legs.length_m <= longest_span_m(design), legs.length_m, span_m)
        catenary_m = self._wires.lowest_m(guess_m)
        towers = self._spot_with(legs, tables, catenary_m)
        for _ in range(PRICING.ruling_span_rounds if self._wires.vary and not self._is_rough else 0):
            spans = spans_of(towers, legs.step_m, tables.ground_m, self._levels.heights_m)
            own_m = self._wires.lowest_m(spans.ruling_spans_m(len(legs.starts)))
            sags_more = np.isfinite(towers.cost) & (own_m * (1 + PRICING.accepted_extra_sag) < catenary_m)
            again = np.flatnonzero(sags_more)
            if not len(again):
                break
            catenary_m = np.where(sags_more, own_m, catenary_m)
            towers = towers.replaced(again, self._spot_with(legs.take(again), tables.take(again), catenary_m[again]))
        return towers

    def _spot_with(self, legs: _Legs, tables: _Tables, catenary_m: Metres) -> Spotted:
        levels = self._levels
        return spot_batch(
            self._design,
            levels,
            legs.step_counts,
            legs.step_m,
            catenary_m,
            *tables,
            start_surcharges=levels.height_surcharges(self._gantries, legs.starts),
            end_surcharges=levels.height_surcharges(self._gantries, legs.ends),
        )

    def _loads(self, towers: Spotted, spans: Spans) -> tuple[np.ndarray, np.ndarray]:
        """What stronger types add to the cost of each leg, and the `end_loads_m` of `Prices`."""
        levels = self._levels
        count = len(towers.cost)
        end_loads_m = np.zeros((count, 2, len(self._wires.assumed_limits)))
        if not self._wires.assumed_limits:
            return np.zeros(count), end_loads_m
        ruling_m = spans.ruling_spans_m(count)[spans.leg] if self._wires.vary else None
        at_near_tower_m = self._wires.loads_m(spans.length_m, spans.rise_m, ruling_m)
        at_far_tower_m = self._wires.loads_m(spans.length_m, -spans.rise_m, ruling_m)
        is_first = towers.station[spans.far_tower - 1] == 0
        end_loads_m[spans.leg[is_first], 0] = at_near_tower_m[is_first]
        end_loads_m[spans.leg[~spans.to_inner_tower], 1] = at_far_tower_m[~spans.to_inner_tower]

        behind = np.flatnonzero(spans.to_inner_tower)
        level = towers.level[spans.far_tower[behind]]
        surcharges = levels.load_surcharges(level, at_far_tower_m[behind] + at_near_tower_m[behind + 1])
        cost = np.bincount(spans.leg[behind], surcharges, count).astype(float)
        if levels.limits_wind_span:
            # These were only a guess at the surcharges.
            cost -= np.bincount(spans.leg, levels.long_span_charges(spans.length_m), count)
        return cost, end_loads_m

    def _term_values(self, legs: _Legs, stations: Stations, towers: Spotted, spans: Spans) -> np.ndarray:
        """The terms of each leg's objectives, without the site cost, which `towers.cost` holds."""
        count = len(legs.starts)
        inner = spans.far_tower[spans.to_inner_tower]
        leg = towers.leg[inner]
        station = towers.station[inner]
        values = self._scoring.zeros(count)
        for term in self._scoring.tower_terms:
            if term.column != COST_COLUMN:
                values[:, term.column] += np.bincount(leg, stations.rasters[term.name][station, leg], count)
        for term in self._scoring.line_terms:
            if term.from_tower_cells:
                at_towers = stations.rasters[term.name][towers.station, towers.leg]
                at_span_ends = at_towers[np.array([spans.far_tower - 1, spans.far_tower])]
                (of_spans,) = from_tower_cells(term, at_span_ends, np.hypot(spans.length_m, spans.rise_m))
                values[:, term.column] += np.bincount(spans.leg, of_spans, count)
            else:
                values[:, term.column] += self._along_legs(term, legs, stations)
        for term in self._scoring.access_terms:
            xy = legs.starts[leg] + (station / legs.step_counts[leg])[:, None] * (legs.ends - legs.starts)[leg]
            values[:, term.column] += np.bincount(leg, self._ground.access_m(xy), count) / term.unit_m
        return values

    def _along_legs(self, term: SiteTerm, legs: _Legs, stations: Stations) -> np.ndarray:
        if term.name in stations.rasters:
            return from_stations(term, stations.rasters[term.name], legs.step_counts, legs.step_m)
        parts = batches(legs.length_m / self._ground.site.grid.cell_m, BATCHES.cells)
        return np.concatenate([self._scoring.along_legs(term, legs.starts[part], legs.ends[part]) for part in parts])
