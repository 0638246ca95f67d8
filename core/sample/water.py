"""Rivers along the valley floors, and lakes in some of the valleys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import Grid
from ..progress import Progress
from ..shapes import chainages_m
from .drainage import FLOODPLAIN_KM2, Drainage
from .landscape import Layer
from .names import Names
from .outlines import on_map, outlines, rounded_corners
from .surfaces import Window, around, densified, eased, ramp, slope, stretches, value_at

STREAM_KM2 = 1.8
LAKE_EVERY_M = 24_000.0


@dataclass(frozen=True, eq=False)
class Lake:
    shore: np.ndarray
    level_m: float


def flood(drainage: Drainage, rng: np.random.Generator) -> list[Lake]:
    """Drown a few valleys. Their floors are sunk to the water level in `drainage.ground_m`."""
    grid = drainage.grid
    steep = ndimage.uniform_filter(slope(grid, drainage.ground_m), 9)
    lakes = []
    for window in stretches(grid, LAKE_EVERY_M):
        row, column = np.mgrid[window]
        inland = np.minimum.reduce([row, row[::-1], column - column.min(), column.max() - column]) * grid.cell_m
        # Best is a small river between hills, well inside the map.
        score = -np.abs(np.log(drainage.area_km2[window] / 12)) + 0.5 * ramp(steep[window], 0.05, 0.2)
        best = np.argmax(score + 3 * ramp(inland, 1500, 5000) + 0.3 * rng.random(row.shape))
        lakes.append(_drown(drainage, row.flat[best], column.flat[best], rng.uniform(0.9, 1.6)))
    return lakes


def _drown(drainage: Drainage, row: int, column: int, area_km2: float) -> Lake:
    grid = drainage.grid
    window = around(grid, grid.centre(np.array(row), np.array(column)), 4000)
    ground_m = drainage.ground_m[window]
    level_m = float(drainage.ground_m[row, column])
    valley = _upstream(drainage, window, row * grid.columns + column)
    heights_m = np.sort(ground_m[valley])
    depth_m = heights_m[min(int(area_km2 * 1e6 / grid.cell_m**2), len(heights_m) // 3)] - level_m
    wet = ndimage.gaussian_filter((valley & (ground_m <= level_m + depth_m)).astype(float), 0.8)
    parts, _ = ndimage.label(wet > 0.45 * wet.max())
    lake = ndimage.binary_fill_holes(parts == 1 + np.argmax(np.bincount(parts.ravel())[1:]))
    sunk_m = depth_m * (1 - ramp(ndimage.distance_transform_edt(~lake) * grid.cell_m, 0, 700))
    ground_m[...] = np.maximum(ground_m - sunk_m, np.minimum(ground_m, level_m + 0.1 * (ground_m - level_m)))
    ground_m[lake] = level_m
    corners = on_map(grid, rounded_corners(lake) + (window[0].start, window[1].start))
    return Lake(outlines(lake.astype(int), corners, Progress())[1][0], level_m)


def _upstream(drainage: Drainage, window: Window, outlet: int) -> np.ndarray:
    row, column = np.mgrid[window]
    cell = row * drainage.grid.columns + column
    for _ in range(2 * max(cell.shape)):
        cell = np.where(cell == outlet, outlet, drainage.downstream[cell])
    return cell == outlet


def rivers(drainage: Drainage, names: Names, rng: np.random.Generator, progress: Progress) -> Layer:
    """Each line runs downstream, to the river that it grows into or joins, or to the map's edge."""
    grid = drainage.grid
    area_km2 = drainage.area_km2.ravel()
    downstream = drainage.downstream
    wet = np.flatnonzero(area_km2 >= STREAM_KM2)
    wet = wet[downstream[wet] != wet]
    wet = wet[np.argsort(area_km2[wet], kind="stable")]
    main_branch = dict(zip(downstream[wet].tolist(), wet.tolist()))
    flat = 1 - ramp(slope(grid, drainage.ground_m), 0.015, 0.06)
    drawn: dict[int, np.ndarray] = {}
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
        line = _meandering(grid, densified(eased(course, 1.2), 30), flat, rng)
        drawn.update(dict.fromkeys(cells[:-1], line))
        if len(cells) <= 6 and area_km2[mouth] <= 2 * STREAM_KM2:
            continue
        grown = int(np.mean(area_km2[cells[:-1]] < FLOODPLAIN_KM2) * (len(line) - 1))
        for kind, reach in (("stream", line[: grown + 1]), ("river", line[grown:])):
            if len(reach) > 1:
                lines.append(reach)
                classes.append(kind)
    titles = [names.river() if kind == "river" else None for kind in classes]
    return Layer("rivers", "line", lines, {"class": classes, "name": titles})


def _meandering(grid: Grid, line: np.ndarray, flat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    chainage_m = chainages_m(line)
    heading = np.gradient(line, axis=0)
    sideways = heading[:, ::-1] * (1, -1) / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    white = rng.standard_normal(len(line))
    swing = ndimage.gaussian_filter1d(white, 2.2) - ndimage.gaussian_filter1d(white, 6)
    free = ramp(np.minimum(chainage_m, chainage_m[-1] - chainage_m), 0, 250)
    reach_m = 25 + 140 * ndimage.gaussian_filter1d(value_at(grid, flat, line), 4)
    west, south, east, north = grid.bounds
    return np.clip(line + sideways * (swing * free * reach_m)[:, None], (west, south), (east, north))
