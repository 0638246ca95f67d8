"""A network from a MATPOWER case with the candidates in `ne_branch`, as PowerModels writes them."""

from __future__ import annotations

from collections.abc import Iterator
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
_ISOLATED = 4
_MOST_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Case:
    network: Network
    rows: list[str]  # of the file, for each corridor
    angle_limit_mw: np.ndarray  # what one circuit carries at the nearer of angmin and angmax

    def warnings(self, circuits: np.ndarray, flow_mw: np.ndarray) -> list[str]:
        limit_mw = np.maximum(circuits, 1) * self.angle_limit_mw + self.network.tolerance_mw
        names = [self.network.name(each) for each in np.flatnonzero((circuits > 0) & (np.abs(flow_mw) > limit_mw))]
        text = (
            f"The angle across {listed(names)} is beyond the nearer of angmin and angmax. ANGLE_LIMITS keeps to them."
        )
        return [text] if names else []


class _Circuit(NamedTuple):
    start: int
    end: int
    reactance_pu: float
    capacity_mw: float
    shift_mw: float
    angle_limit_mw: float


def read_case(path: Path, redispatch: bool, angle_limits: bool, warn: Callable[[str], None]) -> Case:
    """Rows that describe like circuits between the same buses become one corridor."""
    found = _matrices(path)
    base_mva = float(found["baseMVA"].numbers(0, "baseMVA").sum())
    if base_mva <= 0:
        raise InputError(f"{path.name}: baseMVA must be more than 0.")
    buses = _Buses(found["bus"])
    load_mw, supply_mw = _load_and_supply(buses, found["gen"], redispatch, warn)
    built: dict[_Circuit, list[int]] = {}
    for row, circuit, _ in _circuits(found["branch"], buses, base_mva, angle_limits, priced=False):
        built.setdefault(circuit, []).append(row + 1)
    offered: dict[tuple[_Circuit, float], list[int]] = {}
    for row, circuit, cost in _circuits(found["ne_branch"], buses, base_mva, angle_limits, priced=True):
        offered.setdefault((circuit, cost), []).append(row + 1)
    corridors = [(circuit, cost, built.pop(circuit, []), new) for (circuit, cost), new in offered.items()]
    corridors += [(circuit, 0.0, old, []) for circuit, old in built.items()]
    if not corridors:
        raise InputError(f"{path.name} has no branch and no ne_branch in service.")
    circuits, costs, olds, news = zip(*corridors)
    start, end, reactance_pu, capacity_mw, shift_mw, angle_limit_mw = map(np.array, zip(*circuits))
    existing, max_new = (np.array([len(rows) for rows in each]) for each in (olds, news))
    network = Network(
        buses.names,
        load_mw,
        supply_mw,
        start,
        end,
        existing,
        reactance_pu,
        capacity_mw,
        np.array(costs),
        shift_mw,
        max_new,
    )
    return Case(network, [_rows_text(old, new) for old, new in zip(olds, news)], angle_limit_mw)


def _matrices(path: Path) -> dict[str, Matrix]:
    if not path.is_file():
        raise InputError(f"The case file {path} does not exist.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path.name} is larger than {_MOST_BYTES // 10**6} MB. Check that it is the right file.")
    text = decode(path.read_bytes(), path.name, "cp1252")  # only comments and names are not ASCII
    if text.startswith("MATLAB ") or "bus" not in text:
        raise InputError(f"{path.name} is not a MATPOWER case in text form. Give a .m file, as savecase writes.")
    found = read_matrices(text, path.name, [*_REQUIRED, "dcline"])
    for name in _REQUIRED:
        if name not in found:
            advice = "List the candidate circuits there, one a row." if name == "ne_branch" else "Is it a whole case?"
            raise InputError(f"{path.name} has no mpc.{name}. {advice}")
    for row in np.flatnonzero(found["dcline"].numbers(2, "status") > 0) if "dcline" in found else ():
        raise InputError(
            f"{found['dcline'].where(row)} is a DC line, which is not modelled. Set its status to 0, and put a load "
            "at one end and a generator at the other."
        )
    return found


