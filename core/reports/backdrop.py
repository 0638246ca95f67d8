"""The background of a report's maps: shaded relief and the forbidden zones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LightSource, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..grid import NO_LINE, NO_TOWER
from ..line.terrain.ground import ground_at
from ..line.terrain.site import Site
from .figures import GREY, WIDTH_IN, new_figure, style_axes

# The colours also differ in lightness, so they can be told apart when printed in black and white.
_ZONES = {NO_LINE: ("No line", "#b9a3a0"), NO_TOWER: ("No tower", "#cfe3f0")}
_PIXELS = 700  # across the overview map
_MAX_CELLS = 40_000_000  # a larger area gets no backdrop, because too many tiles would be read
_FRAME_WIDTH_IN = WIDTH_IN - 1.0


def overview_map(site: Site, lines: Sequence[np.ndarray], crs: str) -> tuple[Figure, Any, list[Patch]]:
    """Make an empty map of the area around these lines, with north up and axes in kilometres.

    Returns the figure, its axes and the legend entries of the zones.
    """
    points = np.vstack(lines)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    lines_size_m = np.ptp(points, axis=0)
    width_m, height_m = lines_size_m + 0.14 * lines_size_m.max() + 2 * site.grid.cell_m
    frame_height_in = float(np.clip(_FRAME_WIDTH_IN * height_m / width_m, 2.4, 6.2))
    metres_per_in = max(width_m / _FRAME_WIDTH_IN, height_m / frame_height_in)
    half_size_m = np.array([_FRAME_WIDTH_IN, frame_height_in]) * metres_per_in / 2
    west, south = centre - half_size_m
    east, north = centre + half_size_m

    figure = new_figure(frame_height_in + 1.3)
    axes = figure.subplots()
    extent_km = np.array([west, east, south, north]) / 1000
    entries = []
    cells_in_view = 4 * half_size_m.prod() / site.grid.cell_m**2
    if min(cells_in_view, site.grid.rows * site.grid.columns) <= _MAX_CELLS:
        pixel_m = 2 * half_size_m[0] / _PIXELS
        xy = pixel_centres((west, east, south, north), pixel_m, site.grid.cell_m)
        entries = draw_backdrop(axes, site, xy, extent_km)
    axes.set(xlim=extent_km[:2], ylim=extent_km[2:], aspect="equal")
    style_axes(axes, f"Easting (km), {crs}" if crs else "Easting (km)", "Northing (km)")
    axes.grid(False)
    return figure, axes, entries


def pixel_centres(extent: Sequence[float], pixel_m: float, cell_m: float) -> np.ndarray:
    """The centres (rows, columns, 2) of the pixels that fill (left, right, bottom, top), top row first."""
    left, right, bottom, top = extent
    step_m = max(pixel_m, cell_m / 4)
    columns = max(round((right - left) / step_m), 2)
    rows = max(round((top - bottom) / step_m), 2)
    x = left + (np.arange(columns) + 0.5) * (right - left) / columns
    y = top - (np.arange(rows) + 0.5) * (top - bottom) / rows
    return np.stack(np.meshgrid(x, y), -1)


def draw_backdrop(axes: Any, site: Site, xy: np.ndarray, extent: Any) -> list[Patch]:
    """Show the site at the points `xy` (rows, columns, 2). Returns legend entries for the zones that appear."""
    cells = site.grid.cell(xy)
    known = site.grid.holds(xy) & np.isfinite(site.ground_m[cells])
    zones = site.zones[cells]
    colours = np.full((*zones.shape, 3), 0.98)
    entries = []
    for zone, (name, colour) in _ZONES.items():
        inside = known & (zones == zone)
        if inside.any():
            colours[inside] = to_rgb(colour)
            entries.append(Patch(facecolor=colour, edgecolor=GREY, linewidth=0.5, label=name))
    if known.any():
        pixel_m = float(np.hypot(*(xy[0, 1] - xy[0, 0])))
        ground_m = np.where(known, ground_at(site, xy), np.nan)
        colours *= _hillshade(ground_m, pixel_m, site.grid.cell_m)[..., None]
    colours[~known] = 1.0
    # With only 64 levels of each colour, the picture compresses well.
    picture = (np.round(colours * 63) * 4 + 3).astype(np.uint8)
    axes.imshow(picture, extent=tuple(extent), interpolation="none", aspect="auto", zorder=0)
    return entries


def _hillshade(ground_m: np.ndarray, pixel_m: float, cell_m: float) -> np.ndarray:
    """The brightness of each pixel, from 0.7 in shadow to 1 in full light.

    Slopes are measured over whole cells. Otherwise pixels smaller than a cell would show steps.
    """
    reach = max(round(cell_m / pixel_m), 1)
    padded = np.pad(ground_m, reach, mode="edge")
    inner = slice(reach, -reach)
    east = (padded[inner, 2 * reach :] - padded[inner, : -2 * reach]) / (2 * reach * pixel_m)
    north = (padded[: -2 * reach, inner] - padded[2 * reach :, inner]) / (2 * reach * pixel_m)
    normals = np.nan_to_num(np.stack([-2 * east, -2 * north, np.ones_like(east)], -1))
    to_sun = LightSource(azdeg=315, altdeg=50).direction
    light = normals @ to_sun / np.linalg.norm(normals, axis=-1)
    return 0.7 + 0.3 * np.clip(light / 0.85, 0, 1)
