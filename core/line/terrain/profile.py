"""The ground and other rasters along straight legs, cut wherever the rasters change."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...grid import Grid
from ...shapes import runs
from ..design.line_design import Design
from .crossings import Crossings
from .ground import grid_cuts, ground_at, ground_kinks
from .site import Raster, Site

# Between two points of a profile, the gap from ground to wire dips by no more than this.
PROFILE_TOLERANCE_M = 0.0125
# At the very edge of the unknown ground, a side track takes the level from this far before or after.
_NUDGE_M = 0.01
# Two places on a leg that are this near differ only by rounding.
_TOUCH_M = 1e-6


@dataclass(frozen=True, eq=False)
class Profile:
    """The ground along some legs. Its points are in order along each leg, and include both its ends.

    There are three *tracks*: the centre line, and one under the outer phase on each side, as seen from the start.
    """

    site: Site
    starts: np.ndarray  # (legs, 2)
    ends: np.ndarray
    leg: np.ndarray
    along_m: np.ndarray
    ground_m: np.ndarray  # where it is not `known`, drawn straight between the nearest known points
    known: np.ndarray
    # The ground of the side tracks. Where it is unknown, it is `ground_m`. Off the grid, it is as at the grid's edge.
    left_m: np.ndarray
    right_m: np.ndarray
    # The top of the highest obstacle on or between the tracks, or -inf. On a cell's edge, it is the higher side's.
    obstacle_top_m: np.ndarray
    # These two are pairs: a row of the legs' Crossings, and a point that lies over that crossing.
    crossing: np.ndarray
    crossing_point: np.ndarray

    def firsts(self) -> np.ndarray:
        """The first point of each leg."""
        return np.flatnonzero(np.r_[True, np.diff(self.leg) > 0])

    @property
    def highest_ground_m(self) -> np.ndarray:
        """The ground of whichever track is the highest at each point."""
        return np.maximum(self.ground_m, np.maximum(self.left_m, self.right_m))

    @cached_property
    def length_m(self) -> np.ndarray:
        """The length of each leg."""
        return np.hypot(*(self.ends - self.starts).T)

    def on_leg_m(self, leg: np.ndarray, along_m: np.ndarray) -> np.ndarray:
        """These places, with each that is beyond an end of its leg moved to that end."""
        return np.minimum(np.maximum(along_m, 0), self.length_m[leg])

    def between(self, levels_m: np.ndarray, leg: np.ndarray, along_m: np.ndarray) -> np.ndarray:
        """Levels at any places, drawn straight between those at the points. Beyond a leg, they are as at its end."""
        return np.interp(self._leg_start_m[leg] + self.on_leg_m(leg, along_m), self._place_m, levels_m)

    def point_before(self, leg: np.ndarray, along_m: np.ndarray) -> np.ndarray:
        """The point before each of these places on the legs. It is never the last of its leg."""
        after = np.searchsorted(self._place_m, self._leg_start_m[leg] + along_m)
        firsts = self.firsts()
        return np.clip(after, firsts[leg] + 1, np.r_[firsts[1:], len(self.leg)][leg] - 1) - 1

    @cached_property
    def _leg_start_m(self) -> np.ndarray:
        """The legs are laid end to end. A gap keeps the end of one apart from the start of the next."""
        length_m = self.length_m + 1
        return np.cumsum(length_m) - length_m

    @cached_property
    def _place_m(self) -> np.ndarray:
        return self._leg_start_m[self.leg] + self.along_m


def ground_profile(site: Site, design: Design, starts: np.ndarray, ends: np.ndarray, crossings: Crossings) -> Profile:
    """The profile of the legs from `starts` (n, 2) to `ends`.

    Bilinear ground has a kink on each line through cell centres, and is a parabola between them. So
    the legs are cut wherever a track passes such a line, at each crossing, and at each step in the
    obstacles. Each piece then gets as many points as the curves of the ground and wire need. A
    *share* is a position on a leg, from 0 at its start to 1 at its end.
    """
    length_m = np.hypot(*(ends - starts).T)
    tracks = _Tracks(site, starts, ends, design.outer_phase_m)
    grid_leg, grid_share = tracks.cuts()
    crossed_leg = np.r_[crossings.leg, crossings.leg]
    crossed_share = np.r_[crossings.from_m, crossings.to_m] / length_m[crossed_leg]
    cut_leg = np.r_[crossed_leg, grid_leg]
    cut_share = np.r_[crossed_share, grid_share]
    order = np.lexsort((cut_share, cut_leg))
    cut_leg = cut_leg[order]
    cut_share = cut_share[order]

    # In the middle of a piece, the ground may rise above its chord and the wire sags below its own.
    width = _piece_widths(cut_leg, cut_share)
    cut_m = tracks.ground_m(cut_leg, cut_share)
    middle_m = tracks.ground_m(cut_leg, cut_share + width / 2)
    bulge_m = np.fmax.reduce(middle_m - (cut_m + np.roll(cut_m, -1, axis=1)) / 2)
    sag_m = (width * length_m[cut_leg]) ** 2 / (8 * design.catenary_hot_m)
    error_m = np.where(width > 0, bulge_m + sag_m, 0)
    # The error falls with the square of the number of points.
    point_counts = np.ceil(np.sqrt(np.fmax(error_m / PROFILE_TOLERANCE_M, 1))).astype(np.intp)
    cut, place = runs(point_counts)
    is_added = place > 0
    leg = cut_leg[cut]
    share = cut_share[cut] + width[cut] * place / point_counts[cut]

    # Before they were sorted, the first cuts were the starts of the crossings, and then came their
    # ends.
    point_of_cut = np.empty(len(order), np.intp)
    point_of_cut[order] = np.cumsum(point_counts) - point_counts
    first_point, last_point = point_of_cut[: len(crossed_leg)].reshape(2, -1)
    crossing, place = runs(last_point - first_point + 1)

    along_m = share * length_m[leg]
    # Most points are cuts, whose ground is known already.
    tracks_m = cut_m[:, cut]
    tracks_m[:, is_added] = tracks.ground_m(leg[is_added], share[is_added])
    levels_m = tracks_m[0]
    known = ~np.isnan(levels_m)
    if not known.any():
        levels_m[:] = 0
    elif not known.all():
        chainage_m = (np.cumsum(length_m) - length_m)[leg] + along_m
        levels_m[~known] = np.interp(chainage_m[~known], chainage_m[known], levels_m[known])
    tracks.fill_sides(tracks_m, leg, share)
    profile = Profile(
        site=site,
        starts=starts,
        ends=ends,
        leg=leg,
        along_m=along_m,
        ground_m=levels_m,
        known=known,
        left_m=tracks_m[len(tracks_m) // 2],
        right_m=tracks_m[-1],
        obstacle_top_m=tracks.obstacle_top_m(tracks_m, leg, share),
        crossing=crossing,
        crossing_point=first_point[crossing] + place,
    )
    _add_obstacles_between_tracks(profile, design.outer_phase_m)
    return profile


def _add_obstacles_between_tracks(profile: Profile, outer_phase_m: float) -> None:
    """Raises `obstacle_top_m` to the obstacles that stand between the centre line and an outer phase.

    Small cells fit between two tracks. Every such cell lies on one of some lines that are at most a cell apart.
    """
    site = profile.site
    if site.obstacles is None:
        return
    strips = math.ceil(outer_phase_m / site.grid.cell_m)
    vector = profile.ends - profile.starts
    left = vector[:, ::-1] * [-1, 1] / profile.length_m[:, None]
    for number in (*range(1 - strips, 0), *range(1, strips)):
        starts = profile.starts + left * outer_phase_m * number / strips
        leg, share = grid_cuts(site.grid, starts, starts + vector, 0.0)
        order = np.lexsort((share, leg))
        leg = leg[order]
        share = share[order]
        width = _piece_widths(leg, share)
        middle = starts[leg] + (share + width / 2)[:, None] * vector[leg]
        height_m = np.array(site.obstacles[site.grid.cell(middle)])
        piece = np.flatnonzero((height_m > 0) & (width * profile.length_m[leg] > 2 * _TOUCH_M))
        leg = leg[piece]
        from_m = share[piece] * profile.length_m[leg]
        to_m = from_m + width[piece] * profile.length_m[leg]
        ground_m = ground_or_estimate_m(site, profile, middle[piece], leg, (from_m + to_m) / 2)
        # The points that enclose a piece all take its top.
        first = profile.point_before(leg, from_m + _TOUCH_M)
        last = profile.point_before(leg, to_m - _TOUCH_M) + 1
        row, place = runs(last - first + 1)
        np.maximum.at(profile.obstacle_top_m, first[row] + place, (ground_m + height_m[piece])[row])


class _Tracks:
    """The centre line of some legs, and then the left and right tracks if the line has a width.

    Tables are [track, point].
    """

    def __init__(self, site: Site, starts: np.ndarray, ends: np.ndarray, outer_phase_m: float) -> None:
        self._site = site
        self._vector = ends - starts
        self._length_m = np.hypot(*self._vector.T)
        self._starts = starts[None]
        self._ends = ends[None]
        if outer_phase_m:
            left = self._vector[:, ::-1] * [-1, 1] * (outer_phase_m / self._length_m)[:, None]
            self._starts = np.stack([starts, starts + left, starts - left])
            self._ends = np.stack([ends, ends + left, ends - left])

    def cuts(self) -> tuple[np.ndarray, np.ndarray]:
        """The leg and the share of each end, and of each kink and each step in the obstacles on any track, unsorted."""
        site = self._site
        leg_count = len(self._vector)
        starts = self._starts.reshape(-1, 2)
        ends = self._ends.reshape(-1, 2)
        track_leg, share = ground_kinks(site, starts, ends)
        if len(starts) > leg_count:
            kept = (track_leg < leg_count) | ((share > 0) & (share < 1))
            track_leg = track_leg[kept]
            share = share[kept]
        if site.obstacles is not None:
            edge_leg, edge_share = grid_cuts(site.grid, starts, ends, 0.0)
            order = np.lexsort((edge_share, edge_leg))
            edge_leg = edge_leg[order]
            edge_share = edge_share[order]
            middle = edge_share + _piece_widths(edge_leg, edge_share) / 2
            xy = starts.take(edge_leg, 0) + middle[:, None] * (ends - starts).take(edge_leg, 0)
            height_m = site.obstacles[site.grid.cell(xy)]
            is_step = (height_m != np.roll(height_m, 1)) & (edge_share > 0) & (edge_share < 1)
            track_leg = np.r_[track_leg, edge_leg[is_step]]
            share = np.r_[share, edge_share[is_step]]
        return track_leg % leg_count, share

    def ground_m(self, leg: np.ndarray, share: np.ndarray) -> np.ndarray:
        if not len(leg):
            return np.empty((len(self._starts), 0))
        return ground_at(self._site, self._xy(leg, share).reshape(-1, 2)).reshape(-1, len(leg))

    def fill_sides(self, ground_m: np.ndarray, leg: np.ndarray, share: np.ndarray) -> None:
        """Gives the side tracks a level where they have none. The centre line must have one everywhere."""
        gaps = np.flatnonzero(np.isnan(ground_m[1:]).any(axis=0))
        if len(gaps):
            nudge = _NUDGE_M / self._length_m[leg[gaps]]
            before_m = self.ground_m(leg[gaps], share[gaps] - nudge)
            after_m = self.ground_m(leg[gaps], share[gaps] + nudge)
            estimate_m = np.fmax(np.fmax(before_m, after_m), ground_m[0, gaps])
            ground_m[:, gaps] = np.where(np.isnan(ground_m[:, gaps]), estimate_m, ground_m[:, gaps])

    def obstacle_top_m(self, ground_m: np.ndarray, leg: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Each piece has one height on each track, and a point takes the greater of the two pieces that it joins."""
        site = self._site
        if site.obstacles is None:
            return np.full(len(leg), -np.inf)
        middle = self._xy(leg, share + _piece_widths(leg, share) / 2).reshape(-1, 2)
        height_m = np.array(site.obstacles[site.grid.cell(middle)]).reshape(ground_m.shape)
        height_m[:, 1:] = np.maximum(height_m[:, 1:], height_m[:, :-1] * (np.diff(leg) == 0))
        return np.where(height_m > 0, ground_m + height_m, -np.inf).max(axis=0)

    def _xy(self, leg: np.ndarray, share: np.ndarray) -> np.ndarray:
        return self._starts.take(leg, 1) + share[:, None] * self._vector.take(leg, 0)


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