class _Buses:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._rows = dict[float, int]()
        if not matrix.rows:
            raise InputError(f"{matrix.name} has no rows.")
        for row, number in enumerate(matrix.numbers(0, "bus_i")):
            if self._rows.setdefault(number, row) != row:
                raise InputError(f"{matrix.where(row)}: bus {number:.15g} is also in row {self._rows[number] + 1}.")
        self.names = tuple(f"{number:.15g}" for number in self._rows)
        self.live = matrix.numbers(1, "type") != _ISOLATED

    def find(self, matrix: Matrix, place: int, column: str) -> np.ndarray:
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
    at = buses.find(generators, 0, "bus")
    running = (generators.numbers(7, "status") > 0) & buses.live[at]
    output_mw = (generators.numbers(8, "Pmax", finite=False) if redispatch else generators.numbers(1, "Pg"))[running]
    if np.isneginf(output_mw).any():
        raise InputError(f"{generators.name}: a Pmax is -Inf.")
    places = np.r_[np.arange(len(demand_mw)), at[running]]
    power_mw = np.r_[-demand_mw, output_mw]
    load_mw, supply_mw = (np.bincount(places, np.maximum(sign * power_mw, 0)) for sign in (-1, 1))
    supply_mw[np.isinf(supply_mw)] = 2 * load_mw.sum()
    if not redispatch:
        warn_of_surplus("Pg", load_mw, supply_mw, warn)
    elif (generators.numbers(9, "Pmin", finite=False)[running] > 0).any() or (demand_mw < 0).any():
        warn("Redispatch may turn any generator, or negative load, down to 0. Pmin is not kept.")
    return load_mw, supply_mw


def _circuits(
    matrix: Matrix, buses: _Buses, base_mva: float, angle_limits: bool, priced: bool
) -> Iterator[tuple[int, _Circuit, float]]:
    """The row, circuit and cost of each branch in service."""
    names = matrix.columns if priced and matrix.columns else _BRANCH_COLUMNS
    width = len(matrix.rows[0]) if matrix.rows else len(names)
    if names is matrix.columns and width != len(names):
        raise InputError(f"{matrix.name} has {width} columns, but its %column_names% line names {len(names)}.")

    def place(column: str) -> int:
        if column not in names:
            raise InputError(f"{matrix.name} has no column {column} in its %column_names% line.")
        return names.index(column)

    def optional(column: str, default: float, finite: bool = True) -> np.ndarray:
        absent = column not in names[:width]
        return np.full(len(matrix.rows), default) if absent else matrix.numbers(place(column), column, finite)

    start, end = (buses.find(matrix, place(column), column) for column in ("f_bus", "t_bus"))
    series_pu, rating_mw = (matrix.numbers(place(column), column, finite=False) for column in ("br_x", "rate_a"))
    tap = optional("tap", 0.0)
    shift_deg = optional("shift", 0.0)
    lowest_deg = optional("angmin", 0.0, False)
    highest_deg = optional("angmax", 0.0, False)
    cost = matrix.numbers(place("construction_cost"), "construction_cost", False) if priced else np.zeros(len(tap))
    live = (optional("br_status", 1.0) > 0) & buses.live[start] & buses.live[end]
    for row in np.flatnonzero(live & np.isfinite(series_pu) & (cost < np.inf)):
        if start[row] == end[row]:
            raise InputError(f"{matrix.where(row)}: f_bus and t_bus are the same.")
        if series_pu[row] == 0:
            raise InputError(f"{matrix.where(row)}: br_x is 0. Give a small one, such as 0.0001, for a coupler.")
        for column, values in (("rate_a", rating_mw), ("tap", tap), ("construction_cost", cost)):
            if values[row] < 0:
                raise InputError(f"{matrix.where(row)}: {column} is {values[row]:g}. It must be at least 0.")
        reactance_pu = series_pu[row] * (tap[row] or 1.0)
        mw_per_deg = base_mva * np.radians(1) / reactance_pu
        sides = (-1, lowest_deg[row]), (1, highest_deg[row])
        room_deg = min((side * (deg - shift_deg[row]) for side, deg in sides if 0 < abs(deg) < 360), default=np.inf)
        angle_limit_mw = room_deg * abs(mw_per_deg)
        capacity_mw = rating_mw[row] or np.inf
        if angle_limits and room_deg <= 0:
            raise InputError(f"{matrix.where(row)}: angmin to angmax must include its shift, or ANGLE_LIMITS be off.")
        ends = (start[row], end[row]) if shift_deg[row] else sorted((start[row], end[row]))
        capacity_mw = min(capacity_mw, angle_limit_mw) if angle_limits else capacity_mw
        shift_mw = 0.0 - shift_deg[row] * mw_per_deg
        yield int(row), _Circuit(ends[0], ends[1], reactance_pu, capacity_mw, shift_mw, angle_limit_mw), cost[row]


def _rows_text(existing: list[int], candidates: list[int]) -> str:
    parts = ("branch", existing), ("ne_branch", candidates)
    return "; ".join(f"{name} {', '.join(map(str, rows))}" for name, rows in parts if rows)
