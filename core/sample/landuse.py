"""Forest on the slopes, fields on the plains, orchards on gentle ground near villages, meadows by the rivers."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..grid import Grid
from ..progress import Progress
from .country import Country
from .landscape import Layer
from .outlines import on_map, outlines, rounded_corners, unfolded
from .surfaces import noise, ramp, value_at

CLASSES = "", "forest", "farmland", "orchard", "grass"
_OPEN, _FOREST, _FARMLAND, _ORCHARD, _GRASS = range(len(CLASSES))
_FOREST_SHARE = 0.3
_ORCHARD_SHARE = 0.06
_LEAST_CELLS = 5


def land_use(
    country: Country, built: np.ndarray, fenced: np.ndarray, rng: np.random.Generator, progress: Progress
) -> Layer:
    """Parcels that do not overlap. None lies on `built` cells, and no field on `fenced` ones."""
    grid = country.grid
    warp = _warp(grid, rng)
    progress.report(0.15)
    # The parcels are laid out on the cells of a warped copy of the grid, so that their sides run in all directions.
    middles = on_map(grid, np.moveaxis(np.indices(grid.shape), 0, -1) + 0.5 + (warp[:-1, :-1] + warp[1:, 1:]) / 2)
    under = grid.cell(middles)
    hilliness = value_at(grid, country.hilliness, middles)
    taken = (built | country.lake)[under]
    to_houses_m = country.distance_to(built)[under]
    progress.report(0.3)
    field = _fields(grid, rng)
    cells = np.maximum(np.bincount(field.ravel()), 1)

    def by_field(values: np.ndarray) -> np.ndarray:
        return (np.bincount(field.ravel(), values.ravel()) / cells)[field]

    luck = rng.random(len(cells))[field]
    wooded = 1.8 * ramp(hilliness, 0.03, 0.25) + 0.7 * noise(grid, 800, rng) + ramp(to_houses_m, 0, 900)
    wooded -= 2.5 * ramp(country.ground_m[under], 680, 900)  # bare tops
    wooded += (1 - ramp(hilliness, 0.08, 0.2)) * 0.6 * (by_field(wooded) - wooded) + 0.9 * (luck > 0.97)
    forest = (wooded > np.quantile(wooded, 1 - _FOREST_SHARE)) & ~taken
    progress.report(0.45)
    steep = by_field(hilliness + 0.03 * noise(grid, 1500, rng, 2))
    tilled = (steep < max(0.15, np.quantile(steep, 0.45))) & (luck > 0.12) & ~(forest | taken | fenced[under])
    fruitful = 0.6 * luck - by_field(to_houses_m / 2000 + 4 * np.abs(hilliness - 0.09))
    orchard = fruitful > np.quantile(fruitful[tilled], 1 - _ORCHARD_SHARE)
    meadow = (by_field(country.to_water_m[under]) < 140) | (luck < 0.2)
    use = np.select([forest, ~tilled, orchard, meadow], [_FOREST, _OPEN, _ORCHARD, _GRASS], _FARMLAND)
    progress.report(0.6)
    parcels = _connected(np.where(use > _FOREST, field + 2, use))
    progress.report(0.7)
    square = np.moveaxis(np.indices(warp.shape[:2]), 0, -1)
    rounded = rounded_corners(forest | taken)
    progress.check()
    corners = on_map(grid, unfolded(rounded + warp, square + warp))
    progress.report(0.8)
    polygons = outlines(parcels, corners, progress)
    use_of = np.zeros(parcels.max() + 1, int)
    use_of[parcels] = use
    holes = {row: rings[1:] for row, rings in enumerate(polygons.values()) if len(rings) > 1}
    classes = [CLASSES[use_of[parcel]] for parcel in polygons]
    return Layer("landuse", "polygon", [rings[0] for rings in polygons.values()], {"class": classes}, holes)


def of_classes(landuse: Layer, name: str, classes: tuple[str, ...]) -> Layer:
    rows = [row for row, kind in enumerate(landuse.columns["class"]) if kind in classes]
    return Layer(
        name,
        "polygon",
        [landuse.shapes[row] for row in rows],
        {"class": [landuse.columns["class"][row] for row in rows]},
        {new: landuse.holes[row] for new, row in enumerate(rows) if row in landuse.holes},
    )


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
    ease = ndimage.uniform_filter(ndimage.maximum_filter(np.maximum(steepest / 0.6, 1), 41), 41)
    return warp / ease[..., None]


def _fields(grid: Grid, rng: np.random.Generator) -> np.ndarray:
    """A number for each field: bands of uneven depth, each cut at its own uneven steps."""
    band = np.repeat(np.arange(grid.rows), rng.integers(3, 8, grid.rows))[: grid.rows]
    widths = rng.integers(3, 9, (band[-1] + 1, grid.columns))
    cuts = np.array([np.repeat(np.arange(grid.columns), row)[: grid.columns] for row in widths])
    return band[:, None] * (cuts.max() + 1) + cuts[band]


def _connected(values: np.ndarray) -> np.ndarray:
    """A number for each patch of equal values; 0 where the value is 0 or the patch is tiny."""
    index = np.arange(values.size, dtype=np.int32).reshape(values.shape)
    right = index[:, :-1][values[:, :-1] == values[:, 1:]]
    down = index[:-1][values[:-1] == values[1:]]
    ends = np.r_[right, down], np.r_[right + 1, down + values.shape[1]]
    graph = csr_matrix((np.ones(len(ends[0]), bool), ends), shape=(values.size, values.size))
    patch = connected_components(graph, directed=False)[1].reshape(values.shape) + 1
    return np.where((values > 0) & (np.bincount(patch.ravel())[patch] >= _LEAST_CELLS), patch, 0)
