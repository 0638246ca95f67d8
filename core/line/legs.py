"""The stations of straight legs, and the price of every span between them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..progress import Progress
from ..shapes import runs
from .catenary import level_length_m
from .crossings import find_crossings, setbacks
from .family import Family
from .ground import ground_at, touches_no_line
from .profile import PROFILE_TOLERANCE_M, Profile, ground_profile
from .site import Site
from .stations import step_counts

ROUNDING_M = 1e-4
# A line that cannot be built is also offered spans this much shorter and longer than the design allows.
_SHORT_SPAN_SHARE, _LONG_SPAN_SHARE = 0.25, 3.0
_SLAB_VALUES = 16_000


@dataclass(frozen=True, eq=False)
class Leg:
    """Station 0 is the leg's start and `count` its end. A span is named by its near station and its steps."""

    family: Family
    count: int
    step_m: float
    steps: np.ndarray  # of the spans on offer; consecutive
    ground_m: np.ndarray
    footing: np.ndarray  # at each station: the site cost, and the penalty where no tower may stand
    least_height_m: np.ndarray  # [near station, near level, span]: of the far tower, for the wire to clear
    walls: np.ndarray | None  # lenient only: how many steps before each station touch a no-line cell
    known: np.ndarray

    def span_costs(self, near: np.ndarray, span: np.ndarray, rise_m: np.ndarray, shortfall_m: np.ndarray) -> np.ndarray:
        """The wire and the penalties of spans. `span` indexes `steps`; the far tower is `shortfall_m` too low."""
        family, design = self.family, self.family.design
        steps = self.steps[span]
        span_m = steps * self.step_m
        costs = np.sqrt(rise_m**2 + level_length_m(span_m, design.catenary_hot_m) ** 2)
        costs *= design.conductor_cost_per_m
        highest_m = (design.max_height_difference_m or np.inf) + ROUNDING_M
        if self.walls is None:
            broken = shortfall_m > ROUNDING_M
            if design.max_height_difference_m:
                broken |= np.abs(rise_m) > highest_m
            return np.where(broken, np.inf, costs)
        far = np.minimum(near + steps, self.count)
        too_long_m = span_m - design.max_span_m - ROUNDING_M
        costs += family.penalty(np.maximum(too_long_m, design.min_span_m - span_m - ROUNDING_M) / 100)
        costs += family.penalty(np.minimum(shortfall_m - ROUNDING_M, 1000))
        costs += family.penalty(np.abs(rise_m) - highest_m)
        costs += family.breach * (self.walls[far] > self.walls[near])
        # An overlong span is a way out only if it is seen to hang clear.
        seen_clear = (shortfall_m <= ROUNDING_M) & self.known[near] & self.known[far]
        return np.where((too_long_m > 0) & ~seen_clear, np.inf, costs)


def survey_legs(
    site: Site, family: Family, starts: np.ndarray, ends: np.ndarray, fineness: int, progress: Progress
) -> list[Leg]:
    """A strict family takes any legs that keep off no-line cells; a lenient one takes the legs of one line."""
    design = family.design
    length_m = np.hypot(*(ends - starts).T)
    counts = step_counts(design, length_m, fineness)
    step_m = length_m / counts
    leg, place = runs(counts + 1)
    firsts = np.cumsum(counts + 1) - counts - 1
    xy = station_xy(starts[leg], ends[leg], place, counts[leg])

    crossings = find_crossings(site, design, starts, ends)
    profile = ground_profile(site, design, starts, ends, crossings)
    ground_m = ground_at(site, xy)
    known = ~np.isnan(ground_m) & site.grid.holds(xy)
    if not known.all():
        before_m = np.cumsum(length_m) - length_m
        chainage_m = before_m[leg] + place * step_m[leg]
        guess_m = np.interp(chainage_m, before_m[profile.leg] + profile.along_m, profile.ground_m)
        ground_m = np.where(known, ground_m, guess_m)

    offered = [_steps_on_offer(family, count, step) for count, step in zip(counts.tolist(), step_m.tolist())]
    obstacles = _obstacles(family, profile, profile.floor_m(design, crossings), ground_m, step_m, counts, firsts)
    widest = max(steps[-1] if len(steps) else 1 for steps in offered)
    least_m = _least_heights_m(family, ground_m, step_m[leg], *obstacles, widest, progress)
    footing = _footing(site, family, xy)
    walls = np.r_[0, np.cumsum(touches_no_line(site, xy[:-1], xy[1:]))] if family.lenient else None
    legs = []
    for first, count, step, steps in zip(firsts.tolist(), counts.tolist(), step_m.tolist(), offered):
        own = slice(first, first + count + 1)
        own_least_m = np.ascontiguousarray(least_m[steps - 1, :, own].T)
        own_walls = None if walls is None else walls[own]
        legs.append(Leg(family, count, step, steps, ground_m[own], footing[own], own_least_m, own_walls, known[own]))
    return legs


