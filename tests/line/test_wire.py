"""The catenary and the change of state, against closed forms and the values of OTLS-Models and ohmly."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import ONE_HEIGHT, flat_site, path
from scipy.integrate import quad
from scipy.optimize import brentq
from worked_wire import ICE, MOOSE, NESC_HEAVY, NESC_LIGHT, NESC_MEDIUM, WIND, named, strung

from towerline.core.line import catenary
from towerline.core.line.assess import assess
from towerline.core.line.bill import bill_of_materials
from towerline.core.line.design.conductor import Conductor, WeatherCase, change_of_state
from towerline.core.line.sections import sections
from towerline.core.line.wire import assuming, section_wires, wire_on

FOOT_M = 0.3048
POUND_KG = 0.45359237
POUND_N = 4.4482216
HAWK = Conductor("Hawk", 281.1, 976.2, 84.89, 73, 18.9, 15, 15, 60, -10, 300, 3)
STRUNG = assuming(replace(ONE_HEIGHT, conductor=HAWK), 300)
# Its stiffness is 7.3366e6 lbf, and it is strung to 6000 lbf at 60 °F.
DRAKE = Conductor(
    name="Drake",
    area_mm2=468.6,
    weight_kg_per_km=1.094 * POUND_KG / FOOT_M * 1000,
    strength_kn=30 * POUND_N,
    modulus_gpa=7.3366e6 * POUND_N / 468.6e3,
    expansion_ppm_per_k=10.455 * 1.8,
    everyday_tension_percent=20,
    everyday_temperature_c=(60 - 32) / 1.8,
    hot_temperature_c=75,
    cold_temperature_c=-20,
    ruling_span_m=1200 * FOOT_M,
    diameter_mm=1.108 * 25.4,
)


def level_line(spans_m, turns_deg):
    """It has a tension tower at each end and at each turn."""
    suspension, tension = STRUNG.towers
    types = [tension, *(tension if turn_deg else suspension for turn_deg in turns_deg), tension]
    return assess(flat_site(), STRUNG, path([100, 300], spans_m, turns_deg), types, np.full(len(types), 24.0))


def one_section(design, span_m, rise_m):
    return section_wires(design, np.array(span_m, float), np.array(rise_m, float), np.zeros(len(span_m), int)).take(0)


def test_published_catenary():
    assert catenary.sag_m(1000, 0, 2000) == pytest.approx(62.83, abs=0.005)
    assert catenary.wire_length_m(1000, 0, 2000) == pytest.approx(1010.45, abs=0.005)
    assert catenary.wire_length_m(1000, 500, 2000) == pytest.approx(1127.39, abs=0.005)
    for rise_m in (500, -500):
        assert 1000 * catenary.support_tension_ratio(1000, rise_m, 2000) == pytest.approx(1275.78, abs=0.005)


@pytest.mark.parametrize(("span_m", "decanewtons"), [(200, 1574.50), (300, 1415.25), (400, 1353.70)])
def test_published_change_of_state(span_m, decanewtons):
    wire = wire_on(STRUNG, span_m)
    assert wire.everyday_n / 10 == pytest.approx(1273.35)
    assert named(wire.loading, "cold").tension_n / 10 == pytest.approx(decanewtons, rel=5e-4)


def test_a_wire_too_short_to_sag_obeys_hookes_law():
    cold = named(wire_on(STRUNG, 0.01).loading, "cold")
    assert cold.tension_n / 1000 == pytest.approx(12.7335 + 73 * 281.1 * 18.9e-6 * 25, rel=1e-4)


def test_sag_and_length_agree_with_the_drawn_wire():
    along_m = np.linspace(0, 450, 9001)
    wire_m = catenary.wire_rise_m(along_m, 450, -130, 1500)
    assert wire_m[[0, -1]] == pytest.approx([0, -130])
    assert catenary.sag_m(450, -130, 1500) == pytest.approx((-130 * along_m / 450 - wire_m).max())
    assert catenary.wire_length_m(450, -130, 1500) == pytest.approx(np.hypot(0.05, np.diff(wire_m)).sum())


# Each case, with its loads in N/m (down, across, resultant), and ohmly's tensions in N and sags in m on level spans of
# 200, 400 and 600 m.
WORKED_STATES = [
    (WeatherCase("75", 75), (19.594, 0, 19.594), (23152.5, 29661.0, 32165.7), (4.234, 13.231, 27.488)),
    (WeatherCase("95", 95), (19.594, 0, 19.594), (20542.7, 28037.5, 31167.5), (4.773, 14.000, 28.374)),
    (WeatherCase("-5", -5), (19.594, 0, 19.594), (48699.8, 39851.1, 37279.8), (2.012, 9.841, 23.700)),
    (WIND, (19.594, 19.062, 27.336), (45965.0, 47707.3, 48328.7), (2.974, 11.473, 25.515)),
    (ICE, (39.327, 0, 39.327), (63727.9, 67277.1, 68745.3), (3.087, 11.704, 25.806)),
    (NESC_HEAVY, (35.480, 10.949, 41.509), (71125.1, 72823.4, 73542.5), (2.919, 11.412, 25.460)),
    (NESC_MEDIUM, (26.402, 8.517, 30.661), (59406.2, 56853.9, 55911.5), (2.581, 10.796, 24.733)),
    (NESC_LIGHT, (19.594, 13.690, 24.632), (50699.2, 46715.3, 45396.8), (2.430, 10.556, 24.471)),
]


@pytest.mark.parametrize(
    ("case", "loads_n_per_m", "tensions_n", "sags_m"), WORKED_STATES, ids=[row[0].name for row in WORKED_STATES]
)
def test_worked_loads_tensions_and_sags(case, loads_n_per_m, tensions_n, sags_m):
    span_m = np.array([200.0, 400.0, 600.0])
    state = named(wire_on(strung(case), span_m).loading, case.name)
    assert state.load == pytest.approx(loads_n_per_m, abs=0.001)
    # The NESC's figures are rounded here, to 0.1 K and 0.1 Pa.
    assert state.tension_n == pytest.approx(tensions_n, abs=25 if case.k_n_per_m else 0.1)
    assert catenary.sag_m(span_m, 0, state.tilted_catenary_m) == pytest.approx(sags_m, abs=0.003)


def test_published_loads_on_drake_in_the_heavy_district():
    pounds_per_foot = np.array(DRAKE.load(NESC_HEAVY)) * FOOT_M / POUND_N
    assert pounds_per_foot == pytest.approx([2.0938, 0.7027, 2.5086], abs=2e-4)


def test_lighter_ice_weighs_less_and_catches_as_much_wind():
    rime = MOOSE.load(replace(NESC_HEAVY, ice_kg_per_m3=913 / 2))
    assert rime[:2] == pytest.approx((19.594 + 15.886 / 2, 10.949), abs=0.001)


def test_the_change_of_state_can_be_undone_where_newtons_method_finds_a_negative_tension():
    strain = 19.3e-6 * (25 + 17.8)
    heavy_n = change_of_state(500, MOOSE.stiffness_n, 35112, 19.594, 41.509, -strain)
    assert change_of_state(500, MOOSE.stiffness_n, heavy_n, 41.509, 19.594, strain) == pytest.approx(35112, abs=0.1)


def test_creep_slackens_the_wire_for_clearances_and_not_for_the_loads_on_towers():
    wire = wire_on(strung(ICE, conductor=replace(MOOSE, creep_k=20)), 400)
    assert named(wire.after_creep, "hot").tension_n == pytest.approx(28037.5, abs=0.1)
    assert catenary.sag_m(400, 0, wire.lowest_m) == pytest.approx(14.000, abs=0.001)
    assert [state.tension_n for state in wire.loading] == pytest.approx([39851.1, 29661.0, 67277.1], abs=0.1)


@pytest.mark.parametrize(
    ("fahrenheit", "creep_k", "pounds"),
    [(0, 19.5, 6349.0), (60, 19.5, 5581.9), (120, 19.5, 5015.0), (167, 18.4, 4679.3), (212, 7.3, 4516.3)],
)
def test_creep_as_a_warming_gives_the_tensions_of_a_stress_strain_model(fahrenheit, creep_k, pounds):
    design = strung(WeatherCase("day", (fahrenheit - 32) / 1.8), conductor=replace(DRAKE, creep_k=creep_k))
    state = named(wire_on(design, 1200 * FOOT_M).after_creep, "day")
    assert state.tension_n / POUND_N == pytest.approx(pounds, abs=1.5)


@pytest.mark.parametrize(("creep_k", "sag_ft"), [(0, 40.08), (18.4, 42.15)])
def test_worked_sag_of_drake_with_and_without_creep(creep_k, sag_ft):
    wire = wire_on(strung(conductor=replace(DRAKE, creep_k=creep_k)), 1200 * FOOT_M)
    assert catenary.sag_m(1200, 0, wire.lowest_m / FOOT_M) == pytest.approx(sag_ft, abs=0.01)


def test_the_slackest_limit_governs():
    wire = wire_on(strung(replace(NESC_HEAVY, max_tension_percent=45)), np.array([200.0, 400.0]))
    assert list(wire.governing) == ["everyday", "heavy"]
    assert wire.everyday_n == pytest.approx([35112, 34526], abs=3)
    assert named(wire.loading, "heavy").tension_n == pytest.approx([71125, 71820], abs=25)
    assert named(wire.loading, "hot").tension_n == pytest.approx([23152, 29281], abs=3)


def test_the_governing_case_swaps_at_the_worked_ruling_span():
    wire = wire_on(strung(replace(NESC_HEAVY, max_tension_percent=45)), 263.6 + np.array([-1.0, 1.0]))
    assert list(wire.governing) == ["everyday", "heavy"]


def test_no_limit_on_tension_is_passed_and_the_governing_one_is_reached():
    percents = {"everyday": 22, "wind": 29.4, "ice": 41, "heavy": 60}
    cases = [replace(case, max_tension_percent=percents[case.name]) for case in (WIND, ICE, NESC_HEAVY)]
    wire = wire_on(strung(*cases), np.linspace(100, 800, 50))
    tensions_n = [wire.everyday_n, *(named(wire.loading, case.name).tension_n for case in cases)]
    shares = np.array(tensions_n) / (1596 * np.array([*percents.values()])[:, None])
    assert shares.max(axis=0) == pytest.approx(1, abs=1e-4)
    assert list(wire.governing) == [[*percents][row] for row in shares.argmax(axis=0)]
    assert len(set(wire.governing)) > 1


def test_the_lowest_wire_is_the_iced_one_if_that_sags_more_and_never_a_blown_one():
    gale = replace(WIND, wind_pa=3000)
    wire = wire_on(strung(ICE, gale, conductor=replace(MOOSE, hot_temperature_c=30)), 400)
    assert catenary.sag_m(400, 0, wire.lowest_m) == pytest.approx(11.704, abs=0.001)


def test_the_constant_k_adds_to_the_sag_in_still_air():
    """A k as great as the weight of the ice gives the sag of the iced wire."""
    loaded = WeatherCase("loaded", -5, k_n_per_m=39.327 - 19.594)
    wire = wire_on(strung(loaded, conductor=replace(MOOSE, hot_temperature_c=30)), 400)
    assert catenary.sag_m(400, 0, wire.lowest_m) == pytest.approx(11.704, abs=0.001)


def test_worked_ruling_span():
    assert one_section(strung(), [350, 450], [0, 0]).ruling_span_m == pytest.approx(409.27, abs=0.005)


def exact_hot_catenary_m(spans_m, rises_m):
    """Of Moose, with the stretch integrated along each inclined span.

    The wire is clamped to strings that swing along the line until all spans have one horizontal tension. So each span
    keeps its own wire, and the spans' lengths in plan keep their sum.
    """
    weight_n_per_m = 1.998 * 9.80665

    def unstretched_m(span_m, rise_m, tension_n):
        constant_m = tension_n / weight_n_per_m
        tilt = np.arcsinh(rise_m / (2 * constant_m * np.sinh(span_m / (2 * constant_m))))

        def per_metre_of_plan(x_m):
            secant = np.cosh(tilt + x_m / constant_m)
            return secant / (1 + tension_n * secant / (69 * 597e3))

        return quad(per_metre_of_plan, -span_m / 2, span_m / 2)[0]

    def hot_span_m(span_m, rise_m, tension_n):
        wire_m = unstretched_m(span_m, rise_m, 35112) * (1 + 19.3e-6 * 50)
        return brentq(lambda new_m: unstretched_m(new_m, rise_m, tension_n) - wire_m, span_m - 50, span_m + 50)

    def gain_m(tension_n):
        return sum(hot_span_m(*span, tension_n) for span in zip(spans_m, rises_m)) - sum(spans_m)

    return brentq(gain_m, 15000, 35112) / weight_n_per_m


@pytest.mark.parametrize(("rise_m", "understated_m"), [(0, 0), (100, 0.1), (200, 0.4)])
def test_the_level_change_of_state_understates_the_sag_of_a_steep_span(rise_m, understated_m):
    wire = one_section(strung(), [400], [rise_m])
    exact_m = catenary.sag_m(400, rise_m, exact_hot_catenary_m([400], [rise_m]))
    assert exact_m - catenary.sag_m(400, rise_m, wire.hot_m) == pytest.approx(understated_m, abs=0.05)


@pytest.mark.parametrize(
    ("spans_m", "rises_m"),
    [
        ([400], [0]),
        ([400], [100]),
        ([400], [-200]),
        ([200], [200]),
        ([600], [200]),
        ([350, 450, 300], [150, -60, 10]),
        ([200, 600], [200, 0]),
        ([160, 160, 500, 160], [200, 200, 0, -200]),
    ],
)
def test_the_lowest_wire_has_the_sag_of_the_exact_solution_on_steep_spans(spans_m, rises_m):
    lowest_m = one_section(strung(), spans_m, rises_m).lowest_m
    spans = np.array([spans_m, rises_m], float)
    exact_m = catenary.sag_m(*spans, exact_hot_catenary_m(spans_m, rises_m))
    assert catenary.sag_m(*spans, lowest_m) == pytest.approx(exact_m, abs=0.025)


def test_each_section_hangs_by_its_own_ruling_span():
    short, single, mixed = sections(STRUNG, level_line([200, 200, 300, 250, 350], [0, 10, 10, 0]))
    assert [(each.first_seq, each.last_seq) for each in (short, single, mixed)] == [(1, 3), (3, 4), (4, 6)]
    assert mixed.ruling_span_m == pytest.approx(((250**3 + 350**3) / 600) ** 0.5)
    cold_kn = [each.case("cold", after_creep=False).tension_kn for each in (short, single)]
    assert cold_kn == pytest.approx([15.745, 14.1525], rel=5e-4)
    hot = short.case("hot", after_creep=True)
    sag_m = 0.9762 * 9.80665 * 200**2 / (8000 * hot.tension_kn)
    assert (hot.sag_m, short.clearance_m) == pytest.approx((sag_m, 24 - sag_m), abs=0.01)


def test_the_bill_adds_up():
    layout = level_line([300, 300, 300], [0, 0])
    bill = bill_of_materials(STRUNG, layout)
    assert [(item.type, item.height_m, item.count) for item in bill.towers] == [("S", 24, 2), ("T", 24, 2)]
    assert layout.costs["tower_cost"] == pytest.approx(2 * 50.2 + 2 * 68.3)
    assert bill.all_wires_m == pytest.approx(9 * (300 + 300**3 / (24 * STRUNG.catenary_hot_m**2)), abs=0.02)
    assert sum(layout.costs.values()) == pytest.approx(layout.cost)
