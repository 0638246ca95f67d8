"""Plan and profile sheets: a part of a line seen from the side, and below it the same part seen from above."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.terrain.site import Site
from .backdrop import draw_backdrop, pixel_centres
from .figures import BLUE, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, WIDTH_IN, halo, new_figure, style_axes
from .sheet_division import Sheet
from .sheet_levels import GROUND_COLOUR, Levels, draw_levels, sheet_levels

# Sizes on the page, in inches.
_HEIGHT_IN = 7.0  # two sheets fit on a printed page
_LEFT_MARGIN_IN = 0.8
_FRAME_WIDTH_IN = WIDTH_IN - 0.95
_PROFILE_BOTTOM_IN = 4.05
_PROFILE_HEIGHT_IN = 2.0
_HEIGHTS_BOTTOM_IN = 2.95
_HEIGHTS_HEIGHT_IN = 1.0
_PLAN_BOTTOM_IN = 1.1
_PLAN_HEIGHT_IN = 1.3
_PLAN_LABEL_ROOM_IN = 0.55
_PLAN_LABEL_GAP_IN = 0.25

_PLAN_PIXELS = 600  # across the backdrop
_MAX_TYPE_LETTERS = 10
_HALO = halo(2.5)
_CROSSING_STYLES = {  # name, colour and marker
    "roads": ("Road", ORANGE, "v"),
    "railways": ("Railway", INK, "P"),
    "lines": ("Power line", PURPLE, "D"),
    "water": ("Water", SKY, "o"),
}


def draw_sheet(sheet: Sheet, layout: Layout, site: Site, design: Design) -> Figure:
    """Draw the profile of one sheet, then the same curves as heights above the ground, and then the plan."""
    # The layout is fixed, because the automatic one draws each sheet twice.
    figure = new_figure(_HEIGHT_IN, automatic_layout=False)
    levels = sheet_levels(sheet, layout, site, design)
    profile_axes = _add_axes(figure, _PROFILE_BOTTOM_IN, _PROFILE_HEIGHT_IN)
    entries = _draw_profile(profile_axes, sheet, layout, levels)
    _label_towers(profile_axes, sheet, layout)
    heights = levels.above_ground()
    heights_axes = _add_axes(figure, _HEIGHTS_BOTTOM_IN, _HEIGHTS_HEIGHT_IN)
    heights_axes.set_xlim(profile_axes.get_xlim())
    _draw_heights(heights_axes, sheet, layout, heights)
    _mark_crossings(profile_axes, sheet, layout, levels)
    entries += _mark_crossings(heights_axes, sheet, layout, heights)
    plan_axes = _add_axes(figure, _PLAN_BOTTOM_IN, _PLAN_HEIGHT_IN)
    entries += _draw_plan(plan_axes, sheet, layout, site)
    figure.legend(handles=entries, loc="lower center", ncol=6, frameon=False, fontsize=8, borderaxespad=0.1)
    return figure


def _add_axes(figure: Figure, bottom_in: float, height_in: float) -> Any:
    left = _LEFT_MARGIN_IN / WIDTH_IN
    width = _FRAME_WIDTH_IN / WIDTH_IN
    return figure.add_axes((left, bottom_in / _HEIGHT_IN, width, height_in / _HEIGHT_IN))


def _draw_profile(axes: Any, sheet: Sheet, layout: Layout, levels: Levels) -> list[Any]:
    """Draw the ground, the wire and the towers from the side, and return the legend entries."""
    towers = sheet.towers
    top_m = layout.top_m[towers]
    at_m = layout.chainage_m[towers]
    shown_m = np.concatenate([layout.ground_m[towers], levels.ground_m, levels.obstacle_m, levels.wire_m])
    low_m = np.nanmin(shown_m)
    high_m = np.nanmax(shown_m)
    bottom_m = low_m - 0.16 * (high_m - low_m)

    draw_levels(axes, levels, bottom_m)
    tower_widths = np.where(layout.tension[towers], 2, 1)
    axes.vlines(at_m, layout.ground_m[towers], top_m, color=INK, linewidth=tower_widths)
    _draw_towers(axes, np.column_stack([at_m, top_m]), towers, layout)

    margin_m = 0.02 * sheet.length_m
    axes.set_xlim(at_m[0] - margin_m, at_m[0] + sheet.length_m + margin_m)
    axes.set_ylim(bottom_m, high_m + 0.06 * (high_m - low_m))
    style_axes(axes, "", "Elevation (m)")
    axes.tick_params(labelbottom=False)
    axes.grid(False, axis="x")
    axes.yaxis.set_major_locator(MaxNLocator(6))
    _label_spans(axes, at_m, sheet)
    return list(axes.get_legend_handles_labels()[0])


def _draw_heights(axes: Any, sheet: Sheet, layout: Layout, heights: Levels) -> None:
    """On a hilly profile, a few metres cannot be seen. Here the ground is drawn level, so that they can."""
    tower_m = layout.height_m[sheet.towers]
    top_m = 1.15 * np.nanmax(np.r_[tower_m, heights.floor_m])
    bottom_m = -0.25 * top_m
    draw_levels(axes, heights, bottom_m)
    axes.vlines(layout.chainage_m[sheet.towers], 0, tower_m, color=INK, linewidth=1)
    axes.set_ylim(bottom_m, top_m)
    style_axes(axes, "Chainage (m)", "Above the\nground (m)")
    axes.grid(False, axis="x")
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _label_spans(axes: Any, tower_chainage_m: np.ndarray, sheet: Sheet) -> None:
    """Write each span's length under it, if there is room."""
    label_width_m = 0.035 * sheet.length_m
    style = {"transform": axes.get_xaxis_transform(), "ha": "center", "fontsize": 7.5}
    for from_m, to_m in zip(tower_chainage_m, tower_chainage_m[1:]):
        span_m = to_m - from_m
        if span_m > label_width_m:
            axes.text((from_m + to_m) / 2, 0.025, f"{span_m:.0f}", color=GROUND_COLOUR, **style)


