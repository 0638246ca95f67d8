"""Unfinished lines, each heading straight on from its last tower, and the best places for their next towers.

Points are x + iy. The stations are those of the close price, so a leg costs here what it will cost there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...line.catenary import low_point_m, wire_length_m
from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.rules.clearance_sampled import SAFETY_M, Catenaries, crossed_stations, sampled_floor_m
from ...line.rules.placement import too_flat
from ...line.spotting.stations import coarse_step_m
from ...line.terrain.crossings import find_crossings, in_setback
from ..pricing.gantries import Gantries
from ..pricing.levels import Levels
from ..pricing.rough_ground import RoughGround
from .cost_to_go import Outlook

ENDLESS = 1 << 30
_BARRED = np.float32(1e15)
_OUT_OF_REACH_M = 1e6
# Every ray would pay for looking further, and very few would gain.
_LONGEST_SPANS = 2
# A bend may have to come early, so one place is chosen for which a metre gained counts less, or even against it.
_HASTE = (0.3, 1.3)


class Rays(NamedTuple):
    point: np.ndarray  # of the last tower
    step: np.ndarray  # from one station to the next
    station: np.ndarray  # of the last tower, from the start of its leg
    last_station: np.ndarray  # `ENDLESS` unless the leg is aimed at a point
    level: np.ndarray
    spent: np.ndarray  # up to and with the last tower
    to_go: np.ndarray  # by the outlook
    weight_m: np.ndarray  # the last span's part of the last tower's cold weight span
    doubtful_steps: np.ndarray  # of the last span if it passes near a no-line cell, else 0
    bend: np.ndarray  # the number of the bend at which the leg starts
    leg: np.ndarray  # the number of the leg

    def take(self, chosen: np.ndarray | slice) -> Rays:
        return Rays(*[column[chosen] for column in self])


def together(parts: Sequence[Rays]) -> Rays:
    return Rays(*map(np.concatenate, zip(*parts)))


def as_xy(point: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(point)[:, None].view(float)


class Stepper:
    def __init__(self, ground: RoughGround, design: Design, gantries: Gantries, levels: Levels) -> None:
        self._ground = ground
        self._design = design
        self._gantries = gantries
        self._levels = levels
        # A hair short, so that rounding gives a leg of whole coarse steps no further one.
        self.step_m = coarse_step_m(design) / levels.fineness * (1 - 1e-9)
        self._span_m = economic_span_m(design)
        self.longest_m = min(design.max_span_m, design.max_section_m, _LONGEST_SPANS * self._span_m)

    def advance(self, rays: Rays, outlook: Outlook, rng: np.random.Generator) -> Rays:
        """Up to three next towers of each height for each ray. Either all the rays are aimed, or none."""
        design = self._design
        heights_m = self._levels.heights_m.astype(np.float32)
        aimed = rays.last_station[0] < ENDLESS
        step_m = np.abs(rays.step) if aimed else np.full(1, self.step_m)
        fewest = max(int(np.ceil(design.min_span_m / step_m.max())), 1)
        most = int(self.longest_m / step_m.min())
        if most < fewest:
            return rays.take(slice(0))
        starts = as_xy(rays.point)
        ends = as_xy(rays.point + most * rays.step)
        ground_m, wall, closed, near_wall, site_cost = self._ground.under_rays(starts, ends, most)
        floor_m = self._floor_m(ground_m, wall, starts, ends)
        left = rays.last_station - rays.station
        self._gantries.sink(ground_m, starts, as_xy(rays.point + left * rays.step), left)
        # From here on, heights are above the last tower's top, and tables start at the shortest span.
        top_m = ground_m[0] + heights_m[rays.level]
        wires = Catenaries(design, step_m, most)
        floor_m -= top_m
        w = wires.w(slice(None), floor_m[1:])
        np.maximum(w[0], 1e-6, out=w[0])
        for place in range(1, most):
            np.maximum(w[place], w[place - 1], out=w[place])
        ahead = slice(fewest - 1, None)
        ground_m = ground_m[fewest:] - top_m
        closed = closed[fewest:]
        site_cost = site_cost[fewest:]
        least_height_m = wires.rise_m(ahead, w[ahead])
        least_height_m -= ground_m

        steps = np.arange(fewest, most + 1, dtype=np.float32)[:, None]
        if aimed:
            closed |= (wires.span_m[ahead] < design.min_span_m) | (wires.span_m[ahead] > self.longest_m)
            closed |= (steps > left - design.min_span_m / step_m) & (steps != left)
        further = np.minimum(self._span_m / step_m, left)
        gain = (rays.to_go - outlook(rays.point + rays.step * further)) / further
        scores = site_cost - steps * (gain - design.conductor_cost_per_m * step_m).astype(np.float32)
        found = []
        for level, height_m in enumerate(heights_m):
            barred = closed | (least_height_m > height_m)
            if design.max_height_difference_m:
                barred |= np.abs(ground_m + height_m) > design.max_height_difference_m
            row, ray = self._best_places(scores + barred * _BARRED, rays.station + fewest, gain, rng)
            at = row * len(gain) + ray
            found.append(
                (ray, row + fewest, np.full(len(ray), level), ground_m.take(at) + height_m, site_cost.take(at))
            )
        ray, counts, level, rise_m, footing = map(np.concatenate, zip(*found))
        rays = self._extended(rays.take(ray), counts, level, rise_m, footing)
        return rays._replace(to_go=outlook(rays.point), doubtful_steps=counts * near_wall[ray])

    def sound(self, rays: Rays) -> np.ndarray:
        """Which last spans pass the tests that are too slow for every station."""
        xy = as_xy(rays.point)
        doubtful = np.flatnonzero(rays.doubtful_steps)
        sound = ~in_setback(self._ground.site, self._design, xy)
        behind = rays.point[doubtful] - rays.step[doubtful] * rays.doubtful_steps[doubtful]
        sound[doubtful] &= ~self._ground.touches_no_line(as_xy(behind), xy[doubtful])
        return np.asarray(sound)

    def _floor_m(self, ground_m: np.ndarray, wall: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        design = self._design
        site = self._ground.site
        steps = len(ground_m) - 1
        # Twice the close price's margin, since the ground here is in single precision.
        floor_m = sampled_floor_m(design, ground_m, 2 * SAFETY_M, True)
        floor_m[wall] = _OUT_OF_REACH_M
        if site.crossings:
            found = find_crossings(site, design, starts, ends)
            counts = np.full(len(starts), steps)
            crossing, at = crossed_stations(found, np.hypot(*(ends - starts).T) / steps, counts, nearest_only=False)
            height_m = np.where(too_flat(found), _OUT_OF_REACH_M, found.wire_height_m + 2 * SAFETY_M)
            np.maximum.at(floor_m, at, ground_m[at] + height_m[crossing])
        return floor_m

    def _best_places(
        self, scores: np.ndarray, first_station: np.ndarray, gain: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows and rays: the best station, and two of those at which a leg may end."""
        fineness = self._levels.fineness
        (count, rays) = scores.shape
        every = np.arange(rays)
        rows = np.minimum(np.arange(0, count, fineness)[:, None] + -first_station % fineness, count - 1)
        at_bends = scores.take(rows * rays + every)
        best = scores.argmin(axis=0)
        bend = rows[at_bends.argmin(axis=0), every]
        haste = (gain * rng.uniform(*_HASTE, rays)).astype(np.float32)
        at_bends += np.arange(0, count, fineness, np.float32)[:, None] * haste
        early = rows[at_bends.argmin(axis=0), every]
        row = np.concatenate([best, bend, early])
        ray = np.tile(every, 3)
        kept = np.concatenate([every >= 0, bend != best, (early != best) & (early != bend)])
        kept &= scores.take(row * rays + ray) < _BARRED / 2
        return row[kept], ray[kept]

    def _extended(
        self, rays: Rays, steps: np.ndarray, level: np.ndarray, rise_m: np.ndarray, footing: np.ndarray
    ) -> Rays:
        design = self._design
        levels = self._levels
        step_m = np.abs(rays.step)
        span_m = steps * step_m
        station = rays.station + steps
        weight_m = rays.weight_m
        wire_m = wire_length_m(span_m, rise_m, design.catenary_hot_m)
        spent = rays.spent + levels.in_line[level] + footing + wire_m * design.conductor_cost_per_m
        sections, before = (np.ceil(at * step_m / design.max_section_m) for at in (station, rays.station))
        spent += (sections - np.maximum(before, 1)) * levels.section_premium
        if design.catenary_cold_m:
            ahead_m = low_point_m(span_m, rise_m, design.catenary_cold_m)
            uplifted = (rays.station > 0) & (weight_m + ahead_m < 0)
            spent += uplifted * levels.tension_premium[rays.level]
            weight_m = span_m - ahead_m
        point = rays.point + rays.step * steps
        return rays._replace(point=point, station=station, level=level, spent=spent, weight_m=weight_m)
