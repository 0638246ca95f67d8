"""The search follows a new objective or price from its one entry, as docs/architecture.md says."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from line_cases import ONE_HEIGHT, under
from routing_cases import (
    assert_buildable,
    beam_lines,
    cell_centres,
    find,
    level_site,
    values_of,
    varied_site,
    walk,
)

from towerline.core.line import assess, objectives
from towerline.core.line.objectives import COST, IMPACT, Sum, Term
from towerline.core.line.terrain.site import Site

X, Y = cell_centres()
IN_THE_WAY = ((abs(X - 2000) < 300) & (abs(Y - 2000) < 400)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class SiteWithMore(Site):
    more: object = None


def with_raster(site, raster):
    return SiteWithMore(site.grid, site.ground_m, site.zones, site.impact, site.site_cost, site.access, more=raster)


@pytest.mark.parametrize("how", [Sum.AT_TOWERS, Sum.ALONG_LINE])
def test_a_fourth_objective_is_searched_added_up_and_labelled(monkeypatch, how):
    seen = replace(IMPACT, name="seen", best_label="least seen", terms=(Term("more", "Seen", how),))
    monkeypatch.setattr(objectives, "OBJECTIVES", (*objectives.OBJECTIVES, seen))
    site = with_raster(varied_site(1), IN_THE_WAY + 0.01)
    front = find(site, population=12)
    assert [each.name for each in front.objectives] == ["cost", "impact", "access_km", "seen"]
    assert_buildable(site, ONE_HEIGHT, front)
    for route, value in zip(front.routes, values_of(front)[:, 3]):
        layout = route.layout
        along_line = under(site, site.more, walk(layout)).mean() * layout.chainage_m[-1]
        assert value == pytest.approx(
            along_line if how is Sum.ALONG_LINE else under(site, site.more, layout.xy).sum(), rel=0.01
        )
    (least,) = [route.layout for route in front.routes if "least seen" in route.label]
    assert under(site, IN_THE_WAY, least.xy).max() == 0


def test_a_price_per_metre_is_itemised_and_steers_the_search_and_its_beam(monkeypatch):
    cost = replace(COST, terms=(*COST.terms, Term("more", "Land", Sum.ALONG_LINE)))
    monkeypatch.setattr(objectives, "COST", cost)
    monkeypatch.setattr(objectives, "OBJECTIVES", (cost,))
    monkeypatch.setattr(assess, "COST_ITEMS", (*objectives.COST_ITEMS, "more"))
    site = with_raster(level_site(), 0.02 + 2 * IN_THE_WAY)
    layout = find(site).routes[0].layout
    assert layout.costs["more"] == pytest.approx(0.02 * layout.chainage_m[-1], rel=0.01)
    assert layout.cost == pytest.approx(sum(layout.costs.values()))
    beam_line = beam_lines(site)[0]
    points = np.vstack([np.linspace(start, end, 500) for start, end in zip(beam_line, beam_line[1:])])
    assert under(site, IN_THE_WAY, points).mean() < 0.01
