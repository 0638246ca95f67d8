"""The stations of straight legs, and the price of every span between them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...progress import Progress
from ...shapes import runs
from ..catenary import level_length_m
from ..rules import clearance
from ..rules.breach import ROUNDING_M
from ..rules.clearance_tables import least_heights_m, obstacles
from ..terrain.crossings import find_crossings, setbacks
from ..terrain.ground import ground_at, touches_no_line
from ..terrain.profile import ground_profile
from ..terrain.site import Site
from .family import Family
from .stations import step_counts

WORST_SHORTFALL_M = 1000
# Some 15 spans. Beyond this, the slowest searches give up a little of their exactness.
MOST_EXACT_STATIONS = 1400
# A line that cannot be built is also offered spans this much shorter and longer than the design allows.
_SHORT_SPAN_SHARE = 0.25
_LONG_SPAN_SHARE = 3.0


@dataclass(frozen=True, eq=False)
class Leg:
    """Station 0 is the leg's start and `count` its end. A span is named by its near station and its steps.

    Arrays by station go on for the longest span past the end, where no tower can stand.
    """

    family: Family
    count: int
    step_m: float
    steps: np.ndarray  # of the spans on offer; consecutive
    ground_m: np.ndarray  # above the leg's start
    tops_m: np.ndarray  # [level, station], in single precision
    footing: np.ndarray  # at each station: the site cost, and the penalty where no tower may stand
    least_height_m: np.ndarray  # [near level, near station, span]: of the far tower, for the wire to clear
    walls: np.ndarray | None  # lenient only: how many steps before each station touch a no-line cell

    @cached_property
    def _level_length_m2(self) -> np.ndarray:
        return (level_length_m(self.steps * self.step_m, self.family.design.catenary_hot_m) ** 2).astype(np.float32)

    @cached_property
    def _highest_rise_m(self) -> float | None:
        """The design's limit, unless no span of this leg can come near it."""
        highest_m = self.family.design.max_height_difference_m
        if highest_m is None:
            return None
        # The longest span lies within two neighbouring stretches of its own length.
        stretches = np.arange(0, len(self.ground_m), self.steps[-1])
        high_m, low_m = (extreme.reduceat(self.ground_m, stretches) for extreme in (np.maximum, np.minimum))
        relief_m = (np.maximum(high_m[1:], high_m[:-1]) - np.minimum(low_m[1:], low_m[:-1])).max()
        return highest_m + ROUNDING_M if relief_m + np.ptp(self.family.heights_m) > highest_m else None

    def span_costs(self, near: np.ndarray, span: np.ndarray, rise_m: np.ndarray, least_m: np.ndarray) -> np.ndarray:
        """The wire and the penalties of spans, as [..., far level, span] like `rise_m`, which is used up.

        `span` indexes `steps`, and `least_m` is from `least_height_m`.
        """
        family = self.family
        design = self.family.design
        excess_m = least_m - (family.heights_m[:, None] + ROUNDING_M).astype(np.float32)
        steep_m = None if self._highest_rise_m is None else np.abs(rise_m) - self._highest_rise_m
        costs = np.square(rise_m, out=rise_m)
        costs += self._level_length_m2[span]
        np.sqrt(costs, out=costs)
        costs *= np.float32(design.conductor_cost_per_m)
        if self.walls is None:
            if steep_m is not None:
                np.maximum(excess_m, steep_m, out=excess_m)
            # Any excess becomes infinite and any room to spare negative, which is much quicker than a mask.
            with np.errstate(over="ignore"):
                excess_m *= np.float32(1e30)
                excess_m *= np.float32(1e30)
            return np.asarray(np.maximum(costs, excess_m, out=costs).astype(float))
        steps = self.steps[span]
        too_long_m = steps * self.step_m - design.max_span_m - ROUNDING_M
        too_short_m = design.min_span_m - steps * self.step_m - ROUNDING_M
        walled = self.walls[near + steps] > self.walls[near]
        costs = costs + (family.penalty(np.maximum(too_long_m, too_short_m) / 100) + family.breach * walled)
        # An overlong span is a way out only if it hangs clear.
        costs += family.penalty(np.minimum(excess_m, WORST_SHORTFALL_M))
        np.putmask(costs, (too_long_m > 0) & (excess_m > 0), np.inf)
        return np.asarray(costs if steep_m is None else costs + family.penalty(steep_m))