def station_xy(starts: np.ndarray, ends: np.ndarray, station: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The first and last stations are the very ends, with no rounding."""
    return np.where((station == count)[:, None], ends, starts + (station / count)[:, None] * (ends - starts))


def _steps_on_offer(family: Family, count: int, step_m: float) -> np.ndarray:
    design = family.design
    shortest_m, longest_m = design.min_span_m, design.max_span_m
    if family.lenient:
        shortest_m, longest_m = shortest_m * _SHORT_SPAN_SHARE, longest_m * _LONG_SPAN_SHARE
    fewest = max(math.ceil((shortest_m - ROUNDING_M) / step_m), 1)
    most = min(math.floor((min(longest_m, design.max_section_m) + ROUNDING_M) / step_m), count)
    return np.arange(min(fewest, count) if family.lenient else fewest, most + 1)


def _footing(site: Site, family: Family, xy: np.ndarray) -> np.ndarray:
    cell, on_grid = site.grid.cell(xy), site.grid.holds(xy)
    breaches = np.sum([(site.zones[cell] != 0) | ~on_grid, *setbacks(site, family.design, xy).values()], axis=0)
    footing = breaches * family.breach if family.lenient else family.penalty(breaches)
    return np.asarray(footing if site.site_cost is None else footing + site.site_cost[cell] * on_grid)


def _obstacles(
    family: Family,
    profile: Profile,
    floor_m: np.ndarray,
    ground_m: np.ndarray,
    step_m: np.ndarray,
    counts: np.ndarray,
    firsts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the wire must clear in each step: the station that ends it, and the profile's points that stand out.

    Returns, in order of step: the station before each obstacle, its share of the step, and its level.
    """
    design = family.design
    level_m = ground_m + design.ground_clearance_m
    own_step_m = step_m[profile.leg]
    place = np.minimum((profile.along_m / own_step_m).astype(np.intp), counts[profile.leg] - 1)
    share, station = np.maximum(profile.along_m / own_step_m - place, 1e-6), firsts[profile.leg] + place
    # A wire that clears both stations hangs above this.
    safe_m = level_m[station] + share * (level_m[station + 1] - level_m[station])
    safe_m -= share * (1 - share) * own_step_m**2 / (2 * design.catenary_hot_m)
    peak = floor_m > safe_m + PROFILE_TOLERANCE_M
    station = np.r_[station[peak], np.arange(len(level_m))]
    order = np.argsort(station, kind="stable")
    share, level_m = np.r_[share[peak], np.ones(len(level_m))], np.r_[floor_m[peak], level_m[1:], level_m[-1]]
    return station[order], share[order], level_m[order]


def _least_heights_m(
    family: Family,
    ground_m: np.ndarray,
    step_m: np.ndarray,
    station: np.ndarray,
    share: np.ndarray,
    level_m: np.ndarray,
    widest: int,
    progress: Progress,
) -> np.ndarray:
    """[steps - 1, near level, near station]. Spans that run past their leg's end hold nonsense.

    Catenaries of one constant C from one point never cross, so one number orders them: w = exp(asinh(first slope)).
    The one through a point x ahead and y higher has w = (q + sqrt(1 + q^2)) / e, with e = exp(x / 2C) and
    q = y / (C (e - 1/e)). A span clears when its own w is at least the running maximum of its obstacles' w.
    """
    catenary_m, heights_m = family.design.catenary_hot_m, family.heights_m[:, None]
    total = len(ground_m)
    least_m = np.zeros((widest, len(heights_m), total), np.float32)
    step_firsts = np.searchsorted(station, np.arange(total + 1))
    slab = max(_SLAB_VALUES // len(heights_m), 4 * widest)
    for first in range(0, total, slab):
        last, reach = min(first + slab, total), min(first + slab + widest, total)
        own = slice(step_firsts[first], step_firsts[reach])
        starts, before, levels_m = step_firsts[first:reach] - own.start, station[own] - first, level_m[own]
        near_ground_m = ground_m[first:reach]
        growth = np.exp(step_m[first:reach] / (2 * catenary_m))
        obstacle_growth = growth[before]
        obstacle_e, far_e = np.exp(share[own] * step_m[station[own]] / (2 * catenary_m)), np.ones(last - first)
        running = np.full((len(heights_m), last - first), 1e-9)
        for behind in range(min(widest, total - first - 1)):
            progress.check()
            q = (levels_m - near_ground_m.take(before - behind, mode="clip")) - heights_m
            q *= obstacle_e / (catenary_m * (obstacle_e**2 - 1))
            w = (np.sqrt(q * q + 1) + q) / obstacle_e
            obstacle_e *= obstacle_growth
            far_e *= growth[: last - first]
            live = min(last - first, reach - first - behind - 1)
            best = running[:, :live]
            np.maximum(best, np.maximum.reduceat(w, starts, axis=1)[:, behind : behind + live], out=best)
            span_e = far_e[:live] ** 2
            rise_m = (best * span_e - 1 / best) * ((1 - 1 / span_e) * catenary_m / 2)
            fall_m = near_ground_m[:live] - near_ground_m[behind + 1 : behind + 1 + live]
            least_m[behind, :, first : first + live] = rise_m + fall_m + heights_m
    return least_m
