"""Reads the heights of trees and buildings above the ground, from OBSTACLES or from SURFACE."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.line.terrain.dem_surface import bilinear
from ... import parameters as p
from ..compat import tr
from ..grids import lattice, transformed
from ..job import Job
from ..output.geotiff import is_marked_map
from ..raster.dem import Dem
from ..raster.grid_reader import MESH_M, RasterReader
from ..raster.height_units import doubt_about_metres, stated_unit_m
from ..raster.pixels import Box
from .dem_pixels import dem_surface

OBSTACLES = "OBSTACLES"
SURFACE = "SURFACE"

# Two models of the same bare ground differ by about this much.
SURFACE_NOISE_M = 0.5
_TALLEST_BUILDING_M = 900.0
_TALLEST_TREE_M = 120.0
# No forest or town is this tall nearly everywhere.
_TALLEST_COVER_M = 60.0
# A difference of more than this, over much of the area, is not noise.
_OFFSET_M = 3.0
# A single pixel this far below the ground is probably not a measurement.
_PIT_M = 20.0
# To tell heights from a surface, squares of pixels are compared with the DEM at a lattice of places.
_SAMPLE_PLACES = 5
_SAMPLE_PIXELS = 24
# The lowest tenth of a sample is taken to be open ground.
_OPEN_SHARE = 0.1


def obstacle_parameters() -> list[p.Parameter]:
    obstacles = tr(
        "The height of trees and buildings above the ground, such as a canopy height model. The wire "
        "keeps the design's obstacle clearance above them. 0 or nodata means open ground. No line "
        "may pass beyond the edge of this raster."
    )
    surface = tr(
        "The elevation of the tops of trees and buildings. Give this or their heights, not both. "
        "Whatever rises above the elevation model is an obstacle. No line may pass where it has no data."
    )
    return [
        p.raster(OBSTACLES, tr("Heights of trees and buildings"), obstacles, optional=True),
        p.raster(SURFACE, tr("Surface model"), surface, optional=True),
    ]


class ObstacleReader(RasterReader):
    """A raster whose pixels become heights above the ground. A cell takes the highest that touches it."""

    def __init__(self, job: Job, name: str, layer: Any, dem: Dem) -> None:
        super().__init__(job, name, layer, dem.crs, dem.grid)
        if is_marked_map(layer):
            message = tr("{0} is a map that Towerline made, not heights. Choose another raster, or none.")
            raise InputError(message.format(self.label))
        self._dem = dem
        self._ground = dem_surface(dem, 0)
        self._unit_m = stated_unit_m(self.file) or self._assumed_unit_m()
        if self._unit_m != 1:
            job.progress.info(tr("The unit of height of {0} is taken as {1:g} m.").format(self.label, self._unit_m))
        values_m, ground_m = self._sample()
        if len(values_m):
            self._check_kind(values_m, values_m - ground_m)
        if not self.aligned_box(dem.grid):
            message = tr("{0} is on another grid. Each cell of {1:g} m takes the highest obstacle that touches it.")
            job.progress.info(message.format(self.label, dem.grid.cell_m))

    def values(self, window: Grid) -> np.ndarray:
        return self.highest(window)

    def _assumed_unit_m(self) -> float:
        """The unit of a file that states none."""
        raise NotImplementedError

    def _check_kind(self, values_m: np.ndarray, excess_m: np.ndarray) -> None:
        """Refuse the wrong kind of raster, judging by a sample of its values and of their excess over the DEM."""
        raise NotImplementedError

    def _values_m(self, box: Box) -> np.ndarray:
        return self.file.scaled(self.file.stored(box), self._unit_m)

    def _checked(self, box: Box, heights_m: np.ndarray) -> np.ndarray:
        """Refuse impossible heights, warn of unlikely ones, and raise negative ones to 0."""
        advice = tr("If the value there means nodata, set it as the raster's nodata value.")
        if (impossible := np.abs(heights_m) > _TALLEST_BUILDING_M).any():
            problem = self._describe(box, heights_m, impossible)
            raise InputError(tr("{0}, which no tree or building has. {1}").format(problem, advice))
        if (tall := heights_m > _TALLEST_TREE_M).any():
            problem = self._describe(box, heights_m, tall)
            self.warn_once("tall", tr("{0}, which is taller than any tree. {1}").format(problem, advice))
        if (pit := heights_m < -_PIT_M).any():
            problem = self._describe(box, heights_m, pit)
            self.warn_once("pit", tr("{0}, which is taken as open ground. {1}").format(problem, advice))
        return np.maximum(heights_m, 0)

    def _describe(self, box: Box, heights_m: np.ndarray, marked: np.ndarray) -> str:
        message = tr("{0} gives a height of {1:.6g} m above the ground at {2:.8g}, {3:.8g}")
        return message.format(self.label, heights_m[marked][0], *self.file.first_xy(box, marked))

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The values of some pixels that lie on the DEM, and the ground under them."""
        corners = self.to_pixels(lattice(self._dem.grid.bounds, 3))
        size = self.file.rows, self.file.columns
        first = np.clip(np.fmin.reduce(corners), 0, size)
        last = np.clip(np.fmax.reduce(corners), 0, size)
        places = first + (last - first) * lattice((0.1, 0.1, 0.9, 0.9), _SAMPLE_PLACES)
        pairs = [np.empty((0, 2))]
        for row, column in np.nan_to_num(places - _SAMPLE_PIXELS / 2).astype(int).tolist():
            box = self.file.clipped(Box(row, column, _SAMPLE_PIXELS, _SAMPLE_PIXELS))
            if box.rows and box.columns:
                pairs.append(np.stack([self._values_m(box).ravel(), self._ground_m(box, 0).ravel()], -1))
        values_m, ground_m = np.vstack(pairs).T
        known = np.isfinite(values_m + ground_m)
        return values_m[known], ground_m[known]

    def _ground_m(self, box: Box, margin_pixels: float) -> np.ndarray:
        """The DEM at the centre of each pixel of the box. It is NaN more than the margin beyond the DEM."""
        row, column = self._ground.position(self._centres_m(box))
        rows, columns = self._ground.shape
        off_rows = np.abs(row - rows / 2) > rows / 2 + margin_pixels
        off_columns = np.abs(column - columns / 2) > columns / 2 + margin_pixels
        ground_m = bilinear(self._ground.heights_m, self._ground.shape, row, column)
        return np.where(off_rows | off_columns, np.nan, ground_m)

    def _centres_m(self, box: Box) -> np.ndarray:
        """The centres (rows, columns, 2) of the box's pixels, in the grid's metres."""
        row, column = np.indices((box.rows, box.columns))
        row += box.row
        column += box.column
        if self._same_crs:
            return self.file.xy(np.stack([row, column], -1) + 0.5)
        # Only every so many pixels are transformed. They count from the file's corner, so every box agrees.
        step = max(int(MESH_M * self.pixels_per_m.min()), 1)
        first = np.array([box.row, box.column]) // step
        shape = box.rows // step + 3, box.columns // step + 3
        nodes = (np.moveaxis(np.indices(shape), 0, -1) + first) * step + 0.5
        nodes_m = np.nan_to_num(transformed(self.file.xy(nodes), self.file.crs, self._crs, self._job.context))
        position = row / step - first[0] + 0.5, column / step - first[1] + 0.5
        return np.stack([bilinear(nodes_m[..., axis], shape, *position) for axis in (0, 1)], -1)


