"""The wire that the wind blows aside: the exact rule, and the floor and the longest span that the searches use."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CELL_M, flat_site, path, rules_of, site_of
from scipy.spatial import cKDTree
from width_cases import MOOSE, hanging_m, section, surface_m, windy, with_own_pixels, wooded_site

from towerline.core.line.design.conductor import WeatherCase
from towerline.core.line.rules import blow_out, blow_out_envelope, clearance, clearance_tables, spans
from towerline.core.line.spotting.spotter import spot_lines
from towerline.core.line.terrain.crossings import find_crossings
from towerline.core.line.terrain.profile import ground_profile
from towerline.core.progress import Progress

LEVEL_XY = [(510, 1000), (910, 1000), (1310, 1000), (1710, 1000)]
CLEARANCE_RULES = {"ground clearance", "obstacle clearance", "side clearance"}
ICED_WIND = WeatherCase("wind", -5, 300, ice_mm=25, blow_out=True)


@pytest.mark.parametrize(
    ("wind_pa", "tilt_deg", "string_m", "width_m"), [(300, 25.94, 1.587, 42.76), (600, 44.21, 2.616, 51.23)]
)
def test_worked_values(wind_pa, tilt_deg, string_m, width_m):
    design = windy(wind_pa)
    layout = section(flat_site(), design, LEVEL_XY, 30)
    assert blow_out.tilt_deg(blow_out.blown_state(layout.wire)) == pytest.approx(tilt_deg, abs=0.005)
    assert blow_out.string_shift(design, layout.loads.swing_deg[-1, 1]).aside_m == pytest.approx(string_m, abs=0.001)
    assert layout.width_m[1] == pytest.approx(width_m, abs=0.005)


def test_creep_widens_a_span_and_a_tension_tower_does_not_swing():
    assert section(flat_site(), windy(), LEVEL_XY[:2], 30).width_m == pytest.approx([2 * (11 + 8 + 4)], abs=0.005)
    assert section(flat_site(), windy(conductor=replace(MOOSE, creep_k=20)), LEVEL_XY[:2], 30).width_m > 46.5


def test_the_right_of_way_is_named_for_the_span_that_is_too_wide():
    layout = section(flat_site(), windy(right_of_way_m=50), LEVEL_XY, 30)
    assert [(breach.tower, breach.text()) for breach in layout.breaches] == [
        (1, "right-of-way: needs 51.23 m in the case wind, most 50 m")
    ]


@pytest.mark.parametrize("row", [48, 51])
def test_a_wall_beside_the_line(row):
    obstacles = np.zeros((100, 400), np.float32)
    obstacles[row, 55] = 50
    xy = np.array(LEVEL_XY) + np.array([0, -4 if row == 48 else 4])
    layout = section(flat_site(obstacles=obstacles), windy(), xy, 30)
    assert layout.side_clearance_m[1] == pytest.approx(24 - 11 - 8 - 2.616, abs=0.005)
    assert [breach.text() for breach in layout.breaches] == [
        "side clearance: 2.38 m from an obstacle in the case wind, least 4 m"
    ]


def test_a_swung_string_lifts_the_wire():
    layout = section(flat_site(), windy(), LEVEL_XY, 20)
    drop_m = 11.473 * np.cos(np.radians(44.21)) - 4 * (1 - np.cos(np.radians(40.85)))
    assert layout.side_clearance_m[1] == pytest.approx(20 - drop_m, abs=0.02)


def tilted_site(along, across):
    """A plane that rises by these slopes to the east and to the north."""
    row, column = np.indices((100, 400))
    return site_of(CELL_M * (along * column - across * row))


@pytest.mark.parametrize(("along", "across"), [(0, 0.3), (0.5, 0), (0.5, 0.3), (-0.8, -0.3)])
def test_the_clearance_over_a_tilted_plane_is_measured_square_to_it(along, across):
    layout = section(tilted_site(along, across), windy(), LEVEL_XY[:2], 24)
    state = layout.wire.after_creep[-1]
    tilt = np.arctan2(state.load.across_n_per_m, state.load.down_n_per_m)
    along_m = np.linspace(0, 400, 401)
    catenary_m = state.tension_n[0] / state.load.resultant_n_per_m
    sag_m = (along * along_m - hanging_m(along_m, 400, 0, along * 400, catenary_m)).max()
    height_m = 24 - sag_m * np.cos(tilt) - abs(across) * (11 + sag_m * np.sin(tilt))
    assert layout.side_clearance_m[0] == pytest.approx(height_m / np.sqrt(1 + along**2 + across**2), abs=0.03)


def test_the_end_of_a_wire_is_measured_to_the_slope_behind_it():
    layout = section(tilted_site(-0.5, 0.3), windy(), LEVEL_XY[:2], [12, 150])
    assert layout.side_clearance_m[0] == pytest.approx((12 - 0.3 * 11) / np.sqrt(1 + 0.5**2 + 0.3**2), abs=0.03)


def test_a_building_behind_the_end_of_the_line_counts_in_the_check_and_in_the_floor():
    obstacles = np.zeros((100, 400), np.float32)
    obstacles[49, 24] = 40
    site = flat_site(obstacles=obstacles)
    xy = np.array([(503.0, 1000), (903, 1000)])
    assert section(site, windy(), xy, 30).side_clearance_m == pytest.approx([3], abs=0.05)
    assert side_floor_m(site, windy(), xy)[1][0] >= 140 + np.sqrt(4**2 - 3**2) - 0.05


def side_floor_m(site, design, xy):
    """The profile from the first place to the last, and this rule's floor on it."""
    profile = ground_profile(site, design, xy[:1], xy[-1:], find_crossings(site, design, xy[:1], xy[-1:]))
    return profile, clearance.required_floors(design, profile)[blow_out.SIDE_CLEARANCE]


