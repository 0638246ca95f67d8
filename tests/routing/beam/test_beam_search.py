"""The beam search for cheap lines, against closed forms, brute force and the exact spotter."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, site_of
from routing_cases import (
    ENDS,
    NO_GANTRIES,
    beam_lines,
    cell_centres,
    costs_of,
    exact_ground,
    guide_of,
    level_site,
    no_zones,
    varied_site,
)

from towerline.core.line.design.line_design import CrossingRule
from towerline.core.progress import Progress
from towerline.core.routing.beam.cost_to_go import CostToGo
from towerline.core.routing.pricing.bend_prices import BendPrices
from towerline.core.routing.pricing.leg_prices import Pricer
from towerline.core.shapes import Shapes

LEVEL_SPAN_M = 3200 * np.arccosh(1 + 15.5 / 1600)
PER_M = 0.1 + 50.2 / LEVEL_SPAN_M


def cost_to_go_on_level_ground(goal):
    return CostToGo(guide_of(level_site()), goal, LEVEL_SPAN_M, PER_M * LEVEL_SPAN_M)


def test_on_level_garound_the_cost_to_go_is_in_proportion_to_distance_on_every_bearing():
    goal = 1234 + 2345j
    points = np.random.default_rng(0).uniform(0, 4000, (300, 2)) @ [1, 1j]
    cost_to_go = cost_to_go_on_level_ground(goal)
    far = np.abs(points - goal) > 1000
    assert cost_to_go(points) == pytest.approx(PER_M * np.abs(points - goal), rel=1e-4)
    assert np.exp(1j * cost_to_go.downhill(points[far])) == pytest.approx(
        ((goal - points) / np.abs(goal - points))[far], abs=0.02
    )


def test_the_cost_to_go_learns_the_least_that_lines_have_cost():
    goal = 500 + 500j
    points = np.random.default_rng(0).uniform(0, 4000, (4000, 2)) @ [1, 1j]
    cost_to_go = cost_to_go_on_level_ground(goal)
    for excess in (70, 40, 90):
        cost_to_go.learn(points, PER_M * np.abs(points - goal) + excess)
    assert cost_to_go(points) == pytest.approx(PER_M * np.abs(points - goal) + 40, abs=1)


def test_level_ground_gives_the_straight_line():
    assert any(np.array_equal(line, ENDS) for line in beam_lines(level_site()))


@pytest.mark.parametrize("seed", range(3))
def test_no_line_with_one_bend_on_a_fine_lattice_is_cheaper(seed):
    site = varied_site(seed, 20)
    ground = exact_ground(site, ONE_HEIGHT)
    bend = np.mgrid[700:3400:60.0, 1300:2700:40.0].reshape(2, -1).T
    first, last = (np.tile(end, (len(bend), 1)) for end in ENDS)
    legs = (
        Pricer(ground, ONE_HEIGHT, NO_GANTRIES).price(*ends, Progress()).values
        for ends in ((first, bend), (bend, last))
    )
    best = np.argmin(sum(legs, BendPrices(ground, ONE_HEIGHT).values(bend))[:, 0])
    (rival,) = costs_of(site, [np.array([ENDS[0], bend[best], ENDS[1]])])
    assert min(costs_of(site, beam_lines(site, width=4000))) <= rival * 1.002


@pytest.mark.parametrize("design", [ONE_HEIGHT, CATALOGUE])
@pytest.mark.parametrize("seed", range(2))
def test_every_line_can_be_built_among_hills_thin_walls_and_a_road_to_cross(design, seed):
    road = Shapes([np.array([[0.0, 1500.0], [4000.0, 2500.0]])])
    site = varied_site(seed, crossings={"roads": road})
    design = replace(design, crossings={"roads": CrossingRule(11, 40, 45)})
    site.zones[np.arange(85, 115), np.arange(60, 90)] = site.zones[90:120, 140] = 1
    lines = beam_lines(site, design)
    assert len(lines) >= 4
    assert all(np.array_equal(line[[0, -1]], ENDS) for line in lines)
    assert np.isfinite(costs_of(site, lines, design)).all()


def test_a_line_along_the_edge_of_the_grid_stays_on_it():
    zones = no_zones()
    zones[3:, 90:110] = 1
    site = level_site(zones)
    ends = [[300, 3700], [3700, 3700]]
    lines = beam_lines(site, ends=ends)
    assert lines
    assert np.isfinite(costs_of(site, lines)).all()


def test_a_ridge_that_no_span_clears_ends_the_search_with_no_line():
    x, _ = cell_centres()
    site = site_of(np.where(abs(x - 2000) < 100, 400.0, 100.0), 2 * (abs(x - 2000) < 140).astype(np.uint8))
    assert beam_lines(site, width=200) == []
