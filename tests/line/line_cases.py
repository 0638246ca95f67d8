"""Small sites and designs for the tests of `core.line`, and a check of the rules that shares no code with it."""

import itertools
import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.optimize import brentq

from towerline.core.grid import Grid
from towerline.core.line.design.conductor import WeatherCase
from towerline.core.line.design.line_design import Design, TowerType
from towerline.core.line.terrain.site import Site

CELL_M = 20.0
ONE_HEIGHT = Design(
    name="one height",
    currency="",
    design_span_m=400,
    min_span_m=160,
    max_span_m=600,
    max_section_m=5000,
    ground_clearance_m=8.5,
    catenary_hot_m=1600,
    conductor_cost_per_m=0.1,
    towers=(TowerType("S", "suspension", 0, (24.0,), (50.2,)), TowerType("T", "tension", 180, (24.0,), (68.3,))),
)
_HEIGHTS_M = (21.0, 27.0, 33.0, 39.0)
CATALOGUE = replace(
    ONE_HEIGHT,
    name="catalogue",
    catenary_cold_m=2300,
    max_height_difference_m=200,
    towers=(
        TowerType("S", "suspension", 2, _HEIGHTS_M, (47, 55, 65, 78)),
        TowerType("T30", "tension", 30, _HEIGHTS_M, (85, 100, 118, 140)),
        TowerType("T60", "tension", 60, _HEIGHTS_M, (115, 135, 160, 190), True),
        TowerType("T90", "tension", 90, _HEIGHTS_M, (150, 176, 208, 247), True),
    ),
)


def site_of(ground_m, zones=None, **more):
    """The south-west corner is (0, 0)."""
    rows, columns = ground_m.shape
    zones = np.zeros(ground_m.shape, np.uint8) if zones is None else zones
    return Site(Grid(0.0, rows * CELL_M, CELL_M, rows, columns), ground_m.astype(np.float32), zones, **more)


def flat_site(**more):
    """8 km by 2 km, at 100 m."""
    return site_of(np.full((100, 400), 100.0), **more)


def profile_site(x_m, z_m, **more):
    """8 km by 2 km, with this profile from west to east."""
    return site_of(np.tile(np.interp((np.arange(400) + 0.5) * CELL_M, x_m, z_m), (100, 1)), **more)


def hilly_site(random, relief_m, shape=(200, 200), barred=0.08):
    hills = gaussian_filter(random.normal(size=shape), random.uniform(4, 12))
    zones = np.where(random.random(shape) < barred, 2, 0).astype(np.uint8)
    site_cost = random.uniform(0, 12, shape).astype(np.float32)
    return site_of(500 + relief_m * hills / hills.std(), zones, site_cost=site_cost)


def path(start, lengths_m, turns_deg, heading_deg=0.0):
    headings = np.radians(heading_deg + np.r_[0, np.cumsum(turns_deg)])
    steps = np.asarray(lengths_m)[:, None] * np.stack([np.cos(headings), np.sin(headings)], 1)
    return np.vstack([start, start + np.cumsum(steps, 0)])


def clear_vertices(site, line):
    site.zones[site.grid.cell(line)] = 0


def rules_of(layout):
    """The names of the rules broken, one for each breach."""
    return sorted(breach.rule.name for breach in layout.breaches)


def ground(site, xy):
    row = (site.grid.north_m - xy[..., 1]) / CELL_M
    column = xy[..., 0] / CELL_M
    return map_coordinates(site.ground_m.astype(float), [row - 0.5, column - 0.5], order=1, mode="nearest")