class Heights(ObstacleReader):
    """OBSTACLES. Its nodata is open ground, because that is how canopy models and rasterised buildings mark it."""

    def pixels(self, box: Box) -> np.ndarray:
        heights_m = self._checked(box, self._values_m(box))
        if (nodata := np.isnan(heights_m)).any():
            message = tr(
                "{0} has nodata, such as at {1:.8g}, {2:.8g}, which is taken as open ground. If "
                "those parts were not surveyed, fill them with a safe height, or forbid them."
            )
            self.warn_once("nodata", message.format(self.label, *self.file.first_xy(box, nodata)))
            heights_m[nodata] = 0
        return heights_m

    def _assumed_unit_m(self) -> float:
        # Feet taken for metres make obstacles too tall, which is the safe mistake.
        dem_doubt = tr("those of the DEM are not") if self._dem.unit_m != 1 else ""
        if doubt := doubt_about_metres(self.file) or dem_doubt:
            message = tr(
                "The heights of {0} are taken as metres, though {1}. If they are feet, multiply "
                "them by 0.3048 in the raster calculator."
            )
            self._job.progress.warn(message.format(self.label, doubt))
        return 1.0

    def _check_kind(self, values_m: np.ndarray, excess_m: np.ndarray) -> None:
        open_m = np.quantile(values_m, _OPEN_SHARE)
        message = tr(
            "{0} is {1:.0f} m or more nearly everywhere, so it looks like elevations and not like heights "
            "above the ground. Give a surface model as {2}. In a raster of heights, open ground is 0."
        ).format(self.label, open_m, SURFACE)
        if open_m > _TALLEST_COVER_M:
            raise InputError(message)
        # On low land, this may also be a forest with no clearing.
        if open_m > _OFFSET_M and np.quantile(excess_m, _OPEN_SHARE) > -_OFFSET_M:
            self._job.progress.warn(message)