@pytest.mark.parametrize("along", [0, 0.2, -0.5])
def test_the_floor_on_a_slope_rises_by_what_the_slope_takes(along):
    design = windy(side_clearance_m=12)
    profile, floor_m = side_floor_m(tilted_site(along, 0), design, np.array(LEVEL_XY, float))
    on_level_m = -blow_out_envelope.envelope_of(design).above_wire_m.min()
    heights_m = (floor_m - profile.ground_m)[(profile.along_m > 50) & (profile.along_m < 1150)]
    assert heights_m == pytest.approx(on_level_m + 12 * (np.hypot(1, along) - 1), abs=0.03)


def test_without_a_blow_out_case_there_are_no_figures():
    layout = section(flat_site(), windy(weather=(), right_of_way_m=10), LEVEL_XY, 30)
    assert np.isnan([layout.width_m, layout.side_clearance_m]).all()
    assert layout.buildable


def sampled_side_clearance_m(site, layout, span, side):
    """By brute force, for the 11 m phases and the 200 kg, 4 m strings of `windy`. The middle tower turns 2° left."""
    state = layout.wire.after_creep[-1]
    load = state.load
    tilt = np.arctan2(load.across_n_per_m, load.down_n_per_m)
    across_n = load.across_n_per_m * layout.span_m.mean() + side * 2 * state.tension_n[0] * np.sin(np.radians(1))
    down_n = load.down_n_per_m * layout.loads.weight_span_m[-1, 1] + 980.7
    swing = np.array([0, min(np.arctan2(across_n, down_n), np.pi / 2), 0])[span : span + 2]
    ends_m = layout.top_m[span : span + 2] + 4 - 4 * np.cos(swing)
    span_m = layout.span_m[span]
    along_m = np.linspace(0, span_m, 1500)
    chord_m = np.interp(along_m, [0, span_m], ends_m)
    sag_m = chord_m - hanging_m(along_m, span_m, *ends_m, state.tension_n[0] / load.resultant_n_per_m)
    aside_m = 11 + np.interp(along_m, [0, span_m], 4 * np.sin(swing)) + sag_m * np.sin(tilt)
    level_m = chord_m - sag_m * np.cos(tilt)
    ahead_m = np.arange(-14, span_m + 14, 0.3)
    beside_m = np.interp(ahead_m, along_m, aside_m)[:, None] + np.linspace(-14, 14, 141)
    top_m = sum(surface_m(site, layout, span, ahead_m, side * beside_m))
    # What is taller than the wire is nearest at the wire's own level.
    below_m = (np.interp(ahead_m, along_m, level_m)[:, None] - top_m).clip(0)
    in_section_m = np.hypot(np.linspace(-14, 14, 141), below_m)
    is_beside_span = (ahead_m >= 0) & (ahead_m <= span_m)
    # No wire here is so steep that a distance in space is under half of that in the cross-section.
    row, column = np.nonzero(in_section_m <= min(2 * in_section_m[is_beside_span].min(), 20))
    nearest_level_m = np.interp(ahead_m[row], along_m, level_m) - below_m[row, column]
    points = np.c_[ahead_m[row], beside_m[row, column], nearest_level_m]
    return cKDTree(np.c_[along_m, aside_m, level_m]).query(points, distance_upper_bound=14)[0].min(initial=14)


