"""Spotting under limits on wind span and weight span, with outer phases and obstacles, on one curve of the wire."""

from dataclasses import replace

import numpy as np
import pytest
from limit_cases import LIMITED, STRUNG, short_case, varied, wooded_site
from line_cases import Enumeration, clear_vertices, flat_site, hilly_site, path, recheck, rules_of

from towerline.core.line.rules.loads import WIND_SPAN
from towerline.core.line.spotting import label_search, spotter
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import price_as_built
from towerline.core.line.spotting.model import SpottingModel
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.line.spotting.stations import step_counts
from towerline.core.progress import Progress


def stronger_types(layout):
    return {name for name in layout.types if name.endswith("+")}


@pytest.mark.parametrize("short_line_spans", [6, 0], ids=["label setting", "pair search"])
def test_the_spotter_equals_brute_force_and_takes_each_stronger_type(monkeypatch, short_line_spans):
    monkeypatch.setattr(spotter, "FINENESS", 1)
    monkeypatch.setattr(spotter, "_SHORT_LINE_SPANS", short_line_spans)
    taken = set()
    for seed in range(16):
        site, design, line = short_case(LIMITED, seed)
        if not short_line_spans:
            # The pair search is exact only where the section limit does not bind.
            design = replace(design, max_section_m=5000)
        counts = step_counts(design, np.hypot(*np.diff(line, axis=0).T), 1)

        (layout,) = spot_buildable(site, design, [line], Progress())
        cost = np.inf if layout is None else layout.cost
        expected = Enumeration(site, design).cheapest_on_stations(line, counts)
        if cost != pytest.approx(expected, abs=1e-3):
            # The profile is true to 2.5 cm, so a span that misses by less may be taken.
            with_slack = Enumeration(site, design, 0.025).cheapest_on_stations(line, counts)
            assert with_slack - 1e-3 <= cost < expected, f"seed {seed}"
        if layout is not None:
            taken |= stronger_types(layout)
    assert taken == {"S+", "A+", "D+"}


@pytest.mark.parametrize("base", [LIMITED, STRUNG], ids=["constants", "conductor"])
def test_as_built_equals_brute_force_and_takes_each_stronger_type(base):
    taken = set()
    broken = set()
    for seed in range(30):
        random = np.random.default_rng(seed)
        site = wooded_site(random, random.uniform(2, 12), barred=0)
        design = varied(base, random, random.choice([0.7, 1.0]))
        line = path([1200, 1900], random.uniform(240, 470, 3), random.choice([0, 0, 2.5, -15, 40], 2))

        layout = price_as_built(site, design, line, Progress())
        breaches, cost = Enumeration(site, design, 0.05).best(line)
        if len(layout.breaches) != breaches:
            # The enumeration leaves out the millimetres that a slope adds to the sag.
            breaches, cost = Enumeration(site, design, 0.04).best(line)
        assert len(layout.breaches) == breaches, f"seed {seed}"
        if layout.buildable:
            assert layout.cost == pytest.approx(cost), f"seed {seed}"
            taken |= stronger_types(layout)
        broken.update(rules_of(layout))
    assert taken == {"S+", "A+", "D+"}
    assert {"wind span", "ground clearance", "obstacle clearance"} <= broken


@pytest.mark.parametrize("design", [LIMITED, STRUNG])
@pytest.mark.parametrize(("span_m", "name"), [(330, "D"), (350, "D+")])
def test_a_terminal_is_as_strong_as_its_one_span_needs(design, span_m, name):
    line = path([100, 1000], [span_m], [])
    (cheapest,) = spot_lines(flat_site(), design, [line], Progress())
    assert cheapest.types == (name, name)
    assert price_as_built(flat_site(), design, line, Progress()).types == (name, name)
    assert spot_classic(flat_site(), design, line, Progress()).types == (name, name)


@pytest.mark.parametrize("base", [LIMITED, STRUNG])
def test_a_load_that_no_type_carries_is_named(base):
    design = replace(base, towers=(*base.towers[:-1], replace(base.towers[-1], max_wind_span_m=250)))
    line = path([100, 300], [300, 300], [40])
    assert spot_buildable(flat_site(), design, [line], Progress()) == [None]
    (layout,) = spot_lines(flat_site(), design, [line], Progress())
    (breach,) = layout.breaches
    assert (breach.rule, breach.tower, breach.subject) == (WIND_SPAN, 1, "D+")
    assert (breach.measured, breach.limit) == pytest.approx((300, 250))


def test_the_classic_method_shortens_a_span_that_no_type_carries():
    design = replace(LIMITED, towers=tuple(replace(each, max_wind_span_m=330) for each in LIMITED.towers))
    layout = spot_classic(flat_site(), design, path([100, 1000], [2000], []), Progress())
    assert layout.buildable
    assert (layout.span_m[1:] + layout.span_m[:-1]).max() / 2 <= 330.005


def test_only_a_type_that_another_beats_in_everything_is_dropped():
    def names_in_line(design):
        return {design.towers[index].name for index in SpottingModel(design).in_line.types}

    no_limits = {"max_wind_span_m": np.inf, "min_weight_span_m": None, "max_weight_span_m": np.inf}
    unlimited = replace(LIMITED, towers=tuple(replace(each, **no_limits) for each in LIMITED.towers))
    assert names_in_line(unlimited) == {"S", "A"}
    assert names_in_line(LIMITED) == {"S", "S+", "A", "A+", "D+"}


@pytest.mark.parametrize("seed", range(2))
def test_the_quick_searches_keep_the_limits_and_come_near_the_exact_one(monkeypatch, seed):
    site = hilly_site(np.random.default_rng(seed), 10, (80, 250))
    design = replace(LIMITED, max_section_m=1500)
    line = path([100, 300], [2100, 1900], [15])
    clear_vertices(site, line)
    (by_pairs,) = spot_buildable(site, design, [line], Progress())
    monkeypatch.setattr(spotter, "_SHORT_LINE_SPANS", 100)
    (exact,) = spot_buildable(site, design, [line], Progress())
    monkeypatch.setattr(label_search, "SETTINGS", replace(label_search.SETTINGS, short_run_work=0, work_per_station=0))
    (by_beam,) = spot_buildable(site, design, [line], Progress())
    # With sections this short, the pair search was 0.9 % above the cheapest on average, and 1.7 % at most.
    for layout, gap in ((by_pairs, 0.017), (by_beam, 0.005)):
        assert recheck(site, design, layout) == (0, pytest.approx(layout.cost))
        assert exact.cost - 1e-3 <= layout.cost <= exact.cost * (1 + gap)
