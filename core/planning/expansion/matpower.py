"""A network from a MATPOWER case with the candidates in `ne_branch`, as PowerModels writes them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np

from ...errors import InputError
from ...text import decode, listed
from .mfile import Matrix, read_matrices
from .network import Network
from .tables import warn_of_surplus

_REQUIRED = ("baseMVA", "bus", "gen", "branch", "ne_branch")
_BRANCH_COLUMNS = [
    "f_bus",
    "t_bus",
    "br_r",
    "br_x",
    "br_b",
    "rate_a",
    "rate_b",
    "rate_c",
    "tap",
    "shift",
    "br_status",
    "angmin",
    "angmax",
    "construction_cost",
]
_ISOLATED_BUS_TYPE = 4
_MOST_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Case:
    """A network read from a case file, with what the file says beyond the `Network`."""

    network: Network
    rows: list[str]  # of the file, for each corridor
    angle_limit_mw: np.ndarray  # what one circuit carries at the nearer of angmin and angmax

    def warnings(self, circuits: np.ndarray, flow_mw: np.ndarray) -> list[str]:
        """A warning if these flows break the file's angle limits."""
        limit_mw = np.maximum(circuits, 1) * self.angle_limit_mw + self.network.tolerance_mw
        beyond = np.flatnonzero((circuits > 0) & (np.abs(flow_mw) > limit_mw))
        if not len(beyond):
            return []
        names = listed([self.network.name(corridor) for corridor in beyond])
        return [
            f"The angle across {names} exceeds the stricter of angmin and angmax. "
            "Turn ANGLE_LIMITS on to enforce these limits."
        ]


class _Circuit(NamedTuple):
    start: int
    end: int
    reactance_pu: float
    capacity_mw: float
    shift_mw: float
    angle_limit_mw: float


class _Corridor(NamedTuple):
    circuit: _Circuit
    cost: float
    existing_rows: list[int]  # of `branch`, counted from 1
    candidate_rows: list[int]  # of `ne_branch`

    @property
    def rows_text(self) -> str:
        parts = ("branch", self.existing_rows), ("ne_branch", self.candidate_rows)
        return "; ".join(f"{name} {', '.join(map(str, rows))}" for name, rows in parts if rows)


def read_case(path: Path, redispatch: bool, angle_limits: bool, warn: Callable[[str], None]) -> Case:
    """Read a case file. Identical circuits between the same buses become one corridor."""
    matrices = _matrices(path)
    base_mva = float(matrices["baseMVA"].numbers(0, "baseMVA").sum())
    if base_mva <= 0:
        raise InputError(f"{path.name}: baseMVA must be more than 0.")
    buses = _Buses(matrices["bus"])
    load_mw, supply_mw = _load_and_supply(buses, matrices["gen"], redispatch, warn)
    corridors = _corridors(matrices, buses, base_mva, angle_limits)
    if not corridors:
        raise InputError(f"{path.name} has no branch and no ne_branch in service.")
    circuits = [corridor.circuit for corridor in corridors]
    network = Network(
        buses=buses.names,
        load_mw=load_mw,
        supply_mw=supply_mw,
        start=np.array([circuit.start for circuit in circuits]),
        end=np.array([circuit.end for circuit in circuits]),
        existing=np.array([len(corridor.existing_rows) for corridor in corridors]),
        reactance_pu=np.array([circuit.reactance_pu for circuit in circuits]),
        capacity_mw=np.array([circuit.capacity_mw for circuit in circuits]),
        cost=np.array([corridor.cost for corridor in corridors]),
        shift_mw=np.array([circuit.shift_mw for circuit in circuits]),
        max_new=np.array([len(corridor.candidate_rows) for corridor in corridors]),
    )
    angle_limit_mw = np.array([circuit.angle_limit_mw for circuit in circuits])
    return Case(network, [corridor.rows_text for corridor in corridors], angle_limit_mw)


