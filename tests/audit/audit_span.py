"""One span, sampled densely, for the independent checker."""

from __future__ import annotations

import math

import numpy as np
from osgeo import ogr
from scipy.optimize import brentq
from scipy.spatial import cKDTree

STEP_M = 0.25
# The room around a blown wire is measured to a coarse mesh of points, and then to a fine one at the nearest places.
COARSE_M = 0.5
FINE_M = 0.05
REFINED_PLACES = 100


class Span:
    """The ground between two towers. An offset is a distance to the left of the centre line."""

    def __init__(self, near, far, site):
        ends = np.array([[near.x, near.y], [far.x, far.y]])
        self.site = site
        self.start = ends[0]
        self.length_m = math.dist(*ends)
        self.direction = (ends[1] - ends[0]) / self.length_m
        self.left = np.array([-self.direction[1], self.direction[0]])
        self.geometry = ogr.CreateGeometryFromWkt(f"LINESTRING ({near.x} {near.y}, {far.x} {far.y})")
        self.along_m = np.linspace(0, self.length_m, math.ceil(self.length_m / STEP_M) + 1)
        self.xy = self.start + self.along_m[:, None] * self.direction
        self.near_wire_m, far_wire_m = site.dem.bilinear(ends) + np.array([near.height_m, far.height_m])
        self.rise_m = far_wire_m - self.near_wire_m

    def low_point_m(self, catenary_m):
        """How far along the span the wire is lowest. It may be beyond either end, and is NaN on nodata."""

        def miss_at_far_end_m(low_point_m):
            return _catenary(self.length_m, low_point_m, catenary_m) - self.rise_m

        if math.isnan(self.rise_m):
            return math.nan
        # At this distance from its lowest point, a wire is almost vertical.
        reach_m = 10 * catenary_m
        return brentq(miss_at_far_end_m, -reach_m, reach_m)

    def wire_m(self, catenary_m):
        """The level of the wire at each sample."""
        return self.near_wire_m + _catenary(self.along_m, self.low_point_m(catenary_m), catenary_m)

    def wire_length_m(self, catenary_m):
        return np.hypot(np.diff(self.along_m), np.diff(self.wire_m(catenary_m))).sum()

    def ground_m(self, offset_m):
        return self.site.dem.bilinear(self.xy + offset_m * self.left)

    def obstacles_m(self, offset_m):
        """The height of what stands on the ground at each sample. It is NaN where nothing does."""
        heights_m = self.site.obstacles.by_cell(self.xy + offset_m * self.left)
        return np.where(heights_m > 0, heights_m, np.nan)

    def stretches_m(self, area):
        """From where to where along the span its centre line is over the geometry."""
        for piece in vertex_lists(self.geometry.Intersection(area)):
            along_m = (piece - self.start) @ self.direction
            yield along_m.min(), along_m.max()

    def least_between(self, values, first_m, last_m):
        return np.interp(np.clip(self.along_m, first_m, last_m), self.along_m, values).min()

    def crossing_angles_deg(self, feature):
        """The angle, up to 90, at each segment of the feature that the span crosses."""
        for vertices in vertex_lists(feature):
            along_m = (vertices - self.start) @ self.direction
            left_m = (vertices - self.start) @ self.left
            for first in np.flatnonzero(left_m[:-1] * left_m[1:] < 0):
                forward_m = along_m[first + 1] - along_m[first]
                sideways_m = left_m[first + 1] - left_m[first]
                crossing_m = along_m[first] - left_m[first] * forward_m / sideways_m
                if 0 <= crossing_m <= self.length_m:
                    yield math.degrees(math.atan2(abs(sideways_m), abs(forward_m)))

    def blown_wire(self, state, strings_m, swings):
        """How far downwind the wire is at each sample, and its level.

        `strings_m` and `swings` are the length of the string at each end, and its downwind angle in radians.
        """
        share = self.along_m / self.length_m
        chord_m = self.near_wire_m + share * self.rise_m
        sag_m = chord_m - self.wire_m(state.tension_n / state.resultant)
        tilt = math.atan2(state.across, state.down)
        pushed_m = np.interp(share, [0, 1], strings_m * np.sin(swings))
        lifted_m = np.interp(share, [0, 1], strings_m * (1 - np.cos(swings)))
        return sag_m * math.sin(tilt) + pushed_m, chord_m - sag_m * math.cos(tilt) + lifted_m

    def room_m(self, offsets_m, levels_m, reach_m):
        """The least distance in space from a wire to the ground or an obstacle, up to `reach_m`."""
        wire = np.c_[self.along_m, offsets_m, levels_m]
        if np.isnan(wire).any():
            return reach_m
        samples = cKDTree(wire)
        far_m = reach_m + 2 * COARSE_M

        def distances_m(along_m, left_m):
            xy = self.start + along_m[:, None] * self.direction + left_m[:, None] * self.left
            tops_m = self.site.dem.bilinear(xy)
            if self.site.obstacles:
                tops_m += np.fmax(self.site.obstacles.by_cell(xy), 0)
            # What is taller than the wire is nearest at the wire's own level.
            tops_m = np.minimum(tops_m, np.interp(along_m, self.along_m, levels_m))
            known = ~np.isnan(tops_m)
            found_m = np.full(len(xy), np.inf)
            found_m[known] = samples.query(np.c_[along_m, left_m, tops_m][known], distance_upper_bound=far_m)[0]
            return found_m

        lengthwise_m = np.arange(-far_m, self.length_m + far_m, COARSE_M)
        along_m, across_m = _mesh(lengthwise_m, np.arange(-far_m, far_m, COARSE_M))
        left_m = np.interp(along_m, self.along_m, offsets_m) + across_m
        coarse_m = distances_m(along_m, left_m)
        nearest = np.argsort(coarse_m)[:REFINED_PLACES]
        steps_m = np.arange(-COARSE_M, COARSE_M, FINE_M)
        ahead_m, leftward_m = _mesh(steps_m, steps_m)
        fine_along_m = np.add.outer(along_m[nearest], ahead_m).ravel()
        fine_left_m = np.add.outer(left_m[nearest], leftward_m).ravel()
        return least(distances_m(fine_along_m, fine_left_m), reach_m)


def _mesh(first, second):
    """Every pair of a first and a second value, as two flat arrays."""
    return [values.ravel() for values in np.meshgrid(first, second)]


def least(values, at_most=math.inf):
    """The least of the values that are not NaN."""
    return float(np.fmin.reduce(np.ravel(values), initial=at_most))


def vertex_lists(geometry):
    """The vertices (n, 2) of each point, line or ring in the geometry."""
    if geometry.GetGeometryCount():
        for part in geometry:
            yield from vertex_lists(part)
    elif not geometry.IsEmpty():
        yield np.array(geometry.GetPoints())[:, :2]


def _catenary(along_m, low_point_m, catenary_m):
    """The height of the wire above its near end."""
    return catenary_m * (np.cosh((along_m - low_point_m) / catenary_m) - np.cosh(low_point_m / catenary_m))
