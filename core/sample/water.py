"""Rivers along the valley floors, and lakes in some of the valleys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from ..shapes import chainages_m
from .curves import densified, smoothed
from .drainage import FLOODPLAIN_KM2, Drainage
from .landscape import Layer
from .names import Names
from .outlines import on_map, outlines, rounded_corners
from .rasters import Window, around, slope, smoothstep, strips, value_at

STREAM_KM2 = 1.8  # the drainage area at which a stream starts
LAKE_EVERY_M = 24_000.0


@dataclass(frozen=True, eq=False)
class Lake:
    """A lake's outline, and the height of its water."""

    shore: np.ndarray
    level_m: float


def flood(drainage: Drainage, rng: np.random.Generator) -> list[Lake]:
    """Make lakes in a few valleys. This lowers `drainage.ground_m` there to the water level."""
    grid = drainage.grid
    steep = ndimage.uniform_filter(slope(grid, drainage.ground_m), 9)
    lakes = []
    for window in strips(grid, LAKE_EVERY_M):
        row, column = np.mgrid[window]
        to_edges = [row, row[::-1], column - column.min(), column.max() - column]
        inland_m = np.minimum.reduce(to_edges) * grid.cell_m
        # The best site is on a small river between hills, far from the edges.
        score = -np.abs(np.log(drainage.area_km2[window] / 12))
        score += 0.5 * smoothstep(steep[window], 0.05, 0.2)
        score += 3 * smoothstep(inland_m, 1500, 5000)
        score += 0.3 * rng.random(row.shape)
        best = np.argmax(score)
        lakes.append(_make_lake(drainage, row.flat[best], column.flat[best], rng.uniform(0.9, 1.6)))
    return lakes


def _make_lake(drainage: Drainage, row: int, column: int, area_km2: float) -> Lake:
    """Make a lake of at most about `area_km2` in the valley upstream of a cell."""
    grid = drainage.grid
    window = around(grid, grid.centre(np.array(row), np.array(column)), 4000)
    ground_m = drainage.ground_m[window]
    level_m = float(drainage.ground_m[row, column])
    valley = _upstream(drainage, window, row * grid.columns + column)
    heights_m = np.sort(ground_m[valley])
    cell_count = min(int(area_km2 * 1e6 / grid.cell_m**2), len(heights_m) // 3)
    depth_m = heights_m[cell_count] - level_m
    flooded = valley & (ground_m <= level_m + depth_m)
    blurred = ndimage.gaussian_filter(flooded.astype(float), 0.8)
    parts, _ = ndimage.label(blurred > 0.45 * blurred.max())
    largest_part = 1 + np.argmax(np.bincount(parts.ravel())[1:])
    lake = ndimage.binary_fill_holes(parts == largest_part)

    # The ground near the shore is lowered too, but not below the water, so that there is no step.
    to_lake_m = ndimage.distance_transform_edt(~lake) * grid.cell_m
    lowered_m = ground_m - depth_m * (1 - smoothstep(to_lake_m, 0, 700))
    lowest_m = np.minimum(ground_m, level_m + 0.1 * (ground_m - level_m))
    ground_m[...] = np.maximum(lowered_m, lowest_m)
    ground_m[lake] = level_m
    corners = on_map(grid, rounded_corners(lake) + (window[0].start, window[1].start))
    rings = outlines(lake.astype(int), corners, Progress())[1]
    return Lake(rings[0], level_m)


def _upstream(drainage: Drainage, window: Window, outlet: int) -> np.ndarray:
    """A mask of the window's cells that drain through `outlet`, which is a flat index."""
    row, column = np.mgrid[window]
    cell = row * drainage.grid.columns + column
    for _ in range(2 * max(cell.shape)):
        cell = np.where(cell == outlet, outlet, drainage.downstream[cell])
    return cell == outlet


def rivers(drainage: Drainage, names: Names, rng: np.random.Generator, progress: Progress) -> Layer:
    """The streams and rivers. Each line runs downstream, to a larger river or to the edge of the map."""
    grid = drainage.grid
    area_km2 = drainage.area_km2.ravel()
    downstream = drainage.downstream
    wet = np.flatnonzero(area_km2 >= STREAM_KM2)
    wet = wet[downstream[wet] != wet]
    wet = wet[np.argsort(area_km2[wet], kind="stable")]
    # For each cell, the largest of the cells that drain into it.
    main_branch = dict(zip(downstream[wet].tolist(), wet.tolist()))
    flat = 1 - smoothstep(slope(grid, drainage.ground_m), 0.015, 0.06)
    drawn: dict[int, np.ndarray] = {}  # the line that passes through each cell
    lines = []
    classes = []
    for mouth in wet[::-1].tolist():
        if mouth in drawn:
            continue
        progress.check()
        cells = [int(downstream[mouth]), mouth]
        while cells[-1] in main_branch:
            cells.append(main_branch[cells[-1]])
        cells.reverse()
        course = grid.centre(*np.unravel_index(cells, grid.shape))
        if cells[-1] in drawn:
            joined = drawn[cells[-1]]
            course[-1] = joined[np.argmin(np.hypot(*(joined - course[-1]).T))]
        line = _meandering(grid, densified(smoothed(course, 1.2), 30), flat, rng)
        drawn.update(dict.fromkeys(cells[:-1], line))
        if len(cells) <= 6 and area_km2[mouth] <= 2 * STREAM_KM2:
            continue  # too short and too small to be on a map
        stream_share = np.mean(area_km2[cells[:-1]] < FLOODPLAIN_KM2)
        river_start = int(stream_share * (len(line) - 1))
        for kind, reach in (("stream", line[: river_start + 1]), ("river", line[river_start:])):
            if len(reach) > 1:
                lines.append(reach)
                classes.append(kind)
    titles = [names.river() if kind == "river" else None for kind in classes]
    return Layer("rivers", "line", lines, {"class": classes, "name": titles})


def _meandering(grid: Grid, line: np.ndarray, flat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add bends to a river. They are widest where the ground is `flat`, and the ends do not move."""
    chainage_m = chainages_m(line)
    heading = np.gradient(line, axis=0)
    sideways = heading[:, ::-1] * (1, -1) / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    white_noise = rng.standard_normal(len(line))
    swing = ndimage.gaussian_filter1d(white_noise, 2.2) - ndimage.gaussian_filter1d(white_noise, 6)
    away_from_ends = smoothstep(np.minimum(chainage_m, chainage_m[-1] - chainage_m), 0, 250)
    amplitude_m = 25 + 140 * ndimage.gaussian_filter1d(value_at(grid, flat, line), 4)
    west, south, east, north = grid.bounds
    offset_m = swing * away_from_ends * amplitude_m
    return np.clip(line + sideways * offset_m[:, None], (west, south), (east, north))
