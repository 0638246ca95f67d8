"""What the search returns, on sites small enough to know the answer."""

import random
from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, site_of, under
from routing_cases import ENDS, assert_buildable, cell_centres, find, level_site, no_zones, values_of, varied_site, walk

from towerline.core.errors import Cancelled
from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.objectives import COST
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.progress import Progress
from towerline.core.routing.front import final_routes
from towerline.core.shapes import Shapes


def test_level_ground_alone_gives_the_straight_line_with_the_fewest_towers():
    front = find(level_site())
    length_m = np.hypot(*(ENDS[1] - ENDS[0]))
    longest_m = 3200 * np.arccosh(1 + 15.5 / 1600)
    spans = np.ceil(length_m / longest_m)
    wire_m = spans * 3200 * np.sinh(length_m / spans / 3200)
    (route,) = front.routes
    assert (front.objectives, route.label, route.corridor, route.layout.bends) == ((COST,), "cheapest", 1, 0)
    assert route.layout.cost == pytest.approx(2 * 68.3 + (spans - 1) * 50.2 + 0.1 * wire_m, abs=0.02)


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize(("design", "seed"), [(ONE_HEIGHT, 1), (ONE_HEIGHT, 2), (CATALOGUE, 3)])
def test_a_front_is_buildable_undominated_labelled_and_priced_as_the_spotter_prices_it(design, seed, classic):
    site = varied_site(seed)
    front = find(site, design, seed=seed, classic=classic, bends=2 * classic, population=12 if classic else 6)
    assert_buildable(site, design, front)
    values = values_of(front)
    assert 2 <= len(values) <= 8
    assert ((values[:, None] <= values).all(axis=2).sum(axis=0) == 1).all()
    assert (np.diff(values[:, 0]) >= 0).all()
    for index, label in zip(values.argmin(axis=0), ("cheapest", "least impact", "best access")):
        assert [label in route.label for route in front.routes] == [at == index for at in range(len(values))]
    assert sum("balanced" in route.label for route in front.routes) == 1
    assert len(front.history) == 3
    again = spot_lines(site, design, [route.layout.vertices for route in front.routes], Progress())
    assert np.allclose([list(each.objectives.values()) for each in again], values, rtol=1e-9)
    if classic:
        assert {int((route.layout.angle_deg > 0).sum()) for route in front.routes} == {2}


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("behind", [False, True])
def test_a_wall_one_cell_thick_is_passed_only_at_its_gap(diagonal, behind):
    row, column = np.indices((200, 200))
    # A square or a diamond around the start. The diamond's cells touch only at their corners.
    down = np.abs(row - 100)
    right = np.abs(column - 70)
    wall = (down + right == 45) if diagonal else (np.maximum(down, right) == 35)
    gap = wall & (np.abs(row - 80) <= 2) & ((column < 70) if behind else (column > 70))
    site = level_site((wall & ~gap).astype(np.uint8))
    ends = [[1410, 1990], [3700, 1500]]
    front = find(site, terminals=ends)
    assert_buildable(site, ONE_HEIGHT, front, ends)
    nearest_m = np.linalg.norm(walk(front.routes[0].layout)[:, None] - site.grid.centre(*np.nonzero(gap)), axis=2).min()
    assert nearest_m < 15


def test_the_least_impact_route_avoids_a_zone_of_very_high_impact_that_the_cheapest_crosses():
    x, y = cell_centres()
    site = level_site(impact=np.where((abs(x - 2000) < 300) & (abs(y - 2000) < 700), 1000, 0.1).astype(np.float32))
    front = find(site)
    worst = [under(site, site.impact, walk(route.layout)).max() for route in front.routes]
    assert "least impact" in front.routes[-1].label
    assert (worst[0], worst[-1]) == (1000, np.float32(0.1))
    around_the_corners_km = 2 * np.hypot(1.19, 0.7) + 0.6
    assert values_of(front)[:, 1].min() == pytest.approx(0.1 * around_the_corners_km, rel=0.04)


def test_both_sides_of_an_obstacle_are_returned_as_corridors():
    x, y = cell_centres()
    zones = ((abs(x - 2000) < 600) & (y > 1000) & (y < 3200)).astype(np.uint8)
    front = find(level_site(zones, impact=np.where(y < 2000, 1, 0.2).astype(np.float32)), max_routes=4)
    sides = {(route.corridor, bool(route.layout.xy[:, 1].mean() > 2000)) for route in front.routes}
    assert sides == {(1, False), (2, True)}


def test_the_seed_alone_decides_the_result():
    site = varied_site(4)
    state = (random.getstate(), np.random.get_state()[1].tolist())
    first, other = (values_of(find(site, seed=seed)) for seed in (7, 8))
    classic = [values_of(find(site, classic=True, bends=2)) for _ in range(2)]
    assert np.array_equal(values_of(find(site, seed=7)), first)
    assert np.array_equal(*classic)
    assert not np.array_equal(first, other)
    assert state == (random.getstate(), np.random.get_state()[1].tolist())


@pytest.mark.parametrize("classic", [False, True])
def test_a_tower_stands_on_each_waypoint_in_order(classic):
    site = varied_site(5, 4)
    terminals = np.array([ENDS[0], [2810, 3210], [1210, 810], ENDS[1]])
    site.zones[site.grid.cell(terminals)] = 0
    front = find(site, terminals=terminals, classic=classic, bends=4 * classic)
    assert_buildable(site, ONE_HEIGHT, front)
    for route in front.routes:
        apart_m = np.linalg.norm(route.layout.xy[:, None] - terminals, axis=2)
        assert apart_m.min(axis=0).max() < 1e-6
        assert (np.diff(apart_m.argmin(axis=0)) > 0).all()


