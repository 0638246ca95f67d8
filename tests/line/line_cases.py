"""Small sites and designs for the tests of `core.line`, and a check of the rules that shares no code with it."""

import itertools
from dataclasses import replace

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
    return (wire_m - ground_m).min(-1), rise_m, length_m


class Enumeration:
    """Every type and height of every tower, on given positions."""

    def __init__(self, site, design, slack_m=0.0):
        self.site = site
        self.design = design
        self.slack_m = slack_m
        self.spans = {}
        self.heights_m = np.unique([height for tower in design.towers for height in tower.heights_m])
        self.options = [(tower, *made) for tower in design.towers for made in zip(tower.heights_m, tower.costs)]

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
        fixed = (under(site, site.zones, xy) > 0).sum()
        fixed += ((span_m < design.min_span_m - 1e-3) | (span_m > design.max_span_m + 1e-3)).sum()
        breaches = np.array([fixed])
        cost = np.array([0.0 if site.site_cost is None else under(site, site.site_cost, xy).astype(float).sum()])
        level = tension = section_m = behind_m = None
        marked = [tower for tower in design.towers if tower.terminal]
        for place, angle_deg in enumerate(turns_deg(xy)):
            options = [o for o in self.options if only is None or (o[0].name, o[1]) == only[place]]
            way, pick = np.divmod(np.arange(len(cost) * len(options)), len(options))
            end = place in (0, len(xy) - 1)
            unfit = [
                int(angle_deg > tower.max_angle_deg + 0.02)
                + (end and (tower not in marked if marked else tower.kind != "tension"))
                for tower, _, _ in options
            ]
            new_level = np.searchsorted(self.heights_m, [height for _, height, _ in options])[pick]
            new_tension = np.array([end or tower.kind == "tension" for tower, _, _ in options])[pick]
            breaches = breaches[way] + np.array(unfit)[pick]
            cost = cost[way] + np.array([o[2] for o in options])[pick]
            new_section_m = new_behind_m = np.zeros(len(way))
            if place:
                length_m = span_m[place - 1]
                clear_m, rise_m, wire_m = (t[level[way], new_level] for t in self.table(xy[place - 1], xy[place]))
                cost += design.conductor_cost_per_m * wire_m
                breaches += clear_m < design.ground_clearance_m - self.slack_m
                breaches += np.abs(rise_m) > (design.max_height_difference_m or np.inf) + 1e-3
                new_section_m = section_m[way] + length_m
                breaches += new_tension & (new_section_m > design.max_section_m + 1e-3)
                if design.catenary_cold_m:
                    ahead_m = vertex_m(length_m, rise_m, design.catenary_cold_m)
                    breaches += ~tension[way] & (behind_m[way] + ahead_m < -1e-3)
                    new_behind_m = length_m - ahead_m
            kept = breaches <= most_breaches
            if not kept.any():
                return np.inf, np.inf
            breaches = breaches[kept]
            cost = cost[kept]
            level = new_level[kept]
            tension = new_tension[kept]
            section_m = np.where(new_tension, 0, new_section_m)[kept]
            behind_m = new_behind_m[kept]
        return breaches.min(), cost[breaches == breaches.min()].min()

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
