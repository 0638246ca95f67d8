"""What a run says that it checked follows from the site and the design."""

from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, flat_site

from towerline.core.line.design.design_file import builtin_design
from towerline.core.line.design.line_design import CROSSING_KINDS
from towerline.core.line.scope import scope_of
from towerline.core.shapes import Shapes

COMPLETE = builtin_design(3)
SITE = flat_site(obstacles=np.zeros((100, 400), np.float32))
GIVEN = {"FORBIDDEN", *(f"CROSS_{kind.upper()}" for kind in CROSSING_KINDS)}


def left_out(design=COMPLETE, site=SITE, given=GIVEN):
    return {check.subject: check.detail for check in scope_of(site, design, given).left_out}


def with_weather(**changes):
    return {"weather": tuple(replace(case, **changes) for case in COMPLETE.weather)}


def test_a_complete_run_leaves_nothing_out():
    assert left_out() == {}
    assert scope_of(SITE, COMPLETE, GIVEN).left_out_text() == ""


@pytest.mark.parametrize(
    ("changes", "subjects", "key"),
    [
        ({"max_height_difference_m": None}, ["height difference"], "max_height_difference_m"),
        ({"outer_phase_m": 0}, ["ground under the outer phases"], "outer_phase_m"),
        ({"right_of_way_m": None}, ["right-of-way"], "right_of_way_m"),
        ({"conductor": replace(COMPLETE.conductor, creep_k=0)}, ["creep"], "creep_k"),
        (with_weather(blow_out=False), ["blow-out", "right-of-way"], "blow_out"),
        (with_weather(ice_mm=0), ["ice on the wire"], "ice_mm"),
        (with_weather(max_swing_deg=None), ["insulator swing"], "max_swing_deg"),
        (with_weather(max_tension_percent=None), ["tension in bad weather"], "max_tension_percent"),
    ],
)
def test_a_missing_key_is_named_with_what_it_leaves_out(changes, subjects, key):
    found = left_out(replace(COMPLETE, **changes))
    assert list(found) == subjects
    assert all(key in detail for detail in found.values())


def test_a_missing_input_is_named():
    found = left_out(site=flat_site(), given=GIVEN - {"FORBIDDEN", "CROSS_LINES"})
    assert list(found) == ["forbidden zones", "trees and buildings", "crossings of power lines"]
    assert [name in detail for name, detail in zip(["FORBIDDEN", "OBSTACLES", "CROSS_LINES"], found.values())] == [
        1
    ] * 3


def test_a_limit_that_one_type_lacks_is_left_out_for_that_type():
    first, *others = COMPLETE.towers
    design = replace(COMPLETE, towers=(replace(first, max_wind_span_m=np.inf), *others))
    assert list(left_out(design)) == [f"wind span of {first.name}"]
    assert "wind span" in [check.subject for check in scope_of(SITE, design, GIVEN).made]


def test_a_design_without_a_conductor():
    assert {"sag by section", "wind on the wire", "wind span", "insulator swing"} <= set(left_out(CATALOGUE))
    assert "uplift" not in left_out(CATALOGUE)
    assert "catenary_cold_m" in left_out(ONE_HEIGHT)["uplift"]
    assert "uplift" in left_out(replace(ONE_HEIGHT, format=2))


def test_the_assumed_height_of_a_crossed_line_is_stated():
    wires = Shapes(lines=[np.array([(100.0, 0.0), (100.0, 500.0)])])
    site = flat_site(crossings={"lines": wires, "roads": wires})
    details = {check.subject: check.detail for check in scope_of(site, COMPLETE, GIVEN).made}
    assert "6.1 m above an assumed height of 20 m" in details["crossings of power lines"]
    assert "assumed" not in details["crossings of roads"]
