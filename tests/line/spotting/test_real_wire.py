"""Spotting with a conductor, where each section hangs on its own ruling span."""

from dataclasses import replace

import numpy as np
import pytest
from limit_cases import STRUNG, ZEBRA, short_case, tower, wooded_site
from line_cases import (
    CATALOGUE,
    Enumeration,
    clear_vertices,
    flat_site,
    hanging,
    hilly_site,
    path,
    profile_site,
    recheck,
    rules_of,
)

from towerline.core.line.design.conductor import WeatherCase
from towerline.core.line.design.line_design import TowerType
from towerline.core.line.spotting import spotter
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import Known, price_as_built
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.line.spotting.stations import step_counts
from towerline.core.line.wire import assuming
from towerline.core.progress import Progress


def level_sag_m(design, span_m, ruling_m):
    catenary_m = hanging(design, ruling_m).lowest_m
    return catenary_m * (np.cosh(span_m / 2 / catenary_m) - 1)


def two_types(heights_m, **changes):
    """A design with no limits on loads, whose towers cost 1 for each metre of height."""
    prices = np.array(heights_m)
    towers = (
        TowerType("S", "suspension", 0, heights_m, tuple(prices)),
        TowerType("T", "tension", 90, heights_m, tuple(prices + 30)),
    )
    return replace(STRUNG, towers=towers, **{"min_span_m": 100, "max_span_m": 600, **changes})


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 11, 14, 15, 18, 19, 21, 23, 25, 28, 36])
def test_equals_brute_force_with_every_rule(seed, monkeypatch):
    """The seeds are those whose enumeration is quick."""
    monkeypatch.setattr(spotter, "FINENESS", 1)
    site, design, line = short_case(STRUNG, seed)
    counts = step_counts(design, np.hypot(*np.diff(line, axis=0).T), 1)
    (layout,) = spot_buildable(site, design, [line], Progress())
    cost = np.inf if layout is None else layout.cost
    expected = Enumeration(site, design).cheapest_on_stations(line, counts)
    if cost != pytest.approx(expected, abs=0.03):
        # A row is accepted if it passes the check, which allows 5 cm.
        assert Enumeration(site, design, 0.06).cheapest_on_stations(line, counts) - 0.03 <= cost < expected


@pytest.mark.parametrize(("span_m", "assumed_m", "level"), [(190, 500, 1), (550, 250, 0)])
def test_one_span_gets_the_height_that_its_own_wire_needs(span_m, assumed_m, level):
    """The lower height lies between what the real wire and the assumed one need."""
    sags_m = [level_sag_m(STRUNG, span_m, ruling_m) for ruling_m in (span_m, assumed_m)]
    low_m = STRUNG.ground_clearance_m + sum(sags_m) / 2
    design = assuming(two_types((low_m, low_m + 4), min_span_m=span_m * 0.6, design_span_m=span_m), assumed_m)
    line = path([100, 1000], [span_m], [])
    for layout in (
        *spot_lines(flat_site(), design, [line], Progress()),
        price_as_built(flat_site(), design, line, Progress()),
        spot_classic(flat_site(), design, line, Progress()),
    ):
        assert layout.buildable
        assert layout.height_m.max() == low_m + 4 * level


def test_a_long_span_that_clears_only_as_a_section_of_its_own_gets_two_tension_towers():
    line = path([100, 1000], [1760], [])
    zones = np.zeros((100, 400), np.uint8)
    zones[:, 36:62] = 2
    height_m = STRUNG.ground_clearance_m + level_sag_m(STRUNG, 530, 530) + 0.25
    design = two_types((height_m,))
    (layout,) = spot_buildable(replace(flat_site(), zones=zones), design, [line], Progress())
    longest = layout.span_m.argmax()
    assert layout.tension[longest : longest + 2].all()
    assert recheck(flat_site(), design, layout)[0] == 0

    xy = path([100, 1000], [200, 200, 530, 200, 200], [0, 0, 0, 0])
    assert price_as_built(flat_site(), design, xy, Progress()).types == ("T", "S", "T", "T", "S", "T")
    known = {2: Known(design.towers[0])}
    assert rules_of(price_as_built(flat_site(), design, xy, Progress(), known)) == ["ground clearance"]


@pytest.mark.parametrize(("angle_deg", "name"), [(0.5, "S"), (12, "T")])
def test_a_turn_that_swings_the_string_too_far_gets_a_tension_tower(angle_deg, name):
    towers = (tower("S", "suspension", 15, 40, 500, 0, 900), tower("T", "tension", 90, 70, 500, -900, 900))
    design = replace(STRUNG, towers=towers)
    line = path([100, 1000], [300, 300], [angle_deg])
    (layout,) = spot_buildable(flat_site(), design, [line], Progress())
    assert layout.types[1] == name
    assert (0, layout.cost) == pytest.approx(Enumeration(flat_site(), design).best(line))


