"""The ground and other rasters along straight legs, cut wherever the rasters change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...shapes import runs
from ..design.line_design import Design
from .crossings import Crossings
from .ground import grid_cuts, ground_at, ground_kinks
from .site import Raster, Site

# Between two points of a profile, the gap from ground to wire dips by no more than this.
PROFILE_TOLERANCE_M = 0.0125


@dataclass(frozen=True, eq=False)
class Profile:
    """The ground along some legs. Its points are in order along each leg, and include both its ends."""

    leg: np.ndarray
    along_m: np.ndarray
    ground_m: np.ndarray  # where it is not `known`, drawn straight between the nearest known points
    known: np.ndarray
    # These two are pairs: a row of the legs' Crossings, and a point that lies over that crossing.
    crossing: np.ndarray
    crossing_point: np.ndarray

    def firsts(self) -> np.ndarray:
        """The first point of each leg."""
        return np.flatnonzero(np.r_[True, np.diff(self.leg) > 0])


def ground_profile(site: Site, design: Design, starts: np.ndarray, ends: np.ndarray, crossings: Crossings) -> Profile:
    """The profile of the legs from `starts` (n, 2) to `ends`.

    Bilinear ground has a kink on each line through cell centres, and is a parabola between them. So
    the legs are cut at each such line and at each crossing. Each piece then gets as many points as
    the curves of the ground and wire need. A *share* is a position on a leg, from 0 at its start to
    1 at its end.
    """
    vector = ends - starts
    length_m = np.hypot(*vector.T)

    def ground_m(leg: np.ndarray, share: np.ndarray) -> np.ndarray:
        return ground_at(site, starts.take(leg, 0) + share[:, None] * vector.take(leg, 0))

    grid_leg, grid_share = ground_kinks(site, starts, ends)
    crossed_leg = np.r_[crossings.leg, crossings.leg]
    crossed_share = np.r_[crossings.from_m, crossings.to_m] / length_m[crossed_leg]
    cut_leg = np.r_[crossed_leg, grid_leg]
    cut_share = np.r_[crossed_share, grid_share]
    order = np.lexsort((cut_share, cut_leg))
    cut_leg = cut_leg[order]
    cut_share = cut_share[order]

    # In the middle of a piece, the ground may rise above its chord and the wire sags below its own.
    width = _piece_widths(cut_leg, cut_share)
    cut_m = ground_m(cut_leg, cut_share)
    bulge_m = ground_m(cut_leg, cut_share + width / 2) - (cut_m + np.roll(cut_m, -1)) / 2
    sag_m = (width * length_m[cut_leg]) ** 2 / (8 * design.catenary_hot_m)
    error_m = np.where(width > 0, bulge_m + sag_m, 0)
    # The error falls with the square of the number of points.
    point_counts = np.ceil(np.sqrt(np.fmax(error_m / PROFILE_TOLERANCE_M, 1))).astype(np.intp)
    cut, place = runs(point_counts)
    leg = cut_leg[cut]
    share = cut_share[cut] + width[cut] * place / point_counts[cut]

    # Before they were sorted, the first cuts were the starts of the crossings, and then came their
    # ends.
    point_of_cut = np.empty(len(order), np.intp)
    point_of_cut[order] = np.cumsum(point_counts) - point_counts
    first_point, last_point = point_of_cut[: len(crossed_leg)].reshape(2, -1)
    crossing, place = runs(last_point - first_point + 1)

    along_m = share * length_m[leg]
    levels_m = ground_m(leg, share)
    known = ~np.isnan(levels_m)
    if not known.any():
        levels_m[:] = 0
    elif not known.all():
        chainage_m = (np.cumsum(length_m) - length_m)[leg] + along_m
        levels_m[~known] = np.interp(chainage_m[~known], chainage_m[known], levels_m[known])
    return Profile(leg, along_m, levels_m, known, crossing, first_point[crossing] + place)


def ground_or_estimate_m(
    site: Site, profile: Profile, xy: np.ndarray, leg: np.ndarray, along_m: np.ndarray
) -> np.ndarray:
    """The ground under points on the legs of a profile. Where the DEM has none, it is the profile's estimate."""
    ground_m = ground_at(site, xy)
    if not np.isnan(ground_m).any():
        return ground_m
    length_m = np.maximum.reduceat(profile.along_m, profile.firsts())
    start_m = np.cumsum(length_m) - length_m
    estimate_m = np.interp(start_m[leg] + along_m, start_m[profile.leg] + profile.along_m, profile.ground_m)
    return np.where(np.isnan(ground_m), estimate_m, ground_m)


def integral_along_m(grid: Grid, raster: Raster, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The exact integral of a raster along each leg: each cell's value times the metres of the leg in it."""
    leg, share = grid_cuts(grid, starts, ends, 0.0)
    order = np.lexsort((share, leg))
    leg = leg[order]
    share = share[order]
    width = _piece_widths(leg, share)
    middle = starts.take(leg, 0) + (share + width / 2)[:, None] * (ends - starts).take(leg, 0)
    values = raster[grid.cell(middle)] * grid.holds(middle)
    return np.bincount(leg, values * width, len(starts)) * np.hypot(*(ends - starts).T)


def _piece_widths(leg: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The share of its leg from each cut to the next, for sorted cuts. It is 0 at the end of a leg."""
    return np.r_[np.diff(share) * (np.diff(leg) == 0), 0]
