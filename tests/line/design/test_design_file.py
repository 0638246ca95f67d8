"""Reading a line design, and refusing an invalid one by its key."""

import json
from pathlib import Path

import pytest
from line_cases import CATALOGUE, ONE_HEIGHT

from towerline.core.errors import InputError
from towerline.core.line.design.conductor import Conductor
from towerline.core.line.design.design_file import builtin_design, load_design, parse_design
from towerline.core.line.design.design_keys import DesignError
from towerline.core.line.design.line_design import CROSSING_KINDS, CrossingRule, TowerType
from towerline.core.line.design.tower_family import level_span_m

FROZEN = Path(__file__).with_name("design-format-1.json")
TEXT = FROZEN.read_text(encoding="utf-8")


def test_format_1_opens_for_ever():
    design = load_design(FROZEN)
    assert (design.name, design.currency, design.conductor_cost_per_m) == ("Every key of format 1", "k€", 0.04)
    assert (design.design_span_m, design.min_span_m, design.max_span_m, design.max_section_m) == (320, 120, 500, 4000)
    assert (design.max_height_difference_m, design.ground_clearance_m) == (70, 7.5)
    assert design.conductor == Conductor("Hawk", 281.1, 976.2, 84.89, 73, 18.9, 15, 15, 60, -10, 300, 3)
    assert design.catenary_cold_m == pytest.approx(14152.5 / (0.9762 * 9.80665), rel=1e-3)
    assert design.crossings["lines"] == CrossingRule(4, 20, 30, 12)
    assert design.towers == (
        TowerType("A", "suspension", 2, (20, 26), (30, 36)),
        TowerType("D", "tension", 60, (20,), (61.5,), True),
    )


def test_format_1_with_catenary_constants():
    data = {**json.loads(TEXT), "conductor": None, "catenary_hot_m": 1600, "catenary_cold_m": 2300}
    design = parse_design(data)
    assert (design.conductor, design.catenary_hot_m, design.catenary_cold_m) == (None, 1600, 2300)


@pytest.mark.parametrize(("name", "expected"), [("one-height", ONE_HEIGHT), ("catalogue", CATALOGUE)])
def test_the_reference_designs_are_those_of_the_tests(shared, name, expected):
    design = load_design(shared / "data" / "designs" / f"{name}.json")
    assert {**vars(design), "name": "", "currency": ""} == {**vars(expected), "name": ""}


@pytest.mark.parametrize(("index", "clearance_m", "railway_m"), [(0, 8.84, 17.9), (1, 7.0, 15.4), (2, 6.1, 14.6)])
def test_a_built_in_design_is_a_full_family(index, clearance_m, railway_m):
    design = builtin_design(index)
    assert (design.ground_clearance_m, design.crossings["railways"].clearance_m) == (clearance_m, railway_m)
    assert set(design.crossings) == set(CROSSING_KINDS)
    assert "not compliance values" in design.note
    assert [tower.max_angle_deg for tower in design.towers] == [2, 15, 30, 60, 90]
    heights_m = design.towers[0].heights_m
    assert level_span_m(design, heights_m[0]) >= design.design_span_m
    assert heights_m[-1] > max(rule.wire_height_m for rule in design.crossings.values()) + 5


def test_pasted_names_are_tidied():
    data = {**json.loads(TEXT), "name": " ", "currency": " k\xa0€\0"}
    assert (parse_design(data).name, parse_design(data).currency) == ("Unnamed design", "k €")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_saved_by_a_windows_editor(tmp_path, encoding):
    (tmp_path / "d.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_design(tmp_path / "d.json") == load_design(FROZEN)


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ('"format": 1', '"format": 3', "format", "reads formats 1 and 2"),
        ('"format": 1', '"format": true', "format", "reads formats 1 and 2"),
        ('"min_span_m": 120,', "", "min_span_m", "is missing"),
        ('"min_span_m": 120', '"min_span_m": 500', "max_span_m", 'more than "Shortest span" (min_span_m)'),
        ('"min_span_m": 120', '"min_span_m": "120 m"', "min_span_m", "must be a number"),
        ('"min_span_m": 120', '"min_span_m": NaN', "min_span_m", "must be a number"),
        ('"min_span_m": 120', '"min_span_m": 120, "min_span_m": 99', "min_span_m", "twice"),
        ('"max_height_difference_m"', '"max_height_diference_m"', "max_height_diference_m", "max_height_difference_m?"),
        ('"format": 1', '"format": 1, "catenary_hot_m": 1600', "catenary_hot_m", "not both"),
        (
            '"everyday_tension_percent": 15',
            '"everyday_tension_percent": 99',
            "conductor.everyday_tension_percent",
            "break",
        ),
        ('"cold_temperature_c": -10', '"cold_temperature_c": 80', "conductor.cold_temperature_c", "above"),
        ('"min_angle_deg": 60', '"min_angle_deg": 120', "crossings.railways.min_angle_deg", "between 0 and 90"),
        ('"cost": 30', '"cost": -1', "towers[0].heights[1].cost", "between"),
        ('"height_m": 26', '"height_m": 7', "towers[0].heights[0].height_m", "ground_clearance_m"),
        ('"name": "D"', '"name": "A"', "towers[1].name", "repeats"),
        ('"kind": "tension"', '"kind": "angle"', "towers[1].kind", "suspension"),
        (
            '"tension", "max_angle_deg": 60, "terminal": true',
            '"suspension", "max_angle_deg": 0',
            "towers",
            "no tension",
        ),
        ('"wires": 3', '"wires": 3,', "", "not valid JSON at line 2"),
    ],
)
def test_an_invalid_design_names_the_key(tmp_path, old, new, key, words):
    (tmp_path / "mine.json").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(DesignError) as caught:
        load_design(tmp_path / "mine.json")
    assert caught.value.key == key
    assert all(part in str(caught.value) for part in ("mine.json", key, words))


@pytest.mark.parametrize("data", [b"", b"[]", b"[" * 100_000, b"\xff\x00\xfe", TEXT.encode("cp1252")], ids=len)
def test_what_is_no_design_is_refused_by_name(tmp_path, data):
    (tmp_path / "mine.json").write_bytes(data)
    with pytest.raises(InputError, match="mine.json"):
        load_design(tmp_path / "mine.json")
