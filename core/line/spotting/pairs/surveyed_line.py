"""The stations of a whole line and the floor under it. Nothing here depends on a section's wire."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....shapes import runs
from ...objectives import Scoring
from ...polyline import turn_angles_deg
from ...rules import clearance, clearance_tables, placement
from ...terrain.crossings import find_crossings
from ...terrain.ground import touches_no_line
from ...terrain.profile import ground_or_estimate_m, ground_profile
from ...terrain.site import Site
from ..model import SpottingModel
from ..stations import station_xy, step_counts


class Row(NamedTuple):
    """The towers of a line. Each array has a value for each tower."""

    station: np.ndarray
    level: np.ndarray
    type: np.ndarray

    def equals(self, other: Row) -> bool:
        return all(np.array_equal(mine, theirs) for mine, theirs in zip(self, other))


class SurveyedLine:
    """What the site holds along a line. An array has a value for each station, unless its comment says otherwise."""

    def __init__(self, site: Site, model: SpottingModel, line: np.ndarray, fineness: int, slackest_m: float) -> None:
        """`slackest_m` is the least catenary constant that a section can have."""
        design = model.design
        self.model = model
        self.fineness = fineness
        starts = line[:-1]
        ends = line[1:]
        length_m = np.hypot(*(ends - starts).T)
        counts = step_counts(design, length_m, fineness)
        vertex_m = np.r_[0.0, np.cumsum(length_m)]
        self.vertices = np.r_[0, np.cumsum(counts)]  # the station of each vertex
        # A vertex belongs to the leg ahead, except at the end of the line.
        leg, step = runs(np.r_[counts[:-1], counts[-1] + 1])
        along_m = step * (length_m / counts)[leg]
        self.chainage_m = vertex_m[leg] + along_m
        self.xy = station_xy(starts.take(leg, 0), ends.take(leg, 0), step, counts[leg])
        self.angle_deg = np.zeros(len(leg))
        self.angle_deg[self.vertices] = turn_angles_deg(line)

        crossings = find_crossings(site, design, starts, ends)
        profile = ground_profile(site, design, starts, ends, crossings)
        self.ground_m = ground_or_estimate_m(site, profile, self.xy, leg, along_m)
        floor_m = clearance.floor_m(design, profile, crossings)
        point_m = vertex_m[profile.leg] + profile.along_m
        # These two have a value for each point of the floor that can be the nearest to a wire.
        kept = clearance_tables.obstacles(profile, floor_m, slackest_m)
        self.obstacle_m = point_m[kept]
        self.floor_m = floor_m[kept]
        # The least height of a tower. The floor may have a step between two of its points, so the lower one counts.
        height_m = floor_m - profile.ground_m
        ahead = np.searchsorted(point_m, self.chainage_m).clip(1, len(point_m) - 1)
        self.least_height_m = np.minimum(height_m[ahead - 1], height_m[ahead])

        breach_counts = placement.breach_counts(site, design, self.xy)
        self.is_barred = breach_counts > 0
        self.site_costs = model.penalties.for_count(breach_counts) + Scoring(site).site_cost(self.xy)
        # How many steps before the station touch a no-line cell.
        self.no_line_steps = np.zeros(len(leg), np.intp)
        if touches_no_line(site, starts, ends).any():
            self.no_line_steps[1:] = np.cumsum(touches_no_line(site, self.xy[:-1], self.xy[1:]))

        at_turns = [model.choices_at(angle_deg) for angle_deg in self.angle_deg[self.vertices[1:-1]].tolist()]
        vertex_choices = [model.terminal, *at_turns, model.terminal]
        self._vertex_prices = np.array([choices.prices.T for choices in vertex_choices])
        # The chainages of the ends, and of the turns that need a tension tower.
        self.fixed_m = vertex_m[[True, *(choices.needs_tension for choices in at_turns), True]]

    def prices(self, station: np.ndarray) -> np.ndarray:
        """The price of each tower with its site, [station, level, type]. `station` rises, and has every vertex."""
        prices = np.tile(self.model.in_line.prices.T, (len(station), 1, 1))
        prices[np.searchsorted(station, self.vertices)] = self._vertex_prices
        return prices + self.site_costs[station, None, None]

    def is_clear_of_vertices(self, station: np.ndarray, distance_m: float) -> np.ndarray:
        vertex_m = self.chainage_m[self.vertices]
        ahead = np.searchsorted(self.vertices, station).clip(1, len(vertex_m) - 1)
        chainage_m = self.chainage_m[station]
        return np.minimum(chainage_m - vertex_m[ahead - 1], vertex_m[ahead] - chainage_m) >= distance_m

    def tops_m(self, row: Row) -> np.ndarray:
        return self.ground_m[row.station] + self.model.family.heights_m[row.level]