def long_case(seed):
    random = np.random.default_rng(seed)
    site = wooded_site(random, random.uniform(3, 14), (250, 400))
    design = replace(STRUNG, min_span_m=130, max_section_m=random.choice([1500, 5000]))
    line = path([300, 2500], random.uniform(200, 1800, 5), random.choice([0.5, -1.9, 8, -25], 4), 10)
    clear_vertices(site, line)
    return site, design, line


def same(first, second, step=1):
    return (
        np.array_equal(first.xy, second.xy[::step])
        and first.types == second.types[::step]
        and np.array_equal(first.height_m, second.height_m[::step])
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_long_line_keeps_every_rule_and_depends_on_nothing_but_itself(seed):
    site, design, line = long_case(seed)
    _, layout, backwards = spot_lines(site, design, [line[:4], line, line[::-1]], Progress())
    assert recheck(site, design, layout) == (0, pytest.approx(layout.cost))
    assert same(layout, backwards, -1)
    assert same(layout, spot_buildable(site, design, [layout.vertices], Progress())[0])
    built = price_as_built(site, design, layout.xy, Progress())
    assert built.buildable
    assert layout.cost * 0.98 <= built.cost <= layout.cost + 1e-6
    classic = spot_classic(site, design, line, Progress())
    assert recheck(site, design, classic)[0] == len(classic.breaches)
    assert not classic.buildable or layout.cost <= classic.cost


@pytest.mark.parametrize(
    ("lengths_m", "barred_m", "rules"),
    [([900, 60, 900], 0, ["short span"]), ([2400], 900, ["forbidden zone"])],
)
def test_a_line_that_cannot_be_built_has_one_named_breach(lengths_m, barred_m, rules):
    zones = np.zeros((100, 400), np.uint8)
    zones[:, 40 : 40 + barred_m // 20] = 2
    site = replace(flat_site(), zones=zones)
    line = path([100, 1000], lengths_m, [10, -10][: len(lengths_m) - 1])
    assert spot_buildable(site, STRUNG, [line], Progress()) == [None]
    assert rules_of(spot_lines(site, STRUNG, [line], Progress())[0]) == rules


def test_many_heights_cost_no_more_than_a_few_of_them():
    site = profile_site([0, 900, 1500, 2300, 8000], [100, 130, 95, 120, 100])
    line = path([100, 1000], [3000], [])
    few, many = (
        spot_buildable(site, two_types(tuple(np.linspace(16, 34, count))), [line], Progress())[0] for count in (4, 13)
    )
    assert many.cost < few.cost


def test_a_format_1_conductor_is_spotted_on_its_real_wire():
    site, design, line = long_case(7)
    conductor = replace(ZEBRA, diameter_mm=None, creep_k=0)
    design = two_types((20.0, 26.0, 32.0), format=1, conductor=conductor, weather=(), insulator=None, outer_phase_m=0)
    (layout,) = spot_buildable(site, assuming(design, 550), [line], Progress())
    assert recheck(site, design, layout) == (0, pytest.approx(layout.cost))


def test_the_blown_wire_is_kept_from_trees_and_inside_the_right_of_way():
    """The trees stand from 10 m beside the centre line, so only a blown wire comes near them."""
    breeze = WeatherCase("breeze", 15, wind_pa=300, blow_out=True)
    design = two_types((18.0, 26.0, 34.0), weather=(breeze,), outer_phase_m=4, side_clearance_m=3)
    trees_m = np.zeros((100, 400), np.float32)
    trees_m[48] = 16
    site = flat_site(obstacles=trees_m)
    line = path([100, 1010], [2000], [])
    (in_the_open,) = spot_buildable(flat_site(), design, [line], Progress())
    known = {place: Known(height_m=height_m) for place, height_m in enumerate(in_the_open.height_m)}
    assert set(rules_of(price_as_built(site, design, in_the_open.xy, Progress(), known))) == {"side clearance"}

    (beside_trees,) = spot_buildable(site, design, [line], Progress())
    assert beside_trees.side_clearance_m.min() >= 2.95
    assert price_as_built(site, design, beside_trees.xy, Progress()).buildable
    assert spot_classic(site, design, line, Progress()).buildable

    width_m = in_the_open.width_m.max() - 4
    (narrow,) = spot_buildable(flat_site(), replace(design, right_of_way_m=width_m), [line], Progress())
    assert narrow.width_m.max() <= width_m


@pytest.mark.parametrize("seed", range(45, 55))
def test_no_other_types_or_heights_on_the_same_positions_make_a_short_line_cheaper(seed):
    design = assuming(replace(CATALOGUE, conductor=ZEBRA), 350)
    random = np.random.default_rng(seed)
    site = hilly_site(random, 25)
    line = path([300, 1500], random.uniform(500, 1200, 2), [12], 10)
    clear_vertices(site, line)
    (layout,) = spot_buildable(site, design, [line], Progress())
    assert layout.cost <= price_as_built(site, design, layout.xy, Progress()).cost + 1e-6
