"""What lies under the stations of many legs, as the exact spotter sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...line.design.line_design import Design
from ...line.objectives import Scoring
from ...line.rules import placement
from ...line.terrain.ground import ground_at, touches_no_line


@dataclass(frozen=True, eq=False)
class Stations:
    """Tables [station, leg] for those `legs` that touch no no-line cell. Past its end, a leg repeats that end."""

    legs: np.ndarray
    ground_m: np.ndarray
    closed: np.ndarray  # no tower may stand here
    rasters: dict[str, np.ndarray]  # by the name of a term; a line term that is missing is to be integrated exactly


def station_shares(step_counts: np.ndarray, dtype: type) -> np.ndarray:
    """A table [station, leg] of how far along its leg each station lies, from 0 to 1."""
    station: np.ndarray = np.arange(step_counts.max() + 1, dtype=dtype)
    return np.minimum(station[:, None] / step_counts.astype(dtype), 1)


class ExactGround:
    """The site itself, read through the spotter's own functions. `RoughGround` is its fast form."""

    def __init__(self, scoring: Scoring, design: Design) -> None:
        self.scoring = scoring
        self.site = scoring.site
        self._design = design

    def stations(self, starts: np.ndarray, ends: np.ndarray, step_counts: np.ndarray) -> Stations:
        site = self.site
        legs = np.flatnonzero(~touches_no_line(site, starts, ends))
        share = station_shares(step_counts, np.float64)[:, legs]
        # Worked out as [x or y, station, leg], so that each coordinate is contiguous.
        coordinates = starts[legs].T[:, None] + share * (ends - starts)[legs].T[:, None]
        xy = np.moveaxis(coordinates, 0, -1)
        closed = ~placement.may_stand(site, self._design, xy)
        # Stations would miss the corner of a costly area that a leg cuts, and the search would seek such corners out.
        terms = self.scoring.tower_terms + [term for term in self.scoring.line_terms if term.from_tower_cells]
        cell = site.grid.cell(xy)
        rasters = {term.name: term.source[cell] for term in terms}
        return Stations(legs, ground_at(site, xy).astype(np.float32), closed, rasters)

    def access_m(self, xy: np.ndarray) -> np.ndarray:
        return self.site.access_index.distance_m(xy)
