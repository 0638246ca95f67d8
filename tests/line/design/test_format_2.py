"""Reading format 2, refusing an invalid file by its key, and the designs and presets that Towerline ships."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from line_cases import flat_site, path

from towerline.core.line.assess import assess
from towerline.core.line.design.conductor import WeatherCase
from towerline.core.line.design.design_file import BUILTIN_PATHS, builtin_design, load_design, parse_design
from towerline.core.line.design.design_keys import DesignError
from towerline.core.line.design.formats import known_keys
from towerline.core.line.design.labels import LABELS
from towerline.core.line.design.line_design import CrossingRule, Insulator, TowerType
from towerline.core.line.design.presets import NESC_DISTRICTS, STANDARD_CONDUCTORS
from towerline.core.line.wire import wire_on
from towerline.core.reports.design import add_design
from towerline.core.reports.page import Report

FROZEN = Path(__file__).with_name("design-format-2.json")
RELEASED = Path(__file__).with_name("design-format-1-400kv.json")
TEXT = FROZEN.read_text(encoding="utf-8")


def changed(*changes, text=TEXT):
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    return json.loads(text)


def refusal(data):
    with pytest.raises(DesignError) as caught:
        parse_design(data)
    return caught.value


def test_format_2_opens_for_ever():
    design = load_design(FROZEN)
    assert (design.format, design.voltage_kv, design.circuits, design.outer_phase_m) == (2, 220, 2, 6.5)
    assert (design.obstacle_clearance_m, design.side_clearance_m, design.right_of_way_m) == (4.5, 3.5, 60)
    assert design.insulator == Insulator(2.4, 90)
    assert (design.conductor.diameter_mm, design.conductor.creep_k, design.conductor.bundle) == (21.8, 18, 2)
    assert design.weather == (
        WeatherCase("gale", 10, wind_pa=500, max_swing_deg=60, blow_out=True),
        WeatherCase("wet snow", -2, 150, 20, 500, 2.5, 55),
    )
    assert design.towers == (
        TowerType("A", "suspension", 2, (20, 26), (30, 36), False, 380, 100, 520),
        TowerType("D", "tension", 60, (20,), (61.5,), True, math.inf, -300, math.inf),
    )
    classes = {"motorway": CrossingRule(11, 40, 45, 1.5, 30), "track": CrossingRule(8, 0, 20, 0, 0)}
    assert design.crossings["roads"] == CrossingRule(8, 15, 20, 0, 2, classes)


def test_the_released_400_kv_design_opens_as_it_did():
    design = load_design(RELEASED)
    assert (design.format, design.outer_phase_m, design.weather) == (1, 0, ())
    # The tensions of Moose on 400 m at 75 °C and -5 °C, by the ohmly library.
    assert design.catenary_hot_m == pytest.approx(29661.0 / 19.594, rel=1e-4)
    assert design.catenary_cold_m == pytest.approx(39851.1 / 19.594, rel=1e-4)


def test_the_hot_constant_is_that_after_creep():
    data = changed('"format": 1', '"format": 2', '"wires": 6', '"creep_k": 20', text=RELEASED.read_text())
    assert parse_design(data).catenary_hot_m == pytest.approx(28037.5 / 19.594, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('"format": 1', '"format": 1, "outer_phase_m": 6', "outer_phase_m"),
        ('"wires": 6', '"creep_k": 20', "conductor.creep_k"),
        ('"name": "S"', '"name": "S", "max_wind_span_m": 450', "towers[0].max_wind_span_m"),
        ('"setback_m": 40', '"setback_m": 40, "cost": 3', "crossings.railways.cost"),
    ],
)
def test_a_key_of_format_2_is_refused_in_format_1(old, new, key):
    error = refusal(changed(old, new, text=RELEASED.read_text()))
    assert error.key == key
    assert '"format": 2' in str(error)


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        (('"circuits": 2', '"circuits": 1.5'), "circuits", "whole number"),
        (('"voltage_kv": 220', '"voltage_kv": 220000'), "voltage_kv", "between"),
        (('"outer_phase_m": 6.5', '"outer_phase_m": -6.5'), "outer_phase_m", "between"),
        ((', "weight_kg": 90', ""), "insulator.weight_kg", "missing"),
        (('"diameter_mm": 21.8, ', ""), "conductor.diameter_mm", '"gale" has wind or ice'),
        (('"diameter_mm": 21.8', '"diameter_mm": 0.0218'), "conductor.diameter_mm", "between"),
        (('"wet snow"', '"Gale"'), "weather[1].name", "repeats"),
        (('"gale"', '"Cold"'), "weather[0].name", "another name"),
        (('"gale"', '"hot"'), "weather[0].name", "another name"),
        (('"gale"', '"everyday"'), "weather[0].name", "another name"),
        (('"temperature_c": 10, ', ""), "weather[0].temperature_c", "missing"),
        (('"k_n_per_m": 2.5', '"blow_out": true'), "weather[1].blow_out", "second case"),
        (('"wind_pa": 500, ', ""), "weather[0].blow_out", "no wind"),
        (('"blow_out": true', '"blow_out": "yes"'), "weather[0].blow_out", "true or false"),
        (('"side_clearance_m": 3.5,', ""), "side_clearance_m", "blows out"),
        (('"max_swing_deg": 60', '"max_swing_deg": 90'), "weather[0].max_swing_deg", "between"),
        (('"ice_kg_per_m3": 500', '"ice_kg_per_m3": 0.5'), "weather[1].ice_kg_per_m3", "between"),
        (('"wind_pa": 500', '"wind_pa": 6000'), "weather[0].max_tension_percent", "would break"),
        (('"max_tension_percent": 55', '"max_tension_percent": 5'), "weather[1].max_tension_percent", "slack"),
        (('_tension_percent": 20', '_tension_percent": 2'), "conductor.everyday_tension_percent", "slack"),
        (('"min_weight_span_m": 100', '"min_weight_span_m": 600'), "towers[0].min_weight_span_m", "less than"),
        (('"max_wind_span_m": 380', '"max_wind_span_m": 100'), "towers[0].max_wind_span_m", "at least 120"),
        (('"track"', '" Motorway"'), "crossings.roads.classes.Motorway", "twice"),
        (('"track"', '" "'), "crossings.roads.classes", "no name"),
        (('"setback_m": 0', '"classes": {}'), "crossings.roads.classes.track.classes", "not a known key"),
        (('"cost": 30},\n', '"cost": -30},\n'), "crossings.roads.classes.motorway.cost", "between"),
        (('"right_of_way_m": 60', '"right_of_way_m": 19', ', "blow_out": true', ""), "right_of_way_m", "need 20 m"),
    ],
)
def test_an_invalid_design_names_the_key(changes, key, words):
    error = refusal(changed(*changes))
    assert error.key == key
    assert key in str(error)
    assert words in str(error)


def test_weather_needs_a_conductor():
    assert refusal({**changed(), "conductor": None, "catenary_hot_m": 1500}).key == "weather"


def test_a_wire_that_breaks_only_on_short_spans_is_refused():
    data = {**changed('_tension_percent": 20', '_tension_percent": 88'), "weather": []}
    data["conductor"].update(cold_temperature_c=-30, ruling_span_m=500, weight_kg_per_km=5000)
    design = replace(load_design(FROZEN), weather=())
    conductor = replace(design.conductor, **data["conductor"])
    short_n, assumed_n = wire_on(replace(design, conductor=conductor), [120, 500]).loading[0].tension_n
    assert assumed_n < 84_890 < short_n
    assert "ruling span of 120 m" in str(refusal(data))


def test_the_narrowest_right_of_way_is_that_of_the_shortest_span():
    """On 400 m at 600 Pa, Moose blows 8.000 m aside, by mechaphlowers."""
    data = changed('"format": 1', '"format": 2', '"wires": 6', '"diameter_mm": 31.77', text=RELEASED.read_text())
    data.update(min_span_m=400, outer_phase_m=11, side_clearance_m=4)
    data["weather"] = [{"name": "wind", "temperature_c": 15, "wind_pa": 600, "blow_out": True}]
    assert parse_design({**data, "right_of_way_m": 46.02}).right_of_way_m == 46.02
    assert refusal({**data, "right_of_way_m": 45.98}).key == "right_of_way_m"


@pytest.mark.parametrize(("text", "most"), [(TEXT, 40), (RELEASED.read_text(), 64)], ids=["format 2", "format 1"])
def test_too_many_different_heights_are_refused(text, most):
    data = json.loads(text)
    for tower in data["towers"]:
        tower["heights"] = [{"height_m": 20 + step, "cost": 1} for step in range(most)]
    assert len(parse_design(data).towers[1].heights_m) == most
    data["towers"][1]["heights"][0]["height_m"] = 19
    error = refusal(data)
    assert error.key == "towers[1].heights"
    assert f"at most {most}" in str(error)


def test_a_message_gives_the_label_and_the_key_but_leaves_the_users_text():
    message = str(refusal(changed('"max_span_m": 500', '"max_span_m": 50')))
    assert message.endswith('"Longest span" (max_span_m) must be more than "Shortest span" (min_span_m), which is 120.')
    assert 'repeats "wind_pa".' in str(refusal(changed('"gale"', '"wind_pa"', '"wet snow"', '"wind_pa"')))


def test_every_key_of_format_1_has_a_label():
    assert all(set(labels) == set(known_keys(part, 2)) - {"format"} for part, labels in LABELS.items())


def test_the_report_lists_every_value():
    report = Report("Design")
    add_design(report, parse_design(changed('"track"', '"<b>"')))
    page = report.html()
    unlisted = {label for labels in LABELS.values() for label in labels.values() if label not in page}
    titled_otherwise = {"Currency", "Insulator string", "Heights", "Wire height (m)", "Classes"}
    assert unlisted == {"Hot catenary constant (m)", "Cold catenary constant (m)", *titled_otherwise}
    assert all(f">{value}<" in page for value in ("wet snow", "2.5", "-300", "motorway", "1.5", "2.4", "&lt;b&gt;"))


def test_the_400_kv_design_keeps_its_released_prices():
    released = load_design(RELEASED)
    design = builtin_design(0)
    assert (design.currency, design.conductor_cost_per_m) == (released.currency, released.conductor_cost_per_m)
    assert [(tower.heights_m, tower.costs) for tower in design.towers] == [
        (tower.heights_m, tower.costs) for tower in released.towers
    ]


@pytest.mark.parametrize("index", range(3))
def test_a_dollar_design_differs_only_in_its_prices(index):
    def engineering(pairs):
        return {key: value for key, value in pairs if "cost" not in key and key not in ("name", "note", "currency")}

    toman, dollars = (json.loads(file.read_text(), object_pairs_hook=engineering) for file in BUILTIN_PATHS[index::3])
    assert toman == dollars
    assert builtin_design(index + 3).currency == "USD"


def built(design, spans_m, turns_deg, types, heights_m):
    xy = path([200, 1000], spans_m, turns_deg)
    return assess(flat_site(), design, xy, [design.towers[index] for index in types], np.array(heights_m, float))


@pytest.mark.parametrize("index", range(3))
def test_the_lowest_suspension_tower_carries_the_design_span_and_its_turn(index):
    design = builtin_design(index)
    heights_m = [design.towers[0].heights_m[0]] * 5
    assert not built(design, [design.design_span_m] * 4, [2, 0, -2], [3, 0, 0, 0, 3], heights_m).breaches


@pytest.mark.parametrize("index", range(3))
def test_the_right_of_way_holds_the_longest_and_steepest_span(index):
    """By the parabola, on any ruling span that such a span can have, with its strings swung 45°."""
    design = builtin_design(index)
    state = wire_on(design, np.linspace(0.4, 1, 20) * design.max_span_m).after_creep[-1]
    assert state.case.blow_out
    chord_m = math.hypot(design.max_span_m, design.max_height_difference_m)
    wire_m = state.load.across_n_per_m * design.max_span_m * chord_m / (8 * state.tension_n.min())
    half_width_m = design.outer_phase_m + wire_m + design.insulator.length_m / math.sqrt(2) + design.side_clearance_m
    assert 2 * half_width_m < design.right_of_way_m


@pytest.mark.parametrize("values", STANDARD_CONDUCTORS, ids=lambda values: values["name"])
def test_a_standard_conductor_is_physically_possible(values):
    """Round strands fill three quarters of the circle, and ACSR weighs between 3.2 and 3.8 t/m³."""
    assert values["area_mm2"] / (math.pi * values["diameter_mm"] ** 2 / 4) == pytest.approx(0.76, abs=0.02)
    assert 3.2 < values["weight_kg_per_km"] / values["area_mm2"] < 3.8
    assert 260 < 1000 * values["strength_kn"] / values["area_mm2"] < 380
    data = changed()
    data["conductor"].update(values)
    assert parse_design({**data, "weather": []}).conductor.name == values["name"]


def test_the_nesc_districts_give_the_published_tensions():
    """Moose on 400 m, by the ohmly library."""
    data = changed('"format": 1', '"format": 2', '"wires": 6', '"diameter_mm": 31.77', text=RELEASED.read_text())
    wire = wire_on(parse_design({**data, "weather": list(NESC_DISTRICTS)}), 400)
    assert [float(state.tension_n) for state in wire.loading[2:]] == pytest.approx([72823.4, 56853.9, 46715.3], abs=10)
