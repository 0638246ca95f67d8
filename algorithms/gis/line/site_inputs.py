"""Declares and reads the site inputs, which all algorithms that route or price a line share."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.grid import FREE, Grid
from ....core.line.design.design_file import builtin_design, load_design
from ....core.line.design.line_design import Design
from ....core.line.terrain.site import Site
from ....core.shapes import chainages_m, points_along
from ... import parameters as p
from ..compat import tr
from ..grids import around, crs_name
from ..job import Job
from ..maps.currency import is_same_currency, recorded_currency
from ..raster.dem import MOST_MAP_CELLS, dem_parameters, read_dem
from ..vector.shape_reader import read_nearest_shapes
from .crossing_layers import crossing_parameters, log_unknown_classes, read_crossings
from .dem_pixels import dem_surface
from .obstacle_rasters import obstacle_parameters
from .site_rasters import FORBIDDEN, IMPACT, SITE_COST, CellReader, Cells, Clearing
from .terminal_obstacles import tallest_obstacle_m
from .tile_cache import tiled

ACCESS = "ACCESS"
DESIGN = "DESIGN"
DESIGN_FILE = "DESIGN_FILE"
TERMINAL_CLEARING = "TERMINAL_CLEARING"
IMPACT_FORMULA = "IMPACT_FORMULA"

MOST_SEARCH_CELLS = 25_000_000
# A DEM this small is quicker to read whole than tile by tile.
WHOLE_CELLS = 4_000_000
# On a large DEM, the search covers at least this distance around the terminals.
_MIN_MARGIN_M = 10_000
_DOLLAR_DESIGN = 3  # the index of 400 kV in US dollars among the choices of DESIGN
_PUBLISHED_IMPACT = 1  # its index among the choices of IMPACT_FORMULA


def site_parameters() -> list[p.Parameter]:
    """Declare the DEM, the maps, the line design and the layers to cross."""
    forbidden = tr(
        "0 or nodata means free. 2 means that no tower may stand there, but the wire may pass "
        "over. Any other value means that no line may pass."
    )
    impact = tr(
        "A score of 0 or more in each cell, which is added up along the line. No line may pass "
        "where this map has no data."
    )
    site_cost = tr(
        "The extra price of one tower in each cell, in the design's currency. No tower may stand "
        "where this map has no data."
    )
    access = tr(
        "Roads and existing lines. The access objective is the sum of the distances from each "
        "tower to the nearest of them."
    )
    design = tr(
        "The spans, clearance, wire and towers. The first three are priced in million toman. All "
        "are starting values, so check them against your own standard and prices."
    )
    designs = [
        tr("400 kV"),
        tr("230 kV"),
        tr("132 kV"),
        tr("400 kV, US dollars"),
        tr("230 kV, US dollars"),
        tr("132 kV, US dollars"),
    ]
    design_file = tr("Your own design, used instead of the one chosen above.")
    design_filter = tr("Line designs") + " (*.json *.JSON)"
    clearing = tr(
        "Forbidden zones are removed within this distance of each terminal. Use this, for "
        "example, for a substation at the edge of a town."
    )
    formula = tr(
        "The published formula uses only the cells under the two towers, so it misses any impact between them."
    )
    formulas = [
        tr("Added up along the span"),
        tr("Mean of its two tower cells times its length, as published"),
    ]
    return [
        *dem_parameters(),
        p.raster(FORBIDDEN, tr("Forbidden zones"), forbidden, optional=True),
        p.raster(IMPACT, tr("Impact map"), impact, optional=True),
        p.raster(SITE_COST, tr("Site cost map"), site_cost, optional=True),
        *obstacle_parameters(),
        p.layers(ACCESS, tr("Access"), access),
        p.with_dialog_default(p.choice(DESIGN, tr("Line design"), design, designs), _DOLLAR_DESIGN),
        p.file(DESIGN_FILE, tr("Line design file"), design_file, design_filter, optional=True),
        p.distance(TERMINAL_CLEARING, tr("Remove zones around each terminal"), clearing, default=0),
        *crossing_parameters(),
        p.choice(IMPACT_FORMULA, tr("Impact of a span"), formula, formulas, advanced=True),
    ]


class SiteInputs:
    """The site inputs of one run, opened and checked.

    Cells and features are read later, by `site` or `sites`, when the terminals are known.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self.design = _read_design(job)
        self.clearing_m = job.number(TERMINAL_CLEARING)
        self.dem = read_dem(job, companions=(FORBIDDEN, SITE_COST, IMPACT))
        self.crs = self.dem.crs
        self.grid = self.dem.grid
        self.crs_name = crs_name(self.dem.crs)
        self.cells = CellReader(job, self.dem)
        self._check_currency()
        if self.cells.obstacles is not None:
            message = tr(
                "On level ground, the design's towers can carry the wire over obstacles up to about "
                "{0:.0f} m high. A line must go around taller ones."
            )
            job.progress.info(message.format(max(tallest_obstacle_m(self.design, self.design.towers), 0)))

    def site(self, terminals: np.ndarray, vertices: np.ndarray) -> Site:
        """Read the exact site for lines with these `vertices` (n, 2).

        Forbidden zones are removed around the `terminals` (n, 2).
        """
        return self._site(terminals, around(self.grid, vertices, 0), WHOLE_CELLS)

    def sites(self, terminals: np.ndarray, most_cells: int = MOST_SEARCH_CELLS) -> tuple[Site, Site]:
        """Read the exact site, and a site for the search whose rasters are plain arrays.

        The two are the same object, unless the DEM has more than `most_cells` cells.
        """
        if self.grid.rows * self.grid.columns <= most_cells:
            site = self._site(terminals, self.grid, most_cells)
            return site, site
        window = self._search_window(terminals)
        site = self._site(terminals, window, 0)
        grid = _coarsened(window, most_cells)
        message = tr(
            "The DEM is large, so the search covers {0:.0f} by {1:.0f} km around the terminals, "
            "on cells of {2:g} m. Each route is then checked and priced on the cells of {3:g} m."
        )
        size_km = np.array([window.columns, window.rows]) * window.cell_m / 1000
        self._job.progress.info(message.format(*size_km, grid.cell_m, window.cell_m))
        cells = self.cells.read(grid, Clearing(terminals, self.clearing_m))
        # A large cell takes the strictest zone in it. That must not block a terminal on free ground.
        free = terminals[site.zones[self.grid.cell(terminals)] == FREE]
        cells.zones[grid.cell(free)] = FREE
        for xy in free[np.isnan(cells.ground_m[grid.cell(free)])]:
            cells.ground_m[grid.cell(xy)] = site.ground_m[self.grid.cell(xy)]
        if site.obstacles is not None:
            # Nor must a tall tree elsewhere in a terminal's large cell.
            cells.obstacles[grid.cell(terminals)] = site.obstacles[self.grid.cell(terminals)]
        return site, replace(site, grid=grid, dem_surface=None, **cells._asdict())

    def require_known(self, site: Site, line: np.ndarray, name: str) -> None:
        """Refuse a line that passes where the ground or another raster has no data."""
        vertices_m = chainages_m(line)
        along_m = np.union1d(vertices_m, np.arange(0, vertices_m[-1], self.grid.cell_m / 4))
        xy = points_along(line, along_m)
        # Every cell without data has been made a forbidden zone, so only those need checking.
        forbidden = site.zones[self.grid.cell(xy)] != FREE
        at_tower = forbidden & np.isin(along_m, vertices_m)
        checks = (
            (self.dem, forbidden),
            (self.cells.impact, forbidden),
            (self.cells.obstacles, forbidden),
            (self.cells.site_cost, at_tower),
        )
        for reader, to_check in checks:
            if reader is None:
                continue
            unknown = np.flatnonzero(to_check)[self.cells.unknown(reader, xy[to_check])]
            if len(unknown):
                first = unknown[0]
                problem = tr("{0} cannot be priced: {1} has no data {2:.0f} m along it, at {3:.0f}, {4:.0f}.").format(
                    name, reader.label, along_m[first], *xy[first]
                )
                if reader is self.dem:
                    advice = tr("Move the line, or set FILL_VOIDS.")
                else:
                    advice = tr("Move the line, or extend that raster or fill its nodata.")
                raise InputError(f"{problem} {advice}")

    def _check_currency(self) -> None:
        site_cost = self.cells.site_cost
        currency = recorded_currency(site_cost.file) if site_cost else ""
        if site_cost and currency and not is_same_currency(currency, self.design.currency):
            message = tr(
                "{0} is in '{1}', but the line design is in '{2}'. Their prices are added without "
                "conversion, so the costs are wrong unless both are the same money. Choose a design "
                "in the map's currency, or make the map again with prices in the design's."
            )
            self._job.progress.warn(message.format(site_cost.label, currency, self.design.currency))

    def _search_window(self, terminals: np.ndarray) -> Grid:
        diagonal_m = float(np.hypot(*np.ptp(terminals, axis=0)))
        window = around(self.grid, terminals, max(diagonal_m, _MIN_MARGIN_M))
        cell_count = window.rows * window.columns
        if cell_count > MOST_MAP_CELLS:
            message = tr(
                "{0} has {1:,} cells around the terminals, and the limit is {2:,}. Resample it to larger cells."
            )
            raise InputError(message.format(self.dem.label, cell_count, MOST_MAP_CELLS))
        return window

    def _site(self, terminals: np.ndarray, window: Grid, most_whole_cells: int) -> Site:
        job = self._job
        clearing = Clearing(terminals, self.clearing_m)

        def read(tile: Grid) -> Cells:
            return self.cells.read(tile, clearing)

        is_small = self.grid.rows * self.grid.columns <= most_whole_cells
        extent = self.grid if is_small else window
        crossings, crossing_classes = read_crossings(job, self.design, self.dem, extent)
        access = read_nearest_shapes(job, ACCESS, self.crs, self.grid, extent)
        cells = read(self.grid) if is_small else Cells(*tiled(self.grid, read))
        is_resampled = self.dem.aligned_box(self.grid) is None
        site = Site(
            self.grid,
            **cells._asdict(),
            access=access or None,
            crossings=crossings,
            crossing_classes=crossing_classes,
            published_impact=job.choice(IMPACT_FORMULA) == _PUBLISHED_IMPACT,
            dem_surface=dem_surface(self.dem, most_whole_cells) if is_resampled else None,
        )
        log_unknown_classes(job, site, self.design)
        return site


def _read_design(job: Job) -> Design:
    is_own = job.given(DESIGN_FILE)
    design = load_design(job.text(DESIGN_FILE)) if is_own else builtin_design(job.choice(DESIGN))
    job.progress.info(tr("Line design: {0}.").format(design.name))
    return design


def _coarsened(window: Grid, most_cells: int) -> Grid:
    """A grid of at most `most_cells` cells, each a square block of the window's cells."""
    side = math.ceil(math.sqrt(window.rows * window.columns / most_cells))
    while math.ceil(window.rows / side) * math.ceil(window.columns / side) > most_cells:
        side += 1
    rows = math.ceil(window.rows / side)
    columns = math.ceil(window.columns / side)
    return Grid(window.west_m, window.north_m, window.cell_m * side, rows, columns)
