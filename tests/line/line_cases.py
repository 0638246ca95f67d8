"""Small sites and designs for the tests of `core.line`, and a check of the rules that shares no code with it."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from towerline.core.grid import Grid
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


def span_table(site, design, start, end, near_m, far_m):
    """Clearance, rise and wire length, sampled every half metre, for heights that broadcast."""
    span_m = float(np.hypot(*(end - start)))
    hot_m = design.catenary_hot_m
    x = np.linspace(0, span_m, int(2 * span_m))
    ground_m = ground(site, start + np.outer(x / span_m, end - start))
    near_m, far_m = np.broadcast_arrays(near_m, far_m)
    rise_m = ground_m[-1] + far_m - ground_m[0] - near_m
    low = vertex_m(span_m, rise_m, hot_m)[..., None]
    wire_m = (ground_m[0] + near_m)[..., None] + hot_m * (np.cosh((x - low) / hot_m) - np.cosh(low / hot_m))
    length_m = hot_m * (np.sinh((span_m - low) / hot_m) + np.sinh(low / hot_m))[..., 0]
    return np.array([(wire_m - ground_m).min(-1), rise_m, length_m])


class Rows(NamedTuple):
    """Every row of towers up to one place. Each array has one value for each row."""

    breaches: np.ndarray
    cost: np.ndarray
    option: np.ndarray  # of the last tower
    section_m: np.ndarray  # since the last tension tower
    behind_m: np.ndarray  # from the cold wire's low point in the last span to the last tower


class Enumeration:
    """Every type and height of every tower, on given positions.

    `slack_m` is how far a wire may be too low. `span_limits_m` gives, by the name of a type, its greatest wind span
    and its greatest cold weight span.
    """

    def __init__(self, site, design, slack_m=0.0, span_limits_m=None):
        self.site = site
        self.design = design
        self.slack_m = slack_m
        self.spans = {}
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
        limits_m = [(span_limits_m or {}).get(tower.name, (np.inf, np.inf)) for tower in towers]
        self.max_wind_span_m, self.max_weight_span_m = np.array(limits_m).T

    def table(self, start, end):
        key = start.tobytes() + end.tobytes()
        if key not in self.spans:
            self.spans[key] = span_table(self.site, self.design, start, end, self.heights_m[:, None], self.heights_m)
        return self.spans[key]

    def best(self, xy, most_breaches=np.inf, only=None):
        """The fewest breaches, and the least cost with them. `only` is a (type name, height) for each tower."""
        site = self.site
        design = self.design
        span_m = np.hypot(*np.diff(xy, axis=0).T)
        wind_span_m = (np.r_[0, span_m] + np.r_[span_m, 0]) / 2
        breaches = (under(site, site.zones, xy) > 0).sum()
        breaches += ((span_m < design.min_span_m - 1e-3) | (span_m > design.max_span_m + 1e-3)).sum()
        cost = 0.0 if site.site_cost is None else under(site, site.site_cost, xy).astype(float).sum()
        rows = Rows(np.array([breaches]), np.array([cost]), np.zeros(1, int), np.zeros(1), np.zeros(1))
        last = len(xy) - 1
        for place, angle_deg in enumerate(turns_deg(xy)):
            options = np.flatnonzero([only is None or key == only[place] for key in self.keys])
            option = np.tile(options, len(rows.cost))
            rows = Rows(*(values.repeat(len(options)) for values in rows))
            if place:
                rows = self._with_span(rows, option, xy[place - 1], xy[place], place == 1, place == last)
            is_end = place in (0, last)
            breaches = rows.breaches + (angle_deg > self.max_angle_deg[option] + 0.02)
            breaches += is_end & ~self.may_end[option]
            has_loads = self.is_tension[option] | (not is_end)
            breaches += has_loads & (wind_span_m[place] > self.max_wind_span_m[option] + 1e-3)
            if place == last:
                breaches += has_loads & (rows.behind_m > self.max_weight_span_m[option] + 1e-3)
            kept = breaches <= most_breaches
            if not kept.any():
                return np.inf, np.inf
            rows = rows._replace(breaches=breaches, cost=rows.cost + self.price[option], option=option)
            rows = Rows(*(values[kept] for values in rows))
        fewest = rows.breaches.min()
        return fewest, rows.cost[rows.breaches == fewest].min()

    def _with_span(self, rows, far_option, start, end, is_first, is_last):
        """The rows with one more span, which also completes the weight span of the tower behind it."""
        design = self.design
        span_m = np.hypot(*(end - start))
        near_level = self.level[rows.option]
        far_level = self.level[far_option]
        clearance_m, rise_m, wire_m = self.table(start, end)[:, near_level, far_level]
        breaches = rows.breaches + (clearance_m < design.ground_clearance_m - self.slack_m)
        breaches += np.abs(rise_m) > (design.max_height_difference_m or np.inf) + 1e-3
        section_m = rows.section_m + span_m
        ends_section = self.is_tension[far_option] | is_last
        breaches += ends_section & (section_m > design.max_section_m + 1e-3)
        behind_m = rows.behind_m
        if design.catenary_cold_m:
            ahead_m = vertex_m(span_m, rise_m, design.catenary_cold_m)
            weight_span_m = rows.behind_m + ahead_m
            is_tension = self.is_tension[rows.option]
            has_loads = is_tension | (not is_first)
            breaches += has_loads & ~is_tension & (weight_span_m < -1e-3)
            breaches += has_loads & (weight_span_m > self.max_weight_span_m[rows.option] + 1e-3)
            behind_m = span_m - ahead_m
        cost = rows.cost + design.conductor_cost_per_m * wire_m
        return Rows(breaches, cost, rows.option, np.where(ends_section, 0, section_m), behind_m)

    def cheapest_on_stations(self, line, counts):
        """The least cost of a buildable line over every choice of stations, with `counts` steps on each leg."""
        legs = [list(self._placings(*leg)) for leg in zip(line, line[1:], counts)]
        rows = (np.vstack([line[:1], *placing]) for placing in itertools.product(*legs))
        return min((self.best(xy, 0)[1] for xy in rows), default=np.inf)

    def _placings(self, start, end, count, station=0):
        if station == count:
            yield np.empty((0, 2))
        here = start + station / count * (end - start)
        step_m = np.hypot(*(end - start)) / count
        for ahead in range(station + 1, count + 1):
            there = start + ahead / count * (end - start)
            if (
                self.design.min_span_m <= (ahead - station) * step_m <= self.design.max_span_m
                and not under(self.site, self.site.zones, there)
                and self.table(here, there)[0].max() >= self.design.ground_clearance_m - self.slack_m
            ):
                yield from (np.vstack([there, rest]) for rest in self._placings(start, end, count, ahead))


def recheck(site, design, layout):
    """The breaches and the cost of a layout, worked out afresh."""
    return Enumeration(site, design, 0.06).best(layout.xy, only=list(zip(layout.types, layout.height_m)))
