"""What the plugin writes for a generated landscape, judged by the independent checker."""

import json
import subprocess
import sys
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import pytest
from audit_area import disagreements, wrong_objectives
from audit_checker import Line
from audit_inputs import Site, read_features, read_reported_breaches, read_site, read_towers
from demo import layer, map_steps, site_inputs
from headless import ROOT
from osgeo import gdal

DESIGNS = ROOT / "benchmarks" / "routes" / "designs"
CROSSED_LAYERS = {"roads": "roads", "railways": "railways", "lines": "power_lines", "water": "lakes"}
CROSSING_RULES = {
    "roads": {"clearance_m": 11, "setback_m": 20, "min_angle_deg": 30},
    "railways": {"clearance_m": 18, "setback_m": 40, "min_angle_deg": 60},
    "lines": {"clearance_m": 6, "obstacle_height_m": 15, "setback_m": 25, "min_angle_deg": 30},
    "water": {"clearance_m": 14, "setback_m": 15, "min_angle_deg": 0},
}
DEFAULT_BUFFERS_M = {"settlements": 200, "villages": 400, "military": 200, "airports": 500}
CHEAPEST = 0
CLASSIC = 1


@dataclass
class Study:
    """One line design on the sample, as the plugin takes it and as the checker does."""

    folder: Path
    parameters: dict
    design: dict
    site: Site

    def lines(self, towers_file):
        towers = read_towers(towers_file)
        return {route_id: Line(towers[route_id], self.design, self.site) for route_id in towers}


@pytest.fixture(scope="module")
def sample(run, tmp_path_factory):
    """With this seed and length, the straight line between the terminals meets a feature of each crossed layer."""
    folder = tmp_path_factory.mktemp("sample")
    run("sampledata", SEED=1, LENGTH_KM=8, OPEN_LAYERS=False, OUTPUT=folder)
    for algorithm, parameters in map_steps(folder):
        run(algorithm, parameters)
    return folder


def make_study(sample, folder, design_name, with_crossings=False):
    design = json.loads((DESIGNS / f"{design_name}.json").read_text())
    parameters = {**site_inputs(sample), "DESIGN_FILE": folder / "design.json"}
    crossed = CROSSED_LAYERS if with_crossings else {}
    if with_crossings:
        design["crossings"] = CROSSING_RULES
    for rule, name in crossed.items():
        parameters[f"CROSS_{rule.upper()}"] = layer(sample, name)
    parameters["DESIGN_FILE"].write_text(json.dumps(design))
    return Study(folder, parameters, design, read_site(sample, crossed))


@pytest.fixture(
    scope="module",
    params=[("one-height", False), ("catalogue", False), ("catalogue", True)],
    ids=["one height", "catalogue", "catalogue with crossings"],
)
def routed(request, run, sample, tmp_path_factory):
    """A study whose folder has the ROUTES and TOWERS of Pareto routes."""
    study = make_study(sample, tmp_path_factory.mktemp("routed"), *request.param)
    outputs = {"ROUTES": study.folder / "routes.gpkg", "TOWERS": study.folder / "towers.gpkg"}
    terminals = layer(sample, "terminals")
    run("paretoroutes", study.parameters, TERMINALS=terminals, EFFORT=0, MAX_ROUTES=4, **outputs)
    return study


def terminals_of(sample):
    features = read_features(sample / "layers.gpkg", "terminals")
    return [feature["geometry"].GetPoint_2D() for feature in features]


def assert_objectives_agree(lines, routes_file):
    routes = read_features(routes_file)
    assert [route["route_id"] for route in routes] == list(lines)
    for route in routes:
        assert wrong_objectives(lines[route["route_id"]], route) == []


def test_pareto_routes_keep_every_rule_and_have_the_objectives_written(routed):
    lines = routed.lines(routed.folder / "towers.gpkg")
    assert [line.breaches() for line in lines.values()] == [set()] * 4
    assert_objectives_agree(lines, routed.folder / "routes.gpkg")


def test_each_route_joins_the_terminals_through_its_towers(routed, sample):
    lines = routed.lines(routed.folder / "towers.gpkg")
    for route in read_features(routed.folder / "routes.gpkg"):
        line = lines[route["route_id"]]
        assert np.allclose(line.xy[[0, -1]], terminals_of(sample), rtol=0, atol=0.01)
        assert max(map(route["geometry"].Distance, line.points)) < 0.01
        assert route["geometry"].Length() == pytest.approx(sum(span.length_m for span in line.spans))


