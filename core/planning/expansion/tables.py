"""A network from a table of buses and a table of corridors."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...errors import InputError
from ...table import Table
from ...text import listed, name_key
from ..rows import Names, require_rows
from .network import Network

BUS_COLUMNS = ("bus", "load_mw")
GENERATION_COLUMNS = ("gen_max_mw", "gen_fixed_mw")
CORRIDOR_COLUMNS = ("from_bus", "to_bus", "existing", "reactance_pu", "capacity_mw", "cost", "max_new")
MOST_CIRCUITS = 1000
_MOST_MW = 1e12
_SURPLUS_RATIO = 1.001  # of generation to load; a smaller surplus is taken as rounding


def read_network(buses: Table, corridors: Table, redispatch: bool, warn: Callable[[str], None]) -> Network:
    """Read and check the two tables.

    An empty load, generation or `existing` is 0. `cost` may be empty where nothing can be built.
    """
    for table in (buses, corridors):
        require_rows(table)
    corridors.require(CORRIDOR_COLUMNS)
    names = Names(buses, "bus", match_case=True)
    start, end = names.pairs(corridors, "from_bus", "to_bus")
    load_mw, supply_mw = _load_and_supply(buses, redispatch, warn)
    _check_unconnected_buses(buses, names.names, np.r_[start, end], warn)
    max_new = corridors.integers("max_new", None, 0, MOST_CIRCUITS)
    cost = corridors.numbers("cost", np.nan, 0)
    for row in np.flatnonzero(np.isnan(cost) & (max_new > 0)):
        advice = "Give the cost of one circuit, or set max_new to 0."
        raise InputError(f"{corridors.where(row)}: cost is empty. {advice}")
    reactance_pu = corridors.numbers("reactance_pu")
    capacity_mw = corridors.numbers("capacity_mw", None, 0)
    for row in np.flatnonzero(reactance_pu == 0):
        advice = "For a bus coupler, give a small value such as 0.0001."
        raise InputError(f"{corridors.where(row)}: reactance_pu is 0. {advice}")
    for row in np.flatnonzero(capacity_mw == 0):
        advice = "Give the rating, or a large number for no limit."
        raise InputError(f"{corridors.where(row)}: capacity_mw is 0. {advice}")
    for row in np.flatnonzero(reactance_pu < 0)[:1]:
        warn(f"{corridors.where(row)}: reactance_pu is negative, so it is read as a series capacitor.")
    return Network(
        buses=tuple(names.names),
        load_mw=load_mw,
        supply_mw=supply_mw,
        start=start,
        end=end,
        existing=corridors.integers("existing", 0, 0, MOST_CIRCUITS),
        reactance_pu=reactance_pu,
        capacity_mw=capacity_mw,
        cost=np.nan_to_num(cost),
        shift_mw=np.zeros(len(cost)),
        max_new=max_new,
    )


def _check_unconnected_buses(buses: Table, names: list[str], joined: np.ndarray, warn: Callable[[str], None]) -> None:
    unconnected = np.setdiff1d(np.arange(len(names)), joined)
    for row in unconnected:
        if name_key(names[row]).rstrip(":") in ("total", "totals", "sum", "grandtotal"):
            raise InputError(f"{buses.where(row)}: bus '{names[row]}' looks like a row of totals. Delete it.")
    if len(unconnected):
        warn(f"No corridor reaches bus {listed([names[row] for row in unconnected])}.")


def _load_and_supply(buses: Table, redispatch: bool, warn: Callable[[str], None]) -> tuple[np.ndarray, np.ndarray]:
    column, other = GENERATION_COLUMNS if redispatch else GENERATION_COLUMNS[::-1]
    buses.require(BUS_COLUMNS)
    if not any(buses.texts(column)):
        advice = "Give each bus's generation there"
        if any(buses.texts(other)):
            advice += f", or turn REDISPATCH {'off' if redispatch else 'on'} to use {other}"
        raise InputError(f"{buses.name} has no values in a column {column}. {advice}.")
    load_mw = buses.numbers("load_mw", 0.0, 0, _MOST_MW)
    supply_mw = buses.numbers(column, 0.0, 0, _MOST_MW)
    if not load_mw.any():
        warn(f"{buses.name} has no load in load_mw, so nothing needs to be built.")
    elif not redispatch:
        warn_of_surplus(column, load_mw, supply_mw, warn)
    return load_mw, supply_mw


def warn_of_surplus(column: str, load_mw: np.ndarray, fixed_mw: np.ndarray, warn: Callable[[str], None]) -> None:
    """Warn if the fixed generation exceeds the load, since the dispatch is then not fixed."""
    if fixed_mw.sum() > load_mw.sum() * _SURPLUS_RATIO:
        warn(
            f"{column} adds up to {fixed_mw.sum():,.6g} MW, but the load is {load_mw.sum():,.6g} MW. "
            "Generation is reduced at the buses where that gives the cheapest plan. "
            "Make the two totals equal to plan for one exact dispatch."
        )
