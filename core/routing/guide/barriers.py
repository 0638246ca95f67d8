"""Says why the zones leave no way between two terminals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...errors import InputError
from ...grid import NO_LINE, Grid
from ...line.design.line_design import Design
from ...line.terrain.site import Site
from ...progress import Progress
from .guide_graph import Guide
from .regions import distance_to_sites_m
from .tuning import GUIDE


class NoRouteError(InputError):
    """The inputs are in order, but no line can be built between the terminals."""


def terminal_names(count: int) -> list[str]:
    """What messages call the terminals, if the user gave them no names."""
    return ["the start", *(f"waypoint {number}" for number in range(1, count - 1)), "the end"]


def require_passage(
    site: Site,
    design: Design,
    guide: Guide,
    terminals: np.ndarray,
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> None:
    """Refuse terminals that the zones keep apart, whatever the ground is like. `guide` was made from `site`."""
    names = names or terminal_names(len(terminals))
    region = guide.region_at(terminals)
    component = csgraph.connected_components(guide.regions.graph, directed=False)[1][region]
    for first in range(len(terminals) - 1):
        if component[first] != component[first + 1] or region[first] == 0:
            pair = slice(first, first + 2)
            cause = _enclosure(site, terminals[pair], names[pair])
            cause = cause or _stretch_without_sites(site, design, terminals[pair], progress or Progress())
            raise NoRouteError(f"There is no route from {names[first]} to {names[first + 1]}: {cause}")


def _enclosure(site: Site, ends: np.ndarray, names: Sequence[str]) -> str:
    """How no-line cells keep two terminals apart. It is empty if they do not."""
    grid = site.grid
    cells = grid.cell(ends)
    passable = np.asarray(site.zones) != NO_LINE
    for name, is_passable in zip(names, passable[cells]):
        if not is_passable:
            return f"{name} stands where no line may pass. Move it, or raise TERMINAL_CLEARING."
    sides = _separate_sides(passable, cells)
    if not sides:
        return ""
    smaller = int(sides[1].sum() < sides[0].sum())
    area_km2 = sides[smaller].sum() * grid.cell_m**2 / 1e6
    gap_m, (x, y) = _narrowest_gap(grid, *sides)
    return (
        f"{names[smaller]} is enclosed, in {area_km2:,.3g} km², by no-line zones, nodata or the DEM's edge. "
        f"The barrier is thinnest near {x:.0f}, {y:.0f}, at about {gap_m:,.0f} m. "
        "Open a gap in FORBIDDEN, raise TERMINAL_CLEARING, or use a DEM that covers a way around it."
    )


def _stretch_without_sites(site: Site, design: Design, ends: np.ndarray, progress: Progress) -> str:
    """Describe the narrowest ground without tower sites that every way between two terminals must cross."""
    grid = site.grid
    zones = np.asarray(site.zones)
    cells = grid.cell(ends)
    passable = zones != NO_LINE
    limit_m = GUIDE.widest_measured_spans * design.max_span_m / 2
    to_site_m = distance_to_sites_m(zones, grid.cell_m, limit_m, progress)
    # Bisect for the least distance from a tower site that a way must reach. That is half the stretch's width.
    low_m = design.max_span_m / 2
    high_m = limit_m
    while high_m - low_m > grid.cell_m / 2:
        progress.check()
        middle_m = (low_m + high_m) / 2
        if _separate_sides(passable & (to_site_m <= middle_m), cells):
            low_m = middle_m
        else:
            high_m = middle_m
    sides = _separate_sides(passable & (to_site_m <= low_m), cells)
    place = ", near {:.0f}, {:.0f},".format(*_narrowest_gap(grid, *sides)[1]) if sides else ""
    return (
        f"every way between them crosses a stretch with no tower site. The narrowest{place} is about "
        f"{2 * low_m:,.0f} m wide{' or more' if high_m == limit_m else ''}, and the design's longest span is "
        f"{design.max_span_m:g} m. Allow a tower site there in FORBIDDEN, or use a design with longer spans."
    )


def _separate_sides(passable: np.ndarray, cells: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    """The ground that is joined to each of two cells. It is empty if those are joined to each other."""
    labels = ndimage.label(passable)[0]
    first, second = labels[cells]
    return () if first == second else (labels == first, labels == second)


def _narrowest_gap(grid: Grid, first: np.ndarray, second: np.ndarray) -> tuple[float, np.ndarray]:
    """The width of the gap where two areas come closest, and its middle."""
    edges = [grid.centre(*np.nonzero(side & ~ndimage.binary_erosion(side))) for side in (first, second)]
    shorter, longer = sorted(edges, key=len)
    shorter = shorter[:: len(shorter) // GUIDE.edge_points + 1]
    distance_m, nearest = cKDTree(longer).query(shorter)
    best = distance_m.argmin()
    return max(distance_m[best] - grid.cell_m, grid.cell_m), (shorter[best] + longer[nearest[best]]) / 2