@pytest.mark.parametrize("method", [CHEAPEST, CLASSIC], ids=["cheapest", "classic"])
def test_placed_towers_break_only_the_rules_that_the_plugin_reports(run, routed, tmp_path, method):
    towers = tmp_path / "towers.gpkg"
    summary = tmp_path / "summary.gpkg"
    routes = routed.folder / "routes.gpkg"
    run("placetowers", routed.parameters, ROUTES=routes, METHOD=method, TOWERS=towers, SUMMARY=summary)
    lines = routed.lines(towers)
    for route_id, line in lines.items():
        assert disagreements(line, read_reported_breaches(towers)[route_id]) == (set(), set())
        assert method == CLASSIC or line.breaches() == set()
    assert_objectives_agree(lines, summary)


def test_placing_towers_on_the_routes_gives_the_same_towers(run, routed, tmp_path):
    run("placetowers", routed.parameters, ROUTES=routed.folder / "routes.gpkg", TOWERS=tmp_path / "towers.gpkg")
    routed_lines = read_towers(routed.folder / "towers.gpkg")
    for route_id, towers in read_towers(tmp_path / "towers.gpkg").items():
        expected = [pytest.approx(astuple(tower), abs=0.001) for tower in routed_lines[route_id]]
        assert list(map(astuple, towers)) == expected


def test_routes_keep_out_of_the_buffers_of_the_original_layers(routed, sample):
    """The checker trusts the raster of forbidden zones, so this measures to the features themselves."""
    for name, buffer_m in DEFAULT_BUFFERS_M.items():
        for route in read_features(routed.folder / "routes.gpkg"):
            features = read_features(sample / "layers.gpkg", name)
            assert min(route["geometry"].Distance(each["geometry"]) for each in features) >= buffer_m, name


def test_equal_weights_choose_the_route_labelled_balanced(run, routed, tmp_path):
    run("chooseroute", ROUTES=routed.folder / "routes.gpkg", OUTPUT=tmp_path / "chosen.gpkg")
    (chosen,) = read_features(tmp_path / "chosen.gpkg")
    assert "balanced" in chosen["label"]


def check_careless_line(run, sample, study):
    """Run AS_BUILT on towers that are set at random near the straight line between the terminals.

    Returns the files of TOWERS and SUMMARY.
    """
    start, end = terminals_of(sample)
    rng = np.random.default_rng(1)
    vertices = np.linspace(start, end, 21) + rng.uniform(-170, 170, (21, 2))
    crs = gdal.Open(str(sample / "dem.tif")).GetSpatialRef().GetAuthorityCode(None)
    route = {
        "type": "LineString",
        "crs": {"type": "name", "properties": {"name": f"EPSG:{crs}"}},
        "coordinates": vertices.tolist(),
    }
    path = study.folder / "careless.geojson"
    path.write_text(json.dumps(route))
    outputs = {"TOWERS": study.folder / "towers.gpkg", "SUMMARY": study.folder / "summary.gpkg"}
    run("placetowers", study.parameters, ROUTES=path, AS_BUILT=True, **outputs)
    return outputs["TOWERS"], outputs["SUMMARY"]


def test_the_plugin_reports_the_same_breaches_on_a_careless_line(run, sample, tmp_path):
    study = make_study(sample, tmp_path, "catalogue", with_crossings=True)
    towers, summary = check_careless_line(run, sample, study)
    lines = study.lines(towers)
    breaches = lines[1].breaches()
    assert disagreements(lines[1], read_reported_breaches(towers)[1]) == (set(), set())
    assert {breach.rule for breach in breaches} >= {"forbidden zone", "ground clearance", "crossing angle", "setback"}
    assert_objectives_agree(lines, summary)


def test_the_auditor_of_the_reference_data_gives_the_same_verdict(shared, run, sample, tmp_path):
    """That auditor does not check crossings."""
    study = make_study(sample, tmp_path, "catalogue")
    towers, _ = check_careless_line(run, sample, study)
    auditor = shared / "tools" / "audit.py"
    command = [sys.executable, auditor, sample, study.parameters["DESIGN_FILE"], towers, "--json"]
    (verdict,) = json.loads(subprocess.run(command, capture_output=True, check=False).stdout).values()
    (line,) = study.lines(towers).values()
    # Each breach reads "span 3: ..." or "tower 3: ...".
    places = [int(text.split()[1].rstrip(":")) for text in verdict["broken"]]
    assert set(places) == {breach.seq for breach in line.breaches()}
    for name, value in line.objectives().items():
        assert verdict[name] == pytest.approx(value, rel=1e-3), name
