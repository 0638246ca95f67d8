"""Relief and forbidden zones under a report's maps."""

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

# They differ in lightness too, so they survive a black-and-white printer.
_ZONES = {NO_LINE: ("No line", "#b9a3a0"), NO_TOWER: ("No tower", "#cfe3f0")}
_PIXELS = 700
_MOST_CELLS = 40_000_000  # a larger area is read in tiles, and a backdrop is not worth reading them all
_FRAME_WIDTH_IN = WIDTH_IN - 1.0


def overview_map(site: Site, lines: Sequence[np.ndarray], crs: str) -> tuple[Figure, Any, list[Patch]]:
    """A north-up map round these lines, with axes in kilometres; and the legend entries of its backdrop."""
    points = np.vstack(lines)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    width_m, height_m = np.ptp(points, axis=0) + 0.14 * np.ptp(points, axis=0).max() + 2 * site.grid.cell_m
    frame_height_in = float(np.clip(_FRAME_WIDTH_IN * height_m / width_m, 2.4, 6.2))
    metres_per_in = max(width_m / _FRAME_WIDTH_IN, height_m / frame_height_in)
    half = np.array([_FRAME_WIDTH_IN, frame_height_in]) * metres_per_in / 2
    (west, south) = centre - half
    (east, north) = centre + half

    figure = new_figure(frame_height_in + 1.3)
    axes = figure.subplots()
    extent_km = np.array([west, east, south, north]) / 1000
    entries = []
    if min(4 * half.prod() / site.grid.cell_m**2, site.grid.rows * site.grid.columns) <= _MOST_CELLS:
        xy = pixel_centres((west, east, south, north), 2 * half[0] / _PIXELS, site.grid.cell_m)
        entries = draw_backdrop(axes, site, xy, extent_km)
    axes.set(xlim=extent_km[:2], ylim=extent_km[2:], aspect="equal")
    style_axes(axes, f"Easting (km), {crs}" if crs else "Easting (km)", "Northing (km)")
    axes.grid(False)
    return figure, axes, entries


def pixel_centres(extent: Sequence[float], pixel_m: float, cell_m: float) -> np.ndarray:
    """(rows, columns, 2) points that fill (left, right, bottom, top), top row first."""
    left, right, bottom, top = extent
    step_m = max(pixel_m, cell_m / 4)
    columns, rows = (max(round(side_m / step_m), 2) for side_m in (right - left, top - bottom))
    x = left + (np.arange(columns) + 0.5) * (right - left) / columns
    y = top - (np.arange(rows) + 0.5) * (top - bottom) / rows
    return np.stack(np.meshgrid(x, y), -1)


def draw_backdrop(axes: Any, site: Site, xy: np.ndarray, extent: Any, relief: bool = True) -> list[Patch]:
    """Show the site at the points `xy` (rows, columns, 2). Returns legend entries for the zones that appear."""
    cells = site.grid.cell(xy)
    known = site.grid.holds(xy) & np.isfinite(site.ground_m[cells])
    zones = np.asarray(site.zones[cells])
    colours = np.full((*zones.shape, 3), 0.98)
    entries = []
    for zone, (name, colour) in _ZONES.items():
        inside = known & (zones == zone)
        if inside.any():
            colours[inside] = to_rgb(colour)
            entries.append(Patch(facecolor=colour, edgecolor=GREY, linewidth=0.5, label=name))
    if relief and known.any():
        pixel_m = float(np.hypot(*(xy[0, 1] - xy[0, 0])))
        colours *= _shade(np.where(known, ground_at(site, xy), np.nan), pixel_m, site.grid.cell_m)[..., None]
    colours[~known] = 1.0
    # Few distinct values keep the picture small in the page.
    picture = (np.round(colours * 63) * 4 + 3).astype(np.uint8)
    axes.imshow(picture, extent=tuple(extent), interpolation="none", aspect="auto", zorder=0)
    return entries


def _shade(ground_m: np.ndarray, pixel_m: float, cell_m: float) -> np.ndarray:
    """0.7 in shadow to 1 in the light. Slopes are taken over whole cells, or finer pixels would show steps."""
    reach = max(round(cell_m / pixel_m), 1)
    padded = np.pad(ground_m, reach, mode="edge")
    inner = slice(reach, -reach)
    east = (padded[inner, 2 * reach :] - padded[inner, : -2 * reach]) / (2 * reach * pixel_m)
    north = (padded[: -2 * reach, inner] - padded[2 * reach :, inner]) / (2 * reach * pixel_m)
    normals = np.nan_to_num(np.stack([-2 * east, -2 * north, np.ones_like(east)], -1))
    light = normals @ LightSource(azdeg=315, altdeg=50).direction / np.linalg.norm(normals, axis=-1)
    return 0.7 + 0.3 * np.clip(light / 0.85, 0, 1)
