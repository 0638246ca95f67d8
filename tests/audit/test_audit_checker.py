"""The independent checker passes a good line, and finds each breach that is planted in it."""

import ast
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from audit_checker import Line
from audit_inputs import Feature, Layer, Raster, Site, Tower
from osgeo import ogr

CELL_M = 10
HEIGHTS = [{"height_m": 20, "cost": 10}, {"height_m": 45, "cost": 25}, {"height_m": 60, "cost": 40}]
CROSSING = {"clearance_m": 6, "obstacle_height_m": 8, "setback_m": 25, "min_angle_deg": 45}
DESIGN = {
    "format": 1,
    "min_span_m": 150,
    "max_span_m": 450,
    "max_section_m": 1000,
    "max_height_difference_m": 35,
    "ground_clearance_m": 8,
    "catenary_hot_m": 1500,  # A level span of 300 m sags 7.5 m.
    "catenary_cold_m": 2000,
    "conductor_cost_per_m": 0.1,
    "towers": [
        {"name": "S", "kind": "suspension", "max_angle_deg": 2, "heights": HEIGHTS},
        {"name": "T", "kind": "tension", "max_angle_deg": 30, "heights": HEIGHTS},
        {"name": "E", "kind": "tension", "max_angle_deg": 60, "terminal": True, "heights": HEIGHTS},
    ],
    "crossings": {"lines": CROSSING},
}


class Case:
    """A good line that runs east over level ground, with towers at x = 105, 405, 705, 1005 and 1305."""

    def __init__(self):
        rasters = [Raster(np.full((100, 200), float(value)), 0, 1000, CELL_M) for value in (100, 0, 0.5, 2)]
        road = ogr.CreateGeometryFromWkt("LINESTRING (0 705, 2000 705)")
        self.site = Site(*rasters, access=Layer([Feature(road)]))
        self.towers = [Tower(105 + 300 * index, 505, name, 20) for index, name in enumerate("ESTSE")]

    def change(self, seq, **changes):
        self.towers[seq - 1] = replace(self.towers[seq - 1], **changes)

    def fill(self, name, x, value):
        """Set the cells of a raster from north to south at this x."""
        getattr(self.site, name).values[:, x // CELL_M] = value

    def cross(self, wkt):
        self.site.crossed["lines"] = Layer([Feature(ogr.CreateGeometryFromWkt(wkt))])

    def line(self):
        return Line(self.towers, DESIGN, self.site)


def test_a_good_line_has_no_breach_and_the_objectives_of_a_calculation_by_hand():
    line = Case().line()
    wire_m = 4 * 2 * 1500 * math.sinh(300 / (2 * 1500))
    assert line.breaches() == set()
    assert line.objectives() == pytest.approx(
        {"cost": 5 * 10 + 5 * 2 + 0.1 * wire_m, "impact": 0.5 * 1.2, "access_km": 5 * 0.2}
    )


# Each change to the good line, and the breaches that it causes.
MUTATIONS = {
    "a span over a no-line cell": (lambda case: case.fill("forbidden", 555, 1), {("forbidden zone", 2)}),
    "a span over a no-tower cell": (lambda case: case.fill("forbidden", 555, 2), set()),
    "a tower on a no-tower cell": (lambda case: case.fill("forbidden", 705, 2), {("forbidden zone", 3)}),
    "a span over nodata": (lambda case: case.fill("dem", 555, np.nan), {("forbidden zone", 2)}),
    "a span of 149 m": (lambda case: case.change(1, x=256), {("short span", 1)}),
    "a span of 451 m": (lambda case: case.change(5, x=1456, height_m=45), {("long span", 4)}),
    "a rise of 40 m": (
        lambda case: case.change(3, height_m=60),
        {("height difference", 2), ("height difference", 3)},
    ),
    "a ridge 8.1 m below the wire": (lambda case: case.fill("dem", 555, 104.4), set()),
    "a ridge 7.8 m below the wire": (lambda case: case.fill("dem", 555, 104.7), {("ground clearance", 2)}),
    "a turn of 1.9 degrees": (lambda case: case.change(1, y=515), set()),
    "a turn of 2.1 degrees": (lambda case: case.change(1, y=494), {("angle", 2)}),
    "a first tower that may not end a line": (lambda case: case.change(1, type="T"), {("terminal", 1)}),
    "a last tower that may not end a line": (lambda case: case.change(5, type="S"), {("terminal", 5)}),
    "a section of 1200 m": (lambda case: case.change(3, type="S"), {("long section", 1)}),
    "a height that is not in the design": (lambda case: case.change(2, height_m=25), {("height", 2)}),
    # The wire is below 14 m from 83 m after a tower.
    "a crossing where the wire is high": (lambda case: case.cross("LINESTRING (455 0, 455 900)"), set()),
    "a crossing whose setback reaches the low wire": (
        lambda case: case.cross("LINESTRING (475 0, 475 900)"),
        {("crossing clearance", 2)},
    ),
    "a crossing at midspan": (
        lambda case: case.cross("LINESTRING (555 0, 555 900)"),
        {("crossing clearance", 2)},
    ),
    "a polygon whose edges alone are cleared": (
        lambda case: case.cross("POLYGON ((435 0, 675 0, 675 900, 435 900, 435 0))"),
        {("crossing clearance", 2)},
    ),
    "a crossing at 46 degrees": (lambda case: case.cross("LINESTRING (345 401, 545 609)"), set()),
    "a crossing at 44 degrees": (
        lambda case: case.cross("LINESTRING (345 601, 545 409)"),
        {("crossing angle", 2)},
    ),
    "a feature 24 m from a tower": (lambda case: case.cross("LINESTRING (705 529, 705 900)"), {("setback", 3)}),
    "a tower inside a polygon": (
        lambda case: case.cross("POLYGON ((675 0, 735 0, 735 900, 675 900, 675 0))"),
        {("setback", 3)},
    ),
}


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_changed_line_has_exactly_the_planted_breaches(name):
    mutate, expected = MUTATIONS[name]
    case = Case()
    mutate(case)
    assert case.line().breaches() == expected


@pytest.mark.parametrize(
    ("depth_m", "tower_type", "expected"),
    [(22, "S", set()), (23, "S", {("uplift", 2)}), (23, "T", set())],
)
def test_only_a_suspension_tower_in_a_deep_valley_has_uplift(depth_m, tower_type, expected):
    """Its weight span is close to 300 - 2 × 2000 × depth / 300, which is zero at a depth of 22.5 m."""
    case = Case()
    case.site.dem.values[:, 11:70] = 100 - depth_m
    case.change(2, type=tower_type)
    assert case.line().breaches() == expected


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("audit_*.py")), ids=lambda file: file.name)
def test_the_checker_imports_nothing_of_the_plugin(file):
    nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    allowed = {"__future__", "argparse", "dataclasses", "functools", "json", "math", "pathlib", "sys", "typing"}
    allowed |= {"numpy", "scipy", "osgeo"}
    assert {name.partition(".")[0] for name in names if not name.startswith("audit_")} <= allowed
