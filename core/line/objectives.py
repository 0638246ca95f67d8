"""The objectives of a line, and the terms that add up to each. All are minimised.

The search, the output fields, the reports and the explorer all work from `OBJECTIVES`. To add an objective, or a
price to the cost, add its input to `Site` and an entry here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .catenary import wire_length_m
from .design.line_design import Design
from .terrain.profile import integral_along_m
from .terrain.site import Raster, Site


class Sum(Enum):
    """How a term adds up over a line."""

    AT_TOWERS = auto()  # a raster's value under each tower
    ALONG_LINE = auto()  # a raster's value times the length of line over it, in plan
    TO_ACCESS = auto()  # each tower's distance to `Site.access`, whatever the term's name


@dataclass(frozen=True)
class Term:
    """The part of an objective that comes from one input."""

    name: str  # of the field of `Site` that holds the input; no two terms may share it
    title: str
    sum: Sum
    unit_m: float = 1.0  # lengths count in this unit, so 1000 gives kilometres


@dataclass(frozen=True)
class Objective:
    """One objective, with the words in which outputs show it. `name` and `weight_parameter` are public."""

    name: str  # of its field in a layer of routes
    title: str
    unit: str | None  # None stands for the design's currency
    decimals: int
    meaning: str
    best_label: str  # of the route that is best in it
    weight_parameter: str
    terms: tuple[Term, ...]


# Besides its terms, the cost has the prices of the towers, the wire and the crossings, which come from the design.
COST = Objective(
    name="cost",
    title="Cost",
    unit=None,
    decimals=1,
    meaning="Cost is the price of the towers, their sites, the conductor and the crossings.",
    best_label="cheapest",
    weight_parameter="COST_WEIGHT",
    terms=(Term("site_cost", "Tower sites", Sum.AT_TOWERS),),
)
IMPACT = Objective(
    name="impact",
    title="Impact",
    unit="score × km",
    decimals=3,
    meaning="Impact is the impact score summed along the line.",
    best_label="least impact",
    weight_parameter="IMPACT_WEIGHT",
    terms=(Term("impact", "Impact", Sum.ALONG_LINE, unit_m=1000),),
)
ACCESS = Objective(
    name="access_km",
    title="Access",
    unit="km",
    decimals=2,
    meaning="Access is the sum of the towers' distances to the nearest road or line.",
    best_label="best access",
    weight_parameter="ACCESS_WEIGHT",
    terms=(Term("access", "Access", Sum.TO_ACCESS, unit_m=1000),),
)
OBJECTIVES = (COST, IMPACT, ACCESS)
OBJECTIVE_NAMES = tuple(objective.name for objective in OBJECTIVES)
# The items of a line's cost. They are public, as fields of a layer of routes.
COST_ITEMS = ("tower_cost", *(term.name for term in COST.terms), "wire_cost", "crossing_cost")
# An array of values has one column for each objective in use. Cost is always in use, and comes first.
COST_COLUMN = 0


def objectives_of(site: Site) -> tuple[Objective, ...]:
    """Cost, and each other objective for which the site has an input."""
    return tuple(each for each in OBJECTIVES if each is COST or any(site.has(term.name) for term in each.terms))


def wire_cost(design: Design, span_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    """The price of each span's wire, which goes by its length when hot. Here it hangs on the assumed ruling span."""
    return design.conductor_cost_per_m * wire_length_m(span_m, rise_m, design.catenary_hot_m)


class SiteTerm(NamedTuple):
    """A term whose input was given, with the column of its objective."""

    name: str
    column: int
    source: Raster  # not a raster for access, whose distances `Site.access_index` gives
    unit_m: float
    from_tower_cells: bool  # a span counts as the mean of its two tower cells times its 3D length, as published


class Scoring:
    """The objectives in use on one site, with their terms grouped by the way in which they add up."""

    def __init__(self, site: Site, objectives: Sequence[Objective] | None = None) -> None:
        self.site = site
        self.objectives = tuple(objectives or objectives_of(site))
        self.tower_terms = self._terms(Sum.AT_TOWERS)
        self.line_terms = self._terms(Sum.ALONG_LINE)
        self.access_terms = self._terms(Sum.TO_ACCESS)

    def zeros(self, count: int) -> np.ndarray:
        """An array of values for `count` items."""
        return np.zeros((count, len(self.objectives)))

    def under_towers(self, term: SiteTerm, xy: np.ndarray) -> np.ndarray:
        """The term's raster under each point, and 0 off the grid."""
        grid = self.site.grid
        return term.source[grid.cell(xy)].astype(float) * grid.holds(xy)

    def site_cost(self, xy: np.ndarray) -> np.ndarray:
        """What the ground at each point adds to the price of a tower."""
        cost = np.zeros(len(xy))
        for term in self.tower_terms:
            if term.column == COST_COLUMN:
                cost += self.under_towers(term, xy)
        return cost

    def along_legs(self, term: SiteTerm, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The exact integral of the term's raster along each straight leg."""
        return integral_along_m(self.site.grid, term.source, starts, ends) / term.unit_m

    def line_totals(self, xy: np.ndarray, chord_m: np.ndarray) -> dict[str, float]:
        """The exact total of each term, by name, for towers at these points. `chord_m` is each span's 3D length."""
        totals = {term.name: self.under_towers(term, xy).sum() for term in self.tower_terms}
        for term in self.line_terms:
            if term.from_tower_cells:
                totals[term.name] = from_tower_cells(term, self.under_towers(term, xy), chord_m).sum()
            else:
                totals[term.name] = self.along_legs(term, xy[:-1], xy[1:]).sum()
        for term in self.access_terms:
            totals[term.name] = self.site.access_index.distance_m(xy).sum() / term.unit_m
        return {name: float(total) for name, total in totals.items()}

    def _terms(self, how: Sum) -> list[SiteTerm]:
        site = self.site
        return [
            SiteTerm(term.name, column, getattr(site, term.name), term.unit_m, each is IMPACT and site.published_impact)
            for column, each in enumerate(self.objectives)
            for term in each.terms
            if term.sum is how and site.has(term.name)
        ]


def from_tower_cells(term: SiteTerm, at_towers: np.ndarray, chord_m: np.ndarray) -> np.ndarray:
    """The published formula for each span: the mean of the values at its two towers, times its 3D length."""
    return (at_towers[:-1] + at_towers[1:]) / 2 * chord_m / term.unit_m


def from_stations(term: SiteTerm, at_stations: np.ndarray, step_counts: np.ndarray, step_m: np.ndarray) -> np.ndarray:
    """The fast form of `Scoring.along_legs`: the trapezoid rule on a table [station, leg].

    A leg with fewer steps than the table has rows repeats its last value to the end of the table.
    """
    excess_at_end = len(at_stations) - step_counts - 0.5
    total = at_stations.sum(axis=0, dtype=float) - at_stations[0] / 2 - at_stations[-1] * excess_at_end
    return total * step_m / term.unit_m
