"""Where a tower may stand and where a leg may run, in plan. No choice of types or heights changes these rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...grid import FREE, NO_LINE
from ..design.line_design import Design
from ..terrain.crossing_classes import crossed_name
from ..terrain.crossings import Crossings, broken_setbacks, in_setback, setbacks
from ..terrain.ground import touches_no_line
from ..terrain.site import Site
from .breach import Breach, Rule
from .crossings import is_too_flat

TOWER_IN_ZONE = Rule("forbidden zone", "tower in a {subject} cell")
TOWER_OFF_GRID = Rule("forbidden zone", "tower outside the DEM")
SPAN_IN_ZONE = Rule("forbidden zone", "span touches a no-line cell")
SPAN_OFF_GRID = Rule("forbidden zone", "span over ground that the DEM lacks, so its heights are guesses")
SETBACK = Rule("setback", "tower within {limit:g} m of {subject}")


def may_stand(site: Site, design: Design, xy: np.ndarray) -> np.ndarray:
    """Whether a tower may stand at each point (..., 2)."""
    allowed = ~_in_zone(site, xy)
    if site.crossings:
        allowed[allowed] = ~in_setback(site, design, xy[allowed])
    return allowed


def breach_counts(site: Site, design: Design, xy: np.ndarray) -> np.ndarray:
    """How many rules a tower would break at each point (n, 2)."""
    return np.sum([_in_zone(site, xy), *setbacks(site, design, xy).values()], axis=0)


def too_flat(crossings: Crossings) -> np.ndarray:
    """Whether each crossing is at a smaller angle than its rule allows."""
    return is_too_flat(crossings.angle_deg, crossings.min_angle_deg)


def breaches(site: Site, design: Design, xy: np.ndarray, ground_known: np.ndarray) -> Iterator[Breach]:
    """Those of towers at these points. `ground_known` says for each span whether the DEM covers all of it."""
    zones = site.zones[site.grid.cell(xy)]
    on_grid = site.grid.holds(xy)
    for tower in np.flatnonzero(_in_zone(site, xy)).tolist():
        if on_grid[tower]:
            yield Breach(TOWER_IN_ZONE, tower, subject="no-line" if zones[tower] == NO_LINE else "no-tower")
        else:
            yield Breach(TOWER_OFF_GRID, tower)
    for tower, kind, class_name, setback_m in broken_setbacks(site, design, xy):
        yield Breach(SETBACK, tower, limit=setback_m, subject=crossed_name(kind, class_name))
    for span in np.flatnonzero(touches_no_line(site, xy[:-1], xy[1:])).tolist():
        is_mapped = ground_known[span] and on_grid[span : span + 2].all()
        yield Breach(SPAN_IN_ZONE if is_mapped else SPAN_OFF_GRID, span)


def _in_zone(site: Site, xy: np.ndarray) -> np.ndarray:
    return ~site.grid.holds(xy) | (site.zones[site.grid.cell(xy)] != FREE)
