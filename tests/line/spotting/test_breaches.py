"""Breaches are values, so nothing in a type's name can be mistaken for one."""

from dataclasses import replace

import pytest
from line_cases import ONE_HEIGHT, flat_site, path

from towerline.core.line.design.line_design import TowerType
from towerline.core.line.rules.breach import texts_by_tower, towers_by_rule
from towerline.core.line.spotting.spotter import spot_lines
from towerline.core.progress import Progress


def test_a_type_whose_name_holds_the_separator_has_exactly_its_own_breaches():
    heavy = TowerType("DT; heavy", "tension", 30, (24.0,), (68.3,))
    design = replace(ONE_HEIGHT, towers=(ONE_HEIGHT.towers[0], heavy))
    (layout,) = spot_lines(flat_site(), design, [path([100, 300], [400, 400], [45])], Progress())

    (breach,) = layout.breaches
    assert (breach.rule.name, breach.tower, breach.subject) == ("angle", 1, "DT; heavy")
    assert (breach.measured, breach.limit) == pytest.approx((45, 30))
    assert towers_by_rule(layout.breaches) == {"angle": [1]}
    assert texts_by_tower(layout.breaches, 3) == ["", "angle: turns 45.00°, type DT; heavy allows 30°", ""]
