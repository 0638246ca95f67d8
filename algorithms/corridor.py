"""Maps the ground through which a path is almost as good as the best one."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry, QgsMultiPolygon

from ..core.grid import Grid
from ..core.line.objectives import COST, OBJECTIVES, Objective, Scoring
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import Wkb, make_fields
from .gis.grids import around, slices
from .gis.line.objective_weights import objective_parameters, objective_shares
from .gis.line.site_inputs import SiteInputs, site_parameters
from .gis.line.terminals import read_terminals, require_free, terminal_parameters
from .gis.maps.tiled_maps import NODATA, OUTPUT, each_tile
from .gis.output.geotiff import gdal_errors, geotiff
from .gis.styles import map_styles

TOLERANCE = "TOLERANCE"
POLYGON = "POLYGON"
AREA_KM2 = "AREA_KM2"


class Corridor(Algorithm):
    """Maps the extra cost of the best path through each cell, and outlines the corridor."""

    GROUP = "route"
    DOCS_PAGE = "choosing"

    def displayName(self) -> str:
        return tr("Corridor")

    def shortHelpString(self) -> str:
        return tr(
            "Shows where a line can go and still be almost as good as the best one. For each "
            "cell, it finds the best path through that cell. It writes how much more that path "
            "costs than the best path of all, in percent, using your weights. Where the corridor "
            "is wide, you have a choice of routes. Where it is narrow, it is hard for the line "
            "to avoid that ground.\n\n"
            "Paths are priced per metre, without placing towers. Use 'Pareto routes' for lines "
            "that can be built."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.add(
            *site_parameters(),
            *terminal_parameters(),
            *objective_parameters(),
            p.number(
                TOLERANCE,
                tr("Tolerance (%)"),
                tr("The corridor contains every path that costs up to this much more than the best."),
                default=3,
            ),
            p.raster_output(
                OUTPUT,
                tr("Extra cost (%)"),
                tr(
                    "How much more the best path through each cell costs than the best path of "
                    "all. Cells that no line can reach are nodata."
                ),
            ),
            p.sink(
                POLYGON,
                tr("Corridor"),
                tr("The area whose extra cost is within the tolerance."),
                p.POLYGONS,
                optional=True,
            ),
            p.result(AREA_KM2, tr("Area of the corridor (km²)")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.routing.guide.barriers import require_passage
        from ..core.routing.guide.corridor_map import find_corridor
        from ..core.routing.guide.guide_graph import Guide
        from ..core.routing.guide.tuning import GUIDE

        tolerance = job.number(TOLERANCE)
        inputs = SiteInputs(job)
        terminals = read_terminals(job, inputs)
        exact_site, site = inputs.sites(terminals.xy)
        scoring = Scoring(site)
        in_use = [objective in scoring.objectives for objective in OBJECTIVES]
        shares = objective_shares(job, in_use)[in_use]
        require_free(terminals, inputs, exact_site)
        job.progress.report(0.1)
        guide = Guide(scoring, inputs.design, job.progress, GUIDE.corridor_blocks)
        require_passage(site, inputs.design, guide, terminals.xy, progress=job.progress)
        corridor = find_corridor(guide, terminals.xy, shares, job.progress.part(0.3, 0.9))
        message = tr("Paths are priced on squares of {0:g} m.")
        job.progress.info(message.format(guide.regions.blocks.cell_m))
        _log_weights(job, dict(zip(scoring.objectives, corridor.weights)), inputs.design.currency)

        extra_percent = corridor.extra_percent
        path = job.outputs.raster(OUTPUT, map_styles.corridor(tolerance))
        with geotiff(path, site.grid, inputs.crs, np.float32, NODATA, is_map=True) as write:
            for window in each_tile(site.grid, job.progress.part(0.9, 1)):
                write(window, extra_percent[slices(site.grid, window)])

        within = extra_percent <= tolerance
        area_km2 = float(within.sum() * site.grid.cell_m**2 / 1e6)
        message = tr("{0:.4g} km² lie within {1:g} % of the best path.")
        job.progress.info(message.format(area_km2, tolerance))
        if within[[0, -1]].any() or within[:, [0, -1]].any():
            message = tr("The corridor reaches the edge of the map, and may continue beyond it.")
            job.progress.warn(message)
        if job.outputs.wanted(POLYGON):
            fields = make_fields({"tolerance": float, "area_km2": float})
            rows = [(_outline(within, site.grid), [tolerance, area_km2])]
            style = map_styles.corridor_outline
            job.outputs.features(POLYGON, fields, Wkb.MultiPolygon, inputs.crs, rows, style)
        return {AREA_KM2: area_km2}


def _log_weights(job: Job, weights: dict[Objective, float], currency: str) -> None:
    """Say how much money a unit of each other objective is worth under these weights."""
    message = tr("One unit of {0} ({1}) counts as much as {2:.4g} {3}.")
    for objective, weight in weights.items():
        if objective is not COST and weight and weights[COST]:
            job.progress.info(message.format(objective.title.lower(), objective.unit, weight / weights[COST], currency))


def _outline(marked: np.ndarray, grid: Grid) -> QgsGeometry:
    """The marked cells as one multipolygon."""
    rows = np.flatnonzero(marked.any(axis=1))
    columns = np.flatnonzero(marked.any(axis=0))
    corners = grid.centre(rows[[0, -1]], columns[[0, -1]])
    window = around(grid, corners, 0)
    with gdal_errors():
        cells = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Byte)
        cells.SetGeoTransform((window.west_m, window.cell_m, 0, window.north_m, 0, -window.cell_m))
        band = cells.GetRasterBand(1)
        band.WriteRaster(0, 0, window.columns, window.rows, marked[slices(grid, window)].tobytes())
        # The driver's name depends on the version of GDAL.
        driver = ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")
        store = driver.CreateDataSource("")
        layer = store.CreateLayer("parts")
        gdal.Polygonize(band, band, layer, -1)
    outline = QgsMultiPolygon()
    for feature in layer:
        part = QgsGeometry()
        part.fromWkb(bytes(feature.GetGeometryRef().ExportToWkb()))
        outline.addGeometry(part.constGet().clone())
    # Older GDAL lets a ring touch itself where two cells meet at a corner.
    valid = QgsGeometry(outline).makeValid()
    valid.convertToMultiType()
    return valid
