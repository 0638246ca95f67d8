"""The still wire above the ground and the obstacles, on the centre line and under the outer phases."""

import math
from dataclasses import replace

import numpy as np
import pytest
from line_cases import CELL_M, ONE_HEIGHT, flat_site, path, rules_of, site_of
from width_cases import hanging_m, section, surface_m, windy, wooded_site

from towerline.core.grid import Grid
from towerline.core.line.rules import clearance
from towerline.core.line.spotting.spotter import spot_lines
from towerline.core.line.terrain.site import Site
from towerline.core.progress import Progress

STILL = windy(weather=())


def contour_site():
    """A plain slope of 29 degrees that rises to the north."""
    north_m = (np.arange(100)[::-1] + 0.5) * CELL_M
    return site_of(np.tile(north_m[:, None] * math.tan(math.radians(29)), (1, 200)))


@pytest.mark.parametrize(("direction", "side"), [(1, "left"), (-1, "right")])
def test_along_a_contour_the_uphill_phase_is_too_low(direction, side):
    xy = [(500, 1000), (900, 1000)][::direction]
    narrow = section(contour_site(), replace(STILL, outer_phase_m=0), xy, 22.13)
    wide = section(contour_site(), replace(STILL, outer_phase_m=10), xy, 22.13)
    assert narrow.clearance_m == pytest.approx([8.90], abs=0.02)
    assert wide.clearance_m == pytest.approx([3.36], abs=0.02)
    assert "ground clearance" not in rules_of(narrow)
    assert f"ground clearance: 3.36 m under the {side} outer phase, least 8 m" in [b.text() for b in wide.breaches]


def test_along_a_contour_the_spotter_clears_the_uphill_phase():
    line = np.array([(500.0, 1000.0), (2900.0, 1000.0)])
    (layout,) = spot_lines(contour_site(), STILL, [line], Progress())
    along_m = np.linspace(0, 1, 200)
    for span, span_m in enumerate(layout.span_m):
        wire_m = hanging_m(along_m * span_m, span_m, *layout.height_m[span : span + 2], layout.catenary_m[span])
        assert wire_m.min() - 11 * math.tan(math.radians(29)) > 7.95


@pytest.mark.parametrize("seed", range(8))
def test_clearances_agree_with_dense_sampling(seed):
    random = np.random.default_rng(seed)
    site = wooded_site(random, 25)
    # One line runs along the edge of the grid, so that a track leaves it.
    start, heading_deg = ((2000, 2000), random.uniform(0, 360)) if seed else ((500, 4), 0.1)
    layout = section(site, STILL, path(np.array(start), random.uniform(200, 450, 3), [1, -1], heading_deg), 40)
    for span, span_m in enumerate(layout.span_m):
        along_m = np.linspace(0, span_m, 20_000)
        wire_m = hanging_m(along_m, span_m, *layout.top_m[span : span + 2], layout.catenary_m[span])
        ground_m, obstacle_m = surface_m(site, layout, span, along_m, np.array([0, 11, -11]))
        above_m = wire_m[:, None] - ground_m
        assert layout.clearance_m[span] == pytest.approx(above_m.min(), abs=0.02)
        over_obstacles_m = (above_m - obstacle_m)[obstacle_m > 0].min(initial=np.inf)
        assert layout.obstacle_clearance_m[span] == pytest.approx(over_obstacles_m, abs=0.03)


def test_an_obstacle_under_an_outer_phase_needs_the_ground_clearance_by_default():
    obstacles = np.zeros((100, 400), np.float32)
    obstacles[49, 35] = 10
    site = flat_site(obstacles=obstacles)
    xy = [(510, 995), (910, 995)]
    layout = section(site, STILL, xy, 30)
    assert layout.obstacle_clearance_m == pytest.approx([30 - 13.231 - 10], abs=0.02)
    assert rules_of(layout) == []
    assert rules_of(section(site, replace(STILL, obstacle_clearance_m=None), xy, 30)) == ["obstacle clearance"]
    assert section(site, replace(STILL, outer_phase_m=4), xy, 30).obstacle_clearance_m == [np.inf]


def test_unknown_ground_under_a_side_track_hides_nothing():
    ground_m = np.full((100, 400), 100.0)
    ground_m[:49] = np.nan
    ground_m[48, 35] = 112
    obstacles = np.zeros((100, 400), np.float32)
    obstacles[48, 32] = 25
    design = replace(STILL, outer_phase_m=45)
    layout = section(site_of(ground_m, obstacles=obstacles), design, [(510, 990), (910, 990)], 30)
    assert layout.clearance_m == pytest.approx([30 - 13.231 - 12], abs=0.02)
    assert rules_of(layout) == ["ground clearance", "obstacle clearance"]


def test_the_floor_in_brief():
    assert clearance.side_requirements(ONE_HEIGHT) == [(0, 8.5, 8.5)]
    assert clearance.side_requirements(STILL) == [(0, 8, 5), (11, 8, 5)]
    aside_m, above_ground_m, _ = np.transpose(clearance.side_requirements(windy()))
    assert (np.diff(aside_m) > 0).all()
    assert (np.diff(above_ground_m[1:]) < 0).all()
    assert aside_m[-1] > 51.23 / 2


def building_site(north_m, height_m):
    """Level ground in cells of 2 m, with a building on one cell, 300 m from the west edge."""
    grid = Grid(0.0, 100.0, 2.0, 50, 300)
    obstacles = np.zeros(grid.shape, np.float32)
    obstacles[grid.cell(np.array([301.0, north_m]))] = height_m
    return Site(grid, np.full(grid.shape, 100, np.float32), np.zeros(grid.shape, np.uint8), obstacles=obstacles)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("north_m", range(37, 65, 2))
def test_an_obstacle_between_the_phases_counts(north_m, direction):
    layout = section(building_site(north_m, 14), STILL, [(100, 50.5), (500, 50.5)][::direction], 30)
    is_under_line = abs(north_m - 50.5) < 11 + 1
    assert layout.obstacle_clearance_m == pytest.approx([30 - 13.231 - 14 if is_under_line else np.inf], abs=0.02)
    assert rules_of(layout) == (["obstacle clearance"] if is_under_line else [])


def test_the_spotter_clears_an_obstacle_between_the_phases():
    line = np.array([(100, 50.5), (500, 50.5)])
    (layout,) = spot_lines(building_site(55, 24), STILL, [line], Progress())
    span = np.searchsorted(layout.xy[:, 0], 301) - 1
    along_m = np.array([301 - layout.xy[span, 0]])
    wire_m = hanging_m(along_m, layout.span_m[span], *layout.height_m[span : span + 2], layout.catenary_m[span])
    assert layout.buildable
    assert wire_m > 24 + 4.95
