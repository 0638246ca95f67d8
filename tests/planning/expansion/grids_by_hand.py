"""Small networks, and a brute-force planner that shares no code with the one under test."""

import itertools

import numpy as np
from scipy.optimize import linprog

from towerline.core.planning.expansion.network import Model, Network
from towerline.core.planning.expansion.plan import plan_expansion
from towerline.core.planning.expansion.search import Method
from towerline.core.planning.milp import Deadline
from towerline.core.progress import Progress


def network(load_mw, supply_mw, corridors, shift_mw=None):
    """A network whose buses are A, B, C and so on.

    Each corridor is (from, to, existing, reactance, capacity, cost, max_new).
    """
    start, end, existing, reactance, capacity, cost, most = np.array(corridors, float).T
    shift_mw = np.zeros(len(cost)) if shift_mw is None else np.array(shift_mw, float)
    return Network(
        buses=tuple(chr(ord("A") + bus) for bus in range(len(load_mw))),
        load_mw=np.array(load_mw, float),
        supply_mw=np.array(supply_mw, float),
        start=start.astype(int),
        end=end.astype(int),
        existing=existing.astype(int),
        reactance_pu=reactance,
        capacity_mw=capacity,
        cost=cost,
        shift_mw=shift_mw,
        max_new=most.astype(int),
    )


def solved(grid, model=Model.DC, method=Method.BEST, seed=1, published=False):
    return plan_expansion(grid, model, method, Deadline(), Progress(), seed, published)


def random_network(seed):
    """Five buses, with islands, parallel corridors, free circuits and load that must be shed."""
    rng = np.random.default_rng(seed)
    load_mw = rng.integers(0, 90, 5) * [0, 1, 1, 1, 1]
    supply_mw = load_mw.sum() * np.array([0.7, 0, 0, 0, 0.3]) * (1 if seed % 2 else 1.5)
    ends = [(bus, rng.integers(bus)) for bus in range(1, 5)]
    ends += [rng.choice(5, 2, replace=False) for _ in range(3)]
    corridors = []
    for pair, max_new in zip(ends, rng.permutation([2, 2, 1, 1, 1, 0, 0])):
        existing = rng.random() < 0.4
        reactance_pu = rng.uniform(0.05, 0.6)
        capacity_mw = rng.integers(25, 130)
        cost = rng.integers(0, 12) * 5
        corridors.append((*pair, existing, reactance_pu, capacity_mw, cost, max_new))
    return network(load_mw, supply_mw, corridors)


def least_shedding(grid, model, new):
    """Solve an LP in each bus's generation, shedding and angle, and each circuit's flow."""
    size = len(grid.buses)
    circuits = [
        (corridor, model == Model.DC or (model == Model.HYBRID and count < grid.existing[corridor]))
        for corridor in range(len(new))
        for count in range(grid.existing[corridor] + new[corridor])
    ]
    rows = np.zeros((size + len(circuits), 3 * size + len(circuits)))
    rows[:size, : 2 * size] = np.hstack([np.eye(size)] * 2)
    for place, (corridor, is_rigid) in enumerate(circuits):
        start = grid.start[corridor]
        end = grid.end[corridor]
        flow = 3 * size + place
        rows[[start, end], flow] = -1, 1
        if is_rigid:
            flow_and_angles = [flow, 2 * size + start, 2 * size + end]
            rows[size + place, flow_and_angles] = grid.reactance_pu[corridor], -1, 1
    bounds = [(0, most) for most in (*grid.supply_mw, *grid.load_mw)] + [(None, None)] * size
    capacities_mw = [grid.capacity_mw[corridor] for corridor, _ in circuits]
    bounds += [(-most, most) for most in capacities_mw]
    cost = np.zeros(rows.shape[1])
    cost[size : 2 * size] = 1
    totals = np.r_[grid.load_mw, np.zeros(len(circuits))]
    return linprog(cost, A_eq=rows, b_eq=totals, bounds=bounds).fun


def brute_force(grid, model):
    """The least shedding, and the least cost at which it is reached."""
    best = np.inf, np.inf
    plans = itertools.product(*(range(most + 1) for most in grid.max_new))
    for new in sorted(plans, key=grid.cost.dot):
        shed_mw = least_shedding(grid, model, new)
        if shed_mw < best[0] - 1e-5:
            best = shed_mw, grid.cost @ new
        if shed_mw < 1e-5:
            break
    return best
