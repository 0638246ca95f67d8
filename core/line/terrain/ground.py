"""What the rasters hold under points and straight legs, many at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grid import NO_LINE, Grid
from ...shapes import batches, runs
from .dem_surface import bilinear
from .site import Site

# A leg that passes this near a cell, in cells, touches it: rounding must not open a diagonal wall.
_CONTACT = 1e-7
# Legs are tested in batches that pass about so many cells, to bound the memory.
_BATCH_CELLS = 200_000
# In another projection a leg is curved, but a piece of this length is straight to a few millimetres.
_STRAIGHT_M = 250.0


def ground_at(site: Site, xy: np.ndarray) -> np.ndarray:
    """The ground under points (..., 2): bilinear between the centres of the DEM's own pixels.

    It is NaN only with no known pixel around.
    """
    if site.dem_surface is not None:
        return site.dem_surface.at(xy)
    return bilinear(site.ground_m, site.grid.shape, *site.grid.position(xy))


def bilinear_fast(padded: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The fast form of `ground_at`, in single precision, for a plain array with no unknown cells.

    `padded` is the array with its edge repeated once on every side. `row` and `column` are
    positions on the grid, as `Grid.position` gives them, and are overwritten.
    """
    width = padded.shape[1]
    values = padded.ravel()
    row += 0.5
    column += 0.5
    north = row.astype(np.int32)
    west = column.astype(np.int32)
    row -= north.astype(row.dtype)
    column -= west.astype(column.dtype)
    down = row.astype(np.float32, copy=False)
    right = column.astype(np.float32, copy=False)
    corner = (north * np.int32(width) + west).astype(np.intp)

    def beside_corner(offset: int) -> np.ndarray:
        # Every index is in range, and "wrap" is the mode that takes them fastest.
        return values[offset:].take(corner, mode="wrap")

    upper = _blend(beside_corner(0), beside_corner(1), right)
    lower = _blend(beside_corner(width), beside_corner(width + 1), right)
    return _blend(upper, lower, down)


def _blend(first: np.ndarray, last: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The value this share of the way from `first` to `last`. It overwrites `last`, for speed."""
    last -= first
    last *= share
    last += first
    return last


def touches_no_line(site: Site, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each leg (n, 2) leaves the grid or touches a no-line cell, if only at a corner."""
    if not len(starts):
        return np.zeros(0, bool)
    grid = site.grid
    touches = ~(grid.holds(starts) & grid.holds(ends))
    first = np.stack(grid.position(starts), -1)
    last = np.stack(grid.position(ends), -1)
    extent = np.abs(last - first)
    passes_more_rows = extent[:, 0] >= extent[:, 1]
    for major, chosen in enumerate((passes_more_rows, ~passes_more_rows)):
        legs = np.flatnonzero(chosen & ~touches)
        for batch in batches(extent[legs, major] + 2, _BATCH_CELLS):
            own = legs[batch]
            touches[own] = _strips_touch(site, first[own], last[own], major)
    return touches


def _strips_touch(site: Site, one_end: np.ndarray, other_end: np.ndarray, major: int) -> np.ndarray:
    """Whether each leg touches a no-line cell. Its ends are positions (row, column) on the grid.

    `major` is the axis along which the legs are longer, and a *strip* is one row or column of that
    axis. So a leg touches at most three cells in each strip.
    """
    shape = site.grid.shape
    minor = 1 - major
    backwards = (other_end[:, major] < one_end[:, major])[:, None]
    first = np.where(backwards, other_end, one_end)
    last = np.where(backwards, one_end, other_end)
    start = first[:, major]
    end = last[:, major]
    slope = (last[:, minor] - first[:, minor]) / np.maximum(end - start, 1e-300)
    first_strip = np.maximum(start - _CONTACT, 0).astype(np.intp)
    last_strip = np.minimum(end + _CONTACT, shape[major] - 1).astype(np.intp)

    # From here on, each array has a value for each strip of each leg.
    leg, strip = runs(last_strip - first_strip + 1)
    strip += first_strip[leg]
    start = start[leg]
    end = end[leg]
    slope = slope[leg]
    origin = first[:, minor][leg]
    entering = origin + slope * (np.maximum(strip, start) - start)
    leaving = origin + slope * (np.minimum(strip + 1, end) - start)
    low = np.maximum(np.minimum(entering, leaving) - _CONTACT, 0).astype(np.intp)
    high = np.minimum(np.maximum(entering, leaving) + _CONTACT, shape[minor] - 1).astype(np.intp)
    low = np.minimum(low, high)

    touches = np.zeros(len(first), bool)
    most_cells = (high - low).max() + 1
    for across in (low, high, (low + high) // 2)[:most_cells]:
        cell = (across, strip) if major else (strip, across)
        touches[leg[site.zones[cell] == NO_LINE]] = True
    return touches


def ground_kinks(site: Site, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `grid_cuts`, for the places where `ground_at` has a kink. Between two of them, the ground is a parabola."""
    surface = site.dem_surface
    if surface is None:
        return grid_cuts(site.grid, starts, ends, 0.5)
    vector = ends - starts
    piece_counts = np.maximum(np.ceil(np.hypot(*vector.T) / _STRAIGHT_M), 1).astype(np.intp)
    leg, place = runs(piece_counts)
    first = surface.position(starts[leg] + (place / piece_counts[leg])[:, None] * vector[leg])
    last = surface.position(starts[leg] + ((place + 1) / piece_counts[leg])[:, None] * vector[leg])
    piece, share = _cuts(first, last, surface.shape, 0.5)
    # A piece's end is the next one's start, so only the last piece of a leg keeps it.
    kept = (share < 1) | (place + 1 == piece_counts[leg])[piece]
    piece = piece[kept]
    return leg[piece], (place[piece] + share[kept]) / piece_counts[leg[piece]]


def grid_cuts(grid: Grid, starts: np.ndarray, ends: np.ndarray, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """The leg and the share of each cut, unsorted. Legs are cut at their ends, and where they pass a grid line.

    With an `offset` of 0 the grid lines are the edges of the cells, and with 0.5 they go through
    the centres.
    """
    return _cuts(grid.position(starts), grid.position(ends), grid.shape, offset)


def _cuts(
    first: Sequence[np.ndarray], last: Sequence[np.ndarray], shape: tuple[int, int], offset: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `grid_cuts`, for legs whose ends are positions (rows, columns) on a raster of this shape."""
    leg_count = len(first[0])
    every_leg = np.arange(leg_count)
    legs = [every_leg, every_leg]
    shares = [np.zeros(leg_count), np.ones(leg_count)]
    # First for the rows, and then for the columns.
    for start, end, size in zip(first, last, shape):
        first_line = np.maximum(np.floor(np.minimum(start, end) - offset) + 1, 0)
        stop_line = np.minimum(np.ceil(np.maximum(start, end) - offset), size + 1)
        leg, place = runs(np.maximum(stop_line - first_line, 0).astype(np.intp))
        position = first_line[leg] + place + offset
        legs.append(leg)
        shares.append((position - start[leg]) / (end - start)[leg])
    return np.concatenate(legs), np.concatenate(shares).clip(0, 1)
