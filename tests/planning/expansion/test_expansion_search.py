from dataclasses import replace

import numpy as np
import pytest
from grids_by_hand import brute_force, least_shedding, network, random_network, solved

from towerline.core.csv_text import read_csv
from towerline.core.errors import Cancelled, InputError
from towerline.core.planning import milp
from towerline.core.planning.expansion import exchange
from towerline.core.planning.expansion.neighbours import nearest_sites, neighbours
from towerline.core.planning.expansion.network import Model
from towerline.core.planning.expansion.plan import outages, plan_expansion
from towerline.core.planning.expansion.powerflow import power_flow
from towerline.core.planning.expansion.search import Method
from towerline.core.planning.expansion.study import Study
from towerline.core.planning.expansion.tables import BUS_COLUMNS, CORRIDOR_COLUMNS, read_network
from towerline.core.planning.milp import Deadline
from towerline.core.planning.program import Builder
from towerline.core.progress import Progress

# 150 MW from A to C. A cheap second path by B draws too little to relieve A-C unless it is loose.
LOOP = network(
    load_mw=[0, 0, 150],
    supply_mw=[150, 0, 0],
    corridors=[(0, 2, 1, 0.1, 100, 50, 1), (0, 1, 1, 0.3, 100, 99, 0), (1, 2, 0, 0.3, 100, 10, 1)],
)


def published(shared, name, redispatch):
    folder = shared / "data" / "planning" / "expansion" / name
    buses = read_csv(folder / "buses.csv", BUS_COLUMNS)
    corridors = read_csv(folder / "corridors.csv", CORRIDOR_COLUMNS)
    return read_network(buses, corridors, redispatch, pytest.fail)


@pytest.mark.parametrize("seed", range(9))
def test_small_networks_agree_with_brute_force(seed):
    grid = random_network(seed)
    model = Model(max(seed - 6, 0))
    shed_mw, cost = brute_force(grid, model)
    for method in (Method.BEST, Method.EXACT):
        plan = solved(grid, model, method)
        assert (plan.shed_mw.sum(), plan.cost, plan.gap) == pytest.approx((shed_mw, cost, 0), abs=1e-3)
    quick = solved(grid, model, Method.CONSTRUCTIVE)
    assert quick.shed_mw.sum() == pytest.approx(least_shedding(grid, model, quick.new), abs=1e-3)
    assert quick.shed_mw.sum() > shed_mw + 1e-3 or quick.bound - 1e-6 <= cost <= quick.cost


def test_flows_divide_by_reactance():
    flow_mw = power_flow(LOOP, np.array([1, 1, 1]), np.array([140.0, 0, -140]))
    assert flow_mw == pytest.approx([120, 20, 20])


@pytest.mark.parametrize("model", [Model.HYBRID, Model.TRANSPORT])
def test_a_relaxed_plan_that_fails_the_power_flow_says_so(model):
    plan = solved(LOOP, model)
    assert (plan.cost, plan.holds, plan.shed_mw.sum()) == (10, False, 0)
    assert plan.dc_shed_mw == pytest.approx(150 - 100 * 7 / 6)
    assert "fails the DC power flow, which overloads A – C (129%)" in plan.warnings()[0]


@pytest.mark.parametrize("method", Method)
def test_the_dc_plan_obeys_the_voltage_law(method):
    plan = solved(LOOP, method=method)
    assert plan.new.tolist() == [1, 0, 0]
    assert plan.holds and plan.loading[0] == pytest.approx(0.75) and not plan.warnings()


def test_the_published_genetic_algorithm_breeds_from_a_single_member():
    assert solved(LOOP, method=Method.GENETIC, published=True).cost == 50


@pytest.mark.parametrize("method", [Method.BEST, Method.EXACT])
def test_a_circuit_that_would_make_matters_worse_is_not_built(method):
    grid = network([0, 150], [150, 0], [(0, 1, 1, 0.2, 100, 1, 0), (0, 1, 0, 0.01, 60, 1, 1)])
    plan = solved(grid, method=method)
    assert (plan.cost, plan.shed_mw.sum(), plan.gap) == pytest.approx((0, 50, 0))


def test_islands_are_served_apart_and_a_stranded_bus_is_named():
    corridors = [(0, 1, 0, 0.1, 50, 7, 3), (2, 3, 0, 0.1, 50, 5, 3)]
    plan = solved(network([0, 80, 0, 30, 12], [100, 0, 100, 0, 0], corridors))
    assert plan.new.tolist() == [2, 1] and plan.flow_mw == pytest.approx([80, 30])
    assert "The least shedding is 12 MW, at bus E (12 MW)" in plan.warnings()[0]