def _draw_towers(axes: Any, points: np.ndarray, towers: np.ndarray, layout: Layout) -> None:
    tension = layout.tension[towers]
    has_problem = layout.has_breach[towers]
    for chosen, name, marker, size, face, edge in (
        (tension, "Tension tower", "s", 5, INK, INK),
        (~tension, "Suspension tower", "o", 4.5, "white", INK),
        (has_problem, "Problem", "o", 12, "none", VERMILION),
    ):
        if chosen.any():
            axes.plot(
                *points[chosen].T,
                marker,
                label=name,
                zorder=5,
                clip_on=False,
                markersize=size,
                markerfacecolor=face,
                markeredgecolor=edge,
                markeredgewidth=1.2,
            )


def _label_towers(axes: Any, sheet: Sheet, layout: Layout) -> None:
    """Draw vertical labels above the profile, moved apart where the towers are close together."""
    towers = sheet.towers
    label_width_m = 0.031 * sheet.length_m
    last_position_m = axes.get_xlim()[1] - 0.015 * sheet.length_m
    positions_m = spread(layout.chainage_m[towers], label_width_m, last_position_m)
    frame_top_m = axes.get_ylim()[1]
    leader_lines = []
    for tower, position_m in zip(towers, positions_m):
        axes.text(
            position_m,
            1.02,
            _tower_label(layout, tower),
            transform=axes.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=7.5,
            linespacing=1.0,
            color=INK,
        )
        tower_top = (layout.chainage_m[tower], layout.top_m[tower])
        leader_lines.append([tower_top, (position_m, frame_top_m)])
    axes.add_collection(LineCollection(leader_lines, colors=GREY, linewidths=0.4, linestyles=":"))


def _tower_label(layout: Layout, tower: int) -> str:
    type_name = layout.types[tower]
    if len(type_name) > _MAX_TYPE_LETTERS:
        type_name = f"{type_name[: _MAX_TYPE_LETTERS - 1]}…"
    side = layout.turn_sides[tower]
    turn = f", {layout.angle_deg[tower]:.1f}° {side[0].upper()}" if side else ""
    return f"{tower + 1}  {type_name}\n{layout.height_m[tower]:.4g} m{turn}"


def spread(positions: np.ndarray, gap: float, maximum: float) -> np.ndarray:
    """Move ascending positions until they are at least `gap` apart and none is above `maximum`."""
    steps = gap * np.arange(len(positions))
    moved_right = np.maximum.accumulate(positions - steps)
    return np.minimum(moved_right, maximum - steps[-1]) + steps


def _mark_crossings(axes: Any, sheet: Sheet, layout: Layout, levels: Levels) -> list[Any]:
    """Draw a symbol on top of each feature that is crossed or passed, and return the legend entries."""
    on_sheet = [each for each in layout.crossings + layout.near_passes if sheet.first <= each.span < sheet.last]
    entries = []
    for kind, (name, colour, marker) in _CROSSING_STYLES.items():
        for is_near_pass, label, face, edge in (
            (False, name, colour, "white"),
            (True, f"{name}, near", "white", colour),
        ):
            marked = [each for each in on_sheet if (each.kind, each.is_near_pass) == (kind, is_near_pass)]
            if marked:
                middle_m = [(each.from_m + each.to_m) / 2 for each in marked]
                ground_m = np.interp(middle_m, levels.chainage_m, levels.ground_m)
                level_m = ground_m + [each.obstacle_height_m for each in marked]
                style = {"marker": marker, "markerfacecolor": face, "markeredgecolor": edge, "markeredgewidth": 0.6}
                axes.plot(middle_m, level_m, linestyle="", zorder=4, **style)
                entries.append(Line2D([], [], color=colour, linewidth=1, label=label, **style))
    return entries


