"""What the check of given towers says of crossings and near passes, and what it charges for them."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, flat_site

from towerline.core.line.assess import assess
from towerline.core.line.design.design_file import builtin_design
from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.spotting.spotter import spot_lines
from towerline.core.progress import Progress
from towerline.core.shapes import Shapes

MOTORWAY = CrossingRule(16, 40, 45, cost=100)
DESIGN = replace(
    CATALOGUE,
    crossings={
        "roads": CrossingRule(9, 10, 0, cost=1, classes={"motorway": MOTORWAY}),
        "lines": CrossingRule(6, 25, 30, obstacle_height_m=20, cost=30),
        "water": CrossingRule(9, 5, 0, cost=7),
    },
)
# It comes to 1 m from a line along y = 1000, and turns away.
CORNER = Shapes([np.array([[250.0, 1300.0], [300.0, 1001.0], [350.0, 1300.0]])])


def checked(site, x_m, height_m=27.0, design=DESIGN):
    xy = np.stack([x_m, np.full(len(x_m), 1000.0)], 1)
    return assess(site, design, xy, [design.terminal_types[0]] * len(xy), np.full(len(xy), height_m))


def roads(**paths):
    classes = {name: Shapes([np.array(path, float)]) for name, path in paths.items()}
    every = Shapes([shapes.lines[0] for shapes in classes.values()])
    return flat_site(crossings={"roads": every}, crossing_classes={"roads": classes})


def sag_m(span_m, catenary_m):
    return catenary_m * (np.cosh(span_m / 2 / catenary_m) - 1)


def texts(layout):
    return [breach.text() for breach in layout.breaches]


def test_a_span_past_the_corner_of_another_line_is_too_low():
    layout = checked(flat_site(crossings={"lines": CORNER}), [100, 500])
    (near,) = layout.near_passes
    assert not layout.crossings and layout.costs["crossing_cost"] == 0
    assert (near.from_m, near.distance_m, *near.xy) == pytest.approx((200, 1, 300, 1000))
    assert near.clearance_m == pytest.approx(27 - sag_m(400, 1600) - 20, abs=0.02)
    assert texts(layout) == [f"crossing clearance: {near.clearance_m:.2f} m beside power line, least 6 m"]


def test_the_spotter_lifts_the_wire_past_that_corner():
    site = flat_site(crossings={"lines": CORNER})
    (layout,) = spot_lines(site, DESIGN, [np.array([[100.0, 1000.0], [500.0, 1000.0]])], Progress())
    assert texts(layout) == []
    assert min(each.clearance_m for each in layout.near_passes) >= 5.98


def test_a_railway_under_a_short_section_is_judged_on_the_real_wire():
    """On the assumed ruling span this wire would clear the railway."""
    design = builtin_design(0)
    design = replace(design, format=1, weather=(), conductor=replace(design.conductor, creep_k=0.0))
    site = flat_site(crossings={"railways": Shapes([np.array([[222.5, 900.0], [222.5, 1100.0]])])})
    layout = checked(site, [100, 345], 23.0, design)
    assert layout.crossings[0].clearance_m == pytest.approx(17.18, abs=0.02)
    assert [(breach.rule.name, breach.subject, breach.limit) for breach in layout.breaches] == [
        ("crossing clearance", "railway", 17.9)
    ]


def test_each_class_has_its_own_rule_name_and_price():
    site = roads(track=[[200, 900], [200, 1100]], Motorway=[[100, 850], [500, 1150]])
    layout = checked(site, [100, 500])
    assert [(each.class_name, each.from_m, each.cost) for each in layout.crossings] == [
        ("track", pytest.approx(100), 1),
        ("Motorway", pytest.approx(200), 100),
    ]
    assert texts(layout) == [
        f"crossing clearance: {layout.clearance_m[0]:.2f} m over road (Motorway), least 16 m",
        "crossing angle: 36.9° to road (Motorway), least 45°",
    ]
    assert layout.costs["crossing_cost"] == 101
    assert layout.cost == pytest.approx(checked(flat_site(), [100, 500]).cost + 101)


def test_a_tower_keeps_the_setback_of_the_class():
    site = roads(track=[[80, 900], [80, 1100]], motorway=[[530, 900], [530, 1100]])
    assert texts(checked(site, [100, 500])) == ["setback: tower within 40 m of road (motorway)"]


def test_one_feature_breaks_a_rule_once_in_a_span():
    """The road crosses twice, and comes near once more."""
    site = roads(motorway=[[280, 900], [280, 1200], [350, 1200], [350, 800], [450, 800], [450, 990]])
    layout = checked(site, [100, 600], 33.0)
    measured = [*layout.crossings, *layout.near_passes]
    assert [each.clearance_m < 16 for each in measured] == [True, True, True]
    (breach,) = layout.breaches
    assert breach.measured == pytest.approx(33 - sag_m(500, 1600), abs=0.02)
    assert layout.costs["crossing_cost"] == 200


@pytest.mark.parametrize("x_m", [[100, 900], [100, 300, 900], [100, 400, 450, 900], [100, 500, 700, 900], [350, 700]])
@pytest.mark.parametrize("way", [1, -1])
def test_the_list_and_the_price_do_not_depend_on_the_towers(x_m, way):
    lake = np.array([[300.0, 900.0], [500.0, 900.0], [500.0, 1100.0], [300.0, 1100.0], [300.0, 900.0]])
    road = np.array([[700.0, 900.0], [700.0, 1100.0]])
    layout = checked(flat_site(crossings={"water": Shapes(polygons=[[lake]]), "roads": Shapes([road])}), x_m[::way])
    water, crossed_road = layout.crossings[::way]
    assert (water.cost, crossed_road.cost, layout.costs["crossing_cost"]) == (7, 1, 8)
    assert water.to_m - water.from_m == pytest.approx(500 - max(x_m[0], 300))
