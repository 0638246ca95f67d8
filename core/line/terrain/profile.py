"""The ground and other rasters along straight legs, cut wherever the rasters change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...shapes import runs
from ..design.line_design import Design
from .crossings import Crossings
from .ground import ground_at
from .site import Raster, Site

# Between two points of a profile, the gap from ground to wire dips by no more than this.
PROFILE_TOLERANCE_M = 0.0125


@dataclass(frozen=True, eq=False)
class Profile:
    """Points in order along each leg, with both its ends."""

    leg: np.ndarray
    along_m: np.ndarray
    ground_m: np.ndarray  # where it is not `known`, drawn straight between the nearest known points
    known: np.ndarray
    crossing: np.ndarray  # a row of the legs' Crossings; may repeat...
    crossing_point: np.ndarray  # ...with a point that lies over it

    def firsts(self) -> np.ndarray:
        """The first point of each leg."""
        return np.flatnonzero(np.r_[True, np.diff(self.leg) > 0])


def ground_profile(site: Site, design: Design, starts: np.ndarray, ends: np.ndarray, crossings: Crossings) -> Profile:
    """Bilinear ground is a parabola between the lines through cell centres, and has a kink on each of them.

    So the profile has a point on each such line and crossing, and as many between as ground and wire curve for.
    """
    vector = ends - starts
    length_m = np.hypot(*vector.T)

    def ground_m(leg: np.ndarray, share: np.ndarray) -> np.ndarray:
        return ground_at(site, starts.take(leg, 0) + share[:, None] * vector.take(leg, 0))

    leg, share = _cuts(site.grid, starts, ends, 0.5)
    crossed = np.r_[crossings.leg, crossings.leg]
    leg = np.r_[crossed, leg]
    share = np.r_[np.r_[crossings.from_m, crossings.to_m] / length_m[crossed], share]
    order = np.lexsort((share, leg))
    leg = leg[order]
    share = share[order]
    width = np.r_[np.diff(share) * (np.diff(leg) == 0), 0]
    cut_m = ground_m(leg, share)
    bulge_m = ground_m(leg, share + width / 2) - (cut_m + np.roll(cut_m, -1)) / 2
    dip_m = np.where(width > 0, bulge_m + (width * length_m[leg]) ** 2 / (8 * design.catenary_hot_m), 0)
    counts = np.ceil(np.sqrt(np.fmax(dip_m / PROFILE_TOLERANCE_M, 1))).astype(np.intp)
    cut, place = runs(counts)
    leg = leg[cut]
    share = share[cut] + width[cut] * place / counts[cut]

    point_of_cut = np.empty(len(order), np.intp)
    point_of_cut[order] = np.cumsum(counts) - counts
    entry, leaving = point_of_cut[: len(crossed)].reshape(2, -1)
    crossing, place = runs(leaving - entry + 1)

    along_m = share * length_m[leg]
    levels_m = ground_m(leg, share)
    known = ~np.isnan(levels_m)
    if not known.all():
        chainage_m = (np.cumsum(length_m) - length_m)[leg] + along_m
        levels_m[~known] = np.interp(chainage_m[~known], chainage_m[known], levels_m[known]) if known.any() else 0
    return Profile(leg, along_m, levels_m, known, crossing, entry[crossing] + place)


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
    leg, share = _cuts(grid, starts, ends, 0.0)
    order = np.lexsort((share, leg))
    leg = leg[order]
    share = share[order]
    width = np.r_[np.diff(share) * (np.diff(leg) == 0), 0]
    middle = starts.take(leg, 0) + (share + width / 2)[:, None] * (ends - starts).take(leg, 0)
    values = raster[grid.cell(middle)] * grid.holds(middle)
    return np.bincount(leg, values * width, len(starts)) * np.hypot(*(ends - starts).T)


def _cuts(grid: Grid, starts: np.ndarray, ends: np.ndarray, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Unsorted: the leg and the share of its length at its ends, and where it passes a row or column plus `offset`."""
    every = np.arange(len(starts))
    legs = [every, every]
    shares = [np.zeros(len(starts)), np.ones(len(starts))]
    for first, last, size in zip(grid.position(starts), grid.position(ends), grid.shape):
        lowest = np.maximum(np.floor(np.minimum(first, last) - offset) + 1, 0)
        beyond = np.minimum(np.ceil(np.maximum(first, last) - offset), size + 1)
        leg, place = runs(np.maximum(beyond - lowest, 0).astype(np.intp))
        legs.append(leg)
        shares.append((lowest[leg] + place + offset - first[leg]) / (last - first)[leg])
    return np.concatenate(legs), np.concatenate(shares).clip(0, 1)
