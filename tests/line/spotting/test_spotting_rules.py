"""Each rule on ground where the answer can be seen by eye."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, flat_site, path, profile_site, recheck, rules_of, site_of

from towerline.core.errors import Cancelled, InputError
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import Known, price_as_built
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.progress import Progress

VALLEY = [0, 500, 1100, 1700, 8000], [330, 330, 100, 330, 330]


def spot(site, design, line):
    return spot_lines(site, design, [np.asarray(line, float)], Progress())[0]


def east(length_m):
    return path([100, 1010], [length_m], [])


def test_level_ground_takes_the_fewest_towers_evenly_spaced():
    # A tower of 24 m spans 445 m.
    layout = spot(flat_site(), ONE_HEIGHT, east(4000))
    assert layout.types == ("T", *"S" * 8, "T")
    assert layout.span_m == pytest.approx(4000 / 9, abs=0.01)
    assert layout.cost == pytest.approx(2 * 68.3 + 8 * 50.2 + 0.1 * 9 * 3200 * np.sinh(4000 / 9 / 3200))


@pytest.mark.parametrize(("turn_deg", "name"), [(1.9, "S"), (2.1, "T30"), (30, "T30"), (45, "T60"), (-89, "T90")])
def test_a_bend_takes_the_cheapest_class_that_allows_it(turn_deg, name):
    layout = spot(flat_site(), CATALOGUE, path([100, 1010], [380, 380], [turn_deg]))
    assert (layout.types, layout.bends, layout.buildable) == (("T60", name, "T60"), 1, True)


def test_a_vertex_in_line_needs_no_tower():
    assert len(spot(flat_site(), ONE_HEIGHT, [[100, 1000], [130, 1000], [130, 1000], [500, 1000]]).xy) == 2


def test_a_tension_tower_ends_a_section():
    layout = spot(flat_site(), replace(ONE_HEIGHT, max_section_m=1500), east(4000))
    assert layout.tension.sum() == 4
    assert np.diff(layout.chainage_m[layout.tension]).max() <= 1500.001


def test_a_tension_tower_cures_uplift_in_a_valley():
    site = profile_site(*VALLEY)
    design = replace(ONE_HEIGHT, catenary_cold_m=2300)
    assert spot(site, ONE_HEIGHT, east(2000)).tension.sum() == 2
    layout = spot(site, design, east(2000))
    assert layout.buildable and layout.tension.sum() > 2
    assert recheck(site, design, layout)[0] == 0


def test_the_published_height_limit():
    site = profile_site([0, 2000], [100, 700])
    assert np.diff(spot(site, ONE_HEIGHT, east(1800)).top_m).max() > 100
    layout = spot(site, replace(ONE_HEIGHT, max_height_difference_m=70), east(1800))
    assert layout.buildable and len(layout.span_m) == 8
    assert np.diff(layout.top_m).max() <= 70.005


def test_taller_towers_span_ground_that_takes_none():
    site = flat_site()
    site.zones[:, 25:51] = 2
    layout = spot(site, CATALOGUE, east(1320))
    assert layout.buildable and layout.span_m[1] >= 520 and layout.height_m[1:3].min() > 21
    assert rules_of(spot(site, ONE_HEIGHT, east(1320))) in (["ground clearance"], ["forbidden zone"])


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_wall_one_cell_thick_is_one_breach(diagonal):
    site = flat_site()
    site.zones[np.arange(100), 50 + diagonal * np.arange(100)] = 1
    # Through the very corner where two cells of the diagonal meet.
    line = np.array([[1300.0, 300.0], [2800.0, 1800.0]]) if diagonal else east(2000)
    assert spot_buildable(site, ONE_HEIGHT, [line], Progress()) == [None]
    assert rules_of(spot(site, ONE_HEIGHT, line)) == ["forbidden zone"]


def test_a_ridge_one_cell_wide_is_cleared():
    ground_m = np.full((100, 400), 100.0)
    ground_m[:, 15] = 112
    site = site_of(ground_m)
    layout = spot(site, ONE_HEIGHT, east(420))
    assert len(layout.xy) == 3 and recheck(site, ONE_HEIGHT, layout)[0] == 0


@pytest.mark.parametrize(
    ("lengths_m", "turns_deg", "rules"),
    [
        ([800, 800], [120], ["angle"]),
        ([800, 3, 800], [20, 20], ["short span"]),
        ([0.5], [], ["short span"]),
        ([800, 500], [180], ["angle"]),
    ],
)
@pytest.mark.parametrize("method", [spot, lambda *given: spot_classic(*given, Progress())], ids=["cheapest", "classic"])
def test_what_no_tower_can_avoid_is_marked_once(method, lengths_m, turns_deg, rules):
    assert rules_of(method(flat_site(), CATALOGUE, path([1000, 500], lengths_m, turns_deg))) == rules


def test_a_ring_is_the_same_whichever_way_it_is_drawn():
    ring = np.array([[500, 500], [500, 600], [500, 1500], [1900, 900], [400, 100], [500, 500]], float)
    ring[[1, 2], 0] = 410, -400
    ring += [1000, 100]
    layout = spot(flat_site(), ONE_HEIGHT, ring)
    assert np.array_equal(spot(flat_site(), ONE_HEIGHT, layout.vertices[::-1]).xy[::-1], layout.xy)


def test_a_line_of_no_length_is_refused():
    with pytest.raises(InputError, match="no length"):
        spot(flat_site(), ONE_HEIGHT, [[100, 100], [100, 100]])


def test_cancel():
    with pytest.raises(Cancelled):
        spot_lines(flat_site(), CATALOGUE, [east(4000)], Progress(is_cancelled=lambda: True))


def test_classic_towers_stand_a_design_span_apart():
    layout = spot_classic(flat_site(), ONE_HEIGHT, path([100, 300], [5833, 1000], [1]), Progress())
    assert layout.span_m == pytest.approx([400] * 14 + [233, 400, 400, 200])
    assert layout.chainage_m[layout.tension] == pytest.approx([0, 4800, 5833, 6833])


def test_classic_moves_a_tower_only_as_far_as_it_must():
    # A wire from 400 to 800 m would hang 11.5 m above the level, and 6.5 m above this bank.
    site = profile_site([0, 670, 690, 710, 730, 8000], [100, 100, 105, 105, 100, 100])
    layout = spot_classic(site, ONE_HEIGHT, east(1600), Progress())
    assert layout.buildable and layout.span_m[0] == pytest.approx(400) and layout.span_m[1] < 400
    longer = layout.xy[1:3] + [[0, 0], [10, 0]]
    assert rules_of(price_as_built(site, ONE_HEIGHT, longer, Progress())) == ["ground clearance"]


def test_classic_keeps_to_its_range_of_spans_and_to_one_height():
    layout = spot_classic(flat_site(), replace(CATALOGUE, min_span_m=20), east(1650), Progress())
    assert layout.span_m.min() >= 160 - 0.01 and set(layout.height_m) == {21}


def test_classic_extends_a_tower_before_it_breaks_a_rule():
    site = flat_site()
    site.zones[:, 25:51] = 2
    layout = spot_classic(site, CATALOGUE, east(2000), Progress())
    assert layout.buildable and 1 <= (layout.height_m > 21).sum() <= 2


def test_as_built_takes_the_cheapest_heights_that_clear():
    layout = price_as_built(flat_site(), CATALOGUE, path([100, 300], [300, 430, 300], [0, 0]), Progress())
    assert layout.buildable and sorted(layout.height_m) == [21, 21, 21, 27]


def test_as_built_marks_each_rule_where_it_is_broken():
    suspension = CATALOGUE.towers[0]
    site = profile_site([0, 710, 810, 910, 8000], [100, 100, 70, 100, 100])
    line = path([110, 300], [100, 300, 300, 300, 700], [0, 0, 0, 5])
    known = {vertex: Known(suspension, 21.0) for vertex in (0, 1, 2, 3, 4)} | {5: Known(None, 22.0)}
    layout = price_as_built(site, replace(CATALOGUE, max_section_m=1500), line, Progress(), known)
    assert [sorted(each.rule.name for each in layout.breaches if each.tower == tower) for tower in range(6)] == [
        ["long section", "short span", "terminal"],
        [],
        ["ground clearance"],
        ["ground clearance", "uplift"],
        ["angle", "ground clearance", "long span"],
        ["height"],
    ]
