"""The spotter knows no load limit by name. These tests give it two that the product does not have."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from line_cases import CATALOGUE, Enumeration, clear_vertices, flat_site, hilly_site, path, rules_of

from towerline.core.line.catenary import low_point_m
from towerline.core.line.design.line_design import TowerType
from towerline.core.line.rules import loads
from towerline.core.line.rules.breach import Rule
from towerline.core.line.spotting import label_search, spotter
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import price_as_built
from towerline.core.line.spotting.model import SpottingModel
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.line.spotting.stations import step_counts
from towerline.core.progress import Progress

WIND_SPAN = Rule("wind span", "{measured:.0f} m, most {limit:g} m")
WEIGHT_SPAN = Rule("weight span", "{measured:.0f} m, most {limit:g} m")


def tower(name, kind, angle_deg, price, terminal=False):
    return TowerType(name, kind, angle_deg, (22.0, 30.0), (price, 1.2 * price), terminal)


# Each type has a stronger and more expensive twin, whose name ends in a plus sign.
DESIGN = replace(
    CATALOGUE,
    min_span_m=230,
    max_span_m=500,
    towers=(
        tower("S", "suspension", 3, 40),
        tower("S+", "suspension", 3, 46),
        tower("A", "tension", 20, 70),
        tower("A+", "tension", 20, 77),
        tower("D", "tension", 60, 100, True),
        tower("D+", "tension", 60, 108, True),
    ),
)
# The greatest wind span and weight span. A terminal has only one span, so about half as much will do.
LIMITS_M = {"S": (340, 380), "S+": (430, 520), "A": (330, 350), "A+": (450, 600), "D": (170, 190), "D+": (480, 650)}


@pytest.fixture
def limit_spans(monkeypatch):
    """A function that adds a greatest wind span and weight span, by type name, to the load limits of any design."""
    built_in = loads.load_limits

    def install(limits_m):
        def limit_m(column, tower):
            return limits_m[tower.name][column] if tower.name in limits_m else None

        def load_limits(design):
            weight_span_m = partial(low_point_m, catenary_m=design.catenary_cold_m)
            wind = loads.LoadLimit(WIND_SPAN, lambda span_m, rise_m: span_m / 2, partial(limit_m, 0), loads.AT_MOST)
            weight = loads.LoadLimit(WEIGHT_SPAN, weight_span_m, partial(limit_m, 1), loads.AT_MOST)
            return [*built_in(design), wind, weight]

        monkeypatch.setattr(loads, "load_limits", load_limits)

    return install


def random_limits_m(random, scale=1.0):
    """About one type in five has no limit, so that some vertices end a run and others do not."""
    scaled = {name: scale * random.uniform(0.85, 1.15, 2) * most_m for name, most_m in LIMITS_M.items()}
    return {name: most_m for name, most_m in scaled.items() if random.random() > 0.2}


def stronger_types(layout):
    return {name for name in layout.types if name.endswith("+")}


def test_the_spotter_equals_brute_force_and_takes_each_stronger_type(limit_spans, monkeypatch):
    monkeypatch.setattr(spotter, "FINENESS", 1)
    taken = set()
    for seed in range(30):
        random = np.random.default_rng(seed)
        site = hilly_site(random, random.uniform(2, 12))
        design = replace(DESIGN, max_section_m=random.choice([800, 5000]))
        limits_m = random_limits_m(random)
        limit_spans(limits_m)
        legs = random.integers(1, 4)
        lengths_m = random.uniform(1000, 1450) * random.dirichlet([40] * legs)
        line = path([300, 1500], lengths_m, random.choice([1.5, 12, -40], legs - 1), random.uniform(0, 30))
        clear_vertices(site, line)
        counts = step_counts(design, lengths_m, 1)

        (layout,) = spot_buildable(site, design, [line], Progress())
        cost = np.inf if layout is None else layout.cost
        expected = Enumeration(site, design, 0.0, limits_m).cheapest_on_stations(line, counts)
        if cost != pytest.approx(expected, abs=1e-3):
            # The profile is true to 2.5 cm, so a span that misses by less may be taken.
            with_slack = Enumeration(site, design, 0.025, limits_m).cheapest_on_stations(line, counts)
            assert with_slack - 1e-3 <= cost < expected, f"seed {seed}"
        if layout is not None:
            taken |= stronger_types(layout)
    assert taken == {"S+", "A+", "D+"}


def test_as_built_equals_brute_force_and_takes_each_stronger_type(limit_spans):
    taken = set()
    broken = set()
    for seed in range(30):
        random = np.random.default_rng(seed)
        site = hilly_site(random, random.uniform(2, 15), barred=0)
        limits_m = random_limits_m(random, random.choice([0.7, 1.0]))
        limit_spans(limits_m)
        line = path([1200, 1900], random.uniform(240, 490, 3), random.choice([0, 0, 1, -15, 40], 2))

        layout = price_as_built(site, DESIGN, line, Progress())
        breaches, cost = Enumeration(site, DESIGN, 0.05, limits_m).best(line)
        assert len(layout.breaches) == breaches, f"seed {seed}"
        if layout.buildable:
            assert layout.cost == pytest.approx(cost), f"seed {seed}"
            taken |= stronger_types(layout)
        broken.update(rules_of(layout))
    assert taken == {"S+", "A+", "D+"}
    assert "wind span" in broken


@pytest.mark.parametrize(("span_m", "name"), [(330, "D"), (350, "D+")])
def test_a_terminal_is_as_strong_as_its_one_span_needs(limit_spans, span_m, name):
    limit_spans(LIMITS_M)
    line = path([100, 1000], [span_m], [])
    (cheapest,) = spot_lines(flat_site(), DESIGN, [line], Progress())
    assert cheapest.types == (name, name)
    assert price_as_built(flat_site(), DESIGN, line, Progress()).types == (name, name)
    assert spot_classic(flat_site(), DESIGN, line, Progress()).types == (name, name)


def test_a_load_that_no_type_carries_is_named(limit_spans):
    limit_spans({**LIMITS_M, "D+": (250, 650)})
    line = path([100, 300], [300, 300], [40])
    assert spot_buildable(flat_site(), DESIGN, [line], Progress()) == [None]
    (layout,) = spot_lines(flat_site(), DESIGN, [line], Progress())
    (breach,) = layout.breaches
    assert (breach.rule, breach.tower, breach.subject) == (WIND_SPAN, 1, "D+")
    assert (breach.measured, breach.limit) == pytest.approx((300, 250))


def test_only_a_type_that_another_beats_in_everything_is_dropped(limit_spans):
    def names_in_line():
        return {DESIGN.towers[index].name for index in SpottingModel(DESIGN).in_line.types}

    assert names_in_line() == {"S", "A"}
    limit_spans(LIMITS_M)
    assert names_in_line() == {"S", "S+", "A", "A+", "D+"}


@pytest.mark.parametrize("seed", range(2))
def test_the_beam_search_keeps_the_limits_and_comes_near_the_exact_one(limit_spans, monkeypatch, seed):
    limit_spans(LIMITS_M)
    site = hilly_site(np.random.default_rng(seed), 10, (80, 250))
    design = replace(DESIGN, max_section_m=1500)
    line = path([100, 300], [2100, 1900], [15])
    clear_vertices(site, line)
    (exact,) = spot_buildable(site, design, [line], Progress())
    monkeypatch.setattr(label_search, "SETTINGS", replace(label_search.SETTINGS, short_run_work=0, work_per_station=0))
    (beam,) = spot_buildable(site, design, [line], Progress())
    towers = list(zip(beam.types, beam.height_m))
    assert Enumeration(site, design, 0.06, LIMITS_M).best(beam.xy, only=towers) == (0, pytest.approx(beam.cost))
    assert exact.cost - 1e-3 <= beam.cost <= exact.cost * 1.005
