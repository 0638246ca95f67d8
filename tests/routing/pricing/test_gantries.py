"""Routes that end on a gantry lower than the other towers."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT
from routing_cases import (
    ENDS,
    assert_buildable,
    beam_lines,
    cell_centres,
    costs_of,
    exact_ground,
    find,
    level_site,
    no_zones,
    varied_site,
)

from towerline.core.line.design.line_design import TowerType
from towerline.core.progress import Progress
from towerline.core.routing.pricing.bend_prices import BendPrices
from towerline.core.routing.pricing.gantries import Gantries, without_gantries
from towerline.core.routing.pricing.leg_prices import Pricer

GANTRY = TowerType("G", "tension", 0, (12.0,), (60.0,), terminal=True)
LOW_ENDS, CATALOGUE_LOW_ENDS = (
    replace(design, towers=(*(replace(tower, terminal=False) for tower in design.towers), GANTRY))
    for design in (ONE_HEIGHT, CATALOGUE)
)
# On level ground, each side of the low point falls from its tower's top to the clearance.
GANTRY_SPAN_M = 1600 * (np.arccosh(1 + 3.5 / 1600) + np.arccosh(1 + 15.5 / 1600))


def priced(site, design, starts, ends, line_ends):
    pricer = Pricer(exact_ground(site, design), design, Gantries(design, line_ends))
    return pricer.price(starts, ends, Progress())


@pytest.mark.parametrize("backwards", [False, True])
def test_only_the_span_at_a_gantry_is_as_short_as_the_closed_form_says(backwards):
    near = np.tile(ENDS[0], (2, 1))
    legs = [near, near + [[GANTRY_SPAN_M - 3, 0], [GANTRY_SPAN_M + 3, 0]]][:: -1 if backwards else 1]
    assert priced(level_site(), LOW_ENDS, *legs, ENDS).tower_leg.tolist() == [1]
    assert priced(level_site(), LOW_ENDS, *legs, ENDS + 1).tower_leg.tolist() == []


def test_a_gantry_does_not_change_the_price_of_a_bend():
    bends = BendPrices(exact_ground(level_site(), LOW_ENDS), LOW_ENDS)
    assert bends.price + bends.surcharge(np.array([0, 30])) == pytest.approx([68.3, 68.3])
    assert bends.price + bends.terminal_surcharge(np.empty((1, 0))) == pytest.approx(60)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", [LOW_ENDS, CATALOGUE_LOW_ENDS])
def test_the_way_is_found_by_the_only_sites_that_the_gantries_reach(design, seed):
    """A tower of the line's own height would span the closed ground straight ahead."""
    zones = no_zones()
    (x, y) = cell_centres()
    for east, north in ENDS:
        away_m = np.hypot(x - east, y - north)
        zones[(away_m > 15) & (away_m < 430) & (np.hypot(x - east, y - north - 280) > 30)] = 2
    site = level_site(zones)
    front = find(site, design, seed=seed)
    assert_buildable(site, design, front)
    assert np.hypot(*(front.routes[0].layout.xy[[1, -2]] - ENDS - [0, 280]).T).max() < 45


@pytest.mark.parametrize("seed", range(2))
def test_every_line_of_the_beam_search_can_be_built(seed):
    site = varied_site(seed)
    for east, north in ENDS:
        site.zones[(np.abs(np.hypot(*(np.array(cell_centres()).T - [east, north]).T) - 200) < 60)] = 2
    lines = beam_lines(site, LOW_ENDS)
    assert len(lines) > 3
    assert np.isfinite(costs_of(site, lines, LOW_ENDS)).all()


@pytest.mark.parametrize("effort", [0, 1])
def test_a_costly_tall_type_that_cannot_end_a_line_does_not_raise_the_price_of_the_ends(effort):
    suspension, tension = ONE_HEIGHT.towers
    towers = suspension, replace(tension, terminal=True), TowerType("X", "tension", 180, (36.0,), (400.0,))
    front = find(level_site(), replace(ONE_HEIGHT, towers=towers), [ENDS[0], ENDS[0] + [440, 0]], effort=effort)
    one_span = 2 * 68.3 + 0.1 * 3200 * np.sinh(440 / 3200)
    assert [front.routes[0].layout.cost, front.history[-1].lowest[0]] == pytest.approx([one_span] * 2, abs=0.1)


def test_a_low_terminal_type_is_used_at_a_bend_that_no_other_type_allows():
    suspension, tension = ONE_HEIGHT.towers
    towers = suspension, replace(tension, max_angle_deg=30), TowerType("D", "tension", 120, (22.0,), (90.0,), True)
    design = replace(ONE_HEIGHT, towers=towers)
    terminals = [ENDS[0], [2010, 2010], [2010, 3510]]
    assert_buildable(level_site(), design, find(level_site(), design, terminals, bends=1), terminals)


def test_a_gantry_stays_on_offer_along_the_line_if_it_covers_ground_most_cheaply():
    cheap = replace(ONE_HEIGHT, towers=(*ONE_HEIGHT.towers, replace(GANTRY, costs=(10.0,))))
    assert (without_gantries(cheap).towers, without_gantries(LOW_ENDS).towers) == (cheap.towers, ONE_HEIGHT.towers)
