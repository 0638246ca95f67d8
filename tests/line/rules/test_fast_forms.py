"""Each fast form that the route search uses, against the exact form beside it, on seeded random ground."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, hilly_site, vertex_m

from towerline.core.line.assess import assess
from towerline.core.line.catenary import wire_rise_m
from towerline.core.line.design.line_design import TowerType
from towerline.core.line.objectives import Scoring, from_stations
from towerline.core.line.rules import loads
from towerline.core.line.rules.clearance_sampled import SAFETY_M, Catenaries, equal_towers_height_m, sampled_floor_m
from towerline.core.line.terrain.ground import bilinear_fast, ground_at
from towerline.core.line.wire import wire_on
from towerline.core.routing.pricing.levels import Levels

SEEDS = range(5)


def random_spans(random, count):
    """The starts and ends of spans of 200 to 550 m, well inside a site of 4 km."""
    starts = random.uniform(700, 3300, (count, 2))
    heading = random.uniform(0, 2 * np.pi, count)
    return starts, starts + random.uniform(200, 550, (count, 1)) * np.c_[np.cos(heading), np.sin(heading)]


def stations(starts, ends, steps):
    return starts + np.linspace(0, 1, steps + 1)[:, None, None] * (ends - starts)


def clearance_m(site, start, end, near_height_m, far_height_m):
    tower = TowerType("T", "tension", 180, (24.0,), (1.0,))
    heights_m = np.array([near_height_m, far_height_m], float)
    return assess(site, ONE_HEIGHT, np.array([start, end]), [tower, tower], heights_m).clearance_m[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_fast_bilinear_ground_is_the_exact_ground_up_to_the_edge_of_the_grid(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 40)
    xy = np.vstack([random.uniform(0.01, 3999.99, (2000, 2)), [[0.01, 0.01], [3999.99, 3999.99], [5, 3995]]])
    row, column = site.grid.position(xy)
    fast_m = bilinear_fast(np.pad(site.ground_m, 1, "edge"), row.astype(np.float32), column.astype(np.float32))
    assert fast_m == pytest.approx(ground_at(site, xy), abs=SAFETY_M / 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_wire_with_a_given_w_is_the_catenary_through_that_point(seed):
    random = np.random.default_rng(seed)
    step_m = random.uniform(10, 25, 50)
    rise_m = random.uniform(-150, 150, 50)
    wires = Catenaries(ONE_HEIGHT.catenary_hot_m, step_m, 24)
    w = wires.w(23, rise_m.astype(np.float32))
    expected_m = wire_rise_m(wires.span_m, 24 * step_m, rise_m, ONE_HEIGHT.catenary_hot_m)
    assert wires.rise_m(slice(None), w) == pytest.approx(expected_m, abs=SAFETY_M / 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lowest_wire_over_the_sampled_floor_just_keeps_the_exact_clearance(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 12)
    starts, ends = random_spans(random, 40)
    steps = 24
    ground_m = ground_at(site, stations(starts, ends, steps)).astype(np.float32)
    floor_m = sampled_floor_m(ONE_HEIGHT, ground_m, SAFETY_M, with_crests=True)
    top_m = ground_m[0] + 30
    wires = Catenaries(ONE_HEIGHT.catenary_hot_m, np.hypot(*(ends - starts).T) / steps, steps)
    clearing_w = wires.w(slice(None), floor_m[1:] - top_m).max(axis=0)
    far_heights_m = top_m + wires.rise_m(steps - 1, clearing_w) - ground_m[-1]
    exact_m = np.array([clearance_m(site, *span, 30, far_m) for *span, far_m in zip(starts, ends, far_heights_m)])
    spare_m = exact_m - ONE_HEIGHT.ground_clearance_m
    # The allowance for unseen crests errs on the safe side.
    assert -0.05 <= spare_m.min() <= spare_m.max() <= 0.3


@pytest.mark.parametrize("seed", SEEDS)
def test_two_towers_of_the_height_from_the_parabola_have_about_the_exact_clearance(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 12)
    starts, ends = random_spans(random, 40)
    ground_m = ground_at(site, stations(starts, ends, 28))
    share = np.linspace(0, 1, 29)[:, None]
    rise_m = ground_m[-1] - ground_m[0]
    span_m = np.hypot(*(ends - starts).T)
    above_chord_m = ground_m - ground_m[0] - share * rise_m
    heights_m = equal_towers_height_m(ONE_HEIGHT, above_chord_m, share, span_m, np.hypot(span_m, rise_m))
    exact_m = [clearance_m(site, *span, height_m, height_m) for *span, height_m in zip(starts, ends, heights_m)]
    assert exact_m == pytest.approx([ONE_HEIGHT.ground_clearance_m] * 40, abs=0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_trapezoid_rule_on_stations_is_near_the_exact_integral_for_legs_of_different_lengths(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 12)
    scoring = Scoring(replace(site, impact=site.ground_m - site.ground_m.min() + 5))
    (term,) = scoring.line_terms
    starts, ends = random_spans(random, 40)
    counts = random.integers(20, 40, 40)
    share = np.minimum(np.arange(40)[:, None] / counts, 1)
    at_stations = term.source[site.grid.cell(starts + share[..., None] * (ends - starts))]
    fast = from_stations(term, at_stations, counts, np.hypot(*(ends - starts).T) / counts)
    assert fast == pytest.approx(scoring.along_legs(term, starts, ends), rel=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_pays_for_a_stronger_tower_exactly_where_the_check_finds_uplift(seed):
    random = np.random.default_rng(seed)
    span_m = random.uniform(160, 600, 60)
    rise_m = random.normal(0, 40, 60)
    level = random.integers(4, size=59)
    suspension, tension, *_ = CATALOGUE.towers
    types = [tension, *[suspension] * 59, tension]
    is_tension = np.array([tower.is_tension for tower in types])
    wire = wire_on(CATALOGUE, span_m)
    carried = loads.tower_loads(CATALOGUE, wire, span_m, rise_m, np.zeros(61), is_tension)
    found = list(loads.breaches(wire, types, carried))
    low_point_m = vertex_m(span_m, rise_m, CATALOGUE.catenary_cold_m)
    weight_m = span_m[:-1] - low_point_m[:-1] + low_point_m[1:]
    assert [breach.tower for breach in found] == (np.flatnonzero(weight_m < 0) + 1).tolist() != []
    assert [breach.measured for breach in found] == pytest.approx(weight_m[weight_m < 0])

    levels = Levels(CATALOGUE, rough=False)
    near_m, far_m = loads.used_at_ends_m(loads.load_limits(CATALOGUE), span_m, rise_m)
    used_m = (far_m[:, :-1] + near_m[:, 1:]).T
    expected = (weight_m < 0) * np.subtract(tension.costs, suspension.costs)[level]
    assert levels.load_surcharges(level, used_m) == pytest.approx(expected)
