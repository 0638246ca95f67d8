"""Small lines that look right on one assumed wire along the centre line, and that an engineer would reject.

Each goes through Place towers twice. With its towers given, the fault is named. With the towers left to the spotter,
it is gone. The independent checker judges both results.
"""

import json
import math
import re
from typing import NamedTuple

import numpy as np
import pytest
from audit_area import disagreements
from audit_checker import Line
from audit_inputs import Feature, Layer, Raster, Site, read_features, read_reported_breaches, read_towers
from headless import ROOT
from input_kit import UTM, moved, raster, vector, wkt
from osgeo import ogr

FORMAT_1 = ROOT / "tests" / "line" / "design" / "design-format-1-400kv.json"
BUILT_IN = ROOT / "resources" / "designs" / "400kv.json"
# The middle of a cell, on the central meridian of the UTM zone, at about 57.4° N. Each line runs east through it.
MIDDLE = np.array([500_000.0, 6_362_000.0])
CELL_M = 5
SHAPE = (81, 401)
END = ("T60", 23)
IN_LINE = ("S", 23)


class Result(NamedTuple):
    """What Place towers wrote for one line."""

    towers: list
    spans: list
    breaches: set

    def figure(self, seq, rule):
        """The measured value in the text of a breach."""
        return float(re.search(rf"{rule}: [^;]*?(-?[0-9.]+) m", self.towers[seq - 1]["problems"])[1])


