"""The catenary and the change of state, against the values of OTLS-Models and ohmly, and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import ONE_HEIGHT, flat_site, path

from towerline.core.line import catenary
from towerline.core.line.bill import bill_of_materials
from towerline.core.line.design.conductor import Conductor
from towerline.core.line.sections import sections
from towerline.core.line.spotting.fitting import price_as_built
from towerline.core.progress import Progress

HAWK = Conductor("Hawk", 281.1, 976.2, 84.89, 73, 18.9, 15, 15, 60, -10, 300, 3)
STRUNG = replace(
    ONE_HEIGHT, conductor=HAWK, catenary_hot_m=HAWK.catenary_m(300, 60), catenary_cold_m=HAWK.catenary_m(300, -10)
)


def level_line(spans_m, turns_deg):
    return price_as_built(flat_site(), STRUNG, path([100, 300], spans_m, turns_deg), Progress())


def test_published_catenary():
    assert catenary.sag_m(1000, 0, 2000) == pytest.approx(62.83, abs=0.005)
    assert catenary.wire_length_m(1000, 0, 2000) == pytest.approx(1010.45, abs=0.005)
    assert catenary.wire_length_m(1000, 500, 2000) == pytest.approx(1127.39, abs=0.005)
    for rise_m in (500, -500):
        assert 1000 * catenary.support_tension_ratio(1000, rise_m, 2000) == pytest.approx(1275.78, abs=0.005)


@pytest.mark.parametrize(("span_m", "decanewtons"), [(200, 1574.50), (300, 1415.25), (400, 1353.70)])
def test_published_change_of_state(span_m, decanewtons):
    assert 100 * HAWK.tension_kn(span_m, 15) == pytest.approx(1273.35)
    assert 100 * HAWK.tension_kn(span_m, -10) == pytest.approx(decanewtons, rel=5e-4)


def test_a_wire_too_short_to_sag_obeys_hookes_law():
    assert HAWK.tension_kn(0.01, -10) == pytest.approx(12.7335 + 73 * 281.1 * 18.9e-6 * 25, rel=1e-4)


def test_sag_and_length_agree_with_the_drawn_wire():
    along_m = np.linspace(0, 450, 9001)
    wire_m = catenary.wire_rise_m(along_m, 450, -130, 1500)
    assert wire_m[[0, -1]] == pytest.approx([0, -130])
    assert catenary.sag_m(450, -130, 1500) == pytest.approx((-130 * along_m / 450 - wire_m).max())
    assert catenary.wire_length_m(450, -130, 1500) == pytest.approx(np.hypot(0.05, np.diff(wire_m)).sum())


def test_each_section_hangs_by_its_own_ruling_span():
    short, assumed, mixed = sections(STRUNG, level_line([200, 200, 300, 250, 350], [0, 10, 10, 0]))
    assert [(each.first_seq, each.last_seq) for each in (short, assumed, mixed)] == [(1, 3), (3, 4), (4, 6)]
    assert mixed.ruling_span_m == pytest.approx(((250**3 + 350**3) / 600) ** 0.5)
    assert (short.tension_cold_kn, assumed.tension_cold_kn) == pytest.approx((15.745, 14.1525), rel=5e-4)
    assert [each.sags_more_than_assumed for each in (short, assumed, mixed)] == [True, False, False]
    sag_m = HAWK.weight_kn_per_m * 200**2 / (8 * short.tension_hot_kn)
    assert (short.sag_hot_m, short.clearance_m) == pytest.approx((sag_m, 24 - sag_m), abs=0.01)


def test_the_bill_adds_up():
    layout = level_line([300, 300, 300], [0, 0])
    bill = bill_of_materials(STRUNG, layout)
    assert [(item.type, item.height_m, item.count) for item in bill.towers] == [("S", 24, 2), ("T", 24, 2)]
    assert layout.costs["tower_cost"] == pytest.approx(2 * 50.2 + 2 * 68.3)
    assert bill.all_wires_m == pytest.approx(9 * (300 + 300**3 / (24 * STRUNG.catenary_hot_m**2)), abs=0.02)
    assert sum(layout.costs.values()) == pytest.approx(layout.cost)
