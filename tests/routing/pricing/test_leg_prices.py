"""The fast values of legs, against the exact spotter and each other."""

import numpy as np
import pytest
from line_cases import ONE_HEIGHT
from routing_cases import NO_GANTRIES, exact_ground, level_site, rough_ground, varied_site

from towerline.core.line.spotting.spotter import spot_buildable
from towerline.core.progress import Progress
from towerline.core.routing.pricing.bend_prices import BendPrices
from towerline.core.routing.pricing.leg_cache import LegCache
from towerline.core.routing.pricing.leg_estimates import estimate_legs
from towerline.core.routing.pricing.leg_prices import Pricer
from towerline.core.shapes import Shapes


@pytest.mark.parametrize("seed", range(3))
def test_the_close_price_of_a_leg_is_the_exact_spotters_and_the_rough_one_is_near(seed):
    site = varied_site(seed, 20)
    random = np.random.default_rng(seed)
    site.zones[60:64, 50:150] = 1
    bends = BendPrices(exact_ground(site, ONE_HEIGHT), ONE_HEIGHT)
    legs = random.uniform(100, 3900, (120, 2, 2))
    legs = legs[bends.allowed(legs[:, 0]) & bends.allowed(legs[:, 1])]
    ends = bends.values(legs[:, 0]) + bends.values(legs[:, 1])
    close, rough = (
        Pricer(ground(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(legs[:, 0], legs[:, 1], Progress()).values
        + ends
        for ground in (exact_ground, rough_ground)
    )
    layouts = spot_buildable(site, ONE_HEIGHT, list(legs), Progress())
    exact = np.array([[np.inf] * 3 if each is None else list(each.objectives.values()) for each in layouts])
    built = np.isfinite(close[:, 0])
    assert np.isfinite(exact[built]).all()
    assert built.sum() >= 0.9 * np.isfinite(exact[:, 0]).sum() > 20
    assert close[built].sum(axis=0) == pytest.approx(exact[built].sum(axis=0), rel=0.025)
    both = built & np.isfinite(rough[:, 0])
    assert rough[both].sum(axis=0) == pytest.approx(close[both].sum(axis=0), rel=0.05)


def test_the_close_price_sees_a_corner_of_high_impact_that_lies_between_its_stations():
    impact = np.zeros((200, 200), np.float32)
    impact[100:, 100:] = 1000
    along = np.random.default_rng(0).uniform(200, 900, (20, 2, 1)) * [[-1], [1]]
    starts, ends = ([2001, 1999] + along).transpose(1, 0, 2)
    priced = Pricer(exact_ground(level_site(impact=impact), ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(
        starts, ends, Progress()
    )
    assert priced.values[:, 1] == pytest.approx(np.hypot(2, 2))


def test_the_estimate_ranks_legs_nearly_as_their_prices_do_and_bars_none_that_can_be_built():
    site = varied_site(0, 20)
    legs = np.random.default_rng(0).uniform(100, 3900, (300, 2, 2))
    site.zones[60:80, 50:150] = 1
    guessed = estimate_legs(rough_ground(site), ONE_HEIGHT, legs[:, 0], legs[:, 1])
    priced = (
        Pricer(exact_ground(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(legs[:, 0], legs[:, 1], Progress()).values
    )
    built = np.isfinite(priced[:, 0])
    assert np.isfinite(guessed[built]).all()
    assert np.isinf(guessed[~built, 0]).mean() > 0.5
    assert all(np.corrcoef(guess, price)[0, 1] > 0.8 for guess, price in zip(guessed[built].T, priced[built].T))


def test_the_rough_way_to_a_straight_road_is_exact_even_where_it_runs_through_cell_centres():
    xy = np.random.default_rng(0).uniform([100, 1950], [3900, 2070], (200, 2))
    for north_m in (2010.0, 2013.0):
        ground = rough_ground(level_site(access=Shapes([np.array([[0, north_m], [4000, north_m]])])), ONE_HEIGHT)
        assert ground.access.offset_m(xy) == pytest.approx(1j * (north_m - xy[:, 1]), abs=1e-3)


def test_the_leg_cache_recalls_what_it_priced_and_nothing_else():
    site = varied_site(0, 20)
    (starts, ends) = np.random.default_rng(0).uniform(100, 3900, (2, 60, 2))
    cache = LegCache(exact_ground(site, ONE_HEIGHT), rough_ground(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES)
    rough = [cache.rough_values(starts[part], ends[part], Progress()).values for part in (slice(20), slice(20, 40))]
    close = cache.close_values(starts[30:50], ends[30:50], Progress()).values
    (values, _), is_close = cache.recall(starts, ends)
    np.testing.assert_array_equal(values, np.vstack([np.vstack(rough)[:30], close, np.full((10, 3), np.nan)]))
    assert np.flatnonzero(is_close).tolist() == list(range(30, 50))
