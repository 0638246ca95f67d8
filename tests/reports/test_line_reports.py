"""The routing and towers reports, from real runs: what they state is what the layers hold."""

import json
import re
from types import SimpleNamespace

import explorer_scene as scene
import pytest
from qgis.core import QgsLineString
from report_page import Page, figure

from towerline.core.line.design.design_file import BUILTIN_PATHS

SCRIPT = "<script>alert(1)</script>"
AWKWARD = f"{SCRIPT} $\\frac$ & خط"


def line_layer(name, *lines):
    rows = [
        (QgsLineString([scene.WEST + x for x, _ in line], [scene.SOUTH + y for _, y in line]), {}) for line in lines
    ]
    return scene.memory_layer(name, "LineString", {}, rows)


@pytest.fixture(scope="module")
def runs(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    design = json.loads(BUILTIN_PATHS[0].read_text())
    design.update(name=AWKWARD, currency=AWKWARD)
    design["towers"][0]["name"] = AWKWARD
    (folder / "design.json").write_text(json.dumps(design))
    dem = scene.dem_layer(folder, 6)
    road = line_layer(SCRIPT, [(0, 500), (1500, 500), (1500, -900)])
    dem.setName(SCRIPT)
    site = {"DEM": dem, "ACCESS": [road], "CROSS_ROADS": road, "DESIGN_FILE": folder / "design.json"}
    own = line_layer("Own", [(0, 0), (1200, -700), (2400, 0)])
    ends = {
        "START": f"{scene.WEST},{scene.SOUTH} [EPSG:32632]",
        "END": f"{scene.WEST + 2400},{scene.SOUTH} [EPSG:32632]",
    }
    search = {"INITIAL_ROUTES": own, "POPULATION": 8, "GENERATIONS": 2, "SEED": 77, "MAX_ROUTES": 5}
    found = run("paretoroutes", **site, **ends, **search, ROUTES="memory:", REPORT=folder / "routing.html")
    hairpin = line_layer("Hairpin", [(0, 0), (2000, 0), (1000, 400)])
    layers = dict.fromkeys(["TOWERS", "SPANS", "SUMMARY"], "memory:")
    placed = run("placetowers", **site, ROUTES=hairpin, **layers, REPORT=folder / "towers.html")
    pages = {name: Page((folder / f"{name}.html").read_text(encoding="utf-8")) for name in ("routing", "towers")}
    return SimpleNamespace(found=found, placed=placed, **pages)


@pytest.mark.parametrize("name", ["routing", "towers"])
def test_a_layer_named_like_a_script_shows_as_text(runs, name):
    page = getattr(runs, name)
    inputs = {row[0]: row[-1] for table in page.tables for row in table}
    for parameter in ("DEM", "ACCESS", "CROSS_ROADS"):
        assert SCRIPT in next(value for label, value in inputs.items() if parameter in label)
    assert ["Name", AWKWARD] in [row for table in page.tables for row in table]
    assert "script" not in page.tags
    assert not [part for picture in page.pictures for part in picture.iter() if part.tag.endswith("script")]


@pytest.mark.parametrize("name", ["routing", "towers"])
def test_nothing_is_loaded_from_outside(runs, name):
    page = getattr(runs, name)
    parts = [part for picture in page.pictures for part in picture.iter()]
    links = page.links + [value for part in parts for key, value in part.attrib.items() if key.endswith("href")]
    assert len(page.pictures) >= 2
    assert all(link.lstrip().startswith(("#", "data:")) for link in links)
    assert not re.search(r"url\(|@import", page.text)


def test_the_routing_report_lists_the_routes_of_the_layer(runs):
    rows = runs.routing.table("Route", "Route group")
    routes = list(runs.found["ROUTES"].getFeatures())
    assert [(int(row["Route"]), row["Label"]) for row in rows] == [
        (each["route_id"], each["label"] or "") for each in routes
    ]
    for row, route in zip(rows, routes):
        assert figure(row[f"Cost ({AWKWARD})"]) == pytest.approx(route["cost"], abs=0.051)
        assert figure(row["Access (km)"]) == pytest.approx(route["access_km"], abs=0.0051)
        assert figure(row["Length (km)"]) == pytest.approx(route.geometry().length() / 1000, abs=0.0051)


def test_the_routing_report_has_the_initial_route_the_seed_and_the_version(runs):
    assert runs.routing.table("Above best")[-1]["Length (km)"] == "2.78"
    assert re.search(r"SEED\S* 77 ", runs.routing.text)
    assert re.search(r"Towerline \d+\.\d+", runs.routing.text)


def test_the_schedule_is_the_towers_layer(runs):
    rows = runs.towers.table("Tower", "Easting (m)")
    towers = list(runs.placed["TOWERS"].getFeatures())
    assert [row["Type"] for row in rows] == [tower["type"] for tower in towers]
    for row, tower in zip(rows, towers):
        x = figure(row["Easting (m)"])
        y = figure(row["Northing (m)"])
        assert (x, y) == pytest.approx(tuple(tower.geometry().asPoint()), abs=0.051)
        assert figure(row["Ground (m)"]) == pytest.approx(scene.ground_m(x, y), abs=0.06)
        assert figure(row["Cost"]) == pytest.approx(tower["cost"], abs=0.051)


@pytest.mark.parametrize("name", ["routing", "towers"])
def test_what_was_not_checked_is_said_at_the_top_and_explained_below(runs, name):
    page = getattr(runs, name)
    (headline,) = [text for text in page.texts if "Not checked, because" in text]
    assert "trees and buildings" in headline and "crossings of railways" in headline
    assert "crossings of roads" not in headline
    assert ("passes all" in headline) == (name == "routing")
    reasons = {row[0]: row[-1] for table in page.tables for row in table}
    assert reasons["Crossings of railways"] == "CROSS_RAILWAYS was not given."


def test_the_loads_and_tensions_are_those_of_the_layers(runs):
    loads = runs.towers.table("Tower", "Swing (°)")
    for row, tower in zip(loads, runs.placed["TOWERS"].getFeatures()):
        assert row["Side"] == tower["turn"]
        assert figure(row["Wind span (m): Actual"]) == round(tower["wind_span_m"])
        assert figure(row["Weight span (m): Least"]) == round(tower["weight_span_min_m"])
        assert figure(row["Weight span (m): Greatest"]) == round(tower["weight_span_max_m"])
    assert [row["Side"] for row in loads if row["Side"]] == ["left"]
    hot = "hot\n75 °C: Tension (kN)"
    heads, *after_creep = [table for table in runs.towers.tables if hot in table[0]][-1]
    before_creep = runs.towers.table(hot)
    for span in runs.placed["SPANS"].getFeatures():
        row = span["section"] - 1
        assert figure(after_creep[row][heads.index(hot)]) == round(span["hot_kn"], 1) < figure(before_creep[row][hot])
        assert figure(before_creep[row]["cold\n-5 °C: Tension (kN)"]) == round(span["cold_kn"], 1)


def test_costs_add_up_to_that_of_the_route(runs):
    costs = [figure(row[f"Cost ({AWKWARD})"]) for row in runs.towers.table("Item")]
    total = costs.pop()
    assert sum(costs) == pytest.approx(total, abs=0.25)
    assert total == pytest.approx(next(runs.placed["SUMMARY"].getFeatures())["cost"], abs=0.051)
    counts = [int(row["Count"]) for row in runs.towers.table("Count")]
    count = counts.pop()
    assert sum(counts) == count == runs.placed["TOWERS"].featureCount()


def test_crossings_and_problems_are_where_they_are_on_the_ground(runs):
    first, second, _ = runs.towers.table("Over", "Angle (°): Actual")
    assert (first["Chainage (m)"], first["Angle (°): Actual"]) == ("1,500", "90.0")
    assert (second["Chainage (m)"], second["Angle (°): Actual"]) == ("2,539", "68.2")
    assert "cannot be built" in runs.towers.text
    problems = {row[1]: row[2] for table in runs.towers.tables if "Rule broken" in table[0][-1] for row in table}
    assert "158.20°" in problems["2,000"]