def survey_legs(
    site: Site, family: Family, starts: np.ndarray, ends: np.ndarray, fineness: int, progress: Progress
) -> list[Leg]:
    """A strict family takes any legs that keep off no-line cells; a lenient one takes the legs of one line."""
    design = family.design
    length_m = np.hypot(*(ends - starts).T)
    counts = step_counts(design, length_m, fineness)
    if family.lenient and fineness % 2 == 0:
        counts = np.where(counts > MOST_EXACT_STATIONS, counts // 2, counts)
    step_m = length_m / counts
    leg, place = runs(counts + 1)
    firsts = np.cumsum(counts + 1) - counts - 1
    xy = station_xy(starts.take(leg, 0), ends.take(leg, 0), place, counts[leg])

    crossings = find_crossings(site, design, starts, ends)
    profile = ground_profile(site, design, starts, ends, crossings)
    ground_m = ground_at(site, xy)
    if np.isnan(ground_m).any():
        before_m = np.cumsum(length_m) - length_m
        chainage_m = before_m[leg] + place * step_m[leg]
        guess_m = np.interp(chainage_m, before_m[profile.leg] + profile.along_m, profile.ground_m)
        ground_m = np.where(np.isnan(ground_m), guess_m, ground_m)

    kept = obstacles(profile, design.catenary_hot_m)
    along_m = profile.along_m[kept]
    floor_m = clearance.floor_m(design, profile, crossings)[kept]
    edges = np.searchsorted(profile.leg[kept], np.arange(len(starts) + 1))
    footing = _footing(site, family, xy)
    walls = np.r_[0, np.cumsum(touches_no_line(site, xy[:-1], xy[1:]))] if family.lenient else None
    legs = []
    for index, (first, count, step) in enumerate(zip(firsts.tolist(), counts.tolist(), step_m.tolist())):
        steps = _steps_on_offer(family, count, step)
        own = first + np.minimum(np.arange(count + 1 + steps.max(initial=0)), count)
        points = slice(edges[index], edges[index + 1])
        own_ground_m = ground_m[own] - ground_m[first]
        under = own_ground_m.astype(np.float32), along_m[points], floor_m[points] - ground_m[first]
        least_m = np.empty(0)
        if len(steps):
            least_m = least_heights_m(design.catenary_hot_m, family.heights_m, step, steps, *under, progress)
        tops_m = (own_ground_m + family.heights_m[:, None]).astype(np.float32)
        own_footing = footing[first : first + count + 1]
        own_walls = None if walls is None else walls[own]
        legs.append(Leg(family, count, step, steps, own_ground_m, tops_m, own_footing, least_m, own_walls))
    return legs


def station_xy(starts: np.ndarray, ends: np.ndarray, station: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The first and last stations are the very ends, with no rounding."""
    return np.where((station == count)[:, None], ends, starts + (station / count)[:, None] * (ends - starts))


def _steps_on_offer(family: Family, count: int, step_m: float) -> np.ndarray:
    design = family.design
    shortest_m = design.min_span_m
    longest_m = design.max_span_m
    if family.lenient:
        shortest_m = shortest_m * _SHORT_SPAN_SHARE
        longest_m = longest_m * _LONG_SPAN_SHARE
    fewest = max(math.ceil((shortest_m - ROUNDING_M) / step_m), 1)
    most = min(math.floor((min(longest_m, design.max_section_m) + ROUNDING_M) / step_m), count)
    return np.arange(min(fewest, count) if family.lenient else fewest, most + 1)


def _footing(site: Site, family: Family, xy: np.ndarray) -> np.ndarray:
    cell = site.grid.cell(xy)
    on_grid = site.grid.holds(xy)
    breaches = np.sum([(site.zones[cell] != 0) | ~on_grid, *setbacks(site, family.design, xy).values()], axis=0)
    footing = breaches * family.breach if family.lenient else family.penalty(breaches)
    return np.asarray(footing if site.site_cost is None else footing + site.site_cost[cell] * on_grid)
