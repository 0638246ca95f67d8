"""The factor 'seen from': how many of a layer's viewpoints would see a tower in each cell."""

from __future__ import annotations

import math

import numpy as np

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.maps import scores
from ....core.maps.viewpoints import Viewpoints, gathered, viewpoints
from ..compat import tr
from ..grids import padded, slices
from ..job import Job
from ..raster.dem import CELL_SIZE, Dem, read_dem
from ..vector.vector_input import VectorInput
from . import class_values
from .factors import FIELD, LAYER, Factor, Layer, positive_full_value
from .tiled_maps import each_tile, known_ground_m
from .viewshed import Sight, seen_weight

TOWER_HEIGHT = "TOWER_HEIGHT"
EYE_HEIGHT = "EYE_HEIGHT"
VIEW_DISTANCE = "VIEW_DISTANCE"
SPACING = "SPACING"

# The whole DEM is kept in memory, because each view needs all the ground around it.
_USUAL_CELLS = 25_000_000
_MAX_CELLS = 150_000_000
# One view cannot be cancelled, and all of them together should take minutes.
_MAX_CELLS_IN_VIEW = 30_000_000
_MAX_CELLS_IN_ALL_VIEWS = 4_000_000_000
_MAX_VIEWS = 50_000
_MAX_SQUARES = 250_000


def read_view_dem(job: Job) -> Dem:
    """Read the DEM, and refuse cells that are too small to calculate viewsheds on."""
    dem = read_dem(job, _USUAL_CELLS)
    map_excess = math.prod(dem.grid.shape) / _MAX_CELLS
    view_excess = _cells_in_view(job, dem.grid) / _MAX_CELLS_IN_VIEW
    excess = max(map_excess, view_excess)
    if excess > 1:
        message = tr("Cells of {0:g} m are too many for a viewshed. Set {1} to {2:.0f} m or more, or leave it unset.")
        min_size_m = math.ceil(dem.grid.cell_m * math.sqrt(excess) * 1.01)
        raise InputError(message.format(dem.grid.cell_m, job.label(CELL_SIZE), min_size_m))
    return dem


def seen_from(job: Job, dem: Dem, layer: Layer) -> Factor:
    """Score each cell by the total weight of the viewpoints that would see a tower there."""
    if not isinstance(layer, VectorInput):
        message = tr("'Seen from' needs points, lines or polygons, but {0} is a raster.")
        raise InputError(message.format(job.label(LAYER)))
    sight = Sight(job.number(EYE_HEIGHT), job.number(TOWER_HEIGHT), job.number(VIEW_DISTANCE))
    full = positive_full_value(job)
    grid = dem.grid
    ground_m = np.empty(grid.shape, np.float32)
    for window in each_tile(grid, job.progress.part(0, 0.1)):
        ground_m[slices(grid, window)] = known_ground_m(dem, window)
    points = _read_viewpoints(job, dem, layer, ground_m, sight)
    seen = seen_weight(ground_m, grid, points, sight, job.progress.part(0.1, 0.9))
    seen[np.isnan(ground_m)] = np.nan
    highest = float(np.fmax.reduce(seen, None, initial=0))
    full = full or highest or 1.0
    message = tr(
        "The viewpoints count as {0:,.0f} in all, and at most {1:,.0f} would see one tower. A count of {2:g} scores 1."
    )
    job.progress.info(message.format(points.weight.sum(), highest, full))
    return Factor(lambda window: scores.ramp(seen[slices(grid, window)], 0, full), full)


def _read_viewpoints(job: Job, dem: Dem, layer: VectorInput, ground_m: np.ndarray, sight: Sight) -> Viewpoints:
    field = job.text(FIELD).strip() or None
    grid = dem.grid
    features, values = class_values.read_with_values(job, layer, dem, field, sight.distance_m)
    weights = None
    if field:
        weights = np.nan_to_num(class_values.field_numbers(job, values, layer, field))
    if weights is not None and (weights < 0).any():
        message = tr("The field '{0}' of {1} holds {2:g}, but the weight of a viewpoint cannot be less than 0.")
        raise InputError(message.format(field, layer.label, weights.min()))
    spacing_m = job.number(SPACING)
    min_size_m = math.ceil(grid.cell_m * math.sqrt(ground_m.size / _MAX_SQUARES))
    has_lines_or_polygons = (np.diff(features.path_starts) > 1).any()
    if spacing_m < min_size_m and has_lines_or_polygons:
        spacing_m = min_size_m
        message = tr("The area is large, so {0} is raised to {1:g} m.")
        job.progress.warn(message.format(job.label(SPACING), min_size_m))
    points = viewpoints(features, weights, grid, spacing_m, job.progress)
    known = ~np.isnan(ground_m[grid.cell(points.xy)])
    if not padded(grid, 1).holds(features.xy).all() or not known.all():
        message = tr("Some of {0} lies off the DEM or on its voids. What is seen from there is not counted.")
        job.progress.warn(message.format(layer.label))
    return _limit_viewpoints(job, Viewpoints(points.xy[known], points.weight[known]), grid)


def _limit_viewpoints(job: Job, points: Viewpoints, grid: Grid) -> Viewpoints:
    """Merge the viewpoints in larger and larger squares, until there are few enough."""
    limit = min(_MAX_VIEWS, _MAX_CELLS_IN_ALL_VIEWS // _cells_in_view(job, grid))
    fewer = points
    side_m = grid.cell_m
    while len(fewer.xy) > limit:
        job.progress.check()
        side_m = math.ceil(side_m * 1.5)
        fewer = gathered(points, grid, side_m)
    if fewer is not points:
        message = tr("There are {0:,} viewpoints, so those in each square of {1:g} m share the view of one of them.")
        job.progress.warn(message.format(len(points.xy), side_m))
    return fewer


def _cells_in_view(job: Job, grid: Grid) -> int:
    across = 2 * int(job.number(VIEW_DISTANCE) / grid.cell_m) + 1
    return min(across, grid.rows) * min(across, grid.columns)
