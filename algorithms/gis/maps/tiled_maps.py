"""Reads the features of a map algorithm, and writes its map one tile at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain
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
from ..vector.shape_reader import each_feature
from ..vector.vector_input import vector_inputs

OUTPUT = "OUTPUT"
NODATA_VALUE = "NODATA_VALUE"
NODATA = -9999.0
# If a DEM has more cells than this, the map gets larger cells, unless CELL_SIZE is set. These limit
# the time, while tiles limit the memory. Zones get more cells, because large cells close narrow
# gaps, and because zones are faster to calculate than distances.
USUAL_ZONE_CELLS = 400_000_000
USUAL_AMOUNT_CELLS = 40_000_000
MAX_REACH_M = 1_000_000
_TILE_CELLS = 1024

# A function that calculates a map's values for one window of its grid.
Painter = Callable[[Grid], np.ndarray]


def read_features(job: Job, name: str, dem: Dem, margin_m: float) -> Features:
    """Read the features that may lie within `margin_m` of the DEM, from all the layers of `name`."""
    layers = vector_inputs(job, name)
    found = (each_feature(job, layer, dem.crs, dem.grid, margin_m) for layer in layers)
    return Features.of(shapes for shapes, _ in chain.from_iterable(found))


def nearness_painter(job: Job, name: str, reach_name: str, dem: Dem) -> Painter:
    """Paint 1 on the features of `name`, falling to 0 at the distance given by `reach_name`."""
    reach_m = job.number(reach_name)
    features = read_features(job, name, dem, reach_m)
    has_points_or_lines = (features.path_polygon < 0).any()
    if not features:
        job.progress.warn(tr("{0} scores 0 everywhere.").format(job.label(name)))
    elif 0 < reach_m < dem.grid.cell_m and has_points_or_lines:
        message = tr(
            "{0} is less than a cell of {1:g} m, so points and lines between the cells' centres "
            "score little or nothing. Give a longer reach, smaller cells, or 0 to score each cell "
            "that they touch."
        )
        job.progress.warn(message.format(job.label(reach_name), dem.grid.cell_m))
    return lambda window: nearness(features, window, reach_m, job.progress)


def known_ground_m(dem: Dem, window: Grid) -> np.ndarray:
    """The ground, including the cells that are only partly on the DEM.

    A run on smaller cells may place a tower in such a cell, so the map needs a value there.
    """
    ground_m = dem.ground_m(window)
    if np.isnan(ground_m).any() and not dem.aligned_box(window):
        return np.where(np.isnan(ground_m), dem.values(window), ground_m)
    return ground_m


def each_tile(grid: Grid, progress: Progress) -> Iterator[Grid]:
    """Yield the tiles of the grid, and report progress."""
    windows = list(tiles(grid, _TILE_CELLS))
    for done, window in enumerate(windows):
        progress.report(done / len(windows))
        yield window


def write_amounts(
    job: Job,
    dem: Dem,
    paint: Painter,
    style: Callable[[float], Style],
    progress: Progress,
    metadata: Mapping[str, str] | None = None,
) -> float:
    """Write the map to OUTPUT, and return its highest value.

    `style` is called with that value. Warns if `paint` gives NaN where the DEM has ground.
    """
    lowest = np.inf
    highest = -np.inf
    unknown = 0
    path = job.outputs.raster(OUTPUT)
    with geotiff(path, dem.grid, dem.crs, np.float32, NODATA, is_map=True, metadata=metadata) as write:
        for window in each_tile(dem.grid, progress):
            values = paint(window)
            write(window, values)
            lowest = np.fmin(lowest, np.fmin.reduce(values, None))
            highest = np.fmax(highest, np.fmax.reduce(values, None))
            if np.isnan(values).any():
                has_ground = ~np.isnan(dem.ground_m(window))
                unknown += int(np.count_nonzero(np.isnan(values) & has_ground))
    if highest >= lowest:
        job.progress.info(tr("The map runs from {0:.4g} to {1:.4g}.").format(lowest, highest))
    if unknown:
        message = tr(
            "An input raster has no data on {0:,} cells of the DEM ({1:.3g} %), so the map has "
            "none there either. Extend the raster, or set {2}."
        )
        percent = 100 * unknown / np.prod(dem.grid.shape)
        job.progress.warn(message.format(unknown, percent, NODATA_VALUE))
    job.outputs.raster(OUTPUT, style(float(highest)))
    return float(highest)


def filled(values: np.ndarray, nodata_value: float | None) -> np.ndarray:
    """The values, with NaN replaced by `nodata_value` if that is given."""
    if nodata_value is None:
        return values
    return np.where(np.isnan(values), np.float32(nodata_value), values)
