"""Wind span, weight span and swing against worked values, and the searches' form of their limits against the exact one.

The weight spans are those of OTLS-Models. The swings on level ground are those of mechaphlowers.
"""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE
from worked_wire import ICE, MOOSE, NESC_HEAVY, WIND, strung

from towerline.core.line.design.conductor import WeatherCase
from towerline.core.line.design.line_design import TowerType
from towerline.core.line.rules import loads
from towerline.core.line.wire import section_wires

SUSPENSION = TowerType("S", "suspension", 2, (24.0,), (1.0,))
TENSION = TowerType("T", "tension", 90, (24.0,), (2.0,))
EVERYDAY = WeatherCase("still", 25)
# The two spans of a tower, and how far it stands above each neighbour.
LEVEL = ([400, 400], [0, 0])
HILL = ([350, 450], [30, 20])
DIP = ([400, 400], [-10, -10])


class Section:
    """One section, with the exact form's loads and breaches."""

    def __init__(self, design, types, span_m, rise_m, angle_deg):
        section = np.zeros(len(span_m), int)
        wires = section_wires(design, span_m, rise_m, section)
        is_tension = np.array([tower.is_tension for tower in types])
        self.wire = wires.take(0)
        self.carried = loads.tower_loads(design, wires.take(section), span_m, rise_m, angle_deg, is_tension)
        self.breaches = list(loads.breaches(wires.take(section), types, self.carried))


def two_spans(design, ground, angle_deg=0, tower=SUSPENSION):
    span_m, above_m = np.array(ground, float)
    return Section(design, [TENSION, tower, TENSION], span_m, above_m * [1, -1], np.array([0, angle_deg, 0.0]))


def named_breaches(section):
    return [(breach.rule.name, breach.case) for breach in section.breaches]


@pytest.mark.parametrize(("tension_n", "behind_m", "ahead_m"), [(35112, 328.17, 304.41), (29000, 301.41, 290.51)])
def test_worked_wind_and_weight_spans(tension_n, behind_m, ahead_m):
    conductor = replace(MOOSE, everyday_tension_percent=tension_n / 1596)
    carried = two_spans(strung(EVERYDAY, conductor=conductor), HILL).carried
    assert carried.wind_span_m == pytest.approx([175, 400, 225])
    assert carried.weight_span_m[-1] == pytest.approx([350 - behind_m, behind_m + ahead_m, 450 - ahead_m], abs=0.01)


def test_the_weight_span_in_wind_follows_from_the_vertical_load_and_not_from_the_resultant():
    """At 50,000 N the resultant would give 638 m."""
    wind = replace(WIND, max_tension_percent=50000 / 1596)
    section = two_spans(strung(wind, conductor=replace(MOOSE, everyday_tension_percent=30)), HILL)
    assert section.wire.loading[-1].tension_n == pytest.approx(50000, abs=1)
    assert section.carried.weight_span_m[-1, 1] == pytest.approx(732, abs=1)


@pytest.mark.parametrize(
    ("ground", "angle_deg", "case", "weight_span_m", "swing_deg"),
    [
        (LEVEL, 0, WIND, 400, 40.85),
        (HILL, 0, WIND, 717.2, 26.89),
        (DIP, 0, WIND, 278.3, 49.85),
        (LEVEL, 2, WIND, 400, 46.49),
        (LEVEL, 2, WeatherCase("still", -5), 400, 8.96),
        (LEVEL, 0, replace(WIND, wind_pa=300), 400, 23.38),
    ],
)
def test_worked_swing(ground, angle_deg, case, weight_span_m, swing_deg):
    carried = two_spans(strung(case), ground, angle_deg).carried
    # The worked weight spans are by the parabola, which overstates a hill's by 0.1 %.
    assert carried.weight_span_m[-1, 1] == pytest.approx(weight_span_m, abs=0.8)
    assert carried.swing_deg[-1, 1] == pytest.approx(swing_deg, abs=0.03)
    assert np.isnan(carried.swing_deg[:, [0, 2]]).all()


def test_the_wires_of_a_bundle_share_the_weight_of_their_string():
    carried = two_spans(strung(WIND, conductor=replace(MOOSE, bundle=2)), LEVEL).carried
    tangent = 2 * 19.062 * 400 / (2 * 19.594 * 400 + 100 * 9.80665)
    assert carried.swing_deg[-1, 1] == pytest.approx(np.degrees(np.arctan(tangent)), abs=0.005)


def test_a_swing_of_45_degrees_needs_the_worked_weight_span():
    design = strung(replace(WIND, max_swing_deg=45))
    swing = loads.load_limits(design)[-1]
    on_level_ground_m = 2 * swing.used_m(np.array(400.0), np.array(0.0))
    assert 400 - (swing.allowance_m(SUSPENSION) - on_level_ground_m) == pytest.approx(339.1, abs=0.05)
    # Each metre of depth takes 2 × 2435 / 400 m from the weight span, so it is 339.1 m at a depth of 5.0 m.
    assert two_spans(design, ([400, 400], [-4.95, -4.95])).breaches == []
    assert named_breaches(two_spans(design, ([400, 400], [-5.1, -5.1]))) == [("swing", "wind")]


