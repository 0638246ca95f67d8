"""The spotter's fast form of clearance, against the exact one."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, hilly_site, path

from towerline.core.line.assess import assess
from towerline.core.line.catenary import wire_rise_m
from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.rules.clearance_tables import least_rises_m
from towerline.core.line.spotting.legs import survey_legs
from towerline.core.line.spotting.model import SpottingModel
from towerline.core.progress import Progress
from towerline.core.shapes import Shapes

DESIGN = replace(CATALOGUE, crossings={"roads": CrossingRule(15, 0, 0)})


def spare_clearance_m(site, design, xy, heights_m):
    """By how much one span is above the stricter of the two rules, in the exact form."""
    layout = assess(site, design, xy, [design.towers[-1]] * 2, np.array(heights_m))
    over_crossings_m = [each.clearance_m - each.required_m for each in layout.crossings]
    return min([layout.clearance_m[0] - design.ground_clearance_m, *over_crossings_m])


@pytest.mark.parametrize("seed", range(8))
def test_with_the_least_far_tower_the_wire_just_keeps_the_exact_clearance(seed):
    random = np.random.default_rng(seed)
    roads = Shapes([np.array([[x, 0.0], [x + 200, 4000.0]]) for x in random.uniform(500, 2200, 3)])
    site = replace(hilly_site(random, random.uniform(2, 40)), crossings={"roads": roads})
    design = replace(DESIGN, catenary_hot_m=random.uniform(900, 2500))
    model = SpottingModel(design)
    start, end = path([300, 1500], [2200], [], random.uniform(0, 40))
    (leg,) = survey_legs(site, model, start[None], end[None], 8, Progress())

    for _ in range(30):
        level = random.integers(len(model.family.heights_m))
        span = random.integers(len(leg.span_steps))
        steps = leg.span_steps[span]
        near = random.integers(leg.step_count - steps + 1)
        xy = start + np.outer([near, near + steps], end - start) / leg.step_count
        near_m = model.family.heights_m[level]
        least_m = float(leg.least_height_m[level, near, span])
        # The table leaves out the far tower's own foot, where any real tower is tall enough.
        far_m = max(least_m, design.ground_clearance_m)
        # Each form follows the ground to 1.25 cm, at points of its own.
        assert spare_clearance_m(site, design, xy, [near_m, far_m]) == pytest.approx(0, abs=0.025)


@pytest.mark.parametrize("seed", range(4))
def test_with_the_least_rise_a_wire_of_its_own_constant_just_touches_the_floor(seed):
    random = np.random.default_rng(seed)
    obstacle_m = np.sort(random.uniform(0, 3000, 400))
    floor_m = 30 * np.sin(obstacle_m / 300) + random.uniform(7, 9, 400)
    near_m = random.uniform(0, 2300, 20)
    span_m = random.uniform(100, 700, 20)
    catenary_m = random.uniform(700, 2500, 20)
    ground_m = 30 * np.sin(near_m / 300)
    heights_m = np.array([15.0, 30.0])
    rises_m = least_rises_m(catenary_m, near_m, near_m + span_m, ground_m, heights_m, obstacle_m, floor_m)
    for span, level in np.ndindex(rises_m.shape):
        along_m = obstacle_m - near_m[span]
        under = (along_m > 0) & (along_m <= span_m[span])
        above_top_m = wire_rise_m(along_m[under], span_m[span], rises_m[span, level], catenary_m[span])
        spare_m = ground_m[span] + heights_m[level] + above_top_m - floor_m[under]
        assert spare_m.min() == pytest.approx(0, abs=1e-3)
