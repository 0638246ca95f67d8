"""Why zones leave no way between two terminals."""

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
from .regions import depth_m

_WIDEST_MEASURED_SPANS = 20


class NoRouteError(InputError):
    """The inputs are in order, but no line can be built between the terminals."""


def terminal_names(count: int) -> list[str]:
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
    part = csgraph.connected_components(guide.regions.graph, directed=False)[1][region]
    for first in np.flatnonzero((part[:-1] != part[1:]) | (region[:-1] == 0))[:1]:
        pair = slice(first, first + 2)
        cause = _cause(site, design, terminals[pair], names[pair], progress or Progress())
        raise NoRouteError(f"There is no route from {names[first]} to {names[first + 1]}: {cause}")


def _cause(site: Site, design: Design, ends: np.ndarray, names: Sequence[str], progress: Progress) -> str:
    grid = site.grid
    zones = np.asarray(site.zones)
    cells = grid.cell(ends)
    passable = zones != NO_LINE
    for name in np.array(names)[~passable[cells]]:
        return f"{name} stands where no line may pass. Move it, or raise TERMINAL_CLEARING."
    sides = _sides(passable, cells)
    if sides:
        smaller = int(sides[1].sum() < sides[0].sum())
        gap_m, (x, y) = _nearest(grid, *sides)
        return (
            f"{names[smaller]} is enclosed, in {sides[smaller].sum() * grid.cell_m**2 / 1e6:,.3g} km², by no-line "
            f"zones, nodata or the DEM's edge. The barrier is thinnest near {x:.0f}, {y:.0f}, at about {gap_m:,.0f} m. "
            "Open a gap in FORBIDDEN, raise TERMINAL_CLEARING, or use a DEM that covers a way round."
        )
    # The least depth of ground without tower sites at which the two sides meet.
    low_m = design.max_span_m / 2
    limit_m = _WIDEST_MEASURED_SPANS * design.max_span_m / 2
    depth = depth_m(zones, grid.cell_m, limit_m, progress)
    high_m = limit_m
    while high_m - low_m > grid.cell_m / 2:
        progress.check()
        middle_m = (low_m + high_m) / 2
        low_m, high_m = (middle_m, high_m) if _sides(passable & (depth <= middle_m), cells) else (low_m, middle_m)
    sides = _sides(passable & (depth <= low_m), cells)
    place = ", near {:.0f}, {:.0f},".format(*_nearest(grid, *sides)[1]) if sides else ""
    return (
        f"every way between them crosses a stretch with no tower site. The narrowest{place} is about "
        f"{2 * low_m:,.0f} m wide{' or more' if high_m == limit_m else ''}, and the design's longest span is "
        f"{design.max_span_m:g} m. Free a tower site there in FORBIDDEN, or use a design with longer spans."
    )


def _sides(passable: np.ndarray, cells: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    """The cells joined to each of two cells; nothing if those are joined to each other."""
    labels = ndimage.label(passable)[0]
    first, second = labels[cells]
    return () if first == second else (labels == first, labels == second)


def _nearest(grid: Grid, first: np.ndarray, second: np.ndarray) -> tuple[float, np.ndarray]:
    """The width of the gap where two areas come closest, and its middle."""
    edges = [grid.centre(*np.nonzero(side & ~ndimage.binary_erosion(side))) for side in (first, second)]
    few, many = sorted(edges, key=len)
    few = few[:: len(few) // 20_000 + 1]
    distance_m, nearest = cKDTree(many).query(few)
    best = distance_m.argmin()
    return max(distance_m[best] - grid.cell_m, grid.cell_m), (few[best] + many[nearest[best]]) / 2
