"""The algorithm, as a user runs it."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from input_kit import GEOTRANSFORM, GRID, at, ground_m, pixel_centres, raster, vector, wkt
from qgis.core import Qgis, QgsProcessingException, QgsVectorLayer
from report_page import Page, figure

from towerline.core.line.design.design_file import builtin_design
from towerline.core.line.wire import wire_on

DESIGN = Path(__file__).parents[1] / "design" / "design-format-1.json"
LINE = at((300, 400), (1900, 900), (3800, 2300))
AREAS = ["andorra", "bayreuth", "east_england", "liechtenstein", "rutland"]


@pytest.fixture
def place(run, tmp_path):
    dem = tmp_path / "dem.tif"
    raster(dem, ground_m(pixel_centres(GEOTRANSFORM, GRID.shape)).astype(np.float32))
    count = iter(range(99))

    def place_towers(lines=(LINE,), fields=None, **parameters):
        routes = tmp_path / f"routes{next(count)}.gpkg"
        vector(routes, [wkt("LINESTRING", line) for line in lines], **(fields or {}))
        outputs = dict.fromkeys(["TOWERS", "SPANS", "SUMMARY"], "TEMPORARY_OUTPUT")
        return run("placetowers", {"ROUTES": routes, "DEM": dem, "DESIGN_FILE": DESIGN, **outputs, **parameters})

    return place_towers


def column(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


def vertices(layer):
    return [np.array([(v.x(), v.y(), v.z()) for v in feature.geometry().vertices()]) for feature in layer.getFeatures()]


def test_the_outputs_agree_with_each_other_and_with_the_ground(place):
    results = place(fields={"name": ["North"]})
    towers = results["TOWERS"]
    spans = results["SPANS"]
    (route,) = results["SUMMARY"].getFeatures()
    feet = np.vstack(vertices(towers))
    assert feet[:, 2] == pytest.approx(ground_m(feet[:, :2]), abs=0.1)
    assert column(towers, "seq") == list(range(1, len(feet) + 1))
    assert (route["name"], route["route_id"], route["towers"], route["bends"]) == ("North", 1, len(feet), 1)
    assert (route["problems"], results["BROKEN_ROUTES"]) == ("", 0)

    wires = vertices(spans)
    tops = feet + np.outer(column(towers, "height_m"), [0, 0, 1])
    assert np.allclose([wire[[0, -1]] for wire in wires], np.stack([tops[:-1], tops[1:]], 1), rtol=0, atol=1e-6)
    clearances_m = [(wire[:, 2] - ground_m(wire[:, :2])).min() for wire in wires]
    assert column(spans, "clearance_m") == pytest.approx(clearances_m, abs=0.1)
    wire_m = sum(np.linalg.norm(np.diff(wire, axis=0), axis=1).sum() for wire in wires)
    assert route["cost"] == pytest.approx(sum(column(towers, "cost")) + 0.04 * wire_m, abs=0.01)
    assert route["cost"] == pytest.approx(route["tower_cost"] + route["site_cost"] + route["wire_cost"])


def test_the_layers_show_the_wire_of_each_section(place):
    """Spans of 150 m and of 450 m, against the parabola's change of state for the design's Hawk."""
    results = place([at((300, 400), (450, 400), (880, 532))], AS_BUILT=True)
    weight_n_per_m = 0.9762 * 9.80665
    stiffness_n = 73 * 281.1e3
    everyday_n = 0.15 * 84.89e3

    def tension_n(span_m, warming_k):
        sag_term = stiffness_n * (weight_n_per_m * span_m) ** 2 / 24
        shift_n = sag_term / everyday_n**2 - everyday_n + stiffness_n * 18.9e-6 * warming_k
        return np.roots([1, shift_n, 0, -sag_term]).real.max()

    rows = zip(results["TOWERS"].getFeatures(), results["SPANS"].getFeatures(), vertices(results["SPANS"]))
    for tower, span, wire in rows:
        span_m = span["span_m"]
        hot_n = tension_n(span_m, 45)
        sag_m = weight_n_per_m * span_m**2 / (8 * hot_n)
        assumed_sag_m = sag_m * hot_n / tension_n(300, 45)
        assert (span["hot_kn"], span["cold_kn"]) == pytest.approx((hot_n / 1e3, tension_n(span_m, -25) / 1e3), rel=2e-3)
        assert tower["catenary_m"] == pytest.approx(hot_n / weight_n_per_m, rel=5e-3)
        assert span["sag_m"] == pytest.approx(sag_m, rel=0.01)
        assert wire[[0, -1], 2].mean() - wire[len(wire) // 2, 2] == pytest.approx(sag_m, rel=0.01)
        assert span["extra_sag_m"] == pytest.approx(sag_m - assumed_sag_m, abs=0.02)


def test_a_span_is_as_wide_as_its_blown_wire(place):
    """One span between tension towers, which have no strings to swing."""
    design = builtin_design(3)
    results = place([at((300, 400), (700, 400))], AS_BUILT=True, DESIGN_FILE=None, DESIGN=3)
    (state,) = [each for each in wire_on(design, 400).after_creep if each.case.blow_out]
    aside_m = state.load.across_n_per_m * 400**2 / (8 * state.tension_n)
    half_width_m = design.outer_phase_m + aside_m + design.side_clearance_m
    assert column(results["SPANS"], "width_m") == pytest.approx([2 * half_width_m], abs=0.1)
    assert not any(column(place([at((300, 400), (700, 400))])["SPANS"], "width_m"))


def test_loads_and_turns_survive_a_shapefile(place, tmp_path):
    design = json.loads(DESIGN.read_text("utf-8"))
    design["format"] = 2
    design["conductor"]["diameter_mm"] = 21.8
    design["weather"] = [{"name": "wind", "temperature_c": 15, "wind_pa": 400}]
    (tmp_path / "wind.json").write_text(json.dumps(design))
    line = at((300, 400), (600, 400), (900, 400), (1200, 500), (1500, 590), (1800, 500))
    files = {name: tmp_path / f"{name}.shp" for name in ("TOWERS", "SUMMARY")}
    place([line], AS_BUILT=True, DESIGN_FILE=tmp_path / "wind.json", **files)
    towers = QgsVectorLayer(str(files["TOWERS"]))
    assert [side or "" for side in column(towers, "turn")] == ["", "", "left", "right", "right", ""]
    (route,) = QgsVectorLayer(str(files["SUMMARY"])).getFeatures()
    assert (route["bends"], route["bends_3deg"]) == (3, 2)
    span_m = np.hypot(*np.diff(line, axis=0).T)
    assert column(towers, "wind_span_") == pytest.approx((np.r_[0, span_m] + np.r_[span_m, 0]) / 2)
    assert all(np.less(column(towers, "wt_min_m"), column(towers, "wt_max_m")))
    assert [bool(swing) for swing in column(towers, "swing_deg")] == [
        kind == "suspension" for kind in column(towers, "kind")
    ]
    # With a string of no weight, the tangent of the swing is the wind's load over the wire's weight.
    straight = list(towers.getFeatures())[1]
    weight_span_m = 400 * 0.0218 * 300 / np.tan(np.radians(straight["swing_deg"])) / (0.9762 * 9.80665)
    assert straight["wt_min_m"] - 0.01 <= weight_span_m <= straight["wt_max_m"] + 0.01


def test_a_summary_spotted_again_is_the_same(place):
    first = place()
    again = place(ROUTES=first["SUMMARY"])
    assert column(again["TOWERS"], "chainage_m") == column(first["TOWERS"], "chainage_m")
    assert again["SUMMARY"].fields().names() == first["SUMMARY"].fields().names()


def test_the_classic_method_is_more_expensive(place):
    cheapest = place()
    classic = place(METHOD=1)
    assert np.median(column(classic["SPANS"], "span_m")) == pytest.approx(320, abs=30)
    assert column(classic["SUMMARY"], "cost") > column(cheapest["SUMMARY"], "cost")


def test_breaches_are_warned_of(place, run):
    results = place([LINE, at((300, 2000), (500, 2000), (500, 2200))])
    assert column(results["SUMMARY"], "problems") == ["", "angle (1)"]
    assert results["BROKEN_ROUTES"] == 1
    assert any("Route 2 breaks" in text for text in run.warnings)
    assert any(text.startswith("Not checked") and "trees and buildings" in text for text in run.log)


@pytest.mark.parametrize(
    ("given", "expected"),
    [([7, 3], [7, 3]), ([1, 1], [1, 2]), (["A", "A"], ["A", "1"]), ([2.0**40, 1.0], [str(2**40), "1"])],
)
def test_route_ids_are_kept_and_never_repeat(place, given, expected):
    lines = [at((300, 400), (600, 400)), at((300, 900), (600, 900))]
    assert column(place(lines, {"route_id": given})["SUMMARY"], "route_id") == expected


def test_the_report_lists_a_crossing(place, tmp_path):
    vector(tmp_path / "rail.gpkg", [wkt("LINESTRING", at((923, 0), (923, 2000)))])
    place([at((300, 400), (1300, 400))], CROSS_RAILWAYS=tmp_path / "rail.gpkg", REPORT=tmp_path / "report.html")
    row = (tmp_path / "report.html").read_text(encoding="utf-8").partition(">Railway<")[2].partition("</tr>")[0]
    assert ">623<" in row and ">90.0<" in row


def test_the_report_names_and_prices_each_class_and_lists_a_near_pass(place, tmp_path):
    roads = [at((623, 0), (623, 2000)), at((923, 0), (923, 2000)), at((1100, 412), (1100, 2000))]
    classes = ["motorway", "track", "motorway"]
    vector(tmp_path / "roads.gpkg", [wkt("LINESTRING", road) for road in roads], highway=classes)
    crossed = {"CROSS_ROADS": tmp_path / "roads.gpkg", "CROSS_FIELD": "highway"}
    place([at((300, 400), (1300, 400))], DESIGN_FILE=None, DESIGN=3, **crossed, REPORT=tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    rules = builtin_design(3).crossings["roads"].classes
    prices = [(row["Over"], figure(row["Price (USD)"])) for row in page.table("Over")]
    cost = rules["motorway"].cost
    assert prices == [("Road (motorway)", cost), ("Road (track)", 0), ("All crossings", cost)]
    assert [figure(row["Cost (USD)"]) for row in page.table("Item") if row["Item"] == "Crossings"] == [cost]
    assert {(row["Beside"], row["Distance (m)"]) for row in page.table("Beside")} >= {("Road (motorway)", "12.0")}
    assert "have their own rule: motorway and track." in page.text


def test_as_built_keeps_every_tower_and_what_is_known_of_it(place, run, tmp_path):
    line = at(*[(300 + 250 * tower, 400) for tower in range(5)])
    points = [wkt("POINT", xy + 1) for xy in line[1:4]]
    vector(tmp_path / "known.gpkg", points, wire=["26", "", ""], type=["", "d", ""])
    results = place([line], AS_BUILT=True, BUILT_TOWERS=tmp_path / "known.gpkg", HEIGHT_FIELD="wire")
    assert column(results["TOWERS"], "type") == ["D", "A", "D", "A", "D"]
    assert column(results["TOWERS"], "height_m") == [20, 26, 20, 20, 20]
    assert np.array_equal(vertices(results["SUMMARY"])[0][:, :2], line)
    assert "2 of the 5 towers have a known height or type." in run.warnings


def test_placed_towers_priced_as_built_cost_the_same(place):
    first = place()
    again = place([np.vstack(vertices(first["TOWERS"]))[:, :2]], AS_BUILT=True, BUILT_TOWERS=first["TOWERS"])
    assert column(again["SUMMARY"], "cost") == pytest.approx(column(first["SUMMARY"], "cost"))


@pytest.mark.parametrize(
    ("fields", "more", "words"),
    [
        ({"type": ["X"]}, {}, "'X' is not a tower type of the design, which has A, D"),
        ({"height_m": [0.0]}, {}, "the height is 0"),
        ({"owner": ["us"]}, {}, "no field height_m or type"),
        ({"type": [""]}, {}, "no point with a height or type within 5 m"),
        ({"type": ["D"]}, {"AS_BUILT": False}, "only with AS_BUILT"),
        ({"type": ["D"]}, {"SIMPLIFY": 10}, "Set SIMPLIFY to 0"),
    ],
)
def test_as_built_refusals(place, tmp_path, fields, more, words):
    vector(tmp_path / "known.gpkg", [wkt("POINT", LINE[0])], **fields)
    with pytest.raises(QgsProcessingException, match=words):
        place(**{"AS_BUILT": True, "BUILT_TOWERS": tmp_path / "known.gpkg", "TOWERS": tmp_path / "t.gpkg", **more})
    assert not (tmp_path / "t.gpkg").exists()


def test_saved_spans_open_ready_for_the_3d_map(place, tmp_path):
    pytest.importorskip("qgis._3d")
    place(SPANS=tmp_path / "spans.gpkg")
    # Only the desktop can read a 3D style back.
    data = ElementTree.parse(tmp_path / "spans.qml").find("renderer-3d/symbol/data")
    assert (data.get("alt-clamping"), data.get("alt-binding")) == ("absolute", "vertex")


@pytest.mark.skipif(Qgis.QGIS_VERSION_INT < 32600, reason="the elevation profile came with QGIS 3.26")
def test_the_elevation_profile_draws_the_wire_and_the_masts(place):
    from qgis.core import QgsLineString, QgsProfileRequest

    results = place([at((300, 400), (1300, 400))])
    request = QgsProfileRequest(QgsLineString(*at((200, 400), (1400, 400)).T.tolist()))
    request.setCrs(results["SPANS"].crs()).setTolerance(5)
    for name, lowest in (("SPANS", vertices(results["SPANS"])), ("TOWERS", vertices(results["TOWERS"]))):
        generator = results[name].createProfileGenerator(request)
        assert generator.generateProfile()
        drawn = generator.takeResults().zRange()
        assert drawn.lower() == pytest.approx(np.vstack(lowest)[:, 2].min(), abs=0.01)
        assert drawn.upper() == pytest.approx(np.vstack(vertices(results["SPANS"]))[:, 2].max(), abs=0.01)


def on_real_ground(run, shared, folder, area, routes, **more):
    """The summary, and what the audit makes of the towers."""
    data = shared / "data" / "areas" / area
    design = shared / "data" / "designs" / "catalogue.json"
    rasters = {name: data / f"{name.lower()}.tif" for name in ("DEM", "FORBIDDEN", "IMPACT", "SITE_COST")}
    access = f"{data}/layers.gpkg|layername={'power_lines' if area == 'east_england' else 'roads'}"
    outputs = {"TOWERS": folder / "towers.gpkg", "SUMMARY": folder / "summary.gpkg"}
    run("placetowers", ROUTES=routes, ACCESS=[access], DESIGN_FILE=design, **rasters, **outputs, **more)
    audit = [shared / "tools" / "audit.py", data, design, outputs["TOWERS"], "--routes", outputs["SUMMARY"], "--json"]
    (audited,) = json.loads(subprocess.run([sys.executable, *audit], capture_output=True, check=False).stdout).values()
    return QgsVectorLayer(str(outputs["TOWERS"])), audited


@pytest.mark.parametrize("area", ["andorra", "rutland"])
def test_within_half_a_per_cent_of_the_best_known_cost(run, shared, tmp_path, area):
    case = shared / "data" / "cases" / f"spotting-{area}.geojson"
    _, audited = on_real_ground(run, shared, tmp_path, area, case)
    assert audited["broken"] == []
    assert audited["cost"] <= 1.005 * json.loads(case.read_text())["features"][0]["properties"]["best_known_cost"]


@pytest.mark.parametrize("area", AREAS)
def test_a_real_line_as_built_breaks_the_rules_that_the_audit_finds(run, shared, tmp_path, area):
    source = f"{shared}/data/areas/{area}/layers.gpkg|layername=reference_line"
    towers, audited = on_real_ground(run, shared, tmp_path, area, source, AS_BUILT=True)
    assert np.array_equal(np.vstack(vertices(towers))[:, :2], vertices(QgsVectorLayer(source))[0][:, :2])
    marked = {seq for seq, problems in zip(column(towers, "seq"), column(towers, "problems")) if problems}
    assert marked == {int(text.split()[1].rstrip(":")) for text in audited["broken"]}
