"""SITES, DEMANDS and PAIRS, as tables, into a `Problem`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Callable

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
    """Per km of link, for what PAIRS does not give."""

    line_cost: float | None = None
    disruption: float | None = None


@dataclass(frozen=True, eq=False)
class Pairs:
    """`row` is (demands, sites): the row of PAIRS for each link, or -1 where there is none."""

    table: Table
    row: np.ndarray

    def column(self, name: str) -> np.ndarray | None:
        """Rows that are no link need no value."""
        linked = self.row >= 0
        found = np.zeros(self.row.shape)
        used = np.sort(self.row[linked])
        values = _column(self.table.subset(used.tolist()), name)
        if values is None:
            return None
        found[linked] = values[np.searchsorted(used, self.row[linked])]
        return found


def read_pairs(table: Table, sites: Table, demands: Table, progress: Progress) -> Pairs:
    """A row may name its ends either way round. One between two sites or two demands is skipped."""
    site_names, demand_names = _places(sites, demands)
    for message in unread_columns(table, "disruption_rate"):
        progress.warn(message)

    @cache
    def roles(name: str) -> tuple[int | None, int | None]:
        """Its row as a demand and as a site. Site 001 is not taken for demand 1."""
        found = demand_names.row(name, False), site_names.row(name, False)
        return (demand_names.row(name), site_names.row(name)) if found == (None, None) else found

    share_names = any(None not in roles(name) for name in site_names.names)
    columns = zip(*map(table.texts, ("demand", "site", "existing")))
    indices = [
        index for index, (demand, site, existing) in enumerate(columns) if demand or site or existing in ("", "0")
    ]
    if len(indices) < len(table):
        progress.info(f"{table.name}: existing circuits with no demand or site are left out.")
    links = table.subset(indices)
    row = np.full((len(demands), len(sites)), -1)
    swapped = []
    skipped = []
    for index, first, second in zip(indices, links.ids("demand"), links.ids("site")):
        progress.check()
        (demand, first_as_site) = roles(first)
        (second_as_demand, site) = roles(second)
        if demand is not None and site is not None:
            if row[demand, site] >= 0:
                raise InputError(
                    f"{table.where(index)} repeats row {table.row_numbers[row[demand, site]]}: demand {first} and "
                    f"site {second}. Keep one."
                )
            row[demand, site] = index
        elif first_as_site is not None and second_as_demand is not None:
            swapped.append(((second_as_demand, first_as_site), index))
        elif not share_names and (None, None) not in (roles(first), roles(second)):
            skipped.append(index)
        elif demand is None:
            raise demand_names.missing(table.where(index), "demand", first)
        else:
            raise site_names.missing(table.where(index), "site", second)
    if swapped and share_names:
        # Where sites and demands share names, only some swapped rows would show, and the others would be misread.
        raise InputError(f"{table.where(swapped[0][1])} seems to have demand and site swapped. Mend the table.")
    for link, index in swapped:
        if row[link] < 0:
            row[link] = index
    if skipped:
        rows = listed([str(table.row_numbers[index]) for index in skipped])
        progress.warn(f"{table.name}: rows that join two sites or two demands are skipped ({rows}).")
    if (row < 0).all():
        raise InputError(f"{table.name} links no demand to a site. Give a row for each link that may be built.")
    if unlinked := [name for name, rows in zip(demands.ids("demand"), row) if (rows < 0).all()]:
        progress.warn(f"These demands have no row in {table.name}, so no plan serves them: {listed(unlinked)}.")
    return Pairs(table, row)


def read_problem(
    sites: Table,
    demands: Table,
    pairs: Pairs | None,
    measure_m: Callable[[], np.ndarray],
    rates: Rates,
    limits: Limits,
    progress: Progress,
) -> Problem:
    """`measure_m` gives the (demands, sites) distances from geometry. It is called only if they are needed."""
    _places(sites, demands)
    capacity = sites.numbers("capacity", math.inf, 0)
    fixed_cost = _column(sites, "fixed_cost")
    emissions = _column(sites, "emissions")
    amount = _column(demands, "amount")
    if amount is None:
        if np.isfinite(capacity).any():
            raise InputError(f"{demands.name} has no amount, but the sites have a capacity. Fill in the column amount.")
        limits = replace(limits, max_unserved=limits.max_unserved if math.isfinite(limits.max_unserved) else 0)
        progress.info(f"With no amount, each demand counts as 1, and {limits.max_unserved:g} may be left unserved.")
    elif np.isfinite(capacity).any() and not np.isfinite(capacity).all():
        unlimited = listed([name for name, most in zip(sites.ids("site"), capacity) if math.isinf(most)])
        progress.warn(f"{sites.name}: an empty capacity is taken as no limit, at {unlimited}.")
    elif not np.isfinite(capacity).any():
        progress.warn(f"{sites.name} gives no capacity, so each site can serve any amount.")
    distance, link_cost, disruption = _links(pairs, measure_m, rates, limits, progress)

    given = (fixed_cost is not None or link_cost is not None, *(x is not None for x in (amount, disruption, emissions)))
    if not any(given):
        raise InputError("There is nothing to optimise. Give fixed_cost or emissions, amount, or LINE_COST.")
    if fixed_cost is None and math.isfinite(limits.budget):
        raise InputError(f"BUDGET limits the fixed costs, but {sites.name} has no fixed_cost. Fill it in, or unset it.")
    if not all(given):
        progress.info(f"Left out for want of data: {listed([n for n, has in zip(OBJECTIVES, given) if not has])}.")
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


def _links(
    pairs: Pairs | None, measure_m: Callable[[], np.ndarray], rates: Rates, limits: Limits, progress: Progress
) -> tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None]:
    """Each link's distance, cost and disruption, where they are known."""
    distance, cost, rate = (pairs.column(name) if pairs else None for name in ("distance", "cost", "disruption_rate"))
    for name, value, column in (("LINE_COST", rates.line_cost, cost), ("DISRUPTION_RATE", rates.disruption, rate)):
        if value and column is not None:
            progress.warn(f"{name} is not used, since PAIRS has its own values.")
    per_km_cost = rates.line_cost if cost is None else None
    per_km_rate = rates.disruption if rate is None else None
    uses_km = per_km_cost is not None or per_km_rate is not None
    if distance is not None:
        if uses_km and distance.max() < 1000:
            progress.warn(
                f"LINE_COST and DISRUPTION_RATE are per km and take the distances in PAIRS as metres, but the longest "
                f"is {distance.max():g}. If they are km, multiply them by 1000."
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
    """None if it is absent or empty. A gap in it is refused, since a zero there would look best."""
    return table.numbers(name, None, 0, LARGEST) if any(table.texts(name)) else None


def _places(sites: Table, demands: Table) -> tuple[Names, Names]:
    if len(sites) * len(demands) > MOST_LINKS:
        raise InputError(
            f"{len(sites):,} sites and {len(demands):,} demands make more than {MOST_LINKS:,} links, which is the "
            "limit. Merge demands that lie close together, or plan one region at a time."
        )
    return Names(sites, "site"), Names(demands, "demand")
