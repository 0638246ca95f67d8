"""Where a line may not go, and where it may pass over but no tower may stand."""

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
from .gis.maps.tiled_maps import MOST_REACH_M, OUTPUT, USUAL_ZONE_CELLS, each_tile, read_features
from .gis.output.geotiff import geotiff
from .gis.raster.dem import Dem, cell_size_parameter, dem_parameters, read_dem
from .gis.styles import map_styles
from .gis.vector.geometries import as_drawn
from .gis.vector.shape_reader import read_shapes

MAX_SLOPE = "MAX_SLOPE"
SPAN_OVER = "SPAN_OVER"
STUDY_AREA = "STUDY_AREA"

_NO_LINE_LAYERS = ("SETTLEMENTS", "VILLAGES", "MILITARY", "AIRPORTS", "NO_LINE")
# Neighbouring polygons of a study area often miss each other by a hair, which must not become a wall.
_SLIVER_M = 0.5


class ForbiddenZones(Algorithm):
    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Forbidden zones")

    def shortHelpString(self) -> str:
        return tr(
            "Marks where a line may not go (1), and where it may pass over but no tower may stand (2). Free ground "
            "is 0. Give the result to the routing algorithms as their forbidden zones.\n\n"
            "A cell is marked if any part of it is within a buffer, so a route that keeps off the marked cells keeps "
            "the full distance from the real features. Each layer may hold points, lines or polygons, in any CRS."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        self.add(dem)
        for name, label, help, buffer_m in (
            ("SETTLEMENTS", tr("Settlements"), tr("Towns and other built-up land. No line passes."), 200),
            ("VILLAGES", tr("Villages"), tr("Small places, often mapped as points. No line passes."), 400),
            ("MILITARY", tr("Military areas"), tr("Bases and ranges. No line passes."), 200),
            ("AIRPORTS", tr("Airports"), tr("Airports and airfields. No line passes."), 500),
            ("WATER", tr("Water"), tr("Lakes, reservoirs and rivers. No tower stands in them."), 0),
        ):
            self.add(p.source(name, label, help, optional=True), _buffer(name, label, buffer_m))
        self.add(
            p.number(
                MAX_SLOPE,
                tr("Steepest ground for a tower (degrees)"),
                tr("No tower stands on steeper ground. With 90, slope does not count."),
                30,
                maximum=90,
            ),
            p.flag(
                SPAN_OVER,
                tr("Spans may pass over water and steep ground"),
                tr("Turn this off to keep the whole line away from them, and not only its towers."),
                True,
            ),
        )
        for name, label, help in (
            ("NO_LINE", tr("Other no-line layers"), tr("Anything else that no line may cross, such as a reserve.")),
            ("NO_TOWER", tr("Other no-tower layers"), tr("What a span may cross but no tower stand in: a floodway.")),
        ):
            self.add(p.layers(name, label, help), _buffer(name, label, 0))
        self.add(
            p.source(STUDY_AREA, tr("Study area"), tr("No line leaves these polygons."), p.POLYGONS, optional=True),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Forbidden zones"), tr("0 is free, 1 is no line, and 2 is no tower.")),
        )

    def compute(self, job: Job) -> None:
        spannable = NO_TOWER if job.flag(SPAN_OVER) else NO_LINE
        codes = {**dict.fromkeys(_NO_LINE_LAYERS, NO_LINE), "WATER": spannable, "NO_TOWER": NO_TOWER}
        buffers_m = {name: job.number(f"{name}_BUFFER") for name in codes}
        max_slope_deg = job.number(MAX_SLOPE)
        dem = read_dem(job, USUAL_ZONE_CELLS)
        if dem.crs != dem.file.crs:
            # The user did not choose this projection, so its stretch must not come off their buffers.
            stretch = 1 + scale_error(dem.crs, lattice(dem.grid.bounds, 5))
            buffers_m = {name: buffer_m * stretch for name, buffer_m in buffers_m.items()}
        zones = [Zone(read_features(job, name, dem, buffers_m[name]), buffers_m[name], codes[name]) for name in codes]
        rules = ZoneRules([zone for zone in zones if zone.features], max_slope_deg, spannable, _study_area(job, dem))
        counts = np.zeros(3, np.int64)
        with geotiff(job.outputs.raster(OUTPUT, map_styles.zones), dem.grid, dem.crs, np.uint8, is_map=True) as write:
            for window in each_tile(dem.grid, job.progress):
                values = zone_codes(rules, window, dem.ground_m(padded(window, 1)), job.progress)
                write(window, values)
                counts += np.bincount(values.ravel(), minlength=3)
        message = tr("{0:.1f} % of the map is free, {1:.1f} % is closed to a line, and {2:.1f} % only to towers.")
        job.progress.info(message.format(*100 * counts[[FREE, NO_LINE, NO_TOWER]] / counts.sum()))
        if not counts[FREE]:
            job.progress.warn(tr("No cell is free for a tower. Check the buffers, the slope and the study area."))


def _buffer(name: str, label: str, default_m: float) -> p.Parameter:
    help = tr("The zone reaches this far beyond each feature.")
    return p.distance(f"{name}_BUFFER", tr("{0}: buffer").format(label), help, default_m, maximum=MOST_REACH_M)


def _study_area(job: Job, dem: Dem) -> Features | None:
    """Dissolved, so that a line may pass from one polygon into the next."""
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
            polygon = QgsPolygon(QgsLineString(*outer.T.tolist()), [QgsLineString(*hole.T.tolist()) for hole in holes])
            grown.append(QgsGeometry(polygon).buffer(_SLIVER_M, 2))
        shapes = as_drawn(QgsGeometry.unaryUnion(grown).buffer(-_SLIVER_M, 2))
    return Features.of([shapes])