def _matrices(path: Path) -> dict[str, Matrix]:
    if not path.is_file():
        raise InputError(f"The case file {path} does not exist.")
    if path.stat().st_size > _MOST_BYTES:
        most_mb = _MOST_BYTES // 10**6
        raise InputError(f"{path.name} is larger than {most_mb} MB. Check that it is the right file.")
    text = decode(path.read_bytes(), path.name, "cp1252")  # only comments and names are not ASCII
    if text.startswith("MATLAB ") or "bus" not in text:
        raise InputError(f"{path.name} is not a MATPOWER case in text form. Give a .m file, as savecase writes.")
    found = read_matrices(text, path.name, [*_REQUIRED, "dcline"])
    for name in _REQUIRED:
        if name not in found:
            advice = "Check that the file is a complete case."
            if name == "ne_branch":
                advice = "List the candidate circuits there, one in each row."
            raise InputError(f"{path.name} has no mpc.{name}. {advice}")
    if "dcline" in found:
        for row in np.flatnonzero(found["dcline"].numbers(2, "status") > 0):
            raise InputError(
                f"{found['dcline'].where(row)} is a DC line, which is not modelled. "
                "Set its status to 0, and put a load at one end and a generator at the other."
            )
    return found


class _Buses:
    """The bus matrix, indexed by bus number."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._rows: dict[float, int] = {}
        if not matrix.rows:
            raise InputError(f"{matrix.name} has no rows.")
        for row, number in enumerate(matrix.numbers(0, "bus_i")):
            first = self._rows.setdefault(number, row)
            if first != row:
                raise InputError(f"{matrix.where(row)}: bus {number:.15g} is also in row {first + 1}.")
        self.names = tuple(f"{number:.15g}" for number in self._rows)
        self.live = matrix.numbers(1, "type") != _ISOLATED_BUS_TYPE

    def find(self, matrix: Matrix, place: int, column: str) -> np.ndarray:
        """The index of the bus that each row of another matrix names in this column."""
        numbers = matrix.numbers(place, column)
        for row, number in enumerate(numbers):
            if number not in self._rows:
                raise InputError(f"{matrix.where(row)}: {column} {number:.15g} is not in mpc.bus.")
        return np.array([self._rows[number] for number in numbers], dtype=int)


def _load_and_supply(
    buses: _Buses, generators: Matrix, redispatch: bool, warn: Callable[[str], None]
) -> tuple[np.ndarray, np.ndarray]:
    """A shunt's conductance is load. A negative load is supply, and negative generation is load."""
    demand_mw = (buses.matrix.numbers(2, "Pd") + buses.matrix.numbers(4, "Gs")) * buses.live
    generator_bus = buses.find(generators, 0, "bus")
    running = (generators.numbers(7, "status") > 0) & buses.live[generator_bus]
    if redispatch:
        output_mw = generators.numbers(8, "Pmax", finite=False)[running]
    else:
        output_mw = generators.numbers(1, "Pg")[running]
    if np.isneginf(output_mw).any():
        raise InputError(f"{generators.name}: a Pmax is -Inf.")
    bus = np.r_[np.arange(len(demand_mw)), generator_bus[running]]
    injection_mw = np.r_[-demand_mw, output_mw]
    load_mw = np.bincount(bus, np.maximum(-injection_mw, 0))
    supply_mw = np.bincount(bus, np.maximum(injection_mw, 0))
    supply_mw[np.isinf(supply_mw)] = 2 * load_mw.sum()  # finite, and more than can be used
    if not redispatch:
        warn_of_surplus("Pg", load_mw, supply_mw, warn)
    elif (generators.numbers(9, "Pmin", finite=False)[running] > 0).any() or (demand_mw < 0).any():
        warn("Redispatch may reduce any generator, or negative load, to 0. Pmin is ignored.")
    return load_mw, supply_mw


def _corridors(matrices: dict[str, Matrix], buses: _Buses, base_mva: float, angle_limits: bool) -> list[_Corridor]:
    """Group identical circuits. The corridors that have candidates come first."""
    branches = _Branches(matrices["branch"], buses, priced=False)
    existing: dict[_Circuit, list[int]] = {}
    for row in branches.rows_in_service:
        circuit = branches.circuit(row, base_mva, angle_limits)
        existing.setdefault(circuit, []).append(row + 1)

    branches = _Branches(matrices["ne_branch"], buses, priced=True)
    candidates: dict[tuple[_Circuit, float], list[int]] = {}
    for row in branches.rows_in_service:
        circuit = branches.circuit(row, base_mva, angle_limits)
        candidates.setdefault((circuit, branches.cost[row]), []).append(row + 1)

    corridors = []
    for (circuit, cost), rows in candidates.items():
        corridors.append(_Corridor(circuit, cost, existing.pop(circuit, []), rows))
    return corridors + [_Corridor(circuit, 0.0, rows, []) for circuit, rows in existing.items()]