def _draw_plan(axes: Any, sheet: Sheet, layout: Layout, site: Site) -> list[Patch]:
    """Draw the line from above, and return the legend entries.

    Both axes have the same scale. The map is rotated so that the line runs from left to right.
    """
    towers = sheet.towers
    origin = layout.xy[sheet.first]
    east, north = layout.xy[sheet.last] - origin
    angle = math.atan2(north, east)
    rotation = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    points = (layout.xy[towers] - origin) @ rotation
    extent = _plan_extent(points, sheet)
    left_m, right_m, bottom_m, top_m = extent
    metres_per_in = (right_m - left_m) / _FRAME_WIDTH_IN

    pixels = pixel_centres(extent, (right_m - left_m) / _PLAN_PIXELS, site.grid.cell_m)
    entries = draw_backdrop(axes, site, pixels @ rotation.T + origin, extent)
    for kind, shapes in site.crossings.items():
        _, colour, _ = _CROSSING_STYLES[kind]
        _draw_segments(axes, (shapes.segments() - origin) @ rotation, extent, colour)
    whole_line = (layout.xy - origin) @ rotation
    axes.plot(*whole_line.T, color=GREY, linewidth=0.7)
    axes.plot(*points.T, color=BLUE, linewidth=1.3)
    _draw_towers(axes, points, towers, layout)
    _number_towers(axes, points, towers, _PLAN_LABEL_GAP_IN * metres_per_in)

    axes.set(xlim=(left_m, right_m), ylim=(bottom_m, top_m))
    x_title = f"Plan: distance from tower {sheet.first + 1} towards tower {sheet.last + 1} (m)"
    style_axes(axes, x_title, "Offset (m)")
    axes.grid(False)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    inset_m = 0.3 * metres_per_in
    _draw_north_arrow(axes, np.array([right_m - inset_m, bottom_m + inset_m]), north=rotation[1])
    return entries


def _plan_extent(points: np.ndarray, sheet: Sheet) -> tuple[float, float, float, float]:
    """Left, right, bottom and top of the plan, at the scale of the profile unless the towers would not fit."""
    low_x, low_y = points.min(axis=0)
    high_y = points[:, 1].max()
    profile_scale = 1.04 * sheet.length_m / _FRAME_WIDTH_IN  # the profile has a margin of 2 % on each side
    fitting_scale = (high_y - low_y) / (_PLAN_HEIGHT_IN - _PLAN_LABEL_ROOM_IN)
    metres_per_in = max(profile_scale, fitting_scale)
    width_m = _FRAME_WIDTH_IN * metres_per_in
    height_m = _PLAN_HEIGHT_IN * metres_per_in
    left_m = low_x - width_m * 0.02 / 1.04
    bottom_m = (low_y + high_y) / 2 - 0.46 * height_m  # the numbers need more room above the line
    return left_m, left_m + width_m, bottom_m, bottom_m + height_m


def _draw_segments(axes: Any, segments: np.ndarray, extent: tuple[float, ...], colour: str) -> None:
    """Draw those of the segments, an array (n, 2, 2), whose bounding boxes overlap the extent."""
    left, right, bottom, top = extent
    overlaps = (segments.max(axis=1) >= (left, bottom)) & (segments.min(axis=1) <= (right, top))
    visible = segments[overlaps.all(axis=1)]
    line_breaks = np.full((len(visible), 1, 2), np.nan)
    path = np.concatenate([visible, line_breaks], axis=1).reshape(-1, 2)
    axes.plot(*path.T, color=colour, linewidth=0.9, solid_capstyle="round")


def _number_towers(axes: Any, points: np.ndarray, towers: np.ndarray, min_distance_m: float) -> None:
    """Write each tower's number, unless it is too near the previous number."""
    style = {"textcoords": "offset points", "ha": "center", "fontsize": 7.5, "path_effects": _HALO}
    previous = np.full(2, np.inf)
    for tower, point in zip(towers, points):
        if np.hypot(*(point - previous)) > min_distance_m:
            axes.annotate(str(tower + 1), point, (0, 7), **style)
            previous = point


def _draw_north_arrow(axes: Any, centre: np.ndarray, north: np.ndarray) -> None:
    half_arrow = 0.18 * north * np.ptp(axes.get_xlim()) / _FRAME_WIDTH_IN
    arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
    style = {"ha": "center", "va": "center", "fontsize": 8, "path_effects": _HALO}
    axes.annotate("N", centre + half_arrow, centre - half_arrow, arrowprops=arrow, **style)