class Surface(ObstacleReader):
    """SURFACE. The DEM is taken from each pixel before the highest is chosen, or every slope would be an obstacle."""

    def pixels(self, box: Box) -> np.ndarray:
        # A large pixel may reach onto the DEM though its centre lies beyond it.
        margin_pixels = 1 + self._dem.pixels_per_m.max() / max(self.pixels_per_m.min(), 1e-9)
        excess_m = self._values_m(box) - self._ground_m(box, margin_pixels)
        heights_m = self._checked(box, excess_m.astype(np.float32))
        heights_m[heights_m <= SURFACE_NOISE_M] = 0
        return heights_m

    def _assumed_unit_m(self) -> float:
        # If that is wrong, the comparison with the DEM shows it.
        return self._dem.unit_m

    def _check_kind(self, values_m: np.ndarray, excess_m: np.ndarray) -> None:
        open_m, median_m = np.quantile(excess_m, [_OPEN_SHARE, 0.5])
        advice = tr("Both must have the same unit and vertical datum. Give heights above the ground as {0}.")
        advice = advice.format(OBSTACLES)
        below = tr("{0} lies {1:.1f} m or more below the DEM over {2} of the area, so obstacles would be missed. {3}")
        above = tr("{0} lies {1:.1f} m or more above the DEM nearly everywhere. {2}").format(self.label, open_m, advice)
        if median_m < -_OFFSET_M:
            raise InputError(below.format(self.label, -median_m, tr("half"), advice))
        if open_m > _TALLEST_COVER_M:
            raise InputError(above)
        if median_m < -SURFACE_NOISE_M:
            self._job.progress.warn(below.format(self.label, -median_m, tr("half"), advice))
        elif open_m < -_OFFSET_M:
            self._job.progress.warn(below.format(self.label, -open_m, tr("a tenth"), advice))
        elif open_m > _OFFSET_M:
            self._job.progress.warn(above)
        message = tr("Obstacles are the parts of {0} that rise more than {1:g} m above the DEM.")
        self._job.progress.info(message.format(self.label, SURFACE_NOISE_M))


def open_obstacles(job: Job, dem: Dem) -> ObstacleReader | None:
    """Open whichever of OBSTACLES and SURFACE is given."""
    if job.given(OBSTACLES) and job.given(SURFACE):
        message = tr("Give either {0} or {1}, not both.")
        raise InputError(message.format(job.label(OBSTACLES), job.label(SURFACE)))
    if job.given(OBSTACLES):
        return Heights(job, OBSTACLES, job.raster(OBSTACLES), dem)
    if job.given(SURFACE):
        return Surface(job, SURFACE, job.raster(SURFACE), dem)
    return None