def under(site, raster, xy):
    return raster[((site.grid.north_m - xy[..., 1]) // CELL_M).astype(int), (xy[..., 0] // CELL_M).astype(int)]


def vertex_m(span_m, rise_m, catenary_m):
    return span_m / 2 - catenary_m * np.arcsinh(rise_m / (2 * catenary_m * np.sinh(span_m / (2 * catenary_m))))


def turns_deg(xy):
    heading = np.unwrap(np.arctan2(*np.diff(xy, axis=0).T))
    return np.r_[0, np.degrees(np.abs(np.diff(heading))), 0]


def floors(site, design, start, end):
    """Distances along a span, the ground at its two ends, and the lowest level of the wire under each rule."""
    span_m = float(np.hypot(*(end - start)))
    x = np.linspace(0, span_m, int(span_m * (2 if site.obstacles is None else 10)))
    left = (end - start)[::-1] * [-1, 1] / span_m
    sides_m = [0, -design.outer_phase_m, design.outer_phase_m] if design.outer_phase_m else [0]
    tracks = start + np.outer(x / span_m, end - start) + np.outer(sides_m, left)[:, None]
    ground_m = ground(site, tracks)
    floors_m = [ground_m.max(0) + design.ground_clearance_m]
    if site.obstacles is not None:
        height_m = under(site, site.obstacles, tracks)
        floors_m.append(np.where(height_m > 0, ground_m + height_m, -np.inf).max(0) + design.obstacle_clearance_m)
    return x, ground_m[0, [0, -1]], np.array(floors_m)


class Hanging(NamedTuple):
    """The wire of one section. The arrays have a value for each case in which the towers' loads are checked."""

    lowest_m: float
    hot_m: float
    catenary_m: np.ndarray
    # These three are loads on a tower, in metres of the wire's weight in that case.
    wind_per_m: np.ndarray
    string_m: np.ndarray
    max_swing_deg: np.ndarray


def hanging(design, ruling_m):
    """By the change of state of a level span, written for the wire's unstressed length."""
    wire = design.conductor
    if wire is None:
        constants_m = [design.catenary_cold_m] if design.catenary_cold_m else []
        constants_m += [design.catenary_hot_m] * (design.format - 1)
        none = np.zeros(len(constants_m))
        return Hanging(design.catenary_hot_m, design.catenary_hot_m, np.array(constants_m), none, none, none + 180)

    def down_n(case):
        ice_m2 = np.pi / 4e6 * (((wire.diameter_mm or 0) + 2 * case.ice_mm) ** 2 - (wire.diameter_mm or 0) ** 2)
        return 9.80665 * (wire.weight_kg_per_km / 1000 + ice_m2 * case.ice_kg_per_m3)

    def across_n(case):
        return case.wind_pa * ((wire.diameter_mm or 0) + 2 * case.ice_mm) / 1000

    def length_m(case, tension_n):
        curve_m = tension_n / (math.hypot(down_n(case), across_n(case)) + case.k_n_per_m)
        return 2 * curve_m * math.sinh(ruling_m / 2 / curve_m)

    def changed_n(old, old_n, new, creep_k=0.0):
        heat = wire.expansion_ppm_per_k * (new.temperature_c + creep_k - old.temperature_c) / 1e6
        stiffness_n = wire.modulus_gpa * wire.area_mm2 * 1000
        old_m = length_m(old, old_n)
        return brentq(lambda new_n: length_m(new, new_n) - old_m * (1 + heat + (new_n - old_n) / stiffness_n), 1e3, 1e6)

    day = WeatherCase("", wire.everyday_temperature_c)
    hot = WeatherCase("", wire.hot_temperature_c)
    limited = [(case, case.max_tension_percent) for case in design.weather if case.max_tension_percent]
    limited.append((day, wire.everyday_tension_percent))
    day_n = min(changed_n(case, percent * wire.strength_kn * 10, day) for case, percent in limited)
    still = [case for case in (hot, *design.weather) if not case.wind_pa]
    crept_m = [changed_n(day, day_n, case, wire.creep_k) / down_n(case) for case in still]
    cases = [WeatherCase("", wire.cold_temperature_c), *([hot, *design.weather] if design.format > 1 else [])]
    string_n = design.insulator.weight_kg * 9.80665 / 2 / wire.bundle if design.insulator else 0
    loads = np.array([(changed_n(day, day_n, case), across_n(case), string_n) for case in cases]).T
    swings_deg = np.array([case.max_swing_deg or 180 for case in cases])
    return Hanging(min(crept_m), crept_m[0], *(loads / [down_n(case) for case in cases]), swings_deg)


class Rows(NamedTuple):
    """Every row of towers up to one place. Each array has one value for each row."""

    breaches: np.ndarray
    cost: np.ndarray
    option: np.ndarray  # of the last tower
    section_m: np.ndarray  # since the last tension tower
    behind_m: np.ndarray  # [row, case]: from the wire's low point in the last span to the last tower


class Enumeration:
    """Every type and height of every tower, on given positions.

    `slack_m` is how far a wire may be too low. Each section hangs as a level one, so this is for gentle slopes.
    """

    def __init__(self, site, design, slack_m=0.0):
        self.site = site
        self.design = design
        self.slack_m = slack_m
        self.floors = {}
        self.spans = {}
        self.hanging = lru_cache(None)(partial(hanging, design))
        self.heights_m = np.unique([height for tower in design.towers for height in tower.heights_m])
        options = [(tower, *made) for tower in design.towers for made in zip(tower.heights_m, tower.costs)]
        towers, heights_m, prices = zip(*options)
        marked = [tower for tower in design.towers if tower.terminal]
        # Each of these has one value for each option, which is a type in one of its heights.
        self.keys = [(tower.name, height_m) for tower, height_m in zip(towers, heights_m)]
        self.level = np.searchsorted(self.heights_m, heights_m)
        self.price = np.array(prices)
        self.is_tension = np.array([tower.kind == "tension" for tower in towers])
        self.may_end = np.array([tower in marked for tower in towers]) if marked else self.is_tension
        self.max_angle_deg = np.array([tower.max_angle_deg for tower in towers])
        self.max_wind_span_m = np.array([tower.max_wind_span_m for tower in towers])
        self.max_weight_span_m = np.array([tower.max_weight_span_m for tower in towers])
        given_m = np.array([tower.min_weight_span_m for tower in towers], float)
        self.min_weight_span_m = np.where(np.isnan(given_m), np.where(self.is_tension, -np.inf, 0), given_m)

    def table(self, start, end, wire):
        """The number of clearance rules broken, the rise and the wire's length, each [near level, far level]."""
        place = start.tobytes() + end.tobytes()
        if place not in self.floors:
            self.floors[place] = floors(self.site, self.design, start, end)
        if (place, wire.lowest_m) not in self.spans:
            x, (near_m, far_m), floors_m = self.floors[place]
            top_m = near_m + self.heights_m[:, None]
            rise_m = far_m + self.heights_m - top_m
            curve_m = wire.lowest_m
            low = vertex_m(x[-1], rise_m, curve_m)[..., None]
            wire_m = top_m[..., None] + curve_m * (np.cosh((x - low) / curve_m) - np.cosh(low / curve_m))
            too_low = sum((wire_m < floor_m - self.slack_m).any(-1) for floor_m in floors_m)
            low = vertex_m(x[-1], rise_m, wire.hot_m)
            length_m = wire.hot_m * (np.sinh((x[-1] - low) / wire.hot_m) + np.sinh(low / wire.hot_m))
            self.spans[place, wire.lowest_m] = np.array([too_low, rise_m, length_m])
        return self.spans[place, wire.lowest_m]

    def best(self, xy, most_breaches=np.inf, only=None):
        """The fewest breaches, and the least cost with them. `only` is a (type name, height) for each tower."""
        allowed = np.array(
            [[only is None or key == only[place] for key in self.keys] for place in range(len(xy))]
        ).reshape(len(xy), -1)
        span_m = np.hypot(*np.diff(xy, axis=0).T)
        if self.design.conductor is None:
            return self._best(xy, most_breaches, allowed, [self.hanging(0)] * len(span_m))
        # Each choice of tension towers gives other sections, and so other wires.
        results = []
        for kinds in itertools.product(*(set(self.is_tension[each]) for each in allowed[1:-1])):
            of_kind = allowed.copy()
            of_kind[1:-1] &= self.is_tension == np.array(kinds, bool)[:, None]
            sections = np.split(span_m, np.flatnonzero(kinds) + 1)
            rulings_m = [round(math.sqrt((each**3).sum() / each.sum()), 6) for each in sections for _ in each]
            results.append(self._best(xy, most_breaches, of_kind, [self.hanging(each) for each in rulings_m]))
        return min(results)

    def _best(self, xy, most_breaches, allowed, wires):
        site = self.site
        design = self.design
        span_m = np.hypot(*np.diff(xy, axis=0).T)
        wind_span_m = (np.r_[0, span_m] + np.r_[span_m, 0]) / 2
        breaches = (under(site, site.zones, xy) > 0).sum()
        breaches += ((span_m < design.min_span_m - 1e-3) | (span_m > design.max_span_m + 1e-3)).sum()
        cost = 0.0 if site.site_cost is None else under(site, site.site_cost, xy).astype(float).sum()
        behind_m = np.zeros((1, len(wires[0].catenary_m)))
        rows = Rows(np.array([breaches]), np.array([cost]), np.zeros(1, int), np.zeros(1), behind_m)
        last = len(xy) - 1
        angle_deg = turns_deg(xy)
        for place in range(len(xy)):
            options = np.flatnonzero(allowed[place])
            option = np.tile(options, len(rows.cost))
            rows = Rows(*(values.repeat(len(options), 0) for values in rows))
            if place:
                near = place - 1
                behind_m = rows.behind_m
                rows, ahead_m = self._with_span(rows, option, xy[near], xy[place], wires[near], place == last)
                loads = (behind_m + ahead_m, wind_span_m[near], angle_deg[near], wires[near], near == 0)
                rows = rows._replace(breaches=rows.breaches + self._overloads(rows.option, *loads))
            breaches = rows.breaches + (angle_deg[place] > self.max_angle_deg[option] + 0.02)
            breaches += (place in (0, last)) & ~self.may_end[option]
            if place == last:
                breaches += self._overloads(option, rows.behind_m, wind_span_m[last], 0, wires[-1], True)
            kept = breaches <= most_breaches
            if not kept.any():
                return np.inf, np.inf
            rows = rows._replace(breaches=breaches, cost=rows.cost + self.price[option], option=option)
            rows = Rows(*(values[kept] for values in rows))
        fewest = rows.breaches.min()
        return fewest, rows.cost[rows.breaches == fewest].min()

    def _overloads(self, option, weight_span_m, wind_span_m, angle_deg, wire, is_end):
        """How many limits a tower breaks. `weight_span_m` is [row, case]."""
        half_turn = math.radians(angle_deg) / 2
        across_m = wire.wind_per_m * wind_span_m * math.cos(half_turn) + 2 * wire.catenary_m * math.sin(half_turn)
        swing_deg = np.degrees(np.arctan2(across_m, weight_span_m + wire.string_m))
        broken = [
            wind_span_m > self.max_wind_span_m[option] + 5e-3,
            (weight_span_m > self.max_weight_span_m[option, None] + 5e-3).any(1),
            (weight_span_m < self.min_weight_span_m[option, None] - 5e-3).any(1),
            (swing_deg > wire.max_swing_deg + 0.02).any(1) & ~self.is_tension[option],
        ]
        return np.sum(broken, 0) * (self.is_tension[option] | (not is_end))

    def _with_span(self, rows, far_option, start, end, wire, is_last):
        """The rows with one more span, and how far its low point is from the near tower in each case."""
        design = self.design
        span_m = np.hypot(*(end - start))
        too_low, rise_m, wire_m = self.table(start, end, wire)[:, self.level[rows.option], self.level[far_option]]
        breaches = rows.breaches + too_low.astype(int)
        breaches += np.abs(rise_m) > (design.max_height_difference_m or np.inf) + 1e-3
        section_m = rows.section_m + span_m
        ends_section = self.is_tension[far_option] | is_last
        breaches += ends_section & (section_m > design.max_section_m + 1e-3)
        ahead_m = vertex_m(span_m, rise_m[:, None], wire.catenary_m)
        cost = rows.cost + design.conductor_cost_per_m * wire_m
        return Rows(breaches, cost, rows.option, np.where(ends_section, 0, section_m), span_m - ahead_m), ahead_m

    def cheapest_on_stations(self, line, counts):
        """The least cost of a buildable line over every choice of stations, with `counts` steps on each leg."""
        legs = [list(self._placings(*leg)) for leg in zip(line, line[1:], counts)]
        rows = (np.vstack([line[:1], *placing]) for placing in itertools.product(*legs))
        return min((self.best(xy, 0)[1] for xy in rows), default=np.inf)

    def _placings(self, start, end, count, station=0):
        """The towers after `station`. The designs of the tests sag least on their longest ruling span."""
        if station == count:
            yield np.empty((0, 2))
        here = start + station / count * (end - start)
        step_m = np.hypot(*(end - start)) / count
        for ahead in range(station + 1, count + 1):
            there = start + ahead / count * (end - start)
            if (
                self.design.min_span_m <= (ahead - station) * step_m <= self.design.max_span_m
                and not under(self.site, self.site.zones, there)
                and self.table(here, there, self.hanging(self.design.max_span_m))[0].min() == 0
            ):
                yield from (np.vstack([there, rest]) for rest in self._placings(start, end, count, ahead))


def recheck(site, design, layout):
    """The breaches and the cost of a layout, worked out afresh."""
    return Enumeration(site, design, 0.06).best(layout.xy, only=list(zip(layout.types, layout.height_m)))
