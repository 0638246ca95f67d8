"""What the map algorithms share: their grid, their features, and writing a map tile by tile."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ....core.features import Features
from ....core.grid import Grid
from ....core.maps.scores import nearness
from ....core.progress import Progress
from ..compat import tr
from ..grids import tiles
from ..job import Job
from ..output.geotiff import geotiff
from ..output.result_layers import Style
from ..raster.dem import Dem
from ..vector.shape_reader import each_feature, vector_inputs

OUTPUT = "OUTPUT"
NODATA_VALUE = "NODATA_VALUE"
NODATA = -9999.0
# A DEM of more cells gets coarser ones, unless CELL_SIZE is set. Tiles bound the memory; these bound the time.
# Zones get more, since coarse cells close gaps, and since they are quicker to draw than distances.
USUAL_ZONE_CELLS = 400_000_000
USUAL_AMOUNT_CELLS = 40_000_000
MOST_REACH_M = 1_000_000
_TILE_CELLS = 1024

Painter = Callable[[Grid], np.ndarray]


def read_features(job: Job, name: str, dem: Dem, margin_m: float) -> Features:
    """All that may lie within `margin_m` of the DEM, from each of the parameter's layers."""
    layers = vector_inputs(job, name)
    return Features.of(
        shapes for layer in layers for shapes, _ in each_feature(job, layer, dem.crs, dem.grid, margin_m)
    )


def nearness_painter(job: Job, name: str, reach_name: str, dem: Dem) -> Painter:
    reach_m = job.number(reach_name)
    features = read_features(job, name, dem, reach_m)
    if not features:
        job.progress.warn(tr("{0} scores 0 everywhere.").format(job.label(name)))
    elif 0 < reach_m < dem.grid.cell_m and (features.path_polygon < 0).any():
        message = tr(
            "{0} is less than a cell of {1:g} m, so points and lines between the cells' centres score little or "
            "nothing. Give a longer reach, smaller cells, or 0 to score each cell that they touch."
        )
        job.progress.warn(message.format(job.label(reach_name), dem.grid.cell_m))
    return lambda window: nearness(features, window, reach_m, job.progress)


def known_ground_m(dem: Dem, window: Grid) -> np.ndarray:
    """Also in cells that are only partly on the DEM, where a job on finer cells may still set a tower."""
    ground_m = dem.ground_m(window)
    if np.isnan(ground_m).any() and not dem.aligned_box(window):
        return np.where(np.isnan(ground_m), dem.values(window), ground_m)
    return ground_m


def each_tile(grid: Grid, progress: Progress) -> Iterator[Grid]:
    windows = list(tiles(grid, _TILE_CELLS))
    for done, window in enumerate(windows):
        progress.report(done / len(windows))
        yield window


def write_amounts(job: Job, dem: Dem, paint: Painter, style: Callable[[float], Style], progress: Progress) -> float:
    """Write OUTPUT, styled up to its highest value, which is returned. Warns of ground on which `paint` gives NaN."""
    lowest = np.inf
    highest = -np.inf
    unknown = 0
    with geotiff(job.outputs.raster(OUTPUT), dem.grid, dem.crs, np.float32, NODATA, is_map=True) as write:
        for window in each_tile(dem.grid, progress):
            values = paint(window)
            write(window, values)
            lowest = np.fmin(lowest, np.fmin.reduce(values, None))
            highest = np.fmax(highest, np.fmax.reduce(values, None))
            if np.isnan(values).any():
                unknown += np.count_nonzero(np.isnan(values) & ~np.isnan(dem.ground_m(window)))
    if highest >= lowest:
        job.progress.info(tr("The map runs from {0:.4g} to {1:.4g}.").format(lowest, highest))
    if unknown:
        message = tr(
            "An input raster has no data on {0:,} cells of the DEM ({1:.3g} %), so the map has none there either. "
            "Extend the raster, or set {2}."
        )
        job.progress.warn(message.format(unknown, 100 * unknown / np.prod(dem.grid.shape), NODATA_VALUE))
    job.outputs.raster(OUTPUT, style(float(highest)))
    return float(highest)


def filled(values: np.ndarray, nodata_value: float | None) -> np.ndarray:
    return values if nodata_value is None else np.where(np.isnan(values), np.float32(nodata_value), values)
