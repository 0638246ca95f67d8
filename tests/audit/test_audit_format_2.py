"""The independent checker gives the worked values of a real conductor, and finds each planted breach of format 2."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from audit_checker import Line
from audit_inputs import Feature, Layer, Raster, Site, Tower
from audit_span import Span
from audit_wire import Section
from osgeo import ogr

CELL_M = 10
HEIGHTS = [{"height_m": height_m, "cost": 10} for height_m in (24, 26, 30, 34, 40, 70)]
HEAVY = {"name": "heavy", "temperature_c": -160 / 9, "wind_pa": 191.52, "ice_mm": 12.7, "k_n_per_m": 4.378}
DESIGN = {
    "format": 2,
    "min_span_m": 150,
    "max_span_m": 600,
    "max_section_m": 2000,
    "ground_clearance_m": 8,
    "obstacle_clearance_m": 5,
    "side_clearance_m": 4,
    "outer_phase_m": 11,
    "conductor_cost_per_m": 0.1,
    "conductor": {
        "area_mm2": 597,
        "diameter_mm": 31.77,
        "weight_kg_per_km": 1998,
        "strength_kn": 159.6,
        "modulus_gpa": 69,
        "expansion_ppm_per_k": 19.3,
        "everyday_tension_percent": 22,
        "everyday_temperature_c": 25,
        "hot_temperature_c": 75,
        "cold_temperature_c": -5,
    },
    "insulator": {"length_m": 4, "weight_kg": 200},
    "weather": [{"name": "wind", "temperature_c": 15, "wind_pa": 600, "blow_out": True}],
    "towers": [
        {"name": "S", "kind": "suspension", "max_angle_deg": 3, "heights": HEIGHTS},
        {"name": "T", "kind": "tension", "max_angle_deg": 30, "heights": HEIGHTS},
    ],
    "crossings": {
        "roads": {
            "clearance_m": 10,
            "setback_m": 20,
            "min_angle_deg": 20,
            "cost": 100,
            "classes": {"motorway": {"clearance_m": 18, "setback_m": 50, "min_angle_deg": 60, "cost": 700}},
        },
        "lines": {"clearance_m": 6, "obstacle_height_m": 20, "setback_m": 25, "min_angle_deg": 30},
    },
}


class Case:
    """A good line east along y = 505 on level ground, with towers of 30 m at x = 105, 505, 905, 1305 and 1705.

    At midspan the hot wire is 16.77 m high. Between suspension towers, the blown outer wire is 22.75 m high there, and
    21.62 m from the centre line. Each method makes one change.
    """

    def __init__(self):
        *rasters, obstacles = (Raster(np.zeros((100, 200)), 0, 1000, CELL_M) for _ in range(5))
        road = Feature(ogr.CreateGeometryFromWkt("LINESTRING (0 705, 2000 705)"))
        self.site = Site(*rasters, Layer([road]), obstacles=obstacles)
        self.design = copy.deepcopy(DESIGN)
        self.towers = [Tower(105 + 400 * index, 505, name, 30) for index, name in enumerate("TSSST")]

    def tower(self, seq, **changes):
        self.towers[seq - 1] = replace(self.towers[seq - 1], **changes)
        return self

    def keys(self, *path, **values):
        group = self.design
        for key in path:
            group = group[key]
        group.update(values)
        return self

    def cells(self, name, left_m, value):
        """Set 50 m of a raster at the middle of the second span, this far to the left of the centre line."""
        getattr(self.site, name).values[49 - left_m // CELL_M, 68:73] = value
        return self

    def behind_start(self, distance_m):
        """Put a tall building this far behind the start of the left outer wire."""
        self.site.obstacles.values[48, 9] = 60
        return self.tower(1, x=100 + distance_m)

    def cross(self, kind, points, value=None):
        self.site.crossed[kind] = Layer([Feature(ogr.CreateGeometryFromWkt(f"LINESTRING ({points})"), value)])
        return self

    def line(self):
        return Line(self.towers, self.design, self.site)


@pytest.mark.parametrize(
    ("span_m", "cold_n", "hot_n", "heavy_n", "aged_n"),
    [(200, 48699.8, 23152.5, 71125.1, 20542.7), (600, 37279.8, 32165.7, 73542.5, 31167.5)],
)
def test_the_tensions_are_those_of_ohmly(span_m, cold_n, hot_n, heavy_n, aged_n):
    section = Section(Case().keys(weather=[HEAVY]).keys("conductor", creep_k=20).design, [span_m], [0])
    assert [state.tension_n for state in section.loading] == pytest.approx([cold_n, hot_n, heavy_n], abs=1)
    assert section.hot_m * 1.998 * 9.80665 == pytest.approx(aged_n, abs=0.1)


@pytest.mark.parametrize(("span_m", "everyday_n"), [(200, 35112), (400, 34526)])
def test_a_limit_in_bad_weather_slackens_only_the_longer_ruling_span(span_m, everyday_n):
    section = Section(Case().keys(weather=[{**HEAVY, "max_tension_percent": 45}]).design, [span_m], [0])
    assert section.strung.tension_n == pytest.approx(everyday_n, abs=1)


@pytest.mark.parametrize(("rise_m", "more_sag_m"), [(0, 0), (100, 0.1), (200, 0.4)])
def test_a_steep_span_sags_more_than_its_ruling_span_says(rise_m, more_sag_m):
    section = Section(DESIGN, [400], [rise_m])
    sags_m = [400 * math.hypot(400, rise_m) / (8 * catenary_m) for catenary_m in (section.lowest_m, section.hot_m)]
    assert sags_m[0] - sags_m[1] == pytest.approx(more_sag_m, abs=0.05)


@pytest.mark.parametrize(("along", "across"), [(0, 0.4), (0.5, 0), (-0.5, 0.4)])
def test_the_room_over_a_tilted_plane_is_measured_square_to_it(along, across):
    case = Case()
    row, column = np.indices(case.site.dem.values.shape)
    case.site.dem.values[:] = CELL_M * (along * column - across * row)
    span = Span(*case.towers[:2], case.site)
    room_m = span.room_m(np.full(len(span.along_m), 11.0), span.ground_m(11) + 6, 7)
    assert room_m == pytest.approx(6 / math.sqrt(1 + along**2 + across**2), abs=0.01)


ICE = {"name": "ice", "temperature_c": -5, "ice_mm": 35}
SQUARE_AT_MIDSPAN = "705 0, 705 900"
# Each change to the good line, and the breaches that it causes.
MUTATIONS = {
    "none": (lambda case: case, set()),
    # Rules of the wire.
    "a knoll 8.4 m below the wire": (lambda case: case.cells("dem", 0, 8.4), set()),
    "that knoll, and creep": (
        lambda case: case.cells("dem", 0, 8.4).keys("conductor", creep_k=20),
        {("ground clearance", 2)},
    ),
    "that knoll, and ice": (lambda case: case.cells("dem", 0, 8.4).keys(weather=[ICE]), {("ground clearance", 2)}),
    "that knoll, and a limit on tension": (
        lambda case: case.cells("dem", 0, 8.4).keys("weather", 0, max_tension_percent=27),
        {("ground clearance", 2)},
    ),
    "that knoll, and a shorter ruling span": (
        lambda case: case.cells("dem", 0, 8.4).tower(1, x=305).tower(4, x=1105).tower(5, x=1305),
        {("ground clearance", 2)},
    ),
    "that knoll, and short spans in another section": (
        lambda case: case.cells("dem", 0, 8.4).tower(3, type="T").tower(4, x=1105).tower(5, x=1305),
        set(),
    ),
    # Rules of the line's width. An outer phase has 90 % of the height of a cell that is 10 m to the side.
    "a bank 8.1 m below the left phase": (lambda case: case.cells("dem", 10, 9.6), set()),
    "a bank 7.8 m below the left phase": (lambda case: case.cells("dem", 10, 10), {("ground clearance", 2)}),
    "a bank 7.8 m below the right phase": (lambda case: case.cells("dem", -10, 10), {("ground clearance", 2)}),
    "trees 5.1 m below the wire": (lambda case: case.cells("obstacles", 0, 11.7), set()),
    "trees 4.8 m below the wire": (lambda case: case.cells("obstacles", 0, 12), {("obstacle clearance", 2)}),
    "trees 4.8 m below a phase": (lambda case: case.cells("obstacles", -10, 12), {("obstacle clearance", 2)}),
    "trees on a knoll": (
        lambda case: case.cells("obstacles", 0, 6).cells("dem", 0, 6),
        {("obstacle clearance", 2)},
    ),
    # Rules of the towers' loads. Each metre of height adds 12.2 m to a weight span in wind, and 7.6 m when hot.
    "a wind span at its limit": (lambda case: case.keys("towers", 0, max_wind_span_m=400), set()),
    "a wind span over its limit": (
        lambda case: case.keys("towers", 0, max_wind_span_m=400).tower(5, x=1707),
        {("wind span", 4)},
    ),
    "a weight span of 522 m": (lambda case: case.keys("towers", 0, max_weight_span_m=525).tower(3, height_m=40), set()),
    "a weight span too great only in wind": (
        lambda case: case.keys("towers", 0, max_weight_span_m=515).tower(3, height_m=40),
        {("weight span", 3)},
    ),
    "a weight span too small": (
        lambda case: case.keys("towers", 0, min_weight_span_m=360).tower(3, height_m=26),
        {("weight span", 3)},
    ),
    "an end tower that carries too much": (
        lambda case: case.keys("towers", 1, max_weight_span_m=250).tower(1, height_m=40),
        {("weight span", 1)},
    ),
    "uplift only in wind": (
        lambda case: case.tower(2, height_m=70).tower(4, height_m=70).tower(3, height_m=34),
        {("uplift", 3)},
    ),
    "a swing of 40.85 degrees": (lambda case: case.keys("weather", 0, max_swing_deg=40.9), set()),
    "that swing, with a limit of 40.8": (
        lambda case: case.keys("weather", 0, max_swing_deg=40.8),
        {("swing", 2), ("swing", 3), ("swing", 4)},
    ),
    "the swing of a low tower": (
        lambda case: case.keys("weather", 0, max_swing_deg=45).tower(3, height_m=24),
        {("swing", 3)},
    ),
    "a swing of 46.49 degrees at a bend": (
        lambda case: case.keys("weather", 0, max_swing_deg=46.6).tower(1, y=519),
        set(),
    ),
    "that swing at a left turn": (
        lambda case: case.keys("weather", 0, max_swing_deg=46.4).tower(1, y=519),
        {("swing", 2)},
    ),
    "that swing at a right turn": (
        lambda case: case.keys("weather", 0, max_swing_deg=46.4).tower(1, y=491),
        {("swing", 2)},
    ),
    # Rules of crossings.
    "a road at midspan": (lambda case: case.cross("roads", SQUARE_AT_MIDSPAN, "track"), set()),
    "a motorway at midspan": (
        lambda case: case.cross("roads", SQUARE_AT_MIDSPAN, "motorway"),
        {("crossing clearance", 2)},
    ),
    "a road that climbs 7 m to the left phase": (
        lambda case: case.cross("roads", SQUARE_AT_MIDSPAN).cells("dem", 10, 7 / 0.9),
        {("crossing clearance", 2)},
    ),
    "a road 45 m from a tower": (lambda case: case.cross("roads", "550 0, 550 900"), set()),
    "a motorway 45 m from a tower": (lambda case: case.cross("roads", "550 0, 550 900", "motorway"), {("setback", 2)}),
    "a motorway at 55 degrees": (
        lambda case: case.cross("roads", "500 405, 640 605", "motorway"),
        {("crossing angle", 2)},
    ),
    "a line that turns 26 m from the span": (lambda case: case.cross("lines", "600 900, 705 531, 800 900"), set()),
    "a line that turns 24 m from the span": (
        lambda case: case.cross("lines", "600 900, 705 529, 800 900"),
        {("crossing clearance", 2)},
    ),
    "a line as near, beside a high wire": (
        lambda case: case.cross("lines", "600 900, 705 529, 800 900").tower(2, height_m=40).tower(3, height_m=40),
        set(),
    ),
    # Rules of blow-out. The worked width is 51.23 m between suspension towers.
    "a right-of-way of 51.2 m": (lambda case: case.keys(right_of_way_m=51.2), set()),
    "a right-of-way of 50.9 m": (
        lambda case: case.keys(right_of_way_m=50.9),
        {("right-of-way", 2), ("right-of-way", 3)},
    ),
    "a building 4.4 m from the blown wire": (lambda case: case.cells("obstacles", 30, 20), set()),
    "a building 3.8 m from the blown wire": (lambda case: case.cells("obstacles", 30, 21), {("side clearance", 2)}),
    "a taller building on the right": (lambda case: case.cells("obstacles", -30, 60), {("side clearance", 2)}),
    "that building, and no blow-out case": (
        lambda case: case.cells("obstacles", -30, 60).keys("weather", 0, blow_out=False),
        set(),
    ),
    "a building 3 m behind the end of the line": (lambda case: case.behind_start(3), {("side clearance", 1)}),
    "a building 4.5 m behind the end of the line": (lambda case: case.behind_start(4.5), set()),
    "a cliff 4.7 m from the blown wire": (lambda case: case.cells("dem", 30, 35), set()),
    "a cliff 3.4 m from the blown wire": (lambda case: case.cells("dem", 30, 45), {("side clearance", 2)}),
}


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_changed_line_has_exactly_the_planted_breaches(name):
    mutate, expected = MUTATIONS[name]
    assert mutate(Case()).line().breaches() == expected


@pytest.mark.parametrize(
    ("points", "value", "price"),
    [
        (SQUARE_AT_MIDSPAN, "track", 100),
        (SQUARE_AT_MIDSPAN, "motorway", 700),
        ("650 0, 700 900, 750 0", None, 200),
        ("600 900, 705 510, 800 900", "motorway", 0),
    ],
)
def test_each_crossing_has_the_price_of_its_class_and_a_near_pass_is_free(points, value, price):
    wire_m = 4 * 2 * 1513.8 * math.sinh(200 / 1513.8)
    cost = Case().cross("roads", points, value).line().objectives()["cost"]
    assert cost == pytest.approx(5 * 10 + 0.1 * wire_m + price, abs=0.001)
