"""The relaxation of a run: the same problem without the load limits and the section limit.

Without them, the cheapest type will do at each node, and a span's cost depends only on its two
nodes. That is a plain shortest path problem. Its result is a lower bound on the cost of the run.
Often its towers can also be given types that keep those limits at no more than that bound, and then
the run is solved.
"""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from ..rules import loads, spans
from ..rules.breach import ROUNDING_M
from ..rules.clearance_tables import windows
from .legs import Leg
from .run import PRICE_ROUNDING, Node, Run, Tower

# The sizes of the temporary tables, in values. They bound the memory, and do not change the result.
_SPAN_COSTS_AT_ONCE = 60_000
_TOTALS_AT_ONCE = 80_000


class ShortestPaths:
    """The shortest path from every node of a run to each level at its end, found by dynamic programming backwards."""

    def __init__(self, run: Run, progress: Progress) -> None:
        self._legs = run.legs
        self._tables: list[_LegTable] = []
        level_count = len(run.model.family.heights_m)
        # At the end of the run, a level reaches only itself.
        from_leg_end = np.where(np.eye(level_count), 0.0, np.inf)
        for index, leg in reversed(list(enumerate(run.legs))):
            table = _LegTable(leg, from_leg_end)
            table.fill(progress)
            self._tables.insert(0, table)
            vertex_prices = run.vertex_choices[index].least_prices + leg.site_costs[0]
            from_leg_end = table.cost_to_go[0] + vertex_prices[:, None]

    @property
    def costs(self) -> np.ndarray:
        """The cost of the whole path, [start level, end level]."""
        return self._tables[0].cost_to_go[0]

    def costs_to_go(self, end_costs: np.ndarray) -> list[np.ndarray]:
        """For each leg, [station, level]: the least cost after that tower, if each end level costs this much more."""
        # With the end level as the first axis, the minimum is much quicker.
        by_end_level = [table.cost_to_go.transpose(2, 0, 1) for table in self._tables]
        return [np.add(costs, end_costs[:, None, None], order="C").min(axis=0) for costs in by_end_level]

    def nodes(self, start_level: int, end_level: int) -> list[Node]:
        """The shortest path between these levels."""
        nodes = []
        level = start_level
        for index, (leg, table) in enumerate(zip(self._legs, self._tables)):
            station = 0
            while station < leg.step_count:
                nodes.append(Node(index, station, level))
                level, span = divmod(int(table.best_span[station, level, end_level]), len(leg.span_steps))
                station += leg.block_size + span
        return [*nodes, Node(len(self._legs) - 1, self._legs[-1].step_count, level)]


