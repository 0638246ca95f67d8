"""Spotting over roads, railways, other lines and water."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, flat_site, ground, hilly_site, path, vertex_m

from towerline.core.errors import InputError
from towerline.core.line.design.line_design import CrossingRule
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import price_as_built
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.progress import Progress
from towerline.core.shapes import Shapes

DESIGN = replace(
    CATALOGUE,
    crossings={
        "roads": CrossingRule(12, 30, 20),
        "railways": CrossingRule(18, 40, 60),
        "lines": CrossingRule(6, 25, 30, 20),
        "water": CrossingRule(14, 15, 0),
    },
)
LINE = np.array([[100.0, 1000.0], [1700.0, 1000.0]])


def through(x_m, angle_deg):
    """Two segments that join right on the line."""
    return [x_m, 1000] + np.outer([-300, 0, 300], [np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])


def box(west_m, east_m, south_m=800, north_m=1200):
    return np.array(
        [[west_m, south_m], [east_m, south_m], [east_m, north_m], [west_m, north_m], [west_m, south_m]], float
    )


def spot(site, design=DESIGN, line=LINE):
    return spot_lines(site, design, [line], Progress())[0]


def wire_above_ground_m(site, layout, chainage_m):
    span = np.searchsorted(layout.chainage_m, chainage_m) - 1
    along_m = chainage_m - layout.chainage_m[span]
    low_m = vertex_m(layout.span_m[span], np.diff(layout.top_m)[span], 1600)
    xy = np.stack([np.interp(chainage_m, layout.chainage_m, axis) for axis in layout.xy.T], -1).reshape(-1, 2)
    return layout.top_m[span] + 1600 * (np.cosh((along_m - low_m) / 1600) - np.cosh(low_m / 1600)) - ground(site, xy)


@pytest.mark.parametrize("kind", DESIGN.crossings)
@pytest.mark.parametrize("is_classic", [False, True])
def test_each_kind_gets_its_clearance_and_setback(kind, is_classic):
    site = flat_site(crossings={kind: Shapes([through(900, 70)])})
    rule = DESIGN.crossings[kind]
    layout = spot_classic(site, DESIGN, LINE, Progress()) if is_classic else spot(site)
    (crossing,) = layout.crossings
    assert layout.buildable
    assert (crossing.kind, crossing.from_m, crossing.angle_deg) == (kind, pytest.approx(800), pytest.approx(70))
    stretch_m = 800 + np.linspace(-1, 1, 101) * rule.setback_m / np.sin(np.radians(70))
    least_m = wire_above_ground_m(site, layout, stretch_m).min()
    assert crossing.clearance_m == pytest.approx(least_m - rule.obstacle_height_m, abs=0.02)
    assert crossing.clearance_m >= rule.clearance_m - 0.002
    assert np.abs(layout.chainage_m - 800).min() * np.sin(np.radians(70)) >= rule.setback_m


def test_too_flat_a_crossing_cannot_be_built():
    site = flat_site(crossings={"railways": Shapes([through(900, 125)])})
    assert spot_buildable(site, DESIGN, [LINE], Progress()) == [None]
    assert [breach.text() for breach in spot(site).breaches] == ["crossing angle: 55.0° to railway, least 60°"]


def test_the_wire_clears_a_lake_from_shore_to_shore():
    site = flat_site(crossings={"water": Shapes(polygons=[[box(700, 1100)]])})
    layout = spot(site)
    (crossing,) = layout.crossings
    assert layout.buildable and (crossing.from_m, crossing.to_m) == pytest.approx((600, 1000))
    least_m = wire_above_ground_m(site, layout, np.linspace(585, 1015, 431)).min()
    assert least_m >= 14 - 0.025 and crossing.clearance_m == pytest.approx(least_m, abs=0.02)


def test_a_tower_may_stand_on_an_island():
    lake = Shapes(polygons=[[box(450, 1350), box(870, 930, 950, 1050)]])
    layout = spot(flat_site(crossings={"water": lake}))
    assert layout.buildable and len(layout.crossings) == 2
    assert (np.abs(layout.xy[:, 0] - 900) <= 15).sum() == 1


def test_a_road_alongside_keeps_towers_off_without_being_crossed():
    layout = spot(flat_site(crossings={"roads": Shapes([np.array([[750.0, 1010.0], [1050.0, 1010.0]])])}))
    assert layout.buildable and not layout.crossings
    assert np.abs(layout.xy[:, 0] - 900).min() >= 150 + np.sqrt(30**2 - 10**2)


def test_as_built_raises_towers_for_a_crossing_and_marks_a_setback():
    site = flat_site(crossings={"railways": Shapes([through(600, 90), through(1120, 90)])})
    layout = price_as_built(site, DESIGN, path([100, 1000], [350, 300, 350, 300], [0, 0, 0]), Progress())
    (breach,) = layout.breaches
    assert (breach.rule.name, breach.tower, breach.limit, breach.subject) == ("setback", 3, 40, "railway")
    assert layout.crossings[0].clearance_m >= 17.95 and layout.height_m.max() == 27


def test_a_layer_with_no_rule_is_refused():
    with pytest.raises(InputError, match="crossings.roads"):
        spot(flat_site(crossings={"roads": Shapes([through(900, 90)])}), CATALOGUE)


@pytest.mark.parametrize("seed", range(5))
def test_roads_over_hills(seed):
    random = np.random.default_rng(seed)
    places_m = np.sort(random.uniform(300, 1500, 3))
    angles_deg = random.uniform(50, 130, 3)
    roads = Shapes([through(*road) for road in zip(places_m, angles_deg)])
    site = replace(hilly_site(random, 6, barred=0), crossings={"roads": roads})
    layout = spot(site)
    assert layout.buildable
    assert [crossing.from_m for crossing in layout.crossings] == pytest.approx(places_m - 100)
    assert wire_above_ground_m(site, layout, places_m - 100).min() >= 12 - 0.002
    assert (np.abs(layout.xy[:, :1] - places_m) * np.sin(np.radians(angles_deg))).min() >= 30