def test_outages_give_the_load_shed_on_losing_one_circuit():
    corridors = [(0, 1, 2, 0.1, 100, 1, 0), (1, 2, 1, 0.1, 100, 1, 0), (0, 2, 0, 0.1, 100, 1, 1)]
    plan = solved(network([0, 90, 40], [200, 0, 0], corridors))
    assert outages(plan, Deadline(), Progress()) == pytest.approx([30, 40, np.nan], nan_ok=True)
    assert np.isnan(outages(plan, Deadline(0), Progress())).all()


def test_a_phase_shifter_that_overloads_at_any_load_is_refused():
    corridors = [(0, 1, 1, 0.1, 20, 1, 1), (0, 1, 1, 0.1, 20, 1, 0)]
    grid = network([0, 10], [10, 0], corridors, shift_mw=[500, 0])
    with pytest.raises(InputError, match="even with all load shed"):
        solved(grid, method=Method.EXACT)


def test_an_infeasible_milp_is_proved_so():
    builder = Builder()
    builder.constrain((builder.variables(1, high=5, integer=True), 2.0), low=3, high=3)
    found = milp.solve(builder.program(), Deadline(), Progress())
    assert found.proved and found.x is None


def test_updated_flows_equal_fresh_ones():
    grid = replace(random_network(3), existing=np.ones(7, int))
    quick = exchange._Grid(Study(grid, Model.DC, Deadline(), Progress()))
    quick.load(np.zeros(7, int))
    for corridor, foreseen_mw in enumerate(quick._overload_mw(np.arange(7), -1)):
        circuits = 1 - (np.arange(7) == corridor)
        flow_mw = power_flow(grid, circuits, grid.supply_mw - grid.load_mw)
        if flow_mw is None:
            assert foreseen_mw > 1
        else:
            excess_mw = np.maximum(np.abs(flow_mw) - circuits * grid.capacity_mw, 0).sum()
            assert foreseen_mw == pytest.approx(excess_mw, abs=1e-2)


@pytest.mark.parametrize(
    ("name", "redispatch", "cost"), [("garver6", True, 110), ("garver6", False, 200), ("ieee24", True, 152)]
)
def test_published_optima_hold_in_any_order_and_currency(shared, name, redispatch, cost):
    grid = published(shared, name, redispatch)
    rng = np.random.default_rng(5)
    buses = rng.permutation(len(grid.buses))
    rows = rng.permutation(len(grid.start))
    new_index = np.argsort(buses)
    shuffled = replace(
        grid,
        load_mw=grid.load_mw[buses],
        supply_mw=grid.supply_mw[buses],
        start=new_index[grid.end[rows]],
        end=new_index[grid.start[rows]],
        existing=grid.existing[rows],
        reactance_pu=grid.reactance_pu[rows],
        capacity_mw=grid.capacity_mw[rows],
        cost=grid.cost[rows] * 1e7,
        max_new=grid.max_new[rows],
    )
    plan = solved(shuffled)
    assert (plan.cost, plan.gap) == (cost * 1e7, 0)
    assert least_shedding(plan.network, Model.DC, plan.new) == pytest.approx(0, abs=1e-4)


def test_the_genetic_algorithm_beats_the_heuristic_and_repeats_itself(shared):
    grid = published(shared, "garver6", True)
    first = solved(grid, method=Method.GENETIC, seed=4)
    second = solved(grid, method=Method.GENETIC, seed=4)
    assert first.cost == 110 < solved(grid, method=Method.CONSTRUCTIVE).cost
    assert (first.lp_count, first.new.tolist()) == (second.lp_count, second.new.tolist())


def test_time_up_gives_the_best_plan_so_far_with_a_true_gap(shared, monkeypatch):
    checks = []
    limit = Deadline()

    def left_s(deadline):
        return 0 if deadline is limit and len(checks) > 150 else 99

    monkeypatch.setattr(milp.Deadline, "left_s", property(left_s))
    progress = Progress(on_fraction=checks.append)
    grid = published(shared, "brazil46", False)
    plan = plan_expansion(grid, Model.DC, Method.BEST, limit, progress)
    assert plan.timed_out and plan.holds and not plan.shed_mw.any()
    assert 0 < plan.cost * (1 - plan.gap) < 154_420 <= plan.cost
    assert "time limit" in plan.warnings()[0]


@pytest.mark.parametrize("method", Method)
def test_cancel_stops_every_method(method):
    with pytest.raises(Cancelled):
        plan_expansion(LOOP, Model.DC, method, Deadline(), Progress(is_cancelled=lambda: True))


def test_neighbours_join_distant_clusters_and_points_in_a_row():
    xy = np.array([[0, 0], [1, 0], [2, 0], [100, 0], [101, 0], [102, 0]], float)
    assert neighbours(xy, 1) == [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]
    assert len(neighbours(xy, 0)) == 15
    assert nearest_sites(xy[[0, 5]], xy[1:5], 2) == [(0, 0), (0, 1), (1, 2), (1, 3)]
