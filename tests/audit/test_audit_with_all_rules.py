"""The built-in 400 kV design on the sample, with trees and crossings by class, judged by the independent checker."""

import json
from dataclasses import astuple

import numpy as np
import pytest
from audit_area import disagreements, main, wrong_objectives
from audit_checker import Line
from audit_inputs import read_features, read_reported_breaches, read_site, read_towers
from demo import layer, map_steps, site_inputs
from headless import ROOT
from input_kit import vector, wkt
from osgeo import gdal

DOLLARS_400_KV = 3
DESIGN_FILE = ROOT / "resources" / "designs" / "400kv-usd.json"
CROSSED_LAYERS = {"roads": "roads", "railways": "railways", "lines": "power_lines", "water": "rivers"}
CHEAPEST = 0
CLASSIC = 1


@pytest.fixture(scope="module")
def sample(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    run("sampledata", SEED=1, LENGTH_KM=8, DOLLARS=True, OPEN_LAYERS=False, OUTPUT=folder)
    for algorithm, parameters in map_steps(folder, in_dollars=True):
        run(algorithm, parameters)
    return folder


@pytest.fixture(scope="module")
def parameters(sample):
    crossed = {f"CROSS_{rule.upper()}": layer(sample, name) for rule, name in CROSSED_LAYERS.items()}
    more = {"DESIGN": DOLLARS_400_KV, "OBSTACLES": sample / "canopy.tif", "CROSS_FIELD": "class"}
    return {**site_inputs(sample), **crossed, **more}


@pytest.fixture(scope="module")
def routed(run, sample, parameters, tmp_path_factory):
    """The folder with the ROUTES and TOWERS of Pareto routes."""
    folder = tmp_path_factory.mktemp("routed")
    outputs = {"ROUTES": folder / "routes.gpkg", "TOWERS": folder / "towers.gpkg"}
    run("paretoroutes", parameters, TERMINALS=layer(sample, "terminals"), EFFORT=0, MAX_ROUTES=3, **outputs)
    return folder


def place(run, parameters, folder, **more):
    run("placetowers", parameters, TOWERS=folder / "towers.gpkg", SUMMARY=folder / "routes.gpkg", **more)


def agreed_breaches(sample, folder):
    """The breaches of all the lines in the folder. The plugin must name the same ones, and have the same objectives."""
    site = read_site(sample, CROSSED_LAYERS, "class", sample / "canopy.tif")
    design = json.loads(DESIGN_FILE.read_text("utf-8"))
    towers = read_towers(folder / "towers.gpkg")
    reported = read_reported_breaches(folder / "towers.gpkg")
    breaches = []
    for route in read_features(folder / "routes.gpkg"):
        line = Line(towers[route["route_id"]], design, site)
        assert disagreements(line, reported[route["route_id"]]) == (set(), set())
        assert wrong_objectives(line, route) == []
        breaches += reported[route["route_id"]]
    return breaches


def audit(sample, folder):
    """The exit status of the checker's command."""
    words = [sample, DESIGN_FILE, folder / "towers.gpkg", "--routes", folder / "routes.gpkg"]
    words += ["--obstacles", sample / "canopy.tif", "--field", "class"]
    words += ["--cross", *map("=".join, CROSSED_LAYERS.items())]
    return main([str(word) for word in words])


def test_pareto_routes_keep_every_rule_and_have_the_objectives_written(sample, routed, capsys):
    status = audit(sample, routed)
    assert (capsys.readouterr().out, status) == ("3 of 3 lines pass.\n", 0)


def test_the_cheapest_method_gives_each_route_the_same_towers(run, sample, parameters, routed, tmp_path):
    place(run, parameters, tmp_path, ROUTES=routed / "routes.gpkg", METHOD=CHEAPEST)
    assert agreed_breaches(sample, tmp_path) == []
    placed = read_towers(tmp_path / "towers.gpkg")
    for route_id, towers in read_towers(routed / "towers.gpkg").items():
        assert list(map(astuple, placed[route_id])) == [pytest.approx(astuple(tower), abs=0.001) for tower in towers]


def test_the_classic_method_breaks_only_the_rules_that_the_plugin_reports(run, sample, parameters, routed, tmp_path):
    place(run, parameters, tmp_path, ROUTES=routed / "routes.gpkg", METHOD=CLASSIC)
    agreed_breaches(sample, tmp_path)
    assert len(read_features(tmp_path / "routes.gpkg")) == 3


def test_the_plugin_names_the_same_breaches_on_careless_lines(run, sample, parameters, tmp_path, capsys):
    """Their towers stand at random distances, with random heights, on lines that are almost straight."""
    random = np.random.default_rng(1)
    start, end = (each["geometry"].GetPoint_2D() for each in read_features(sample / "layers.gpkg", "terminals"))
    direction = np.subtract(end, start) / np.hypot(*np.subtract(end, start))
    along_m = random.permutation(np.geomspace(130, 800, 60)).reshape(3, 20).cumsum(axis=1)
    aside_m = random.uniform(-3, 3, (3, 20)) + np.array([[-500], [0], [500]])
    lines = start + np.dstack([along_m - along_m[:, :1], aside_m]) @ [direction, direction[::-1] * [-1, 1]]
    types = random.choice(["S", "S", "S", "T15"], (3, 20))
    types[:, [0, -1]] = "T60"
    crs = gdal.Open(str(sample / "dem.tif")).GetProjection()
    routes = vector(tmp_path / "careless.gpkg", [wkt("LINESTRING", line) for line in lines], crs)
    fields = {"type": types.ravel().tolist(), "height_m": random.choice([23, 27, 39], 60).tolist()}
    built = vector(tmp_path / "built.gpkg", [wkt("POINT", xy) for xy in lines.reshape(-1, 2)], crs, **fields)
    place(run, parameters, tmp_path, ROUTES=routes, AS_BUILT=True, BUILT_TOWERS=built)
    expected = {
        *("ground clearance", "obstacle clearance", "side clearance", "right-of-way"),
        *("wind span", "weight span", "uplift", "swing"),
        *("crossing clearance", "crossing angle", "setback"),
    }
    assert expected - {rule for rule, _ in agreed_breaches(sample, tmp_path)} == set()
    assert audit(sample, tmp_path) == 1
    assert capsys.readouterr().out.endswith("0 of 3 lines pass.\n")