class _LegTable:
    """The shortest paths on one leg. Both tables are [station, level, level at the end of the run]."""

    def __init__(self, leg: Leg, from_leg_end: np.ndarray) -> None:
        """`from_leg_end` [level, end level] is the least cost from the end of the leg, with the tower there."""
        self._leg = leg
        self.cost_to_go = np.full((leg.step_count + 1, *from_leg_end.shape), np.inf)
        self.cost_to_go[-1] = from_leg_end
        # The first span of each path, as far level × number of spans + span index.
        self.best_span = np.zeros(self.cost_to_go.shape, np.int32)

    def fill(self, progress: Progress) -> None:
        """Work backwards from the leg's end, with a group of stations from one block at a time."""
        leg = self._leg
        if not len(leg.span_steps):
            return
        levels = len(leg.tops_m)
        span_count = len(leg.span_steps)
        tower_prices = (leg.site_costs[:, None] + leg.model.in_line.least_prices)[:, :, None]
        # [end level, level, station]: the cost-to-go plus the tower itself.
        with_tower = np.full((levels, *leg.tops_m.shape), np.inf)
        with_tower[:, :, leg.step_count] = self.cost_to_go[-1].T
        # [near station, end level, far level, span index]. It is a view, so it follows the changes
        # to `with_tower`.
        from_far_node = windows(with_tower[:, :, leg.block_size :], span_count).transpose(2, 0, 1, 3)

        # Spans are priced for a batch of stations at once, and the paths are found for a smaller
        # group. A group is no larger than a block, so none of its stations depends on another.
        group_size = min(max(_TOTALS_AT_ONCE // (span_count * levels**3), 1), leg.block_size)
        batch_size = group_size * max(_SPAN_COSTS_AT_ONCE // (group_size * span_count * levels**2), 1)
        # [near station, near level, end level, far level and span index]
        buffer = np.empty((group_size, levels, levels, levels * span_count))
        row_starts = np.arange(0, buffer.size, buffer.shape[3]).reshape(buffer.shape[:3])
        far_tops_m = windows(leg.tops_m[:, leg.block_size :], span_count).transpose(1, 0, 2)
        for batch in self._batches(batch_size):
            progress.check()
            span_costs = self._span_costs(batch, far_tops_m[batch])
            for stop in range(batch.stop, batch.start, -group_size):
                start = max(stop - group_size, batch.start)
                size = stop - start
                first_span = span_costs[start - batch.start : stop - batch.start]
                remainder = from_far_node[start:stop].reshape(size, 1, levels, -1)
                totals = np.add(first_span, remainder, out=buffer[:size])
                best = totals.argmin(axis=3)
                least = totals.take(best + row_starts[:size])
                self.best_span[start:stop] = best
                self.cost_to_go[start:stop] = least
                with_tower[:, :, start:stop] = (least + tower_prices[start:stop]).T

    def _batches(self, size: int) -> list[slice]:
        """The stations from which a span can start, last first."""
        # No tower stands within the shortest span of a vertex.
        margin = self._leg.block_size
        stops = range(self._leg.step_count - margin + 1, margin, -size)
        return [*(slice(max(stop - size, margin), stop) for stop in stops), slice(0, 1)]

    def _span_costs(self, stations: slice, far_tops_m: np.ndarray) -> np.ndarray:
        """[near station, near level, 1, far level and span index], from tops [near station, far level, span index]."""
        leg = self._leg
        near = np.arange(stations.start, stations.stop)[:, None, None, None]
        near_tops_m = leg.tops_m.T[stations, :, None, None]
        rise_m = np.subtract(far_tops_m[:, None], near_tops_m, order="C")
        least_m = leg.least_height_m[:, stations, None].transpose(1, 0, 2, 3).copy()
        costs = leg.span_costs(near, np.arange(len(leg.span_steps)), rise_m, least_m)
        return costs.reshape(*costs.shape[:2], 1, -1)


def towers_at_lower_bound(run: Run, nodes: list[Node]) -> list[Tower] | None:
    """Types for the nodes of a shortest path that keep every limit, and cost no more than the run's lower bound.

    That bound has the cheapest type at each node, plus `run.sections.whole_run_cost`. If such types
    are found, no other towers between the same end levels can be cheaper. None means only that the
    label search must decide.
    """
    chainage_m = run.chainages_m(nodes)
    is_tension = run.model.family.is_tension
    # [tower, type]: the price above the cheapest type. It is infinite for a type that the spans
    # would overload.
    surcharges = np.array([run.choices_at(node).surcharges.prices[:, node.level] for node in nodes])
    surcharges[_overloaded(run, chainage_m, run.tops_m(nodes))] = np.inf
    as_tension = np.where(is_tension, surcharges, np.inf)

    # A tension tower stands wherever it is the cheapest type that will do. For the section limit,
    # one may be added only where it costs no more than the lower bound assumes.
    tension_surcharge = as_tension.min(axis=1)
    has_tension = tension_surcharge <= surcharges.min(axis=1)
    may_have_tension = tension_surcharge <= run.sections.surcharge
    section_ends = _section_ends(run, chainage_m, has_tension, may_have_tension)
    if section_ends is None:
        return None
    surcharges[section_ends] = as_tension[section_ends]
    if surcharges.min(axis=1).sum() > run.sections.whole_run_cost * (1 + PRICE_ROUNDING):
        return None
    types = surcharges.argmin(axis=1).tolist()
    return [Tower(*node, tower_type) for node, tower_type in zip(nodes, types)]


def _overloaded(run: Run, chainage_m: np.ndarray, top_m: np.ndarray) -> np.ndarray:
    """A table [tower, type]: whether a tower of that type would break a load limit there."""
    model = run.model
    near_used_m, far_used_m = loads.used_at_ends_m(model.load_limits, np.diff(chainage_m), np.diff(top_m))
    used_m = np.zeros((len(chainage_m), len(model.load_limits)))
    used_m[:-1] += near_used_m.T
    used_m[1:] += far_used_m.T
    return np.any(used_m[:, None] > model.allowances_m + ROUNDING_M, axis=2)


def _section_ends(
    run: Run, chainage_m: np.ndarray, has_tension: np.ndarray, may_have_tension: np.ndarray
) -> np.ndarray | None:
    """Which towers are tension towers: those of `has_tension`, and more where a section would be too long.

    Each one that is added is the last of `may_have_tension` before the deadline. If there is none,
    the result is None.
    """
    is_end = has_tension.copy()
    deadline_m = spans.section_deadline_m(run.model.design, chainage_m) + ROUNDING_M
    last_in_reach = np.searchsorted(chainage_m, deadline_m, "right") - 1
    start = 0
    while start < len(chainage_m) - 1:
        in_reach = np.arange(start + 1, last_in_reach[start] + 1)
        candidates = in_reach[has_tension[in_reach]]
        if not len(candidates):
            candidates = in_reach[may_have_tension[in_reach]]
        if not len(candidates):
            return None
        start = int(candidates[-1])
        is_end[start] = True
    return is_end
