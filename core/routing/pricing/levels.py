"""The few tower heights with which the search prices legs, and the price of a tower at each."""

from __future__ import annotations

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import TowerFamily, economic_span_m, type_span_m
from ...line.rules import loads
from .gantries import Gantries, without_gantries
from .tuning import PRICING


class Levels:
    """A level is an index into `heights_m`, and the other arrays have a value for each level.

    The search first places the cheapest tower of each height. Once both its spans are known, `load_surcharges` adds
    what a type that can carry them costs extra.
    """

    def __init__(self, design: Design, rough: bool) -> None:
        family = TowerFamily(without_gantries(design))
        cheapest = family.cheapest()
        cheapest_tension = family.cheapest(family.is_tension)
        cheapest_types = [family.types[index] for index in family.prices.argmin(axis=0)]
        level_spans_m = [type_span_m(design, *each) for each in zip(cheapest_types, family.heights_m)]
        economic = int(np.argmin(cheapest / level_spans_m))
        tallest_tension = np.flatnonzero(np.isfinite(cheapest_tension))[-1]
        evenly_spread = np.linspace(0, len(cheapest) - 1, PRICING.most_levels).round().astype(int)
        used = np.unique([economic, tallest_tension, *(evenly_spread[-1:] if rough else evenly_spread)])

        self.heights_m = family.heights_m[used]
        self.in_line = cheapest[used]  # the cheapest tower
        self.at_bend = cheapest_tension[used]  # the cheapest tension tower; infinite if there is none
        self.least_at_bend = float(cheapest_tension.min())  # at any of the design's heights
        # The cost of one level span with its tower. It is a unit of cost, so it must not be 0.
        self.span_cost = float(cheapest[economic]) + design.conductor_cost_per_m * economic_span_m(design) or 1.0
        # Stations for each coarse step.
        close_fineness = PRICING.fineness_one_height if len(used) == 1 else PRICING.fineness_several_heights
        self.fineness = 1 if rough else close_fineness

        # [type, level]: what a type costs above the cheapest tower. Where it is not made in that height, its least
        # price is added in full. That is a cautious guess, since the exact spotter must then change the height.
        is_made = np.isfinite(family.prices)
        surcharges = np.where(is_made, family.prices - cheapest, family.prices.min(axis=1, keepdims=True))
        self._type_surcharges = surcharges[:, used]
        # What it adds to make one tower in line a tension tower, which a leg needs for each further section.
        self.section_surcharge = float(surcharges[family.is_tension, economic].min())
        self._allowances_m = loads.allowances_m(loads.load_limits(design), family.types)
        cheapest_type = int(family.prices[:, economic].argmin())
        self.cheapest_allowances_m = self._allowances_m[:, cheapest_type]
        self._wind_span_m = family.types[cheapest_type].max_wind_span_m
        self.limits_wind_span = self._wind_span_m < design.longest_span_m

    def height_surcharges(self, gantries: Gantries, xy: np.ndarray) -> np.ndarray:
        """A table [level, point] of what its height adds to the price of a tension tower there."""
        return gantries.height_surcharges(self.heights_m, self.at_bend - self.least_at_bend, xy)

    def long_span_charges(self, span_m: np.ndarray) -> np.ndarray:
        """A guess at what spans of these lengths will add for stronger towers, before their neighbours are known."""
        excess_share = np.maximum(span_m / self._wind_span_m - 1, 0)
        return np.minimum(excess_share / PRICING.unlikely_wind_span_share, 1) * self.section_surcharge

    def load_surcharges(self, level: np.ndarray, loads_m: np.ndarray) -> np.ndarray:
        """What each tower in line costs extra, to carry what its two spans use: a table [tower, load limit].

        It is infinite where no type can carry them.
        """
        overloaded = loads.overloaded(self._allowances_m, loads_m)
        return np.where(overloaded, np.inf, self._type_surcharges.take(level, axis=1)).min(axis=0)
