"""What the tests on the published systems show, on inputs that need no reference data."""

import numpy as np
import pytest
from grids_by_hand import least_shedding, network, solved

from towerline.core.planning.expansion.network import Model
from towerline.core.planning.expansion.plan import plan_expansion
from towerline.core.planning.expansion.search import Method
from towerline.core.planning.milp import Deadline
from towerline.core.progress import Progress

# The load of 150 MW needs one of the two candidates. The cheaper one leaves an angle of 4.3 degrees, above its limit.
CASE = """mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0; 2 1 150 0 0 0];
mpc.gen = [1 150 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1 -360 360];
%column_names% f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax construction_cost
mpc.ne_branch = [
    1 2 0 0.1 0 100 0 0 0 0 1 -2 2 3;
    1 2 0 0.1 0 100 0 0 0 0 1 -360 360 5;
];
"""


def ring_with_chords():
    """A weak ring that is fed from one bus, where each corridor may gain three circuits."""
    buses = 5
    rng = np.random.default_rng(2)  # With this seed, the constructive heuristic misses the optimum.
    load_mw = [0, *rng.integers(30, 90, buses - 1)]
    supply_mw = [sum(load_mw)] + [0] * (buses - 1)
    corridors = [
        (bus, (bus + step) % buses, step == 1, rng.uniform(0.1, 0.5), 80, rng.integers(20, 70), 3)
        for step in (1, 2)
        for bus in range(buses)
    ]
    return network(load_mw, supply_mw, corridors)


@pytest.mark.parametrize(("angle_limits", "built"), [(False, "ne_branch 1"), (True, "branch 1; ne_branch 2")])
def test_a_case_file_is_planned_with_or_without_its_angle_limits(run, tmp_path, angle_limits, built):
    path = tmp_path / "case.m"
    path.write_text(CASE)
    plan = run("expansionplan", CASE_FILE=path, ANGLE_LIMITS=angle_limits, PLAN="memory:")["PLAN"]
    assert [row["case_rows"] for row in plan.getFeatures() if row["new"]] == [built]


def test_the_genetic_algorithm_beats_the_heuristic_and_repeats_itself():
    grid = ring_with_chords()
    first = solved(grid, method=Method.GENETIC, seed=4)
    second = solved(grid, method=Method.GENETIC, seed=4)
    assert first.cost == solved(grid).cost < solved(grid, method=Method.CONSTRUCTIVE).cost
    assert (first.lp_count, first.new.tolist()) == (second.lp_count, second.new.tolist())


class DeadlineByCount(Deadline):
    """Passes after it has been read this many times, so that a test does not depend on the machine's speed."""

    def __init__(self, readings):
        super().__init__()
        self._readings = readings

    @property
    def left_s(self):
        self._readings -= 1
        return 99.0 if self._readings > 0 else 0.0


def test_a_search_that_runs_out_of_time_gives_a_working_plan_and_a_true_gap():
    grid = ring_with_chords()
    optimum = solved(grid).cost
    plans = [
        plan_expansion(grid, Model.DC, Method.BEST, DeadlineByCount(readings), Progress())
        for readings in (10, 20, 40, 80, 160)
    ]
    stopped = [plan for plan in plans if plan.timed_out and not plan.shed_mw.any()]
    assert stopped
    for plan in stopped:
        assert "time limit" in plan.warnings()[0]
        assert least_shedding(grid, Model.DC, plan.new) == pytest.approx(0, abs=1e-4)
        assert plan.cost * (1 - plan.gap) <= optimum <= plan.cost
