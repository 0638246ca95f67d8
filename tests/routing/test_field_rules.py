"""The route search itself knows the rules on loads, width, obstacles and crossing prices, not only the last check."""

from dataclasses import replace

import numpy as np
import pytest
from limit_cases import LIMITED, STRUNG, wooded_site
from line_cases import ONE_HEIGHT, site_of, under
from routing_cases import (
    ENDS,
    assert_buildable,
    beam_lines,
    cell_centres,
    exact_ground,
    find,
    level_site,
    rough_ground,
    walk,
)

from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.spotting.spotter import spot_buildable
from towerline.core.progress import Progress
from towerline.core.routing.pricing.gantries import Gantries
from towerline.core.routing.pricing.leg_prices import Pricer
from towerline.core.shapes import Shapes

X, Y = cell_centres()
GROUNDS = (exact_ground, rough_ground)


def leg_costs(ground, site, design, legs):
    legs = np.asarray(legs, float)
    pricer = Pricer(ground(site, design), design, Gantries(design, ENDS))
    return pricer.price(legs[:, 0], legs[:, 1], Progress()).values[:, 0]


def points_of(line):
    return np.vstack([np.linspace(start, end, 500) for start, end in zip(line, line[1:])])


@pytest.mark.parametrize("design", [LIMITED, STRUNG], ids=["fixed catenary", "conductor"])
def test_the_close_price_of_a_leg_follows_the_spotters_under_every_rule(design):
    random = np.random.default_rng(0)
    site = wooded_site(random, 4, barred=0)
    starts = random.uniform(100, 1500, (25, 2))
    legs = np.stack([starts, starts + random.uniform(1200, 2300, (25, 2))], axis=1)
    close = leg_costs(exact_ground, site, design, legs)
    layouts = spot_buildable(site, design, list(legs), Progress())
    both = np.isfinite(close) & np.array([layout is not None for layout in layouts])
    assert both.sum() >= 0.85 * np.isfinite(close).sum() > 15
    # A leg's price leaves out its two end towers.
    exact = [layout.cost - layout.tower_cost[[0, -1]].sum() for layout, built in zip(layouts, both) if built]
    # The search picks types after it has placed the towers, so under such narrow limits it asks too much.
    assert 0.97 < close[both].sum() / sum(exact) < 1.15


@pytest.mark.parametrize("ground", GROUNDS)
def test_a_side_slope_costs_a_wide_line_what_the_uphill_phase_loses_in_clearance(ground):
    slope = site_of(100 + 0.5 * Y)
    leg = [[[300, 2000], [3700, 2000]]]
    wide = replace(ONE_HEIGHT, format=2, outer_phase_m=12)
    higher = replace(ONE_HEIGHT, ground_clearance_m=ONE_HEIGHT.ground_clearance_m + 0.5 * 12)
    assert leg_costs(ground, slope, wide, leg) > 1.1 * leg_costs(ground, slope, ONE_HEIGHT, leg)
    assert leg_costs(ground, slope, wide, leg) == pytest.approx(leg_costs(ground, slope, higher, leg), rel=0.03)


def test_the_route_and_the_beam_go_round_a_wood_that_no_tower_can_clear():
    wood = (abs(X - 2000) < 500) & (abs(Y - 2000) < 400)
    site = level_site(obstacles=np.where(wood, 30, 0).astype(np.float32))
    design = replace(ONE_HEIGHT, format=2, obstacle_clearance_m=4)
    front = find(site, design)
    assert_buildable(site, design, front)
    assert not under(site, wood, walk(front.routes[0].layout)).any()
    assert under(site, wood, points_of(beam_lines(site, design)[0])).mean() < 0.01


@pytest.mark.parametrize(("price", "crossings"), [(1, 1), (2000, 0)])
def test_the_route_goes_round_the_end_of_a_road_only_where_crossing_it_costs_more(price, crossings):
    road = Shapes([np.array([[2000.0, 1500.0], [2000.0, 2500.0]])])
    site = level_site(crossings={"roads": road})
    design = replace(ONE_HEIGHT, format=2, crossings={"roads": CrossingRule(9, 10, 30, cost=price)})
    front = find(site, design)
    layout = front.routes[0].layout
    assert len(layout.crossings) == crossings
    assert front.history[-1].lowest[0] == pytest.approx(layout.cost, rel=0.03)


@pytest.mark.parametrize("design", [LIMITED, STRUNG], ids=["fixed catenary", "conductor"])
def test_a_front_on_wooded_hills_keeps_every_rule_and_costs_what_the_search_expected(design):
    site = wooded_site(np.random.default_rng(1), 8)
    site.zones[site.grid.cell(ENDS)] = 0
    front = find(site, design)
    assert_buildable(site, design, front)
    assert front.history[-1].lowest[0] == pytest.approx(front.routes[0].layout.cost, rel=0.06)
