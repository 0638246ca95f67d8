"""Crossings, near passes and setbacks in plan, against dense sampling and against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, flat_site
from matplotlib.path import Path

from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.terrain.crossing_classes import rule_groups, unknown_classes
from towerline.core.line.terrain.crossings import broken_setbacks, crossing_costs, find_crossings, in_setback
from towerline.core.shapes import Shapes

ROADS = CrossingRule(
    8, 12, 0, cost=1, classes={"Motorway": CrossingRule(15, 130, 45, cost=100), "1": CrossingRule(10, 0, 0, cost=10)}
)
DESIGN = replace(CATALOGUE, crossings={"roads": ROADS})
# The rule that each value of the field must get.
RULES = {"motorway": ROADS.classes["Motorway"], "1.0": ROADS.classes["1"], "track": ROADS, "": ROADS}
START = np.array([[0.0, 0.0]])
END = np.array([[1000.0, 0.0]])


def site_with(classes):
    lines = [line for shapes in classes.values() for line in shapes.lines]
    polygons = [rings for shapes in classes.values() for rings in shapes.polygons]
    return flat_site(crossings={"roads": Shapes(lines, polygons)}, crossing_classes={"roads": classes})


def lines(*paths):
    return Shapes([np.array(path, float) for path in paths])


def class_names(site, design, found):
    groups = rule_groups(site, design)
    return np.array([groups[group].class_names[part] for group, part in zip(found.group, found.part)], object)


def random_shapes(random):
    paths = [random.uniform(0, 1500, 2) + random.normal(0, 120, (count, 2)).cumsum(0) for count in (1, 2, 6, 9)]
    polygons = []
    for radius_m in (80, 200, 600):
        angles = np.linspace(0, 2 * np.pi, 9)[:-1] * random.choice([-1, 1])
        around = np.stack([np.cos(angles), np.sin(angles)], 1) * random.uniform(0.5, 1, (8, 1)) * radius_m
        around = np.vstack([around, around[:1]])
        centre = random.uniform(0, 1500, 2)
        polygons.append([centre + around, centre + around / 4])
    return Shapes(paths, polygons[: random.integers(4)])


def is_inside(shapes, xy):
    inside = np.zeros(len(xy), bool)
    for outer, hole in shapes.polygons:
        inside |= Path(outer).contains_points(xy) & ~Path(hole).contains_points(xy)
    return inside


def distance_m(shapes, xy):
    first, last = (shapes.segments() @ [1, 1j]).T
    offset = (xy @ [1, 1j])[:, None] - first
    share = ((offset * np.conj(last - first)).real / np.maximum(np.abs(last - first) ** 2, 1e-12)).clip(0, 1)
    return np.where(is_inside(shapes, xy), 0, np.abs(offset - share * (last - first)).min(axis=1))


def covered(along_m, from_m, to_m):
    return ((along_m[:, None] >= from_m - 1e-9) & (along_m[:, None] <= to_m + 1e-9)).any(axis=1)


@pytest.mark.parametrize("seed", range(6))
def test_stretches_match_dense_sampling(seed):
    random = np.random.default_rng(seed)
    classes = {name: random_shapes(random) for name in RULES}
    site = site_with(classes)
    design = replace(DESIGN, outer_phase_m=7.0 * (seed % 3))
    starts = random.uniform(0, 1500, (15, 2))
    ends = starts + random.normal(0, 400, starts.shape)
    found = find_crossings(site, design, starts, ends)
    names = class_names(site, design, found)
    assert found.is_near_pass.any() and not found.is_near_pass.all()
    assert np.isnan(found.angle_deg[found.is_near_pass]).all() and not found.cost[found.is_near_pass].any()
    assert ((found.from_m <= found.at_m + 1e-6) & (found.over_to_m <= found.to_m + 1e-6)).all()
    for leg, (start, end) in enumerate(zip(starts, ends)):
        along_m = np.linspace(0, np.hypot(*(end - start)), 1000)
        xy = np.linspace(start, end, 1000)
        for name, rule in RULES.items():
            rows = (found.leg == leg) & (names == name)
            apart_m = distance_m(classes[name], xy)
            within = apart_m <= max(rule.setback_m, design.outer_phase_m)
            assert (covered(along_m, found.from_m[rows], found.to_m[rows]) == within).all()
            assert (found.wire_height_m[rows] == rule.clearance_m).all()
            over = rows & ~found.is_near_pass
            assert (covered(along_m, found.at_m[over], found.over_to_m[over]) == is_inside(classes[name], xy)).all()
            for row in np.flatnonzero(rows):
                place = start + (end - start) * found.at_m[row] / along_m[-1]
                assert distance_m(classes[name], place[None])[0] == pytest.approx(found.distance_m[row], abs=1e-5)
                in_stretch = covered(along_m, found.from_m[row], found.to_m[row])
                assert (apart_m[in_stretch] >= found.distance_m[row] - 1e-6).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_price_is_the_same_wherever_a_leg_is_cut(seed):
    random = np.random.default_rng(seed)
    site = site_with({name: random_shapes(random) for name in RULES})
    start = np.array([-1500.0, random.uniform(500, 1000)])
    end = np.array([3000.0, random.uniform(500, 1000)])
    whole = find_crossings(site, DESIGN, start[None], end[None])
    real = ~whole.is_near_pass
    expected = sum(RULES[name].cost for name in class_names(site, DESIGN, whole)[real])
    # Some cuts are right on a line or on a polygon's edge.
    exact_m = np.r_[whole.at_m[real], whole.over_to_m[real]]
    shares = np.unique(np.r_[0, random.random(20), exact_m / np.hypot(*(end - start)), 1])
    xy = start + shares[:, None] * (end - start)
    costs = crossing_costs(find_crossings(site, DESIGN, xy[:-1], xy[1:]), len(xy) - 1)
    assert len(costs) == len(xy) - 1
    assert costs.sum() == crossing_costs(whole, 1)[0] == expected > 0


def test_towers_keep_the_setback_of_each_class_and_not_the_half_width():
    random = np.random.default_rng(0)
    classes = {name: random_shapes(random) for name in RULES}
    site = site_with(classes)
    design = replace(DESIGN, outer_phase_m=20.0)
    xy = random.uniform(-300, 1800, (2000, 2))
    widest_m = np.full(len(xy), -1.0)
    for name, rule in RULES.items():
        too_near = distance_m(classes[name], xy) <= rule.setback_m
        widest_m[too_near] = np.maximum(widest_m[too_near], rule.setback_m)
    assert (in_setback(site, design, xy) == (widest_m >= 0)).all()
    assert [each.setback_m for each in broken_setbacks(site, design, xy)] == widest_m[widest_m >= 0].tolist()


def test_a_slanting_road_has_a_longer_stretch():
    found = find_crossings(site_with({"": lines([[100, -300], [900, 300]])}), DESIGN, START, END)
    assert (*found.from_m, *found.at_m, *found.to_m) == pytest.approx((480, 500, 520))  # 12 / 0.6 each way


def test_a_road_exactly_at_its_setback_is_no_near_pass():
    site = site_with({"": lines([[100, 12], [900, 12]], [[1012, -50], [1012, 50]])})
    assert not len(find_crossings(site, DESIGN, START, END).leg)


def test_two_carriageways_are_two_crossings_with_their_own_stretches():
    site = site_with({"": lines([[500, -90], [500, 90]], [[510, -90], [510, 90]])})
    found = find_crossings(site, DESIGN, START, END)
    assert (*found.from_m, *found.to_m) == pytest.approx((488, 498, 512, 522))
    assert crossing_costs(found, 1) == [2]


@pytest.mark.parametrize("names, cost", [(("track", "Track "), 1), (("track", ""), 1), (("track", "motorway"), 100)])
def test_a_road_split_at_the_crossing_is_one(names, cost):
    site = site_with({names[0]: lines([[500, -90], [500, 0]]), names[1]: lines([[500, 0], [500, 90]])})
    found = find_crossings(site, DESIGN, START, END)
    assert (~found.is_near_pass).sum() == 1 and crossing_costs(found, 1) == [cost]


def test_classes_with_one_rule_share_an_index_and_keep_their_names():
    classes = {f"lane {place}": lines([[5 * place, -50], [5 * place, 50]]) for place in range(2, 199)}
    site = site_with(classes)
    assert len(rule_groups(site, DESIGN)) == 1
    assert class_names(site, DESIGN, find_crossings(site, DESIGN, START, END)).tolist() == list(classes)


def test_values_with_no_class_in_the_design_are_listed():
    road = lines([[0, 0], [1, 1]])
    site = site_with(dict.fromkeys([" MOTORWAY ", "1.00", "1.5", "track", "nan", ""], road))
    assert unknown_classes(site, DESIGN) == {"roads": ["1.5", "nan", "track"]}
    assert unknown_classes(site, replace(DESIGN, crossings={"roads": replace(ROADS, classes={})})) == {}


def test_one_site_serves_several_designs():
    site = site_with({"": lines([[100, 15], [900, 15]])})
    designs = [DESIGN, replace(DESIGN, outer_phase_m=16.0), replace(DESIGN, crossings={"roads": RULES["motorway"]})]
    assert [find_crossings(site, each, START, END).wire_height_m.tolist() for each in designs] == [[], [8], [15]]