class _Branches:
    """The columns of `branch`, or with `priced` those of `ne_branch`."""

    def __init__(self, matrix: Matrix, buses: _Buses, priced: bool) -> None:
        self._matrix = matrix
        has_own_names = priced and bool(matrix.columns)
        self._names = matrix.columns if has_own_names else _BRANCH_COLUMNS
        self._width = len(matrix.rows[0]) if matrix.rows else len(self._names)
        if has_own_names and self._width != len(self._names):
            raise InputError(
                f"{matrix.name} has {self._width} columns, but its %column_names% line names {len(self._names)}."
            )
        self._start = buses.find(matrix, self._place("f_bus"), "f_bus")
        self._end = buses.find(matrix, self._place("t_bus"), "t_bus")
        self._series_pu = self._required("br_x", finite=False)
        self._rating_mw = self._required("rate_a", finite=False)
        self._tap = self._optional("tap", 0.0)
        self._shift_deg = self._optional("shift", 0.0)
        self._lowest_deg = self._optional("angmin", 0.0, finite=False)
        self._highest_deg = self._optional("angmax", 0.0, finite=False)
        self.cost = np.zeros(len(matrix.rows))
        if priced:
            self.cost = self._required("construction_cost", finite=False)
        in_service = self._optional("br_status", 1.0) > 0
        in_service &= buses.live[self._start] & buses.live[self._end]
        in_service &= np.isfinite(self._series_pu) & (self.cost < np.inf)
        self.rows_in_service: list[int] = np.flatnonzero(in_service).tolist()

    def circuit(self, row: int, base_mva: float, angle_limits: bool) -> _Circuit:
        """One row as a circuit. With `angle_limits`, they may reduce its capacity."""
        self._check(row)
        # In MATPOWER, a tap of 0 means a line, and a rating of 0 means no limit.
        reactance_pu = self._series_pu[row] * (self._tap[row] or 1.0)
        capacity_mw = self._rating_mw[row] or np.inf
        mw_per_deg = base_mva * np.radians(1) / reactance_pu
        margin_deg = self._angle_margin_deg(row)
        angle_limit_mw = margin_deg * abs(mw_per_deg)
        if angle_limits:
            if margin_deg <= 0:
                raise InputError(
                    f"{self._matrix.where(row)}: shift is not between angmin and angmax. "
                    "Correct the row, or turn ANGLE_LIMITS off."
                )
            capacity_mw = min(capacity_mw, angle_limit_mw)
        ends = [self._start[row], self._end[row]]
        if not self._shift_deg[row]:
            ends.sort()  # only a phase shifter has a direction
        shift_mw = 0.0 - self._shift_deg[row] * mw_per_deg  # never -0.0
        return _Circuit(ends[0], ends[1], reactance_pu, capacity_mw, shift_mw, angle_limit_mw)

    def _angle_margin_deg(self, row: int) -> float:
        """From the shift to the nearer angle limit. A limit of 0, or of 360 or more, is none."""
        margin_deg = np.inf
        for sign, limit_deg in ((-1, self._lowest_deg[row]), (1, self._highest_deg[row])):
            if 0 < abs(limit_deg) < 360:
                margin_deg = min(margin_deg, sign * (limit_deg - self._shift_deg[row]))
        return margin_deg

    def _check(self, row: int) -> None:
        where = self._matrix.where(row)
        if self._start[row] == self._end[row]:
            raise InputError(f"{where}: f_bus and t_bus are the same.")
        if self._series_pu[row] == 0:
            raise InputError(f"{where}: br_x is 0. For a bus coupler, give a small value such as 0.0001.")
        columns = {"rate_a": self._rating_mw, "tap": self._tap, "construction_cost": self.cost}
        for column, values in columns.items():
            if values[row] < 0:
                raise InputError(f"{where}: {column} is {values[row]:g}. It must be at least 0.")

    def _place(self, column: str) -> int:
        if column not in self._names:
            raise InputError(f"{self._matrix.name} has no column {column} in its %column_names% line.")
        return self._names.index(column)

    def _required(self, column: str, finite: bool = True) -> np.ndarray:
        return self._matrix.numbers(self._place(column), column, finite)

    def _optional(self, column: str, default: float, finite: bool = True) -> np.ndarray:
        if column not in self._names[: self._width]:
            return np.full(len(self._matrix.rows), default)
        return self._required(column, finite)
