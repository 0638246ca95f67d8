"""Spotting against enumeration, and what must hold of any result."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, Enumeration, clear_vertices, hilly_site, path, recheck, rules_of

from towerline.core.line.design.line_design import TowerType
from towerline.core.line.spotting import label_search, spotter
from towerline.core.line.spotting.classic import spot_classic
from towerline.core.line.spotting.fitting import price_as_built
from towerline.core.line.spotting.spotter import spot_buildable, spot_lines
from towerline.core.line.spotting.stations import step_counts
from towerline.core.progress import Progress


def small_design(random):
    """Types that differ in their heights, with limits that matter within a few spans."""

    def tower(name, kind, angle_deg, base, terminal=False):
        heights_m = np.sort(random.choice([20.0, 26.0, 34.0], 2, replace=False))
        costs = base + (heights_m - 20) * random.uniform(0.3, 2.5)
        return TowerType(name, kind, angle_deg, tuple(heights_m.tolist()), tuple(costs.tolist()), terminal)

    return replace(
        CATALOGUE,
        min_span_m=230,
        max_span_m=random.uniform(430, 520),
        max_section_m=random.choice([650, 900, 5000]),
        catenary_cold_m=random.choice([2300, 6000, 15000]),
        max_height_difference_m=random.choice([25, 200]),
        towers=(tower("S", "suspension", 3, 40), tower("A", "tension", 20, 70), tower("D", "tension", 60, 100, True)),
    )


def random_line(random, length_m):
    legs = random.integers(1, 4)
    turns = random.choice([1.5, -1.0, 12, -40], legs - 1)
    return path([300, 1500], length_m * random.dirichlet([40] * legs), turns, random.uniform(0, 30))


@pytest.mark.parametrize("seed", range(13, 37))
def test_equals_brute_force_over_positions_types_and_heights(seed, monkeypatch):
    monkeypatch.setattr(spotter, "FINENESS", 1)
    random = np.random.default_rng(seed)
    site = hilly_site(random, random.uniform(2, 12))
    design = small_design(random)
    line = random_line(random, random.uniform(1000, 1600))
    clear_vertices(site, line)
    counts = step_counts(design, np.hypot(*np.diff(line, axis=0).T), 1)

    (layout,) = spot_buildable(site, design, [line], Progress())
    cost = np.inf if layout is None else layout.cost
    expected = Enumeration(site, design).cheapest_on_stations(line, counts)
    if cost != pytest.approx(expected, abs=1e-3):
        # The profile is true to 2.5 cm, so a span that misses by less may be taken.
        assert Enumeration(site, design, 0.025).cheapest_on_stations(line, counts) - 1e-3 <= cost < expected


@pytest.mark.parametrize("seed", range(16))
def test_as_built_has_the_fewest_breaches_of_any_types_and_heights(seed):
    random = np.random.default_rng(seed)
    site = hilly_site(random, random.uniform(2, 20))
    design = small_design(random)
    line = path([1200, 1900], random.uniform(220, 460, 5), random.choice([0, 0, 0, 1, -15, 70], 4))

    layout = price_as_built(site, design, line, Progress())
    breaches, cost = Enumeration(site, design, 0.05).best(line)
    assert np.array_equal(layout.xy, line)
    assert len(rules_of(layout)) == breaches
    assert layout.cost == pytest.approx(cost) if breaches == 0 else layout.cost >= cost - 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_a_line_that_cannot_be_built_has_no_more_breaches_than_any_with_legal_spans(seed, monkeypatch):
    monkeypatch.setattr(spotter, "FINENESS", 1)
    random = np.random.default_rng(seed)
    site = hilly_site(random, 25, barred=0.7)
    design = replace(ONE_HEIGHT, min_span_m=250, catenary_cold_m=2300)
    line = path([300, 1500], [1100], [], 20)
    count = step_counts(design, np.array(1100.0), 1)
    rows = (
        line[0] + np.outer([0, *stations, count], line[1] - line[0]) / count
        for towers in (1, 2, 3)
        for stations in itertools.combinations(range(1, count), towers)
        if all(250 <= steps * 1100 / count <= 600 for steps in np.diff([0, *stations, count]))
    )
    every = Enumeration(site, design)
    (layout,) = spot_lines(site, design, [line], Progress())
    assert len(rules_of(layout)) <= min(every.best(xy)[0] for xy in rows)


def long_case(seed):
    random = np.random.default_rng(seed)
    design = replace([ONE_HEIGHT, CATALOGUE, CATALOGUE][seed % 3], max_section_m=random.choice([1500, 5000]))
    site = hilly_site(random, random.uniform(1, 8 if seed % 3 == 0 else 25), (250, 400))
    lines = [
        path([300, 2500], random.uniform(300, 1800, 4), random.choice([0.5, -1.9, 8, -25], 3), 10) for _ in range(3)
    ]
    for line in lines:
        clear_vertices(site, line)
    return site, design, lines


def same(first, second, step=1):
    return (
        np.array_equal(first.xy, second.xy[::step])
        and first.types == second.types[::step]
        and np.array_equal(first.height_m, second.height_m[::step])
        and first.cost == pytest.approx(second.cost, abs=1e-6)
    )


@pytest.mark.parametrize("seed", range(6))
def test_every_breach_is_marked_and_the_price_is_right(seed):
    site, design, lines = long_case(seed)
    for line, cheapest in zip(lines, spot_lines(site, design, lines, Progress())):
        classic = spot_classic(site, design, line, Progress())
        for layout in (cheapest, classic):
            breaches, cost = recheck(site, design, layout)
            assert len(rules_of(layout)) == breaches
            assert layout.cost == pytest.approx(cost)
            assert all((layout.xy == vertex).all(1).any() for vertex in line)
        assert len(rules_of(cheapest)) <= len(rules_of(classic))
        assert not classic.buildable or cheapest.cost <= classic.cost


@pytest.mark.parametrize("seed", range(12, 15))
def test_a_layout_depends_on_nothing_but_its_line(seed):
    site, design, lines = long_case(seed)

    def spot_alone(line):
        return spot_lines(site, design, [line], Progress())[0]

    lines.append(np.vstack([lines[0][:3], lines[0][2] + [700, 90]]))
    for line, layout in zip(lines, spot_lines(site, design, lines, Progress())):
        assert same(layout, spot_alone(line))
        assert same(layout, spot_alone(line[::-1]), -1)
        assert same(layout, spot_alone(layout.vertices))


@pytest.mark.parametrize("seed", range(21, 24))
def test_pricing_the_cheapest_towers_as_built_changes_nothing(seed):
    site, design, lines = long_case(seed)
    for layout in filter(None, spot_buildable(site, design, lines, Progress())):
        built = price_as_built(site, design, layout.xy, Progress())
        assert built.buildable
        # As built, a wire may be up to 5 cm low, which can save an extension.
        assert layout.cost * 0.99 <= built.cost <= layout.cost + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_beam_search_comes_near_the_exact_one(seed, monkeypatch):
    random = np.random.default_rng(seed)
    site = hilly_site(random, 14, (30, 300))
    design = replace(CATALOGUE, max_section_m=1900)
    line = np.array([[100.0, 200.0], [5700.0, 400.0]])
    clear_vertices(site, line)
    (exact,) = spot_buildable(site, design, [line], Progress())
    monkeypatch.setattr(label_search, "SETTINGS", replace(label_search.SETTINGS, short_run_work=0, work_per_station=0))
    (beam,) = spot_buildable(site, design, [line], Progress())
    assert recheck(site, design, beam)[0] == 0
    assert exact.cost - 1e-3 <= beam.cost <= exact.cost * 1.005
