"""The site inputs, which every algorithm that routes or prices a line declares and reads in the same way."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.grid import FREE, Grid
from ....core.line.design.design_file import builtin_design, load_design
from ....core.line.design.line_design import CROSSING_KINDS, Design
from ....core.line.terrain.site import Site
from ....core.shapes import Shapes, chainages_m, points_along
from ... import parameters as p
from ..compat import tr
from ..grids import around, crs_name
from ..job import Job
from ..raster.dem import MOST_MAP_CELLS, dem_parameters, read_dem
from ..vector.shape_reader import read_nearest_shapes, read_shapes
from .site_rasters import FORBIDDEN, IMPACT, SITE_COST, CellReader, Cells, Clearing
from .tile_cache import tiled

ACCESS = "ACCESS"
DESIGN = "DESIGN"
DESIGN_FILE = "DESIGN_FILE"
TERMINAL_CLEARING = "TERMINAL_CLEARING"
IMPACT_FORMULA = "IMPACT_FORMULA"

MOST_SEARCH_CELLS = 25_000_000
# A DEM this small is quicker to read whole than tile by tile.
WHOLE_CELLS = 4_000_000
_LEAST_MARGIN_M = 10_000


def site_parameters() -> list[p.Parameter]:
    crossed = tr("Roads to cross"), tr("Railways to cross"), tr("Power lines to cross"), tr("Water to cross")
    return [
        *dem_parameters(),
        p.raster(
            FORBIDDEN,
            tr("Forbidden zones"),
            tr("0 or nodata is free, 2 takes no tower but may be spanned, and any other value takes no line."),
            optional=True,
        ),
        p.raster(
            IMPACT,
            tr("Impact map"),
            tr("A score of 0 or more, added up along the line. No line passes where it has no data."),
            optional=True,
        ),
        p.raster(
            SITE_COST,
            tr("Site cost map"),
            tr("The extra price of one tower, in the design's currency. No tower stands where it has no data."),
            optional=True,
        ),
        p.layers(
            ACCESS, tr("Access"), tr("Roads and existing lines. Each tower's distance to the nearest is added up.")
        ),
        p.choice(
            DESIGN,
            tr("Line design"),
            tr("The spans, clearance, wire and towers. These are starting values, not those of any standard."),
            [tr("400 kV"), tr("230 kV"), tr("132 kV")],
        ),
        p.file(
            DESIGN_FILE,
            tr("Line design file"),
            tr("Your own design, used in place of the one chosen above."),
            tr("Line designs") + " (*.json *.JSON)",
            optional=True,
        ),
        p.distance(
            TERMINAL_CLEARING,
            tr("Lift zones round each terminal"),
            tr("Forbidden zones are lifted this far round each terminal, such as a substation at the edge of a town."),
            0,
        ),
        *(
            p.source(
                _cross_name(kind),
                label,
                tr("Where the line crosses these, it keeps the design's clearance, setback and least angle for them."),
                optional=True,
                advanced=True,
            )
            for kind, label in zip(CROSSING_KINDS, crossed)
        ),
        p.choice(
            IMPACT_FORMULA,
            tr("Impact of a span"),
            tr("The published formula looks only at the towers' cells, so it misses whatever lies between them."),
            [tr("Added up along the span"), tr("Mean of its two tower cells times its length, as published")],
            advanced=True,
        ),
    ]


class SiteInputs:
    """Opens and checks the inputs. Cells and features are read by `site` or `sites`, once the terminals are known."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.design = _read_design(job)
        self.clearing_m = job.number(TERMINAL_CLEARING)
        self.dem = read_dem(job, companions=(FORBIDDEN, SITE_COST, IMPACT))
        self.crs = self.dem.crs
        self.grid = self.dem.grid
        self.crs_name = crs_name(self.dem.crs)
        self.cells = CellReader(job, self.dem)

    def site(self, terminals: np.ndarray, vertices: np.ndarray) -> Site:
        """The exact site, for lines with these vertices (n, 2). Zones are lifted round the terminals (n, 2)."""
        return self._site(terminals, around(self.grid, vertices, 0), WHOLE_CELLS)

    def sites(self, terminals: np.ndarray, most_cells: int = MOST_SEARCH_CELLS) -> tuple[Site, Site]:
        """The exact site, and one of plain arrays to search. They are one object unless the DEM has too many cells."""
        if self.grid.rows * self.grid.columns <= most_cells:
            site = self._site(terminals, self.grid, most_cells)
            return site, site
        window = around(self.grid, terminals, max(float(np.hypot(*np.ptp(terminals, axis=0))), _LEAST_MARGIN_M))
        if window.rows * window.columns > MOST_MAP_CELLS:
            message = tr(
                "{0} has {1:,} cells round the terminals, and the limit is {2:,}. Resample it to larger cells."
            )
            raise InputError(message.format(self.dem.label, window.rows * window.columns, MOST_MAP_CELLS))
        site = self._site(terminals, window, 0)
        grid = _coarsened(window, most_cells)
        message = tr(
            "The DEM is large, so routes are sought in {0:.0f} by {1:.0f} km round the terminals, on cells of {2:g} m. "
            "Each is then checked and priced on the cells of {3:g} m."
        )
        size_km = np.array([window.columns, window.rows]) * window.cell_m / 1000
        self._job.progress.info(message.format(*size_km, grid.cell_m, window.cell_m))
        cells = self.cells.read(grid, Clearing(terminals, self.clearing_m))
        # A large cell takes the strictest zone in it, which must not shut a terminal that stands on free ground.
        free = terminals[site.zones[self.grid.cell(terminals)] == FREE]
        cells.zones[grid.cell(free)] = FREE
        for xy in free[np.isnan(cells.ground_m[grid.cell(free)])]:
            cells.ground_m[grid.cell(xy)] = site.ground_m[self.grid.cell(xy)]
        return site, replace(site, grid=grid, **cells._asdict())

    def require_known(self, site: Site, line: np.ndarray, name: str) -> None:
        """Refuse a given line that would be priced on ground, impact or site cost that nobody knows."""
        vertices_m = chainages_m(line)
        along_m = np.union1d(vertices_m, np.arange(0, vertices_m[-1], self.grid.cell_m / 4))
        xy = points_along(line, along_m)
        # Whatever is unknown has been closed, so only those points need a second look.
        closed = site.zones[self.grid.cell(xy)] != FREE
        at_tower = closed & np.isin(along_m, vertices_m)
        for reader, needed in ((self.dem, closed), (self.cells.impact, closed), (self.cells.site_cost, at_tower)):
            unknown = [] if reader is None else np.flatnonzero(needed)[self.cells.unknown(reader, xy[needed])]
            if reader is not None and len(unknown):
                message = tr("{0} cannot be priced: {1} has no data {2:.0f} m along it, at {3:.0f}, {4:.0f}.")
                mend = tr("set FILL_VOIDS") if reader is self.dem else tr("extend that raster or fill its nodata")
                message = message.format(name, reader.label, along_m[unknown[0]], *xy[unknown[0]])
                raise InputError(message + tr(" Move the line, or {0}.").format(mend))

    def _site(self, terminals: np.ndarray, window: Grid, most_whole_cells: int) -> Site:
        job = self._job
        clearing = Clearing(terminals, self.clearing_m)

        def read(tile: Grid) -> Cells:
            return self.cells.read(tile, clearing)

        is_small = self.grid.rows * self.grid.columns <= most_whole_cells
        crossings = self._crossings(self.grid if is_small else window)
        access = read_nearest_shapes(job, ACCESS, self.crs, self.grid, self.grid if is_small else window)
        cells = read(self.grid) if is_small else tiled(self.grid, read)
        return Site(self.grid, *cells, access or None, crossings, job.choice(IMPACT_FORMULA) == 1)

    def _crossings(self, window: Grid) -> dict[str, Shapes]:
        from ....core.line.terrain.crossings import require_rules

        kinds = [kind for kind in CROSSING_KINDS if self._job.given(_cross_name(kind))]
        require_rules(self.design, kinds)
        found = {}
        for kind in kinds:
            margin_m = self.design.crossings[kind].setback_m + self.design.max_span_m
            found[kind] = read_shapes(self._job, _cross_name(kind), self.crs, self.grid, margin_m, window)
        return {kind: shapes for kind, shapes in found.items() if shapes}


def _cross_name(kind: str) -> str:
    return f"CROSS_{kind.upper()}"


def _read_design(job: Job) -> Design:
    design = load_design(job.text(DESIGN_FILE)) if job.given(DESIGN_FILE) else builtin_design(job.choice(DESIGN))
    job.progress.info(tr("Line design: {0}.").format(design.name))
    return design


def _coarsened(window: Grid, most_cells: int) -> Grid:
    """Cells of a whole number of the window's, from the same corner."""
    side = math.ceil(math.sqrt(window.rows * window.columns / most_cells))
    while math.ceil(window.rows / side) * math.ceil(window.columns / side) > most_cells:
        side += 1
    rows = math.ceil(window.rows / side)
    columns = math.ceil(window.columns / side)
    return Grid(window.west_m, window.north_m, window.cell_m * side, rows, columns)
