"""Land use: forest on the slopes, fields on the plains, orchards near villages and meadows by the rivers."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..grid import Grid
from ..progress import Progress
from .landscape import Layer
from .outlines import on_map, outlines, rounded_corners, unfolded
from .rasters import noise, smoothstep, value_at
from .terrain import Terrain

CLASSES = "", "forest", "farmland", "orchard", "grass"
_OPEN, _FOREST, _FARMLAND, _ORCHARD, _GRASS = range(len(CLASSES))
_FOREST_SHARE = 0.3
_ORCHARD_SHARE = 0.06
_MIN_PARCEL_CELLS = 5


def land_use(
    terrain: Terrain, built: np.ndarray, fenced: np.ndarray, rng: np.random.Generator, progress: Progress
) -> Layer:
    """Parcels that do not overlap. There is none on `built` cells, and no field on `fenced` cells."""
    grid = terrain.grid
    # The parcels are laid out on the cells of a warped copy of the grid, so that their sides run in all directions.
    warp = _warp(grid, rng)
    progress.report(0.15)
    cell_warp = (warp[:-1, :-1] + warp[1:, 1:]) / 2
    middles = on_map(grid, _indices(grid.shape) + 0.5 + cell_warp)
    taken = (built | terrain.lake)[grid.cell(middles)]
    field = _fields(grid, rng)
    use = _classify(terrain, middles, field, built, taken, fenced, rng, progress)
    progress.report(0.6)

    # Each field is a parcel of its own, but neighbouring forest is one parcel.
    parcels = _connected(np.where(use > _FOREST, field + 2, use))
    progress.report(0.7)
    rounded = rounded_corners((use == _FOREST) | taken)
    progress.check()
    corners = on_map(grid, unfolded(rounded + warp, _indices(warp.shape[:2]) + warp))
    progress.report(0.8)
    polygons = outlines(parcels, corners, progress)

    parcel_use = np.zeros(parcels.max() + 1, int)
    parcel_use[parcels] = use
    classes = [CLASSES[parcel_use[parcel]] for parcel in polygons]
    outer_rings = [rings[0] for rings in polygons.values()]
    holes = {row: rings[1:] for row, rings in enumerate(polygons.values()) if len(rings) > 1}
    return Layer("landuse", "polygon", outer_rings, {"class": classes}, holes)


def of_classes(landuse: Layer, name: str, classes: tuple[str, ...]) -> Layer:
    """A new layer with the parcels of these classes."""
    rows = [row for row, kind in enumerate(landuse.columns["class"]) if kind in classes]
    return Layer(
        name,
        "polygon",
        [landuse.shapes[row] for row in rows],
        {"class": [landuse.columns["class"][row] for row in rows]},
        {new: landuse.holes[row] for new, row in enumerate(rows) if row in landuse.holes},
    )


def _classify(
    terrain: Terrain,
    middles: np.ndarray,
    field: np.ndarray,
    built: np.ndarray,
    taken: np.ndarray,
    fenced: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """The class of each warped cell, whose centres are `middles`.

    `field` and `taken` are on the warped cells. `built` and `fenced` are on the terrain's own grid.
    """
    grid = terrain.grid
    under = grid.cell(middles)
    hilliness = value_at(grid, terrain.hilliness, middles)
    to_houses_m = terrain.distance_to(built)[under]
    progress.report(0.3)
    field_cells = np.maximum(np.bincount(field.ravel()), 1)

    def field_mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(field.ravel(), values.ravel()) / field_cells)[field]

    chance = rng.random(len(field_cells))[field]  # one random number for each field
    forest_score = 1.8 * smoothstep(hilliness, 0.03, 0.25) + 0.7 * noise(grid, 800, rng)
    forest_score += smoothstep(to_houses_m, 0, 900)
    forest_score -= 2.5 * smoothstep(terrain.ground_m[under], 680, 900)  # the summits have no trees
    # On flat ground, the edge of a forest tends to follow the fields. A few single fields become woods.
    flatness = 1 - smoothstep(hilliness, 0.08, 0.2)
    forest_score += flatness * 0.6 * (field_mean(forest_score) - forest_score) + 0.9 * (chance > 0.97)
    forest = (forest_score > np.quantile(forest_score, 1 - _FOREST_SHARE)) & ~taken
    progress.report(0.45)

    steepness = field_mean(hilliness + 0.03 * noise(grid, 1500, rng, 2))
    is_gentle = steepness < max(0.15, np.quantile(steepness, 0.45))
    farmed = is_gentle & (chance > 0.12) & ~(forest | taken | fenced[under])
    orchard_score = 0.6 * chance - field_mean(to_houses_m / 2000 + 4 * np.abs(hilliness - 0.09))
    orchard = orchard_score > np.quantile(orchard_score[farmed], 1 - _ORCHARD_SHARE)
    meadow = (field_mean(terrain.to_water_m[under]) < 140) | (chance < 0.2)
    return np.select([forest, ~farmed, orchard, meadow], [_FOREST, _OPEN, _ORCHARD, _GRASS], _FARMLAND)


def _indices(shape: tuple[int, ...]) -> np.ndarray:
    """The (row, column) of each item of a raster, as (rows, columns, 2)."""
    return np.moveaxis(np.indices(shape), 0, -1)


def _warp(grid: Grid, rng: np.random.Generator) -> np.ndarray:
    """How many rows and columns each cell corner moves."""
    lattice = Grid(0, 0, grid.cell_m, grid.rows + 1, grid.columns + 1)
    shifts = []
    for axis, count in enumerate(lattice.shape):
        shift = 450 / grid.cell_m * noise(lattice, 2200, rng, 2)
        to_edge = np.minimum(np.arange(count), np.arange(count)[::-1])
        shift *= np.expand_dims(np.minimum(to_edge / 25, 1), 1 - axis)
        shifts.append(shift)
    warp = np.stack(shifts, -1)
    # The cells cannot fold while the shift changes by well under a cell from one corner to the next.
    steepest = sum(np.abs(np.gradient(warp, axis=axis)) for axis in (0, 1)).max(-1)
    damping = ndimage.uniform_filter(ndimage.maximum_filter(np.maximum(steepest / 0.6, 1), 41), 41)
    return warp / damping[..., None]


def _fields(grid: Grid, rng: np.random.Generator) -> np.ndarray:
    """A raster of field numbers. The grid is cut into bands of random height, and each band into random widths."""
    band = np.repeat(np.arange(grid.rows), rng.integers(3, 8, grid.rows))[: grid.rows]
    widths = rng.integers(3, 9, (band[-1] + 1, grid.columns))
    cuts = np.array([np.repeat(np.arange(grid.columns), row)[: grid.columns] for row in widths])
    return band[:, None] * (cuts.max() + 1) + cuts[band]


def _connected(values: np.ndarray) -> np.ndarray:
    """A raster that numbers each patch of equal values. It is 0 where the value is 0 or the patch is very small."""
    index = np.arange(values.size, dtype=np.int32).reshape(values.shape)
    right = index[:, :-1][values[:, :-1] == values[:, 1:]]
    down = index[:-1][values[:-1] == values[1:]]
    ends = np.r_[right, down], np.r_[right + 1, down + values.shape[1]]
    graph = csr_matrix((np.ones(len(ends[0]), bool), ends), shape=(values.size, values.size))
    patch = connected_components(graph, directed=False)[1].reshape(values.shape) + 1
    patch_cells = np.bincount(patch.ravel())[patch]
    return np.where((values > 0) & (patch_cells >= _MIN_PARCEL_CELLS), patch, 0)