@pytest.mark.parametrize("seed", range(12))
def test_side_clearance_agrees_with_dense_sampling(seed):
    random = np.random.default_rng(seed)
    site = wooded_site(random, 15)
    if seed > 5:
        site = with_own_pixels(random, replace(site, obstacles=site.obstacles * (seed % 2) / 2))
    xy = path(np.array([2000, 2000]), random.uniform(200, 450, 2), [2], random.uniform(0, 360) if seed else 90)
    layout = section(site, windy(), xy, 36)
    for span in range(2):
        sampled_m = min(14, *(sampled_side_clearance_m(site, layout, span, side) for side in (1, -1)))
        measured_m = layout.side_clearance_m[span].clip(0, 14)
        # Sampling can miss the corner of a cell. The points of the check are too coarse only well inside the limit.
        assert sampled_m - 0.3 <= measured_m <= sampled_m + (0.03 if sampled_m > 3 else 0.4)


@pytest.mark.parametrize("seed", range(36))
def test_spans_that_just_stay_above_the_floor_pass(seed):
    random = np.random.default_rng(seed)
    site = wooded_site(random, random.uniform(2, 30) if seed < 24 else 70)
    if seed % 5 == 0:
        site = with_own_pixels(random, site)
    design = windy(
        side_clearance_m=random.choice([0, 4, 9]),
        outer_phase_m=random.choice([0, 5, 11]),
        max_height_difference_m=None if seed % 2 else 200,
        **({} if seed % 3 else {"weather": (ICED_WIND,)}),
    )
    xy = path(np.array([2000, 2000]), random.uniform(300, 500, 3), [0, 0], random.uniform(0, 360))
    crossings = find_crossings(site, design, xy[:1], xy[-1:])
    profile = ground_profile(site, design, xy[:1], xy[-1:], crossings)
    floor_m = clearance.floor_m(design, profile, crossings)
    trial = section(site, design, xy, 30)
    kept = clearance_tables.obstacles(profile, floor_m, trial.catenary_m[0])
    for span, span_m in enumerate(trial.span_m):
        along_m = profile.along_m - trial.chainage_m[span]
        own = kept & (along_m > -1e-6) & (along_m < span_m + 1e-6)
        wire_m = hanging_m(along_m[own], span_m, *trial.top_m[span : span + 2], trial.catenary_m[span])
        # A tower need not stand on a point of the profile, so the floor at the towers counts too.
        at_towers_m = np.interp([0, span_m], along_m, floor_m) - trial.top_m[span : span + 2]
        layout = section(site, design, xy, 30 + max((floor_m[own] - wire_m).max(), at_towers_m.max()))
        assert not CLEARANCE_RULES & {breach.rule.name for breach in layout.breaches if breach.tower == span}


def test_the_floor_wastes_under_two_metres_beside_a_forest():
    obstacles = np.zeros((100, 400), np.float32)
    obstacles[:49] = 30
    site = flat_site(obstacles=obstacles)
    design = windy(max_span_m=400)
    xy = np.array(LEVEL_XY, float)
    crossings = find_crossings(site, design, xy[:1], xy[-1:])
    floor_m = clearance.floor_m(design, ground_profile(site, design, xy[:1], xy[-1:], crossings), crossings)
    layout = section(site, design, xy, floor_m.max() - 100 + 13.231)
    assert 4 <= layout.side_clearance_m[1] < 6


@pytest.mark.parametrize("seed", range(4))
def test_the_longest_span_stays_in_the_right_of_way(seed):
    random = np.random.default_rng(seed)
    design = windy(right_of_way_m=random.uniform(44, 58))
    longest_m = spans.longest_span_m(design)
    xy = path(np.array([200, 1000]), [160] * 6 + [longest_m] + [160] * 6, [0] * 12)
    height_m = np.r_[[20] * 7, [20 + random.uniform(0, 120)] * 7]
    width_m = section(flat_site(), design, xy, height_m).width_m[6]
    assert longest_m < 500
    assert design.right_of_way_m - 5 < width_m <= design.right_of_way_m


@pytest.mark.parametrize(("right_of_way_m", "rules"), [(46, set()), (25, {"right-of-way"})])
def test_the_spotter_keeps_the_right_of_way_or_names_it(right_of_way_m, rules):
    line = np.array([(500.0, 1000.0), (3500.0, 1000.0)])
    (layout,) = spot_lines(flat_site(), windy(right_of_way_m=right_of_way_m), [line], Progress())
    assert set(rules_of(layout)) == rules
