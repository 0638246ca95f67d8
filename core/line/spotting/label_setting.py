"""One pass of label setting over a run: a shortest path that also keeps the load limits and the section limit.

Those limits are *resource constraints*, and `labels` says how a label records them. The pass moves
along the run one block of stations at a time. For each block it does three things:

1. It prices the spans that reach the block from the nodes behind.
2. It *extends* each label behind along each of those spans for which the label has the resources.
3. It puts each type of tower at the end of each extension, and keeps the new labels that are not
   dominated or pruned.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...pareto import cheapest_in_groups, group_starts
from ...progress import Progress
from ...shapes import runs
from ..rules import loads
from ..rules.breach import ROUNDING_M
from .labels import (
    ALLOWANCES,
    COST,
    DEADLINE,
    LEVEL,
    NO_PARENT,
    NUMBER,
    STATION,
    Candidates,
    LabelHistory,
    new_labels,
    node_keys,
    sorted_by_node,
)
from .pruning import Pruning
from .run import PRICE_ROUNDING, Run, Tower


class Solution(NamedTuple):
    """The towers of a whole run."""

    cost: float  # the cost of the run, as `Run` defines it, plus the start cost of its first level
    towers: list[Tower]


class _Block(NamedTuple):
    """Stations in a row that get their labels together. Its nodes are numbered by station and then by level."""

    leg: int  # on which the spans to the block lie
    leg_ahead: int  # the same leg, unless the block is a vertex inside the run
    stations: np.ndarray
    types: list[int]
    prices: np.ndarray  # [index into `types`, node], with the site cost
    cost_to_go: np.ndarray  # [node]
    ends_run: bool


class _Spans(NamedTuple):
    """Spans that reach a block, in order of their far node."""

    near: np.ndarray  # an index into the nodes that have labels
    far: np.ndarray  # a node of the block
    cost: np.ndarray
    label_limit: np.ndarray  # the highest `bound` of a label that may take this span
    far_m: np.ndarray  # the chainage of the far node
    near_used_m: np.ndarray  # [limit, span]: how much the span uses of the near tower's allowance
    far_used_m: np.ndarray


class _Extensions(NamedTuple):
    """Labels that have each taken one more span, but have no tower at its end yet. They are in order of far node."""

    parent: np.ndarray  # the label's number
    span: np.ndarray
    far: np.ndarray
    cost: np.ndarray
    deadline_m: np.ndarray


class LabelSetting:
    """One pass. `costs_to_go` is from `ShortestPaths.costs_to_go`, and so leaves out what the section limit adds."""

    def __init__(self, run: Run, costs_to_go: list[np.ndarray], pruning: Pruning, progress: Progress) -> None:
        self._run = run
        self._model = run.model
        self._costs_to_go = costs_to_go
        self._pruning = pruning
        self._progress = progress
        self._level_count = len(run.model.family.heights_m)
        self._allowances_m = run.model.allowances_m + ROUNDING_M
        self._history = LabelHistory()
        # Dominance takes longer with each type that has a limit, and with each of its limits.
        is_limited = self._allowances_m[run.model.in_line.types] < np.inf
        self._work_per_extension = max(int(is_limited.sum()), 1)
        # A lenient pass may pay to overload a tower. That is of no use where an unlimited type can
        # stand everywhere, since such a tower is cheaper than a breach.
        has_unlimited = all(choices.any_unlimited for choices in (run.model.in_line, *run.vertex_choices))
        self._may_overload = run.model.penalties.lenient and not has_unlimited

    def solve(self, start_costs: np.ndarray) -> dict[int, Solution]:
        """The cheapest solution for each end level that the pass reaches."""
        labels = self._start_labels(start_costs)
        for leg in range(len(self._run.legs)):
            labels = self._cross_leg(leg, labels)
            if not labels.size:
                return {}
        cheapest, _ = cheapest_in_groups(labels[LEVEL], labels[COST])
        return {
            int(label[LEVEL]): Solution(float(label[COST]), self._history.towers(int(label[NUMBER])))
            for label in labels.T[cheapest]
        }

    def _start_labels(self, start_costs: np.ndarray) -> np.ndarray:
        choices = self._run.vertex_choices[0]
        deadline_m = self._run.sections.deadline_m(0, 0.0)
        groups = []
        for tower_type in choices.types:
            cost = start_costs + choices.prices[tower_type]
            level = np.flatnonzero(cost < np.inf)
            allowances_m = self._allowances_m[tower_type, :, None]
            groups.append(new_labels(0, level, tower_type, NO_PARENT, cost[level], deadline_m, allowances_m))
        labels = sorted_by_node(groups, self._level_count)
        self._history.add(0, labels)
        return labels

    def _cross_leg(self, index: int, labels: np.ndarray) -> np.ndarray:
        """From the labels at the start of a leg to those at its end. Labels are always in order of their nodes."""
        leg = self._run.legs[index]
        longest = leg.span_steps[-1]
        # No tower stands within the shortest span of a vertex.
        stop = leg.step_count - leg.block_size + 1
        in_line = self._model.in_line
        # [index into the types, station, level]
        prices = leg.site_costs[:, None] + in_line.prices[in_line.types, None]
        for first in range(leg.block_size, stop, leg.block_size):
            labels = labels[:, labels[STATION].searchsorted(first - longest) :]
            if not labels.size:
                return labels
            stations = slice(first, min(first + leg.block_size, stop))
            new = self._labels_at(self._inner_block(index, stations, prices), labels)
            if new.size:
                self._history.add(index, new)
                labels = np.concatenate([labels, new], axis=1)
            if self._pruning.budget:
                self._pruning.budget.earn(leg.block_size)

        labels = labels[:, labels[STATION] >= leg.step_count - longest]
        if not labels.size:
            return labels
        block = self._vertex_block(index)
        labels = self._labels_at(block, labels)
        if not block.ends_run:
            labels[STATION] = 0
        self._history.add(block.leg_ahead, labels)
        return labels

    def _inner_block(self, leg: int, stations: slice, leg_prices: np.ndarray) -> _Block:
        prices = leg_prices[:, stations].reshape(len(leg_prices), -1)
        cost_to_go = self._costs_to_go[leg][stations].ravel()
        numbers = np.arange(stations.start, stations.stop)
        return _Block(leg, leg, numbers, self._model.in_line.types, prices, cost_to_go, ends_run=False)

    def _vertex_block(self, leg: int) -> _Block:
        """The block that has only the vertex at the end of this leg."""
        run = self._run
        choices = run.vertex_choices[leg + 1]
        stations = np.array([run.legs[leg].step_count])
        prices = choices.prices[choices.types]
        if leg + 1 == len(run.legs):
            return _Block(leg, leg, stations, choices.types, prices, self._costs_to_go[leg][-1], ends_run=True)
        prices = prices + run.legs[leg].site_costs[-1]
        return _Block(leg, leg + 1, stations, choices.types, prices, self._costs_to_go[leg + 1][0], ends_run=False)

    def _labels_at(self, block: _Block, labels: np.ndarray) -> np.ndarray:
        """The labels of a block, from those within a span behind it."""
        self._progress.check()
        first_label, node_of_label = group_starts(node_keys(labels, self._level_count))
        # The lower bound of a solution through a label is this, plus the next span, its far tower
        # and that tower's cost-to-go. Those three are the same for all labels that take the span.
        bound = labels[COST] + self._run.sections.cost_to_go(block.leg, labels[DEADLINE])
        near_station, near_level = labels[STATION : LEVEL + 1, first_label].astype(np.intp)
        spans = self._spans(block, near_station, near_level, np.minimum.reduceat(bound, first_label))
        if spans is None:
            self._count_work(block, len(first_label), 0)
            return labels[:, :0]

        # Pair each span with each label of its near node.
        span, label = runs(np.bincount(node_of_label)[spans.near])
        label += first_label[spans.near][span]
        self._count_work(block, len(first_label), len(label))

        allowed = bound[label] <= spans.label_limit[span]
        allowed &= spans.far_m[span] <= labels[DEADLINE][label]
        if not self._may_overload:
            for used_m, allowance_m in zip(spans.near_used_m, labels[ALLOWANCES]):
                allowed &= used_m[span] <= allowance_m[label]
        kept = allowed.nonzero()[0]
        if not len(kept):
            return labels[:, :0]
        span = span[kept]
        label = label[kept]
        cost = labels[COST][label] + spans.cost[span]
        if self._may_overload:
            cost += self._model.penalties.for_overload(spans.near_used_m[:, span] - labels[ALLOWANCES, label])
        extensions = _Extensions(labels[NUMBER][label], span, spans.far[span], cost, labels[DEADLINE][label])
        return self._with_towers(block, extensions, spans.far_used_m)

    def _count_work(self, block: _Block, near_node_count: int, extension_count: int) -> None:
        if self._pruning.budget:
            span_count = near_node_count * len(block.cost_to_go)
            self._pruning.budget.spend(extension_count * self._work_per_extension, span_count)

    def _spans(
        self, block: _Block, near_station: np.ndarray, near_level: np.ndarray, bound: np.ndarray
    ) -> _Spans | None:
        """The spans that stay within the cost limit, if any do. `bound` is that of the best label of each near node."""
        leg = self._run.legs[block.leg]
        # These tables are [near node, far level, far station].
        station = near_station[:, None, None]
        level = near_level[:, None, None]
        wanted_span = block.stations - leg.block_size - station
        # A span that is too short or too long borrows a valid index, and gets an infinite `arrival`.
        span = np.minimum(np.maximum(wanted_span, 0), len(leg.span_steps) - 1)
        rise_m = leg.tops_m[:, block.stations[0] : block.stations[-1] + 1] - leg.tops_m[level, station]
        costs = leg.span_costs(station, span, rise_m, leg.least_height_m[level, station, span])
        # The least `bound` on arriving at the far node by each span, before its tower is paid for.
        arrival = np.where(span == wanted_span, bound[:, None, None], np.inf) + costs

        arrival_limit = self._arrival_limits(block, arrival)
        affordable = arrival <= arrival_limit.reshape(-1, self._level_count).T
        far_place, far_level, near = affordable.T.nonzero()
        if not len(near):
            return None
        far = far_place * self._level_count + far_level
        cost = costs[near, far_level, far_place]

        # The rise again, in double precision, since a load magnifies any error in it.
        heights_m = self._model.family.heights_m
        far_station = block.stations[far_place]
        near_top_m = leg.ground_m[near_station] + heights_m[near_level]
        rise_m = leg.ground_m[far_station] + heights_m[far_level] - near_top_m[near]
        span_m = (far_station - near_station[near]) * leg.step_m
        near_used_m, far_used_m = loads.used_at_ends_m(self._model.load_limits, span_m, rise_m)
        far_m = self._chainages_m(block, far)
        return _Spans(near, far, cost, arrival_limit[far] - cost, far_m, near_used_m, far_used_m)

    def _arrival_limits(self, block: _Block, arrival: np.ndarray) -> np.ndarray:
        """For each node of a block, the highest `arrival` that can stay within the cost limit."""
        limits = self._pruning.cost_limit - block.cost_to_go - block.prices.min(axis=0)
        beam = self._pruning.beam
        if beam is None:
            return limits
        # To save work, keep only the nodes at which the beam is likely to keep a label: twice as
        # many as it holds.
        least_arrival = arrival.min(axis=0).T.ravel()
        is_likely = np.zeros(len(limits), bool)
        for prices in block.prices:
            scores = least_arrival + (prices + block.cost_to_go)
            is_likely[beam.best(scores, 2 * self._run.legs[block.leg].block_size)] = True
        return np.where(is_likely, limits, -np.inf)

    def _with_towers(self, block: _Block, extensions: _Extensions, far_used_m: np.ndarray) -> np.ndarray:
        """The labels that are worth keeping, when each type of tower is put at the end of each extension."""
        model = self._model
        # For each node, the cost of its label with an unlimited type, which dominates any other
        # that costs as much.
        cost_to_beat = np.full(len(block.cost_to_go), np.inf)
        groups = []
        for tower_type, prices in zip(block.types, block.prices):
            allowances_m = self._allowances_m[tower_type, :, None]
            cost = extensions.cost + prices[extensions.far]
            if model.is_unlimited[tower_type]:
                # These labels have equal resources, so only the cheapest at each node counts.
                kept, _ = cheapest_in_groups(extensions.far, extensions.cost)
                far = extensions.far[kept]
                cost_to_beat[far] = np.minimum(cost_to_beat[far], cost[kept] - PRICE_ROUNDING)
            else:
                if block.ends_run:
                    # No span follows, so the load on this tower is complete.
                    cost += model.penalties.for_overload(far_used_m[:, extensions.span] - allowances_m)
                kept = (cost < cost_to_beat[extensions.far]).nonzero()[0]

            far = extensions.far[kept]
            cost = cost[kept]
            left_m = allowances_m - far_used_m.take(extensions.span[kept], axis=1)
            resources = [each_m for each_m, most_m in zip(left_m, allowances_m) if most_m < np.inf]
            if model.family.is_tension[tower_type]:
                deadline_m = self._run.sections.deadline_m(block.leg_ahead, self._chainages_m(block, far))
            else:
                deadline_m = extensions.deadline_m[kept]
                resources.append(deadline_m)

            chosen = self._select(block, Candidates(far, cost, resources), deadline_m)
            place, level = np.divmod(far[chosen], self._level_count)
            parent = extensions.parent[kept[chosen]]
            fields = (parent, cost[chosen], deadline_m[chosen], left_m[:, chosen])
            groups.append(new_labels(block.stations[place], level, tower_type, *fields))
        return sorted_by_node(groups, self._level_count)

    def _select(self, block: _Block, candidates: Candidates, deadline_m: np.ndarray) -> np.ndarray:
        """The indices of the candidates that are within the cost limit, not dominated, and in the beam if any."""
        sections = self._run.sections
        relaxed_bound = candidates.cost + block.cost_to_go[candidates.node]
        lower_bound = relaxed_bound + sections.cost_to_go(block.leg_ahead, deadline_m)
        is_within_limit = lower_bound <= self._pruning.cost_limit
        beam = self._pruning.beam
        if beam is None:
            return candidates.undominated(is_within_limit)
        # The beam ranks labels in two ways. Near the run's end, only the number of tension towers
        # still needed matters. Far from it, any later deadline may save one.
        smooth_bound = relaxed_bound + sections.smooth_cost_to_go(block.leg_ahead, deadline_m)
        # A vertex keeps as many labels as a whole block, because every solution passes through it.
        chosen = beam.best_undominated(candidates, [lower_bound, smooth_bound], self._run.legs[block.leg].block_size)
        return chosen[is_within_limit[chosen]]

    def _chainages_m(self, block: _Block, node: np.ndarray) -> np.ndarray:
        station = block.stations[node // self._level_count]
        return self._run.vertex_m[block.leg] + station * self._run.legs[block.leg].step_m