class Field:
    """An area whose ground is a formula of the distances east and north of MIDDLE."""

    def __init__(self, run, folder):
        self.run = run
        self.folder = folder
        self.parameters = {}
        self.site = None
        self.runs = 0
        self.ground(lambda east_m, north_m: 0 * east_m)

    def ground(self, formula):
        row, column = np.indices(SHAPE)
        heights_m = 1000 + formula(CELL_M * (column - SHAPE[1] // 2), CELL_M * (SHAPE[0] // 2 - row))
        west_m, north_m = MIDDLE + CELL_M * np.array([-SHAPE[1], SHAPE[0]]) / 2
        geotransform = (west_m, CELL_M, 0, north_m, 0, -CELL_M)
        self.parameters["DEM"] = raster(self.folder / "dem.tif", heights_m.astype(np.float32), geotransform)
        zeros = Raster(np.zeros(SHAPE), west_m, north_m, CELL_M)
        self.site = Site(Raster(heights_m, west_m, north_m, CELL_M), zeros, zeros, zeros, Layer([]))

    def cross(self, kind, offsets_m):
        text = wkt("LINESTRING", MIDDLE + offsets_m)
        self.parameters[f"CROSS_{kind.upper()}"] = vector(self.folder / f"{kind}.gpkg", [text])
        self.site.crossed[kind] = Layer([Feature(ogr.CreateGeometryFromWkt(text))])

    def as_built(self, design, east_m, towers):
        """`towers` has a type and a height for each place. Either may be empty."""
        types, heights_m = zip(*towers)
        points = [wkt("POINT", MIDDLE + np.array([each, 0])) for each in east_m]
        built = vector(self.folder / f"built{self.runs}.gpkg", points, type=types, height_m=heights_m)
        return self._place(design, east_m, AS_BUILT=True, BUILT_TOWERS=built)

    def spotted(self, design, east_m):
        return self._place(design, [east_m[0], east_m[-1]])

    def _place(self, design, east_m, **more):
        self.runs += 1
        route, towers, spans = (self.folder / f"{name}{self.runs}.gpkg" for name in ("route", "towers", "spans"))
        vector(route, [wkt("LINESTRING", MIDDLE + np.outer(east_m, [1, 0]))])
        self.run("placetowers", self.parameters, ROUTES=route, DESIGN_FILE=design, TOWERS=towers, SPANS=spans, **more)
        (breaches,) = read_reported_breaches(towers).values()
        (placed,) = read_towers(towers).values()
        line = Line(placed, json.loads(design.read_text("utf-8")), self.site)
        assert disagreements(line, breaches) == (set(), set())
        return Result(read_features(towers), read_features(spans), breaches)


@pytest.fixture
def field(run, tmp_path):
    return Field(run, tmp_path)


def test_a_short_span_over_a_railway_sags_on_its_own_ruling_span(field):
    field.cross("railways", [(0, -150), (0, 150)])
    built = field.as_built(FORMAT_1, [-122.5, 122.5], [END, END])
    assert built.breaches == {("crossing clearance", 1)}
    assert built.figure(1, "crossing clearance") == 17.18
    spotted = field.spotted(FORMAT_1, [-122.5, 122.5])
    assert spotted.breaches == set()
    assert sorted(tower["height_m"] for tower in spotted.towers) == [23, 27]


def test_a_short_span_over_a_knoll_sags_on_its_own_ruling_span(field):
    field.ground(lambda east_m, north_m: 9.9 * np.exp(-(east_m**2 + north_m**2) / 62**2))
    built = field.as_built(FORMAT_1, [-110, 110], [END, END])
    assert built.breaches == {("ground clearance", 1)}
    assert built.spans[0]["clearance_m"] == pytest.approx(8.61, abs=0.01)
    spotted = field.spotted(FORMAT_1, [-110, 110])
    assert spotted.breaches == set()
    assert sorted(tower["height_m"] for tower in spotted.towers) == [23, 27]


def test_short_spans_are_tight_enough_in_the_cold_to_lift_a_low_tower(field):
    field.ground(lambda east_m, north_m: 9.5 * np.abs(east_m) / 200)
    built = field.as_built(FORMAT_1, [-200, 0, 200], [END, IN_LINE, END])
    assert built.breaches == {("uplift", 2)}
    assert built.figure(2, "uplift") == pytest.approx(-36, abs=0.5)
    type_left_open = field.as_built(FORMAT_1, [-200, 0, 200], [END, ("", 23), END])
    assert (type_left_open.breaches, type_left_open.towers[1]["kind"]) == (set(), "tension")
    assert field.spotted(FORMAT_1, [-200, 0, 200]).breaches == set()


def test_the_uphill_phase_is_the_lowest_along_the_contour_of_a_slope(field, tmp_path):
    slope = math.tan(math.radians(29))
    field.ground(lambda east_m, north_m: slope * north_m)
    ends_m = [-207.4, 207.4]
    with_no_width = field.as_built(FORMAT_1, ends_m, [END, END])
    assert (with_no_width.breaches, with_no_width.spans[0]["clearance_m"]) == (set(), pytest.approx(8.90, abs=0.01))
    widened = tmp_path / "widened.json"
    widened.write_text(json.dumps({**json.loads(FORMAT_1.read_text("utf-8")), "format": 2, "outer_phase_m": 10}))
    built = field.as_built(widened, ends_m, [END, END])
    assert built.breaches == {("ground clearance", 1)}
    assert built.spans[0]["clearance_m"] == pytest.approx(3.36, abs=0.01)
    assert ("ground clearance", 1) in field.as_built(BUILT_IN, ends_m, [END, END]).breaches
    assert field.spotted(BUILT_IN, ends_m).breaches == set()


def test_a_railway_that_climbs_across_the_line_is_nearest_to_the_uphill_phase(field):
    field.ground(lambda east_m, north_m: 0.1 * north_m)
    field.cross("railways", [(0, -150), (0, 150)])
    built = field.as_built(BUILT_IN, [-150, 150], [("T60", 27), ("T60", 27)])
    assert built.breaches == {("crossing clearance", 1)}
    assert built.figure(1, "crossing clearance") + 0.1 * 11 > 17.9
    assert field.spotted(BUILT_IN, [-150, 150]).breaches == set()
    assert field.as_built(BUILT_IN, [-150, 150], [("T60", ""), ("T60", "")]).breaches == set()


def test_a_suspension_tower_cannot_carry_the_wire_of_both_flanks_of_a_ridge(field):
    field.ground(lambda east_m, north_m: -0.4 * np.abs(east_m))
    towers = [("T90", 27), ("S", 27), ("T90", 27)]
    with_no_limit = field.as_built(FORMAT_1, [-380, 0, 380], towers)
    assert with_no_limit.towers[1]["weight_span_max_m"] == pytest.approx(1975, rel=0.005)
    built = field.as_built(BUILT_IN, [-380, 0, 380], towers)
    assert built.breaches == {("weight span", 2)}
    assert built.figure(2, "weight span") > 1975
    spotted = field.spotted(BUILT_IN, [-760, 760])
    assert spotted.breaches == set()
    crest = max(spotted.towers, key=lambda tower: tower["ground_m"])
    assert crest["kind"] == "tension"


def test_a_span_that_passes_the_corner_of_another_line_keeps_its_clearance(field):
    field.cross("lines", [(-100, 150), (0, 1), (100, 150)])
    built = field.as_built(FORMAT_1, [-140.8, 140.8], [END, END])
    assert built.breaches == {("crossing clearance", 1)}
    assert built.figure(1, "crossing clearance") == pytest.approx(15.7 - 20, abs=0.01)
    spotted = field.spotted(FORMAT_1, [-140.8, 140.8])
    assert spotted.breaches == set()
    assert spotted.spans[0]["clearance_m"] > 25


@pytest.mark.parametrize("crest", [40, 46, 51])
def test_the_crest_of_a_ridge_in_a_dem_in_degrees_is_not_shaved(field, tmp_path, crest):
    """One column of pixels of 1″ is 10 m high. Pixels are 16.7 m wide here, so its flanks slope at 31°.

    The ridge is always under midspan. The DEM's extent varies, and with it the cells that it is resampled to.
    """
    second = 1 / 3600
    longitude, latitude = moved(MIDDLE, "EPSG:4326")
    pixel_m = moved([longitude + second, latitude], UTM, "EPSG:4326")[0] - MIDDLE[0]
    heights_m = np.full((21, crest + 41), 1000, np.float32)
    heights_m[:, crest] += 10
    geotransform = (longitude - (crest + 0.5) * second, second, 0, latitude + 10.5 * second, 0, -second)
    field.ground(lambda east_m, north_m: 10 * np.maximum(1 - np.abs(east_m) / pixel_m, 0))
    field.parameters["DEM"] = raster(tmp_path / "degrees.tif", heights_m, geotransform, "EPSG:4326")
    built = field.as_built(FORMAT_1, [-117.37, 117.37], [END, END])
    assert built.breaches == {("ground clearance", 1)}
    assert built.spans[0]["clearance_m"] == pytest.approx(7.56, abs=0.05)
    assert field.spotted(FORMAT_1, [-117.37, 117.37]).breaches == set()
