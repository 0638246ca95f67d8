"""The parts of the search, each against brute force, a closed form or the exact spotter."""

import itertools

import numpy as np
import pytest
from line_cases import CATALOGUE, ONE_HEIGHT, turns_deg
from routing_cases import ENDS, NO_GANTRIES, level_site, varied_site

from towerline.core.line.spotting.spotter import spot_buildable
from towerline.core.nsga2 import DeapRandom, Individual, evolve, tournament
from towerline.core.pareto import nondominated
from towerline.core.progress import Progress
from towerline.core.routing.front.corridor_groups import corridors
from towerline.core.routing.front.hypervolume import best_subset, hypervolume
from towerline.core.routing.genetic.initial_routes import through_terminals
from towerline.core.routing.guide.guide_graph import Guide
from towerline.core.routing.network.paths import Paths
from towerline.core.routing.pricing.leg_cache import LegBook
from towerline.core.routing.pricing.leg_estimates import Shortlist, best_share, through_costs
from towerline.core.routing.pricing.leg_prices import Bends, Pricer
from towerline.core.routing.pricing.rough_ground import ExactGround, RoughGround
from towerline.core.shapes import Shapes


@pytest.mark.parametrize("seed", range(5))
def test_nondominated_equals_comparing_every_pair(seed):
    values = np.random.default_rng(seed).integers(0, 6, (60, 3))
    beaten = ((values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)).any(axis=0)
    assert sorted(map(tuple, values[nondominated(values)])) == sorted(set(map(tuple, values[~beaten])))


def test_nsga2_closes_on_the_front_of_schaffers_problem():
    random = np.random.default_rng(0)

    def made(x):
        return Individual(x, (x**2, (x - 2) ** 2))

    def breed(population, _):
        return [made(each.genome + random.normal(0, 0.5)) for each in population]

    *_, last = evolve([made(x) for x in random.uniform(5, 9, 20)], breed, 20, 40, Progress())
    found = np.sort([each.genome for each in last])
    assert found[[0, -1]] == pytest.approx([0, 2], abs=0.05)
    assert np.diff(found).max() < 0.3


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_hypervolume_equals_inclusion_and_exclusion(objectives):
    points = np.random.default_rng(objectives).random((7, objectives))
    subsets = (subset for size in range(1, 8) for subset in itertools.combinations(points, size))
    expected = sum(-((-1) ** len(subset)) * np.prod(1.1 - np.max(subset, axis=0)) for subset in subsets)
    assert hypervolume(points) == pytest.approx(expected)


def test_the_best_subset_is_the_plain_greedy_one():
    points = np.random.default_rng(3).dirichlet(np.ones(3), 40)
    chosen = [5]
    while len(chosen) < 10:
        chosen.append(max(range(40), key=lambda index: hypervolume(points[[*chosen, index]])))
    assert best_subset(points, 10, [5]) == chosen


def test_a_guide_path_on_even_ground_is_nearly_straight():
    guide = Guide(level_site(), ONE_HEIGHT, Progress())
    start, end = np.array([[210.0, 310.0], [3710.0, 1210.0]])
    line = guide.xy[guide.path(guide.graph(np.array([1.0, 0, 0])), start, end)]
    # Sixteen directions lengthen a line by at most 2.8 %.
    assert 1 <= np.hypot(*np.diff(line, axis=0).T).sum() / np.hypot(*(end - start)) < 1.028


