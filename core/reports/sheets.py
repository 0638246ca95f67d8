"""Plan and profile sheets: a stretch of line from the side, over the same stretch from above."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.rules import clearance
from ..line.terrain.crossings import find_crossings
from ..line.terrain.profile import ground_profile
from ..line.terrain.site import Site
from .backdrop import draw_backdrop, pixel_centres
from .figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, WIDTH_IN, dress, new_figure

_SPANS_PER_SHEET = 10
_MOST_SPANS = 30  # more labels than this do not fit side by side
_MOST_RISE_IN_TOWERS = 18
_HEIGHT_IN = 6.3  # two sheets to a printed page
_LEFT_IN = 0.8
_FRAME_IN = WIDTH_IN - 0.95
_PROFILE_IN = 2.25
_PLAN_IN = 1.55
_GROUND = "#6b5b45"
_SOIL = "#efe9df"
_HALO = [withStroke(linewidth=2.5, foreground="white")]
_CROSSED = {
    "roads": ("Road", ORANGE, "v"),
    "railways": ("Railway", INK, "P"),
    "lines": ("Power line", PURPLE, "D"),
    "water": ("Water", SKY, "o"),
}


@dataclass(frozen=True)
class Sheet:
    first: int  # towers, from 0; neighbouring sheets share one
    last: int
    length_m: float  # of the chainage axis

    @property
    def towers(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1)


def divide(layout: Layout, design: Design) -> list[Sheet]:
    """Sheets of whole spans and about equal length, at one horizontal scale except where the ground is steep."""
    chainage_m = layout.chainage_m
    count = math.ceil(chainage_m[-1] / (_SPANS_PER_SHEET * design.design_span_m))
    nearest = np.unique([np.abs(chainage_m - cut_m).argmin() for cut_m in np.linspace(0, chainage_m[-1], count + 1)])
    cuts = [0]
    for first, last in zip(nearest, nearest[1:]):
        cuts += np.linspace(first, last, math.ceil((last - first) / _MOST_SPANS) + 1)[1:].round().astype(int).tolist()
    length_m = float(np.diff(chainage_m[cuts]).max())
    return [part for first, last in zip(cuts, cuts[1:]) for part in _legible(Sheet(first, last, length_m), layout)]


def _legible(sheet: Sheet, layout: Layout) -> list[Sheet]:
    """The sheet, halved until its towers are tall enough to see against the rise of the ground."""
    towers = sheet.towers
    if len(towers) < 5 or np.ptp(layout.top_m[towers]) <= _MOST_RISE_IN_TOWERS * layout.height_m[towers].mean():
        return [sheet]
    cuts = [sheet.first, (sheet.first + sheet.last) // 2, sheet.last]
    length_m = float(np.diff(layout.chainage_m[cuts]).max())
    return [part for first, last in zip(cuts, cuts[1:]) for part in _legible(Sheet(first, last, length_m), layout)]


def draw_sheet(sheet: Sheet, layout: Layout, site: Site, design: Design) -> Figure:
    # A fixed layout, because the automatic one draws each sheet twice.
    figure = new_figure(_HEIGHT_IN, automatic_layout=False)

    def axes_at(bottom_in: float, height_in: float) -> Any:
        return figure.add_axes(
            (_LEFT_IN / WIDTH_IN, bottom_in / _HEIGHT_IN, _FRAME_IN / WIDTH_IN, height_in / _HEIGHT_IN)
        )

    profile = axes_at(3.05, _PROFILE_IN)
    entries = _draw_profile(profile, sheet, layout, site, design)
    _label_towers(profile, sheet, layout)
    entries += _mark_crossings(profile, sheet, layout)
    entries += _draw_plan(axes_at(0.95, _PLAN_IN), sheet, layout, site)
    figure.legend(handles=entries, loc="lower center", ncol=6, frameon=False, fontsize=8, borderaxespad=0.1)
    return figure


def _draw_profile(axes: Any, sheet: Sheet, layout: Layout, site: Site, design: Design) -> list[Any]:
    towers = sheet.towers
    xy = layout.xy[towers]
    top_m = layout.top_m[towers]
    at_m = layout.chainage_m[towers]
    crossings = find_crossings(site, design, xy[:-1], xy[1:])
    profile = ground_profile(site, design, xy[:-1], xy[1:], crossings)
    chainage_m = at_m[profile.leg] + profile.along_m
    wire_m = profile.ground_m + clearance.wire_heights_m(design, profile, np.diff(at_m), top_m)
    low_m = min(profile.ground_m.min(), wire_m.min())
    high_m = max(top_m.max(), profile.ground_m.max())
    bottom_m = low_m - 0.16 * (high_m - low_m)

    axes.fill_between(chainage_m, bottom_m, profile.ground_m, where=profile.known, color=_SOIL, linewidth=0)
    axes.plot(chainage_m, np.where(profile.known, profile.ground_m, np.nan), color=_GROUND, linewidth=1, label="Ground")
    floor_m = np.where(profile.known, clearance.floor_m(design, profile, crossings), np.nan)
    axes.plot(chainage_m, floor_m, color=GREEN, linewidth=0.8, linestyle=(0, (4, 2)), label="Clearance line")
    axes.plot(chainage_m, wire_m, color=BLUE, linewidth=1.3, label="Lowest wire, hot")
    axes.vlines(at_m, layout.ground_m[towers], top_m, color=INK, linewidth=np.where(layout.tension[towers], 2, 1))
    _draw_towers(axes, np.column_stack([at_m, top_m]), towers, layout)

    margin_m = 0.02 * sheet.length_m
    axes.set_xlim(at_m[0] - margin_m, at_m[0] + sheet.length_m + margin_m)
    axes.set_ylim(bottom_m, high_m + 0.06 * (high_m - low_m))
    dress(axes, "Chainage (m)", "Elevation (m)")
    axes.grid(False, axis="x")
    axes.yaxis.set_major_locator(MaxNLocator(6))
    for middle_m, span_m in zip((at_m[:-1] + at_m[1:]) / 2, np.diff(at_m)):
        if span_m > 0.035 * sheet.length_m:
            place = {"transform": axes.get_xaxis_transform(), "ha": "center"}
            axes.text(middle_m, 0.025, f"{span_m:.0f}", fontsize=7.5, color=_GROUND, **place)
    return list(axes.get_legend_handles_labels()[0])


def _draw_towers(axes: Any, points: np.ndarray, towers: np.ndarray, layout: Layout) -> None:
    tension = layout.tension[towers]
    broken = np.array([bool(layout.problems[tower]) for tower in towers])
    for chosen, name, marker, size, face, edge in (
        (tension, "Tension tower", "s", 5, INK, INK),
        (~tension, "Suspension tower", "o", 4.5, "white", INK),
        (broken, "Problem here or ahead", "o", 12, "none", VERMILION),
    ):
        if chosen.any():
            style = {"markersize": size, "markerfacecolor": face, "markeredgecolor": edge, "markeredgewidth": 1.2}
            axes.plot(*points[chosen].T, marker, label=name, zorder=5, clip_on=False, **style)


def _label_towers(axes: Any, sheet: Sheet, layout: Layout) -> None:
    """Upright labels in a band above the profile, moved apart where towers stand close."""
    towers = sheet.towers
    places_m = spread(layout.chainage_m[towers], 0.031 * sheet.length_m, axes.get_xlim()[1] - 0.015 * sheet.length_m)
    ceiling_m = axes.get_ylim()[1]
    leaders = []
    for tower, place_m in zip(towers, places_m):
        turn = f", {layout.angle_deg[tower]:.1f}°" if layout.angle_deg[tower] >= 0.05 else ""
        name = layout.types[tower] if len(layout.types[tower]) <= 10 else f"{layout.types[tower][:9]}…"
        axes.text(
            place_m,
            1.02,
            f"{tower + 1}  {name}\n{layout.height_m[tower]:.4g} m{turn}",
            transform=axes.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=7.5,
            linespacing=1.0,
            color=INK,
        )
        leaders.append([(layout.chainage_m[tower], layout.top_m[tower]), (place_m, ceiling_m)])
    axes.add_collection(LineCollection(leaders, colors=GREY, linewidths=0.4, linestyles=":"))


def spread(places: np.ndarray, gap: float, most: float) -> np.ndarray:
    """Rising places pushed at least `gap` apart, with none beyond `most`."""
    steps = gap * np.arange(len(places))
    return np.asarray(np.minimum(np.maximum.accumulate(places - steps), most - steps[-1]) + steps)


def _mark_crossings(axes: Any, sheet: Sheet, layout: Layout) -> list[Any]:
    """A symbol on top of what is crossed."""
    chainage_m, ground_m = axes.lines[0].get_data()
    entries = []
    for kind, (name, colour, marker) in _CROSSED.items():
        found = [each for each in layout.crossings if each.kind == kind and sheet.first <= each.span < sheet.last]
        if found:
            middle_m = [(each.from_m + each.to_m) / 2 for each in found]
            level_m = np.interp(middle_m, chainage_m, ground_m) + found[0].obstacle_height_m
            style = {"color": colour, "marker": marker, "markersize": 6, "markeredgecolor": "white"}
            axes.plot(middle_m, level_m, linestyle="", markeredgewidth=0.5, zorder=4, **style)
            entries.append(Line2D([], [], linewidth=1, markeredgewidth=0.5, label=name, **style))
    return entries


def _draw_plan(axes: Any, sheet: Sheet, layout: Layout, site: Site) -> list[Patch]:
    """True to shape, and turned so that the line runs from left to right."""
    towers = sheet.towers
    origin = layout.xy[sheet.first]
    east, north = layout.xy[sheet.last] - origin
    bearing = math.atan2(north, east)
    turn = np.array([[math.cos(bearing), -math.sin(bearing)], [math.sin(bearing), math.cos(bearing)]])
    points = (layout.xy[towers] - origin) @ turn
    low = points.min(axis=0)
    high = points.max(axis=0)
    metres_per_in = max(1.04 * sheet.length_m / _FRAME_IN, (high - low)[1] / (_PLAN_IN - 0.55))
    width_m = _FRAME_IN * metres_per_in
    height_m = _PLAN_IN * metres_per_in
    left_m = low[0] - width_m / 52
    bottom_m = (low + high)[1] / 2 - 0.46 * height_m
    extent = (left_m, left_m + width_m, bottom_m, bottom_m + height_m)

    entries = draw_backdrop(
        axes, site, pixel_centres(extent, width_m / 600, site.grid.cell_m) @ turn.T + origin, extent
    )
    for kind, shapes in site.crossings.items():
        pieces = (shapes.segments() - origin) @ turn
        seen = ((pieces.max(axis=1) >= extent[::2]) & (pieces.min(axis=1) <= extent[1::2])).all(axis=1)
        path = np.concatenate([pieces[seen], np.full((seen.sum(), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*path.T, color=_CROSSED[kind][1], linewidth=0.9, solid_capstyle="round")
    axes.plot(*((layout.xy - origin) @ turn).T, color=GREY, linewidth=0.7)
    axes.plot(*points.T, color=BLUE, linewidth=1.3)
    _draw_towers(axes, points, towers, layout)
    labelled = np.full(2, np.inf)
    for tower, point in zip(towers, points):
        if np.hypot(*(point - labelled)) > 0.25 * metres_per_in:
            style = {"textcoords": "offset points", "ha": "center", "fontsize": 7.5, "path_effects": _HALO}
            axes.annotate(str(tower + 1), point, (0, 7), **style)
            labelled = point
    axes.set(xlim=extent[:2], ylim=extent[2:])
    dress(axes, f"Plan: distance from tower {sheet.first + 1} towards tower {sheet.last + 1} (m)", "Offset (m)")
    axes.grid(False)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    _draw_north_arrow(axes, np.array([extent[1], extent[2]]) + np.array([-0.3, 0.3]) * metres_per_in, turn[1])
    return entries


def _draw_north_arrow(axes: Any, centre: np.ndarray, north: np.ndarray) -> None:
    reach = 0.18 * north * np.ptp(axes.get_xlim()) / _FRAME_IN
    arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
    style = {"ha": "center", "va": "center", "fontsize": 8, "path_effects": _HALO}
    axes.annotate("N", centre + reach, centre - reach, arrowprops=arrow, **style)
