"""Where else a nearly as good line could go."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry, QgsMultiPolygon

from ..core.grid import Grid
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import Wkb, make_fields
from .gis.grids import around, slices
from .gis.line.site_inputs import SiteInputs, site_parameters
from .gis.line.terminals import read_terminals, require_free, terminal_parameters
from .gis.maps.tiled_maps import NODATA, OUTPUT, each_tile
from .gis.maps.weights import objective_parameters, objective_shares
from .gis.output.geotiff import gdal_errors, geotiff
from .gis.styles import map_styles

TOLERANCE = "TOLERANCE"
POLYGON = "POLYGON"
AREA_KM2 = "AREA_KM2"


class Corridor(Algorithm):
    GROUP = "route"
    DOCS_PAGE = "choosing"

    def displayName(self) -> str:
        return tr("Corridor")

    def shortHelpString(self) -> str:
        return tr(
            "Shows where else a nearly as good line could go: for each cell, by how many per cent the best path "
            "through it is dearer than the best path of all, under your weights. A wide corridor leaves room to "
            "negotiate. A narrow neck is ground that the line can hardly do without.\n\n"
            "Paths are priced by the metre, without placing towers. Use 'Pareto routes' for lines that can be built."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.add(
            *site_parameters(),
            *terminal_parameters(),
            *objective_parameters(),
            p.number(TOLERANCE, tr("Tolerance (%)"), tr("The corridor holds every path up to this much dearer."), 3),
            p.raster_output(
                OUTPUT,
                tr("Per cent dearer"),
                tr("How much dearer it is to pass through each cell. No data where no line can come."),
            ),
            p.sink(POLYGON, tr("Corridor"), tr("The ground within the tolerance."), p.POLYGONS, optional=True),
            p.result(AREA_KM2, tr("Area of the corridor (km²)")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.routing.guide.barriers import require_passage
        from ..core.routing.guide.corridor_map import BLOCKS, find_corridor
        from ..core.routing.guide.guide_graph import Guide

        tolerance = job.number(TOLERANCE)
        inputs = SiteInputs(job)
        terminals = read_terminals(job, inputs)
        exact, site = inputs.sites(terminals.xy)
        shares = objective_shares(job, [True, site.impact is not None, bool(site.access)])
        require_free(terminals, inputs, exact)
        job.progress.report(0.1)
        guide = Guide(site, inputs.design, job.progress, BLOCKS)
        require_passage(site, inputs.design, guide, terminals.xy, progress=job.progress)
        corridor = find_corridor(guide, terminals.xy, shares, job.progress.part(0.3, 0.9))
        job.progress.info(tr("Paths are priced on squares of {0:g} m.").format(guide.regions.blocks.cell_m))
        for unit, weight in zip((tr("A unit of impact"), tr("A kilometre of access")), corridor.weights[1:]):
            if weight and corridor.weights[0]:
                message = tr("{0} counts as much as {1:.4g} {2}.")
                job.progress.info(message.format(unit, weight / corridor.weights[0], inputs.design.currency))
        path = job.outputs.raster(OUTPUT, map_styles.corridor(tolerance))
        with geotiff(path, site.grid, inputs.crs, np.float32, NODATA, is_map=True) as write:
            for window in each_tile(site.grid, job.progress.part(0.9, 1)):
                write(window, corridor.dearer_percent[slices(site.grid, window)])
        within = corridor.dearer_percent <= tolerance
        area_km2 = float(within.sum() * site.grid.cell_m**2 / 1e6)
        job.progress.info(tr("{0:.4g} km² lie within {1:g} % of the best path.").format(area_km2, tolerance))
        if within[[0, -1]].any() or within[:, [0, -1]].any():
            job.progress.warn(tr("The corridor reaches the edge of the map, and may go on beyond it."))
        if job.outputs.wanted(POLYGON):
            fields = make_fields({"tolerance": float, "area_km2": float})
            rows = [(_outline(within, site.grid), [tolerance, area_km2])]
            job.outputs.features(POLYGON, fields, Wkb.MultiPolygon, inputs.crs, rows, map_styles.corridor_outline)
        return {AREA_KM2: area_km2}


def _outline(marked: np.ndarray, grid: Grid) -> QgsGeometry:
    """The marked cells as one multipolygon."""
    window = around(grid, grid.centre(*(np.flatnonzero(marked.any(axis))[[0, -1]] for axis in (1, 0))), 0)
    with gdal_errors():
        cells = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Byte)
        cells.SetGeoTransform((window.west_m, window.cell_m, 0, window.north_m, 0, -window.cell_m))
        band = cells.GetRasterBand(1)
        band.WriteRaster(0, 0, window.columns, window.rows, marked[slices(grid, window)].tobytes())
        store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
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
