"""One pass of fitting, over one position after another.

This is label setting, with the resources that `labels` describes. It is much simpler than
`label_setting`, because each span is known, and it is always lenient: a label may pay a penalty to
break any rule.

With a conductor, a label also names the section that it is in, with the tower at which that will
end. So each span is judged on the real ruling span of its section.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....pareto import cheapest_in_groups, nondominated_in_groups
from ....progress import Progress
from ....shapes import chainages_m, runs
from ...design.line_design import TowerType
from ...polyline import turn_angles_deg
from ...rules import loads, spans
from ...rules.breach import LENGTH_TOLERANCE_M
from ...wire import assumed_wire, wire_on
from ..model import SpottingModel
from .given_spans import GivenSpans
from .section_choices import SectionChoices

# In place of a label's section, when that has ended at the label's tower.
_ENDED = -1


class Option(NamedTuple):
    """A tower that may be put at one position."""

    type: TowerType
    height_m: float
    price: float  # with the penalties for the rules that it breaks whatever its spans are
    allowances_m: np.ndarray  # [limit]


class _Labels(NamedTuple):
    """The labels at one position."""

    option: np.ndarray
    parent: np.ndarray  # an index into the labels of the position before
    section: np.ndarray  # an index into the `SectionChoices`, or _ENDED
    cost: np.ndarray
    deadline_m: np.ndarray
    allowances_m: np.ndarray  # [limit, label]: what is left for the next span


class FittingPass:
    """One pass over the positions. With no `sections`, the whole line has the assumed wire."""

    def __init__(
        self,
        model: SpottingModel,
        xy: np.ndarray,
        given: GivenSpans,
        options: Sequence[Sequence[Option]],
        sections: SectionChoices | None,
        spare_breaches: np.ndarray,
    ) -> None:
        """At each position, a label is dropped if it has over `spare_breaches` more breaches than the best."""
        self._spare_breaches = spare_breaches
        self._model = model
        self._given = given
        self._options = options
        self._angle_deg = turn_angles_deg(xy)
        self._chainage_m = chainages_m(xy)
        # The deadline after a tension tower at each position.
        self._deadline_m = spans.section_deadline_m(model.design, self._chainage_m, self._chainage_m[-1])
        self._deadline_m += LENGTH_TOLERANCE_M
        self._has_real_sections = sections is not None
        assumed = wire_on(model.design, assumed_wire(model.design).ruling_span_m[None])
        self._sections = sections or SectionChoices(np.array([0]), np.array([len(xy) - 1]), assumed)
        self._limits = loads.limits_in_each_case(model.design, assumed)

    def best(self, progress: Progress) -> list[Option]:
        options = self._options
        first = np.arange(len(options[0]))
        prices = np.array([option.price for option in options[0]])
        deadline_m = np.full(len(first), self._deadline_m[0])
        labels = _Labels(first, first, np.full(len(first), _ENDED), prices, deadline_m, self._allowances_m(0))
        history = []
        for near in range(len(options) - 1):
            progress.report(near / len(options))
            labels = self._with_new_sections(labels, near)
            history.append((labels.option, labels.parent))
            labels = self._extended(labels, near)
        history.append((labels.option, labels.parent))

        # No span follows the last tower, so its load is complete.
        best = int((labels.cost + self._overload_penalty(-labels.allowances_m)).argmin())
        chosen = []
        for offered, (option, parent) in zip(options[::-1], history[::-1]):
            chosen.append(offered[option[best]])
            best = parent[best]
        return chosen[::-1]

    def _with_new_sections(self, labels: _Labels, place: int) -> _Labels:
        """Each label whose section has ended becomes one for each section that may start here."""
        starting = np.flatnonzero(self._sections.first == place)
        has_ended = labels.section == _ENDED
        label, choice = runs(np.where(has_ended, len(starting), 1))
        labels = _Labels(*(values[..., label] for values in labels))
        labels.section[has_ended[label]] = starting[choice[has_ended[label]]]
        return labels

    def _extended(self, near: _Labels, span: int) -> _Labels:
        """The labels at the far end of a span."""
        options = self._options[span + 1]
        is_tension = np.array([option.type.is_tension for option in options])
        ends_section = self._sections.last[near.section] == span + 1
        is_possible = np.ones((len(options), len(near.cost)), bool)
        if self._has_real_sections and span + 2 < len(self._options):
            is_possible = is_tension[:, None] == ends_section
        # From here on, an array has a value for each new label.
        option, parent = is_possible.nonzero()
        section = near.section[parent]
        costs, near_used_m, far_used_m, variant = self._span_figures(span, near.option[parent], option, section)
        is_overdue = self._chainage_m[span + 1] > near.deadline_m

        prices = np.array([each.price for each in options])
        penalties = self._model.penalties
        cost = prices[option] + costs[variant] + near.cost[parent] + penalties.for_count(is_overdue)[parent]
        cost += self._overload_penalty(near_used_m.take(variant, 1) - near.allowances_m.take(parent, 1))
        kept = np.flatnonzero(cost < cost.min() + (self._spare_breaches[span + 1] + 0.5) * penalties.per_breach)
        if self._has_real_sections:
            # Labels of one option and one variant have the same resources, and this is quicker than dominance.
            group = (option * len(costs) + variant)[kept]
            order = group.argsort(kind="stable")
            kept = kept[order[cheapest_in_groups(group[order], cost[kept[order]])[0]]]
        option, parent, section, variant, cost = (values[kept] for values in (option, parent, section, variant, cost))

        # A section that is too long is one breach, however long it goes on.
        old_deadline_m = np.where(is_overdue, np.inf, near.deadline_m)[parent]
        deadline_m = np.where(is_tension[option], self._deadline_m[span + 1], old_deadline_m)
        allowances_m = self._allowances_m(span + 1)[:, option] - far_used_m[:, variant]
        section = np.where(ends_section[parent], _ENDED, section)

        group = option * (len(self._sections.first) + 1) + section
        order = group.argsort(kind="stable")
        kept = order[nondominated_in_groups(group[order], cost[order], [*allowances_m[:, order], deadline_m[order]])]
        return _Labels(option[kept], parent[kept], section[kept], cost[kept], deadline_m[kept], allowances_m[:, kept])

    def _span_figures(
        self, span: int, near_option: np.ndarray, far_option: np.ndarray, section: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The span's cost [variant], what it uses at its two towers [limit, variant], and the variant of each label.

        A *variant* is a height at each end, and a section.
        """
        near_m, near_height = np.unique([each.height_m for each in self._options[span]], return_inverse=True)
        far_m, far_height = np.unique([each.height_m for each in self._options[span + 1]], return_inverse=True)
        over_span = self._sections.over_span(span)
        wire = self._sections.wire.take(over_span)
        priced = self._given.priced(span, near_m, far_m, wire)
        limits = loads.limits_in_each_case(self._model.design, wire)
        rise_m = np.broadcast_to(priced.rise_m[:, :, None], priced.costs.shape)
        at_ends_m = loads.used_at_ends_m(limits, priced.length_m, rise_m)
        for used_m, angle_deg in zip(at_ends_m, self._angle_deg[span : span + 2]):
            used_m += loads.turn_used_m(limits, np.full(len(over_span), angle_deg))[:, None, None]
        place = (far_height[far_option], near_height[near_option], np.searchsorted(over_span, section))
        near_used_m, far_used_m = np.reshape(at_ends_m, (2, len(limits), priced.costs.size))
        return priced.costs.ravel(), near_used_m, far_used_m, np.ravel_multi_index(place, priced.costs.shape)

    def _allowances_m(self, place: int) -> np.ndarray:
        """[limit, option], with the tolerance that the check allows."""
        ends_line = place in (0, len(self._options) - 1)
        types = [option.type for option in self._options[place]]
        allowances_m = loads.allowances_m(self._limits, types)
        allowances_m[:, [loads.is_exempt(tower, ends_line) for tower in types]] = np.inf
        return allowances_m + LENGTH_TOLERANCE_M

    def _overload_penalty(self, excess_m: np.ndarray) -> np.ndarray:
        """`excess_m` is [limit, label]. A tower breaks each rule only once, in its worst case."""
        rules = [limit.rule for limit in self._limits]
        worst_m = [excess_m[[each is rule for each in rules]].max(axis=0) for rule in dict.fromkeys(rules)]
        return self._model.penalties.for_overload(np.reshape(worst_m, (len(worst_m), excess_m.shape[1])))
