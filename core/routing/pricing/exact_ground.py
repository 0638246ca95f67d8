"""What lies under the stations of many legs, as the exact spotter sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.design.line_design import Design
from ...line.objectives import Scoring
from ...line.rules import clearance, placement
from ...line.terrain.crossings import find_crossings
from ...line.terrain.ground import ground_at, touches_no_line
from ...line.terrain.profile import ground_profile
from ...line.terrain.site import Site
from ...pareto import group_starts


@dataclass(frozen=True, eq=False)
class Stations:
    """Tables [station, leg] for those `legs` that touch no no-line cell. Past its end, a leg repeats that end."""

    legs: np.ndarray
    ground_m: np.ndarray
    closed: np.ndarray  # no tower may stand here
    # What the outer phases and the obstacles add to the ground clearance; None if there are neither.
    extra_clearance_m: np.ndarray | None
    rasters: dict[str, np.ndarray]  # by the name of a term; a line term that is missing is to be integrated exactly


def station_fractions(step_counts: np.ndarray, dtype: type) -> np.ndarray:
    """A table [station, leg] of how far along its leg each station lies, from 0 to 1."""
    station: np.ndarray = np.arange(step_counts.max() + 1, dtype=dtype)
    return np.minimum(station[:, None] / step_counts.astype(dtype), 1)


def has_sides(site: Site, design: Design) -> bool:
    """Whether the wire must clear more than the ground under the centre line and what it crosses."""
    return site.obstacles is not None or any(side.aside_m for side in clearance.side_requirements(design))


class ExactGround:
    """The site itself, read through the spotter's own functions. `RoughGround` is its fast form."""

    def __init__(self, scoring: Scoring, design: Design) -> None:
        self.scoring = scoring
        self.site = scoring.site
        self._design = design

    def stations(self, starts: np.ndarray, ends: np.ndarray, step_counts: np.ndarray) -> Stations:
        site = self.site
        legs = np.flatnonzero(~touches_no_line(site, starts, ends))
        share = station_fractions(step_counts, np.float64)[:, legs]
        # Worked out as [x or y, station, leg], so that each coordinate is contiguous.
        coordinates = starts[legs].T[:, None] + share * (ends - starts)[legs].T[:, None]
        xy = np.moveaxis(coordinates, 0, -1)
        closed = ~placement.may_stand(site, self._design, xy)
        # Stations would miss the corner of a costly area that a leg cuts, and the search would seek such corners out.
        terms = self.scoring.tower_terms + [term for term in self.scoring.line_terms if term.from_tower_cells]
        cell = site.grid.cell(xy)
        rasters = {term.name: term.source[cell] for term in terms}
        extra_m = None
        if has_sides(site, self._design) and len(legs):
            extra_m = self._extra_clearance_m(starts[legs], ends[legs], step_counts[legs], share)
        return Stations(legs, ground_at(site, xy).astype(np.float32), closed, extra_m, rasters)

    def access_m(self, xy: np.ndarray) -> np.ndarray:
        return self.site.access_index.distance_m(xy)

    def _extra_clearance_m(
        self, starts: np.ndarray, ends: np.ndarray, step_counts: np.ndarray, share: np.ndarray
    ) -> np.ndarray:
        """From the spotter's own floor. Each station takes the most that is needed within a step of it."""
        design = self._design
        # Crossings are added at the stations later, so none are looked up here.
        no_crossings = find_crossings(self.site, design, starts[:0], ends[:0])
        profile = ground_profile(self.site, design, starts, ends, no_crossings)
        at_points_m = clearance.floor_m(design, profile, no_crossings) - profile.ground_m - design.ground_clearance_m
        point_share = profile.along_m / np.hypot(*(ends - starts).T)[profile.leg]
        # With two units for each leg, all the legs lie on one axis and do not touch.
        extra_m = np.interp(2 * np.arange(len(starts)) + share, 2 * profile.leg + point_share, at_points_m)
        step = np.minimum(point_share * step_counts[profile.leg], step_counts[profile.leg] - 1).astype(np.intp)
        # The points are in order, so those of one step are consecutive.
        first, _ = group_starts(profile.leg * len(share) + step)
        most_in_step_m = np.maximum.reduceat(at_points_m, first)
        for station in (step[first], step[first] + 1):
            at = (station, profile.leg[first])
            extra_m[at] = np.maximum(extra_m[at], most_in_step_m)
        return extra_m.astype(np.float32)
