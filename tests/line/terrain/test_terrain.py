"""The look-ups of `terrain`, against dense sampling."""

import numpy as np
import pytest
from line_cases import flat_site, ground, hilly_site, under

from towerline.core.grid import NO_LINE
from towerline.core.line.design.design_file import builtin_design
from towerline.core.line.terrain.crossings import find_crossings
from towerline.core.line.terrain.ground import touches_no_line
from towerline.core.line.terrain.profile import PROFILE_TOLERANCE_M, ground_profile, integral_along_m

SHARES = np.linspace(0, 1, 20_001)


def random_legs(random, count):
    starts = random.uniform(700, 1300, (count, 2))
    return starts, starts + random.uniform(-600, 600, (count, 2))


def samples(starts, ends):
    """Points [leg, sample, 2], a few centimetres apart."""
    return starts[:, None] + SHARES[:, None] * (ends - starts)[:, None]


@pytest.mark.parametrize("seed", range(3))
def test_the_ground_is_nowhere_higher_than_the_profile_allows_for(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 40)
    design = builtin_design(0)
    starts, ends = random_legs(random, 5)
    profile = ground_profile(site, design, starts, ends, find_crossings(site, design, starts, ends))
    for leg, xy in enumerate(samples(starts, ends)):
        along_m = profile.along_m[profile.leg == leg]
        drawn_m = np.interp(SHARES * along_m[-1], along_m, profile.ground_m[profile.leg == leg])
        assert (ground(site, xy) - drawn_m).max() <= PROFILE_TOLERANCE_M + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_the_integral_along_a_leg_is_the_mean_value_times_the_length(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 10)
    starts, ends = random_legs(random, 5)
    expected = under(site, site.site_cost, samples(starts, ends)).mean(axis=1) * np.hypot(*(ends - starts).T)
    assert integral_along_m(site.grid, site.site_cost, starts, ends) == pytest.approx(expected, rel=1e-3)


def test_a_leg_touches_a_no_line_cell_if_any_of_its_points_is_in_one():
    random = np.random.default_rng(0)
    site = flat_site()
    site.zones[random.random(site.zones.shape) < 0.02] = NO_LINE
    starts, ends = random_legs(random, 60)
    expected = (under(site, site.zones, samples(starts, ends)) == NO_LINE).any(axis=1)
    assert 0 < expected.sum() < len(expected)
    assert np.array_equal(touches_no_line(site, starts, ends), expected)