@pytest.mark.parametrize(
    ("ground", "limits", "expected"),
    [
        (HILL, {"max_wind_span_m": 400, "min_weight_span_m": 590, "max_weight_span_m": 720}, []),
        (HILL, {"max_wind_span_m": 399}, [("wind span", "")]),
        (HILL, {"max_weight_span_m": 710}, [("weight span", "wind")]),
        (HILL, {"min_weight_span_m": 610}, [("weight span", "hot")]),
        (([400, 400], [-32, -32]), {}, []),
        (([400, 400], [-34, -34]), {}, [("uplift", "wind")]),
        (([400, 400], [-34, -34]), {"min_weight_span_m": -50}, []),
        (([400, 400], [-34, -34]), {"kind": "tension"}, []),
    ],
)
def test_each_limit_is_broken_in_its_worst_case(ground, limits, expected):
    assert named_breaches(two_spans(strung(WIND), ground, tower=replace(SUSPENSION, **limits))) == expected


def test_format_1_checks_uplift_only_in_the_cold():
    design = strung(format=1)
    assert two_spans(design, ([400, 400], [-39, -39])).breaches == []
    assert named_breaches(two_spans(design, ([400, 400], [-40, -40]))) == [("uplift", "cold")]


def random_type(random, kind):
    """Each limit is left out of some types, and the weight span's limits may lie on either side of the wind span."""
    limits = {
        "max_wind_span_m": random.uniform(300, 650),
        "min_weight_span_m": random.uniform(-300, 350),
        "max_weight_span_m": random.uniform(380, 1000),
    }
    kept = {key: value for key, value in limits.items() if random.random() < 0.6}
    return TowerType(kind, kind, 10, (24.0,), (1.0,), **kept)


def random_design(random):
    towers = (random_type(random, "suspension"), random_type(random, "tension"))
    if random.random() < 0.2:
        return replace(CATALOGUE, towers=towers, format=int(random.integers(1, 3)))
    wind = replace(WIND, wind_pa=random.uniform(100, 800), max_swing_deg=random.uniform(45, 75))
    still = WeatherCase("still", -5, max_swing_deg=random.uniform(15, 40))
    heavy = replace(NESC_HEAVY, max_tension_percent=random.uniform(35, 50), max_swing_deg=random.uniform(30, 60))
    weather = [case for case in (wind, still, heavy, ICE) if random.random() < 0.6]
    return strung(*weather, conductor=replace(MOOSE, bundle=int(random.integers(1, 4))), towers=towers)


def spare_m(design, wire, types, span_m, rise_m, angle_deg):
    """For each tower, the least that is left of any allowance in the searches' form."""
    limits = loads.load_limits(design, wire)
    near_m, far_m = loads.used_at_ends_m(limits, span_m, rise_m)
    used_m = np.pad(near_m, [(0, 0), (0, 1)]) + np.pad(far_m, [(0, 0), (1, 0)])
    allowances_m = [[limit.allowance_m(*tower) for tower in zip(types, angle_deg)] for limit in limits]
    return (allowances_m - used_m).min(axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_searches_accept_only_what_the_check_passes_and_refuse_little_more(seed):
    random = np.random.default_rng(seed)
    rules = set()
    passed = 0
    for _ in range(40):
        design = random_design(random)
        suspension, tension = design.towers
        # The types between the ends are mixed to try both, but all the spans hang as one section.
        types = [tension, *(suspension if random.random() < 0.7 else tension for _ in range(59)), tension]
        span_m = random.uniform(design.min_span_m, design.max_span_m, 60)
        rise_m = random.normal(0, random.choice([5, 20, 70]), 60)
        angle_deg = np.r_[0, random.uniform(0, 10, 59) * (random.random(59) < 0.5), 0]
        section = Section(design, types, span_m, rise_m, angle_deg)
        left_m = spare_m(design, section.wire, types, span_m, rise_m, angle_deg)
        has_breach = np.isin(np.arange(61), [breach.tower for breach in section.breaches])
        assert (left_m[has_breach] < 0).all()
        # The searches take the whole wind load at a bend, where the check takes cos(angle / 2) of it.
        assert (left_m[~has_breach] > np.where(angle_deg > 0, -3, -0.5)[~has_breach]).all()
        rules |= {breach.rule for breach in section.breaches}
        passed += (~has_breach).sum()
    assert rules == {loads.WIND_SPAN, loads.HEAVY, loads.LIGHT, loads.UPLIFT, loads.SWING}
    assert passed > 500