def test_a_turn_too_sharp_for_any_tower_is_spread_around_its_waypoint():
    site = level_site()
    terminals = [[500, 1700], [3000, 2000], [500, 2300]]
    assert_buildable(site, CATALOGUE, find(site, CATALOGUE, terminals), terminals)


@pytest.mark.parametrize(("design", "most"), [(ONE_HEIGHT, 1), (ONE_HEIGHT, 3), (CATALOGUE, 2)])
def test_no_route_has_more_bends_than_allowed(design, most):
    site = varied_site(6)
    site.zones[80:120, 90:110] = 1
    front = find(site, design, bends=most)
    assert_buildable(site, design, front)
    assert max(route.layout.bends for route in front.routes) == most


def test_an_initial_route_is_scored_and_the_front_is_never_worse():
    site = varied_site(7)
    good = find(site, generations=6).routes[0].layout
    short_and_broken = np.array([[900.0, 2500.0], [950.0, 2500.0], [2500.0, 2400.0]])
    front = find(site, initial=[good.vertices, short_and_broken], population=2, generations=0, seed=2)
    assert [layout.buildable for layout in front.initial] == [True, False]
    assert front.initial[0].cost == pytest.approx(good.cost)
    assert front.routes[0].layout.cost <= good.cost + 1e-9
    assert_buildable(site, ONE_HEIGHT, front)


def test_crossing_rules_hold_on_every_route():
    design = replace(CATALOGUE, crossings={"roads": CrossingRule(11, 40, 45)})
    road = Shapes([np.array([[0.0, 1500.0], [4000.0, 2500.0]])])
    front = find(level_site(access=road, crossings={"roads": road}), design)
    for route in front.routes:
        side_m = (route.layout.xy - [0, 1500]) @ (np.array([-1, 4]) / np.hypot(1, 4))
        over = side_m[:-1] * side_m[1:] < 0
        assert np.abs(side_m).min() >= 40 - 1e-3
        assert over.any()
        assert (np.abs(np.diff(side_m))[over] / route.layout.span_m[over] >= np.sin(np.radians(45)) - 1e-4).all()


def test_a_pass_that_no_guide_path_sees_is_found():
    """No tower may stand on the ridge, and no span clears it but at one notch, far from the straight line."""
    x, y = cell_centres()
    ridge = (abs(x - 2000) < 100) & (abs(y - 3700) > 60)
    site = site_of(np.where(ridge, 400.0, 100.0), 2 * (abs(x - 2000) < 140).astype(np.uint8))
    ends = [[1000, 500], [3000, 500]]
    assert_buildable(site, ONE_HEIGHT, find(site, terminals=ends, population=2), ends)


@pytest.mark.parametrize("initial", [[], [np.array([ENDS[0], [2010, 3710], ENDS[1]])]])
def test_beaten_routes_stand_in_when_the_exact_spotter_turns_down_the_best(monkeypatch, initial):
    site = varied_site(2)
    site.zones[70:130, 98:102] = 1
    best = find(site, initial=initial, objectives=[COST]).routes[0].layout

    def stricter(*arguments):
        return [None if each and each.cost <= best.cost else each for each in spot_buildable(*arguments)]

    monkeypatch.setattr(final_routes, "spot_buildable", stricter)
    front = find(site, initial=initial, objectives=[COST])
    assert_buildable(site, ONE_HEIGHT, front)
    assert best.cost < front.routes[0].layout.cost < best.cost * 1.2


def test_a_design_with_no_prices_still_gives_routes():
    free = tuple(replace(tower, costs=(0.0,)) for tower in ONE_HEIGHT.towers)
    design = replace(ONE_HEIGHT, towers=free, conductor_cost_per_m=0.0)
    site = level_site(no_zones())
    assert_buildable(site, design, find(site, design))


def test_tension_towers_need_not_share_a_height_with_suspension_towers():
    site = varied_site(1)
    (suspension, tension) = ONE_HEIGHT.towers
    design = replace(ONE_HEIGHT, towers=(suspension, replace(tension, heights_m=(23.9,))))
    (straight,) = spot_lines(site, design, [ENDS], Progress())
    assert straight.buildable
    assert find(site, design).routes[0].layout.cost <= straight.cost


def test_the_cheapest_route_is_kept_where_nearly_all_ground_has_no_impact():
    x, y = cell_centres()
    site = level_site(impact=((abs(x - 2000) < 40) & (abs(y - 2000) < 40)).astype(np.float32))
    front = find(site, population=12)
    assert (front.routes[0].layout.bends, front.routes[-1].layout.objectives["impact"]) == (0, 0)


def test_free_towers_and_costly_wire_give_the_straight_line():
    free = tuple(replace(tower, costs=(0.0,)) for tower in ONE_HEIGHT.towers)
    design = replace(ONE_HEIGHT, towers=free, conductor_cost_per_m=1e5)
    assert find(level_site(), design).routes[0].layout.length_km == pytest.approx(2.98, abs=0.002)


def test_a_single_route_is_not_labelled_best_in_what_others_do_better():
    assert [route.label for route in find(varied_site(1), max_routes=1).routes] == ["cheapest"]


@pytest.mark.parametrize("classic", [False, True])
def test_terminals_one_span_apart(classic):
    assert len(find(level_site(), terminals=[[500, 500], [670, 500]], classic=classic).routes[0].layout.xy) == 2


def test_cancel_stops_the_search():
    fractions = []
    with pytest.raises(Cancelled):
        find(varied_site(8), progress=Progress(fractions.append, lambda: max(fractions, default=0) > 0.2))
    assert max(fractions) < 0.6
