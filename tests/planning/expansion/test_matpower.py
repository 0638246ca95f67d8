import math

import pytest
from grids_by_hand import solved

from towerline.core.errors import InputError
from towerline.core.planning.expansion.matpower import read_case

CASE = """function mpc = small
%% it's a comment, with [ and ; in it
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10  3  0    0  0  0;
    20  1  140  0  10 0;  % the shunt is load too
    30  4  999  0  0  0;
];
mpc.gen = [10 150 0 Inf -Inf 1 100 1 Inf 0; 20 500 0 0 0 1 100 0 500 0];
mpc.branch = [
    10, 20, 0, 0.1, 0, 100, 0, 0, 2, 0, 1, -360, 360
    10, 20, 0, 0.1, 0, 0,   0, 0, 0, 0, 0, ...
        -360, 360
    20, 30, 0, 0.1, 0, 100, 0, 0, 0, 0, 1, -360, 360
];
mpc.bus_name = {'one; %'; 'it''s ]'; "three"};
%{
mpc.bus(:, 3) = 0;
%}
%column_names% f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax construction_cost
mpc.ne_branch = [
    20 10 0 .5   0 100 0 0 0 0 1 -360 360 3;
    10 20 0 .5   0 100 0 0 0 0 1 -360 360 3;
    10 20 0 1e-2 0 0   0 0 0 0 1 -0.5 0.5 2;
    10 20 0 0.1  0 Inf 0 0 0 0 0 -360 360 1;
];
"""


@pytest.fixture
def read(tmp_path):
    def read(text=CASE, redispatch=True, angle_limits=False, encoding="utf-8"):
        (tmp_path / "small.m").write_bytes(text.encode(encoding))
        return read_case(tmp_path / "small.m", redispatch, angle_limits, pytest.fail)

    return read


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "utf-8-sig")])
def test_ratings_status_taps_and_inf(read, newline, encoding):
    case = read(CASE.replace("\n", newline), encoding=encoding)
    grid = case.network
    assert grid.buses == ("10", "20", "30") and grid.load_mw.tolist() == [0, 150, 0]
    assert grid.supply_mw[0] >= 150 and grid.supply_mw[1] == 0
    assert case.rows == ["ne_branch 1, 2", "ne_branch 3", "branch 1"]
    assert (grid.max_new.tolist(), grid.existing.tolist()) == ([2, 1, 0], [0, 0, 1])
    assert grid.reactance_pu.tolist() == [0.5, 0.01, 0.2]
    assert grid.capacity_mw.tolist() == [100, math.inf, 100]


def test_angle_limits_are_warned_of_or_kept(read):
    case = read(redispatch=False)
    plan = solved(case.network)
    assert plan.cost == 2 and plan.flow_mw[1] == pytest.approx(150 * 100 / 105)
    assert "10 – 20" in case.warnings(plan.circuits, plan.flow_mw)[0]
    case = read(angle_limits=True)
    plan = solved(case.network)
    assert plan.cost == 6 and not case.warnings(plan.circuits, plan.flow_mw)


def test_a_phase_shifter_moves_flow(read):
    shifted = CASE.replace("0, 0, 2, 0, 1,", "0, 0, 2, 10, 1,")
    plan = solved(read(shifted.replace("0.5 2;", "0.5 9;")).network)
    assert plan.cost == 3
    # 5 (angle - 10 degrees) + 2 angle = 1.5 per unit
    assert plan.flow_mw[0] == pytest.approx(200 * (1.5 + 5 * math.radians(10)) / 7)


def test_candidate_columns_are_found_by_name(read):
    head = CASE[: CASE.index("%column_names%")]
    names = "%column_names% construction_cost rate_a br_x t_bus f_bus\n"
    grid = read(head + names + "mpc.ne_branch = [7 60 0.3 20 10];").network
    assert (grid.cost[0], grid.capacity_mw[0], grid.reactance_pu[0]) == (7, 60, 0.3)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;",
        "x = 1; mpc.branch(2, 11) = 1",
        "mpc = scale_load(2, mpc);",
        "[mpc, other] = deal(1, 2);",
        "[a, mpc.gen] = deal(1, 2);",
        "mpc.('bus') = [];",
        "mpc(1).bus = [];",
        "mpc.baseMVA = 10;",
        "mpc.ne_branch = [mpc.ne_branch; mpc.ne_branch];",
        "mpc.bus *= 2;",
        "adjust_loads",
        "x = evalc('mpc.bus = []');",
        "if true, end",
    ],
)
def test_code_that_may_change_the_data_is_refused(read, code):
    with pytest.raises(InputError, match="line 28, is code that may change the data"):
        read(CASE + code)


def test_code_that_leaves_the_data_alone_is_passed_over(read):
    code = "define_constants;\n[PQ, PV] = idx_bus;\nkv = mpc.bus(1, 10)';\nmpc.gencost(:, 5) = 0;\nend\n"
    assert read(CASE + code).network.load_mw.sum() == 150


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("140", "NaN", r"mpc.bus, row 2 \(line 7\): Pd is 'NaN'"),
        ("140", "280/2", "Pd is '280/2'"),
        ("140  0", "150 - 10", "row 2 .* holds arithmetic"),
        ("140  0", "140,5  0", "row 2 .* has 7 values"),
        ("20 10 0 .5", "25 10 0 .5", "ne_branch, row 1 .*f_bus 25 is not in mpc.bus"),
        ("1e-2", "0", "ne_branch, row 3 .*br_x is 0"),
        ("30  4", "20  4", "bus 20 is also in row 2"),
        ("mpc.ne_branch", "mpc.other", "has no mpc.ne_branch"),
        ("360 1;\n];", "360 1;\n] * 2;", "is code"),
        ("360 1;\n];", "360 1;", "line 22, opens a bracket"),
        ("mpc.version = '2';", "mpc.dcline = [10 20 1];", "DC line"),
    ],
)
def test_a_bad_case_is_refused_by_row(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CASE.replace(old, new))


def test_the_powermodels_example(shared):
    path = shared / "data" / "planning" / "expansion" / "matpower" / "case3_tnep.m"
    # 95 MW through 0.62 or 0.75 per unit takes more than the 30 degrees allowed.
    cases = [read_case(path, True, angle_limits, pytest.fail) for angle_limits in (False, True)]
    assert [solved(case.network).cost for case in cases] == [1, 2]