@pytest.mark.parametrize("most_legs", [None, 2, 3])
@pytest.mark.parametrize("turns", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_paths_equal_trying_every_path(seed, turns, most_legs):
    random = np.random.default_rng(seed)
    count = 8
    xy = np.c_[np.tile(np.arange(count) * 300.0, 2), random.normal(0, 200, 2 * count)]
    tail, head = np.hstack([np.array(np.triu_indices(count, 1)) + first for first in (0, count)])
    costs = random.random(len(tail)) * (head - tail) ** 1.5
    paths = Paths(xy, tail, head, np.array([0, count]), np.array([count - 1, 2 * count - 1]))
    if turns:
        paths.charge_turns(
            Bends(ExactGround(level_site(), CATALOGUE), CATALOGUE), np.full(len(tail), 0.01), np.zeros(len(tail), bool)
        )
    cost_of = dict(zip(zip(tail.tolist(), head.tolist()), costs))

    def total(nodes):
        surcharges = np.array([0, 0.30, 0.65, np.inf])[np.searchsorted([30, 60, 90], turns_deg(xy[nodes]))]
        return sum(cost_of[leg] for leg in zip(nodes, nodes[1:])) + (surcharges.sum() if turns else 0)

    for first, legs in zip((0, count), paths.cheapest(costs, most_legs, Progress())):
        inner = range(first + 1, first + count - 1)
        every = (each for size in range(most_legs or count) for each in itertools.combinations(inner, size))
        assert total([first, *head[legs]]) == pytest.approx(min(total([first, *each, inner.stop]) for each in every))


@pytest.mark.parametrize("seed", range(3))
def test_the_close_price_of_a_leg_is_the_exact_spotters_and_the_rough_one_is_near(seed):
    site = varied_site(seed, 20)
    random = np.random.default_rng(seed)
    site.zones[60:64, 50:150] = 1
    bends = Bends(ExactGround(site, ONE_HEIGHT), ONE_HEIGHT)
    legs = random.uniform(100, 3900, (120, 2, 2))
    legs = legs[bends.allowed(legs[:, 0]) & bends.allowed(legs[:, 1])]
    ends = bends.values(legs[:, 0]) + bends.values(legs[:, 1])
    close, rough = (
        Pricer(ground(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(legs[:, 0], legs[:, 1], Progress()).values
        + ends
        for ground in (ExactGround, RoughGround)
    )
    layouts = spot_buildable(site, ONE_HEIGHT, list(legs), Progress())
    exact = np.array([[np.inf] * 3 if each is None else [each.cost, each.impact, each.access_km] for each in layouts])
    built = np.isfinite(close[:, 0])
    assert np.isfinite(exact[built]).all()
    assert built.sum() >= 0.9 * np.isfinite(exact[:, 0]).sum() > 20
    assert close[built].sum(axis=0) == pytest.approx(exact[built].sum(axis=0), rel=0.025)
    both = built & np.isfinite(rough[:, 0])
    assert rough[both].sum(axis=0) == pytest.approx(close[both].sum(axis=0), rel=0.05)


def test_the_close_price_sees_a_corner_of_high_impact_that_lies_between_its_stations():
    impact = np.zeros((200, 200), np.float32)
    impact[100:, 100:] = 1000
    along = np.random.default_rng(0).uniform(200, 900, (20, 2, 1)) * [[-1], [1]]
    starts, ends = ([2001, 1999] + along).transpose(1, 0, 2)
    priced = Pricer(ExactGround(level_site(impact=impact), ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(
        starts, ends, Progress()
    )
    assert priced.values[:, 1] == pytest.approx(np.hypot(2, 2))


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_path_over_each_leg_equals_trying_every_path(seed):
    count = 7
    tail, head = np.hstack([np.array(np.triu_indices(count, 1)) + first for first in (0, count)])
    costs = np.random.default_rng(seed).random(len(tail))
    leg_of = {pair: leg for leg, pair in enumerate(zip(tail.tolist(), head.tolist()))}
    expected = np.full(len(tail), np.inf)
    for first, size in itertools.product((0, count), range(count - 1)):
        for inner in itertools.combinations(range(first + 1, first + count - 1), size):
            legs = [leg_of[pair] for pair in zip((first, *inner), (*inner, first + count - 1))]
            expected[legs] = np.minimum(expected[legs], costs[legs].sum())
    starts = np.array([0, count])
    assert through_costs(tail, head, costs, starts, starts + count - 1, 2 * count) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_each_group_keeps_its_best_items_until_its_share_is_filled(seed):
    random = np.random.default_rng(seed)
    shares = np.array([0.2, 0.5, 1, 0.01])
    scores = random.random(80)
    sizes = random.uniform(1, 9, 80)
    group = random.choice([0, 2, 3], 80)
    expected = []
    for number, share in enumerate(shares):
        room = share * sizes[group == number].sum()
        for item in sorted(np.flatnonzero(group == number), key=scores.__getitem__):
            expected += [item] * bool(room > 0)
            room -= sizes[item]
    assert best_share(scores, sizes, group, shares).tolist() == expected


def test_the_shortlist_ranks_legs_nearly_as_their_prices_do_and_bars_none_that_can_be_built():
    site = varied_site(0, 20)
    legs = np.random.default_rng(0).uniform(100, 3900, (300, 2, 2))
    site.zones[60:80, 50:150] = 1
    guessed = Shortlist(RoughGround(site, ONE_HEIGHT), ONE_HEIGHT).guess(legs[:, 0], legs[:, 1])
    priced = (
        Pricer(ExactGround(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES).price(legs[:, 0], legs[:, 1], Progress()).values
    )
    built = np.isfinite(priced[:, 0])
    assert np.isfinite(guessed[built]).all()
    assert np.isinf(guessed[~built, 0]).mean() > 0.5
    assert all(np.corrcoef(guess, price)[0, 1] > 0.8 for guess, price in zip(guessed[built].T, priced[built].T))


def test_the_rough_way_to_a_straight_road_is_exact_even_where_it_runs_through_cell_centres():
    xy = np.random.default_rng(0).uniform([100, 1950], [3900, 2070], (200, 2))
    for north_m in (2010.0, 2013.0):
        ground = RoughGround(level_site(access=Shapes([np.array([[0, north_m], [4000, north_m]])])), ONE_HEIGHT)
        assert ground.to_access_m(xy) == pytest.approx(1j * (north_m - xy[:, 1]), abs=1e-3)


def test_a_large_population_with_one_objective_keeps_its_best_in_order():
    first = [Individual(value, [value]) for value in np.random.default_rng(0).permutation(3000).tolist()]
    (population,) = evolve(first, lambda *_: [], 500, 0, Progress())
    assert [each.genome for each in population] == list(range(500))
    assert len(tournament(population, 8, DeapRandom(1))) == 8


def test_the_leg_book_recalls_what_it_priced_and_nothing_else():
    site = varied_site(0, 20)
    (starts, ends) = np.random.default_rng(0).uniform(100, 3900, (2, 60, 2))
    book = LegBook(ExactGround(site, ONE_HEIGHT), RoughGround(site, ONE_HEIGHT), ONE_HEIGHT, NO_GANTRIES, map)
    rough = [book.estimate(starts[part], ends[part], Progress()) for part in (slice(20), slice(20, 40))]
    close = book.price(starts[30:50], ends[30:50], Progress())
    values, is_close = book.recall(starts, ends)
    np.testing.assert_array_equal(values, np.vstack([np.vstack(rough)[:30], close, np.full((10, 3), np.nan)]))
    assert np.flatnonzero(is_close).tolist() == list(range(30, 50))


def test_routes_that_run_together_share_a_corridor():
    def line(north_m):
        return np.array([[0, 0], [2000, north_m], [18000, north_m], [20000, 0]], float)

    assert corridors([line(north_m) for north_m in (0, 3000, 150, -3000, 3200)], 400).tolist() == [1, 2, 1, 3, 2]


def test_a_given_line_is_cut_or_extended_to_the_terminals():
    line = np.array([[0.0, 2000], [300, 2000], [1500, 2500], [2050, 2500], [2800, 2200]])
    fitted = through_terminals(line, np.array([ENDS[0], [2000, 2600], ENDS[1]]), 160)
    assert fitted.xy.tolist() == [[510, 2010], [1500, 2500], [2000, 2600], [2800, 2200], [3490, 1990]]
    assert fitted.pinned.tolist() == [True, False, True, False, True]
