"""Maps where no line may pass, and where a line may pass but no tower may stand."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon

from ..core.errors import InputError
from ..core.features import Features
from ..core.grid import FREE, NO_LINE, NO_TOWER
from ..core.maps.zones import Zone, ZoneRules, zone_codes
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.grids import lattice, padded, scale_error
from .gis.maps.tiled_maps import MAX_REACH_M, OUTPUT, USUAL_ZONE_CELLS, each_tile, read_features
from .gis.output.geotiff import geotiff
from .gis.raster.dem import Dem, cell_size_parameter, dem_parameters, read_dem
from .gis.styles import map_styles
from .gis.vector.geometries import as_drawn
from .gis.vector.shape_reader import read_shapes

MAX_SLOPE = "MAX_SLOPE"
SPAN_OVER = "SPAN_OVER"
STUDY_AREA = "STUDY_AREA"

_NO_LINE_LAYERS = ("SETTLEMENTS", "VILLAGES", "MILITARY", "AIRPORTS", "NO_LINE")
# Neighbouring polygons of a study area often have a tiny gap, which must not become a barrier.
_SLIVER_M = 0.5


class ForbiddenZones(Algorithm):
    """Builds the raster of forbidden zones from buffered layers, slope and a study area."""

    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Forbidden zones")

    def shortHelpString(self) -> str:
        return tr(
            "Marks the cells where no line may pass (1), and the cells where a line may pass over "
            "but no tower may stand (2). Free ground is 0. Give the result to the routing "
            "algorithms as their forbidden zones.\n\n"
            "A cell is marked if any part of it is within a buffer. So a route that avoids the "
            "marked cells is at least the buffer distance from the real features. Each layer may "
            "contain points, lines or polygons, in any CRS."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        slope = tr("No tower may stand on steeper ground. Set it to 90 to ignore slope.")
        span_over = tr("If off, the whole line must avoid water and steep ground, and not only its towers.")
        no_line = tr("Any other features that no line may cross, such as a nature reserve.")
        no_tower = tr("Features that a span may cross but where no tower may stand, such as a floodway.")
        study_area = tr("The whole line must stay inside these polygons.")
        output = tr("0 means free, 1 means no line, and 2 means no tower.")
        self.add(
            dem,
            *_usual_layers(),
            p.number(MAX_SLOPE, tr("Steepest ground for a tower (degrees)"), slope, 30, maximum=90),
            p.flag(SPAN_OVER, tr("Spans may pass over water and steep ground"), span_over, True),
            *_other_layers("NO_LINE", tr("Other no-line layers"), no_line),
            *_other_layers("NO_TOWER", tr("Other no-tower layers"), no_tower),
            p.source(STUDY_AREA, tr("Study area"), study_area, p.POLYGONS, optional=True),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Forbidden zones"), output),
        )

    def compute(self, job: Job) -> None:
        water_and_slope_code = NO_TOWER if job.flag(SPAN_OVER) else NO_LINE
        codes = dict.fromkeys(_NO_LINE_LAYERS, NO_LINE)
        codes.update(WATER=water_and_slope_code, NO_TOWER=NO_TOWER)
        buffers_m = {name: job.number(f"{name}_BUFFER") for name in codes}
        max_slope_deg = job.number(MAX_SLOPE)
        dem = read_dem(job, USUAL_ZONE_CELLS)
        if dem.crs != dem.file.crs:
            # The user did not choose this projection, so its scale error must not shrink a buffer.
            stretch = 1 + scale_error(dem.crs, lattice(dem.grid.bounds, 5))
            buffers_m = {name: buffer_m * stretch for name, buffer_m in buffers_m.items()}
        zones = []
        for name, buffer_m in buffers_m.items():
            if features := read_features(job, name, dem, buffer_m):
                zones.append(Zone(features, buffer_m, codes[name]))
        rules = ZoneRules(zones, max_slope_deg, water_and_slope_code, _study_area(job, dem))

        counts = np.zeros(3, np.int64)  # of the cells with each code
        path = job.outputs.raster(OUTPUT, map_styles.zones)
        with geotiff(path, dem.grid, dem.crs, np.uint8, is_map=True) as write:
            for window in each_tile(dem.grid, job.progress):
                values = zone_codes(rules, window, dem.ground_m(padded(window, 1)), job.progress)
                write(window, values)
                counts += np.bincount(values.ravel(), minlength=3)
        message = tr(
            "{0:.1f} % of the map is free, {1:.1f} % is closed to a line, and {2:.1f} % is closed only to towers."
        )
        job.progress.info(message.format(*100 * counts[[FREE, NO_LINE, NO_TOWER]] / counts.sum()))
        if not counts[FREE]:
            message = tr("No cell is free for a tower. Check the buffers, the slope and the study area.")
            job.progress.warn(message)


def _usual_layers() -> list[p.Parameter]:
    settlements = tr("Towns and other built-up land. No line may pass through them.")
    villages = tr("Small places, often mapped as points. No line may pass through them.")
    military = tr("Military bases and training areas. No line may pass through them.")
    airports = tr("Airports and airfields. No line may pass through them.")
    water = tr("Lakes, reservoirs and rivers. No tower may stand in them.")
    parameters = []
    for name, label, help, buffer_m in (
        ("SETTLEMENTS", tr("Settlements"), settlements, 200),
        ("VILLAGES", tr("Villages"), villages, 400),
        ("MILITARY", tr("Military areas"), military, 200),
        ("AIRPORTS", tr("Airports"), airports, 500),
        ("WATER", tr("Water"), water, 0),
    ):
        parameters += [p.source(name, label, help, optional=True), _buffer(name, label, buffer_m)]
    return parameters


def _other_layers(name: str, label: str, help: str) -> list[p.Parameter]:
    return [p.layers(name, label, help), _buffer(name, label, 0)]


def _buffer(name: str, label: str, default_m: float) -> p.Parameter:
    help = tr("The zone extends this far beyond each feature.")
    buffer_label = tr("{0}: buffer").format(label)
    return p.distance(f"{name}_BUFFER", buffer_label, help, default_m, maximum=MAX_REACH_M)


def _study_area(job: Job, dem: Dem) -> Features | None:
    """Read the study area, dissolved so that a line may pass from one polygon into the next."""
    shapes = read_shapes(job, STUDY_AREA, dem.crs, dem.grid)
    if shapes is None:
        return None
    if not shapes.polygons:
        message = tr("{0} has no polygon on the DEM, so no line could go anywhere. Give polygons, or leave it unset.")
        raise InputError(message.format(job.label(STUDY_AREA)))
    if len(shapes.polygons) > 1:
        grown = []
        for outer, *holes in shapes.polygons:
            job.progress.check()
            inner_rings = [QgsLineString(*hole.T.tolist()) for hole in holes]
            polygon = QgsPolygon(QgsLineString(*outer.T.tolist()), inner_rings)
            grown.append(QgsGeometry(polygon).buffer(_SLIVER_M, 2))
        shapes = as_drawn(QgsGeometry.unaryUnion(grown).buffer(-_SLIVER_M, 2))
    return Features.of([shapes])
