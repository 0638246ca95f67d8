"""Reads a `Problem` from the tables SITES, DEMANDS and PAIRS."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Callable, NamedTuple

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...table import Table
from ...text import listed
from ..rows import Names, unread_columns
from .problem import OBJECTIVES, Limits, Problem

MOST_LINKS = 5_000_000
LARGEST = 1e18  # sums of these stay far from overflow


@dataclass(frozen=True)
class Rates:
    """The cost and the disruption of one km of link, used where PAIRS does not give them."""

    line_cost: float | None = None
    disruption: float | None = None


@dataclass(frozen=True, eq=False)
class Pairs:
    """The table PAIRS, indexed by link."""

    table: Table
    row: np.ndarray  # (demands, sites): each link's row in the table, or -1 where there is no link

    def column(self, name: str) -> np.ndarray | None:
        """A column as (demands, sites), or None if it is empty. Only links need a value."""
        linked = self.row >= 0
        found = np.zeros(self.row.shape)
        used = np.sort(self.row[linked])
        values = _column(self.table.subset(used.tolist()), name)
        if values is None:
            return None
        found[linked] = values[np.searchsorted(used, self.row[linked])]
        return found


class _Roles(NamedTuple):
    """The rows that one name has in DEMANDS and in SITES."""

    demand: int | None
    site: int | None

    @property
    def is_known(self) -> bool:
        return self.demand is not None or self.site is not None

    @property
    def is_both(self) -> bool:
        return self.demand is not None and self.site is not None


def read_pairs(table: Table, sites: Table, demands: Table, progress: Progress) -> Pairs:
    """Find each link's row in PAIRS.

    A row may name its ends in either order. A row between two sites or two demands is skipped.
    """
    site_names, demand_names = _places(sites, demands)
    for message in unread_columns(table, "disruption_rate"):
        progress.warn(message)
    row = _link_rows(table, site_names, demand_names, progress)
    if (row < 0).all():
        raise InputError(f"{table.name} links no demand to a site. Give a row for each link that may be built.")
    unlinked = [name for name, rows in zip(demands.ids("demand"), row) if (rows < 0).all()]
    if unlinked:
        progress.warn(f"These demands have no row in {table.name}, so no plan serves them: {listed(unlinked)}.")
    return Pairs(table, row)


def _link_rows(table: Table, site_names: Names, demand_names: Names, progress: Progress) -> np.ndarray:
    @cache
    def roles(name: str) -> _Roles:
        # Leading zeros are ignored only if nothing else matches, so site 001 is not demand 1.
        strict = _Roles(demand_names.row(name, any_zeros=False), site_names.row(name, any_zeros=False))
        return strict if strict.is_known else _Roles(demand_names.row(name), site_names.row(name))

    names_are_shared = any(roles(name).is_both for name in site_names.names)
    indices = _without_existing_circuits(table, progress)
    links = table.subset(indices)
    row = np.full((len(demand_names.names), len(site_names.names)), -1)
    swapped = []
    skipped = []
    for index, first_name, second_name in zip(indices, links.ids("demand"), links.ids("site")):
        progress.check()
        first = roles(first_name)
        second = roles(second_name)
        if first.demand is not None and second.site is not None:
            earlier = row[first.demand, second.site]
            if earlier >= 0:
                raise InputError(
                    f"{table.where(index)} repeats row {table.row_numbers[earlier]}: "
                    f"demand {first_name} and site {second_name}. Keep only one of the two rows."
                )
            row[first.demand, second.site] = index
        elif first.site is not None and second.demand is not None:
            swapped.append(((second.demand, first.site), index))
        elif first.is_known and second.is_known and not names_are_shared:
            skipped.append(index)
        elif first.demand is None:
            raise demand_names.missing(table.where(index), "demand", first_name)
        else:
            raise site_names.missing(table.where(index), "site", second_name)
    if swapped and names_are_shared:
        # With shared names, only some swapped rows can be detected. The others would be misread.
        where = table.where(swapped[0][1])
        raise InputError(f"{where} seems to have demand and site swapped. Correct the table.")
    for link, index in swapped:
        if row[link] < 0:
            row[link] = index
    if skipped:
        rows = listed([str(table.row_numbers[index]) for index in skipped])
        progress.warn(f"{table.name}: rows that join two sites or two demands are skipped ({rows}).")
    return row


def _without_existing_circuits(table: Table, progress: Progress) -> list[int]:
    """The indices of the rows, except those that only list an existing circuit."""
    rows = zip(table.texts("demand"), table.texts("site"), table.texts("existing"))
    indices = []
    for index, (demand, site, existing) in enumerate(rows):
        if demand or site or existing in ("", "0"):
            indices.append(index)
    if len(indices) < len(table):
        progress.info(f"{table.name}: existing circuits with no demand or site are left out.")
    return indices


def read_problem(
    sites: Table,
    demands: Table,
    pairs: Pairs | None,
    measure_m: Callable[[], np.ndarray],
    rates: Rates,
    limits: Limits,
    progress: Progress,
) -> Problem:
    """Read and check the tables. An objective without data is left out.

    `measure_m` gives the (demands, sites) distances from geometry. It is called only if needed.
    """
    _places(sites, demands)
    capacity = sites.numbers("capacity", math.inf, 0)
    fixed_cost = _column(sites, "fixed_cost")
    emissions = _column(sites, "emissions")
    amount = _column(demands, "amount")
    if amount is None:
        if np.isfinite(capacity).any():
            raise InputError(f"{demands.name} has no amount, but the sites have a capacity. Fill in the column amount.")
        if not math.isfinite(limits.max_unserved):
            limits = replace(limits, max_unserved=0)
        progress.info(f"With no amount, each demand counts as 1, and {limits.max_unserved:g} may be left unserved.")
    else:
        _warn_of_unlimited_sites(sites, capacity, progress)
    distance, link_cost, disruption = _links(pairs, measure_m, rates, limits, progress)

    has_cost = fixed_cost is not None or link_cost is not None
    given = (has_cost, amount is not None, disruption is not None, emissions is not None)
    if not any(given):
        raise InputError("There is nothing to optimise. Give fixed_cost or emissions, amount, or LINE_COST.")
    if fixed_cost is None and math.isfinite(limits.budget):
        raise InputError(
            f"BUDGET limits the fixed costs, but {sites.name} has no fixed_cost. "
            "Fill in that column, or leave BUDGET empty."
        )
    if not all(given):
        missing = [name for name, has_data in zip(OBJECTIVES, given) if not has_data]
        progress.info(f"These objectives have no data, so they are left out: {listed(missing)}.")
    if link_cost is None and fixed_cost is not None:
        progress.warn("Links cost nothing, since there is no LINE_COST and no cost in PAIRS.")
    elif link_cost is not None and fixed_cost is None:
        progress.warn(f"Sites cost nothing, since {sites.name} gives no fixed_cost.")
    shape = len(demands), len(sites)
    return Problem(
        sites=sites.ids("site"),
        capacity=capacity,
        fixed_cost=np.zeros(len(sites)) if fixed_cost is None else fixed_cost,
        emissions=np.zeros(len(sites)) if emissions is None else emissions,
        demands=demands.ids("demand"),
        amount=np.ones(len(demands)) if amount is None else amount,
        linked=np.ones(shape, bool) if pairs is None else pairs.row >= 0,
        distance=np.full(shape, np.nan) if distance is None else distance,
        link_cost=np.zeros(shape) if link_cost is None else link_cost,
        disruption=np.zeros(shape) if disruption is None else disruption,
        given=given,
        limits=limits,
    )


def _warn_of_unlimited_sites(sites: Table, capacity: np.ndarray, progress: Progress) -> None:
    if np.isinf(capacity).all():
        progress.warn(f"{sites.name} gives no capacity, so each site can serve any amount.")
    elif np.isinf(capacity).any():
        names = [name for name, most in zip(sites.ids("site"), capacity) if math.isinf(most)]
        progress.warn(f"{sites.name}: an empty capacity is taken as no limit, at {listed(names)}.")


def _links(
    pairs: Pairs | None, measure_m: Callable[[], np.ndarray], rates: Rates, limits: Limits, progress: Progress
) -> tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None]:
    """Each link's distance, cost and disruption, where they are known."""
    distance = pairs.column("distance") if pairs else None
    cost = pairs.column("cost") if pairs else None
    rate = pairs.column("disruption_rate") if pairs else None
    if rates.line_cost and cost is not None:
        progress.warn("LINE_COST is not used, since PAIRS has its own values.")
    if rates.disruption and rate is not None:
        progress.warn("DISRUPTION_RATE is not used, since PAIRS has its own values.")
    per_km_cost = rates.line_cost if cost is None else None
    per_km_rate = rates.disruption if rate is None else None
    uses_km = per_km_cost is not None or per_km_rate is not None
    if distance is not None:
        if uses_km and distance.max() < 1000:
            progress.warn(
                "LINE_COST and DISRUPTION_RATE are per km, and the distances in PAIRS are read as "
                f"metres. But the longest is only {distance.max():g}. "
                "If the distances are in km, multiply them by 1000."
            )
    elif pairs is None or uses_km or rate is not None or math.isfinite(limits.max_distance):
        if rate is not None:
            progress.warn("PAIRS has no distance, so its disruption_rate is taken as per km of straight distance.")
        distance = measure_m()
        rate = None if rate is None else rate / 1000
    else:
        return None, cost, None
    if per_km_cost is not None:
        cost = distance / 1000 * per_km_cost
    if per_km_rate is not None:
        rate = np.full(distance.shape, per_km_rate / 1000)
    return distance, cost, None if rate is None else distance * rate


def _column(table: Table, name: str) -> np.ndarray | None:
    """A column, or None if it is absent or empty. A gap is refused: as 0 it would look best."""
    return table.numbers(name, None, 0, LARGEST) if any(table.texts(name)) else None


def _places(sites: Table, demands: Table) -> tuple[Names, Names]:
    """The names of the sites and of the demands. A problem that is too large is refused."""
    if len(sites) * len(demands) > MOST_LINKS:
        raise InputError(
            f"{len(sites):,} sites and {len(demands):,} demands make more than {MOST_LINKS:,} links, "
            "which is the limit. Merge demands that lie close together, or plan one region at a time."
        )
    return Names(sites, "site"), Names(demands, "demand")
