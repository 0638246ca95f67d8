"""The curves of a sheet's profile: the ground under each phase, the obstacles, the clearance line and the wire."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.rules import clearance
from ..line.terrain.crossings import find_crossings
from ..line.terrain.profile import ground_profile
from ..line.terrain.site import Site
from .figures import BLUE, GREEN, INK, ORANGE
from .sheet_division import Sheet

GROUND_COLOUR = "#6b5b45"
_SOIL_COLOUR = "#efe9df"
_OBSTACLE_COLOUR = "#b5d3a3"


@dataclass(frozen=True, eq=False)
class Levels:
    """Elevations at points along a sheet. A value is NaN where there is nothing to draw."""

    chainage_m: np.ndarray
    ground_m: np.ndarray
    left_m: np.ndarray  # the ground under the outer phases, as seen from the start
    right_m: np.ndarray
    obstacle_m: np.ndarray  # the top of the highest one under any phase
    floor_m: np.ndarray  # the lowest level that the wire may have
    wire_m: np.ndarray

    def above_ground(self) -> Levels:
        """The same curves as heights above the ground of the centre line."""
        curves = {name: level_m - self.ground_m for name, level_m in vars(self).items() if name != "chainage_m"}
        return replace(self, **curves)


def sheet_levels(sheet: Sheet, layout: Layout, site: Site, design: Design) -> Levels:
    xy = layout.xy[sheet.towers]
    at_m = layout.chainage_m[sheet.towers]
    crossings = find_crossings(site, design, xy[:-1], xy[1:])
    profile = ground_profile(site, design, xy[:-1], xy[1:], crossings)
    catenary_m = layout.catenary_m[sheet.first : sheet.last]
    wire_height_m = clearance.wire_heights_m(profile, np.diff(at_m), layout.top_m[sheet.towers], catenary_m)
    # The searches' floor for the blown wire is only a safe estimate, so a wire below it need not break a rule.
    still_air = replace(design, weather=())

    def where_known(level_m: np.ndarray, is_drawn: np.ndarray | bool = True) -> np.ndarray:
        return np.where(profile.known & is_drawn, level_m, np.nan)

    return Levels(
        chainage_m=at_m[profile.leg] + profile.along_m,
        ground_m=where_known(profile.ground_m),
        left_m=where_known(profile.left_m, design.outer_phase_m > 0),
        right_m=where_known(profile.right_m, design.outer_phase_m > 0),
        obstacle_m=where_known(profile.obstacle_top_m, np.isfinite(profile.obstacle_top_m)),
        floor_m=where_known(clearance.floor_m(still_air, profile, crossings)),
        wire_m=profile.ground_m + wire_height_m,
    )


def draw_levels(axes: Any, levels: Levels, bottom_m: float) -> None:
    """Draw the curves, with their labels for a legend. The soil is filled down to `bottom_m`."""
    x_m = levels.chainage_m
    axes.fill_between(x_m, bottom_m, levels.ground_m, color=_SOIL_COLOUR, linewidth=0)
    if np.isfinite(levels.obstacle_m).any():
        label = "Trees and buildings"
        axes.fill_between(x_m, levels.ground_m, levels.obstacle_m, color=_OBSTACLE_COLOUR, linewidth=0, label=label)
    for level_m, label, colour, width, style in (
        (levels.ground_m, "Ground", GROUND_COLOUR, 1, "-"),
        (levels.left_m, "Ground, left phase", INK, 0.7, (0, (1, 1.5))),
        (levels.right_m, "Ground, right phase", ORANGE, 0.7, (0, (6, 1.5, 1, 1.5))),
        (levels.floor_m, "Clearance line", GREEN, 0.8, (0, (4, 2))),
        (levels.wire_m, "Lowest wire", BLUE, 1.3, "-"),
    ):
        if np.isfinite(level_m).any():
            axes.plot(x_m, level_m, color=colour, linewidth=width, linestyle=style, label=label)
