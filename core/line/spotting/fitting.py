"""The cheapest types and heights for towers whose positions are given, with the fewest breaches.

This is label setting, with the resources that `labels` describes. It is much simpler than
`label_setting`, because each span is known, and it is always lenient: a label may pay a penalty to
break any rule.

With a conductor, a label also names the section that it is in, with the tower at which that will
end. So each span is judged on the real ruling span of its section.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...pareto import nondominated_in_groups
from ...progress import Progress
from ...shapes import chainages_m, runs
from ..assess import assess
from ..design.line_design import Design, TowerType
from ..design.tower_family import tower_price
from ..layout import Layout
from ..polyline import distinct_vertices, require_length, turn_angles_deg
from ..rules import loads, spans, towers
from ..rules.blow_out import SIDE_CLEARANCE
from ..rules.breach import LENGTH_TOLERANCE_M
from ..terrain.site import Site
from ..wire import assumed_wire, wire_on
from .given_spans import GivenSpans
from .model import SpottingModel
from .section_choices import SectionChoices, section_choices
from .tower_choices import undominated_towers

# With a conductor, a fit that has breaches is repeated up to so many times. Each learns from the
# one before how steep its sections are, and where the blown wire is too near the ground.
_MOST_FITS = 3
# In place of a label's section, when that has ended at the label's tower.
_ENDED = -1


class Known(NamedTuple):
    """What is known of a built tower. None leaves the choice open."""

    type: TowerType | None = None
    height_m: float | None = None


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


def price_as_built(
    site: Site, design: Design, line: np.ndarray, progress: Progress, known: Mapping[int, Known] | None = None
) -> Layout:
    """The layout with a tower on each vertex of the line (n, 2). `known` is keyed by vertex."""
    require_length(line)
    distinct = distinct_vertices(line)
    xy = np.asarray(line[distinct], float)
    tower_of_vertex = np.cumsum(distinct) - 1
    known_towers = {int(tower_of_vertex[vertex]): tower for vertex, tower in (known or {}).items()}
    model = SpottingModel(design, lenient=True)
    return fit_towers(site, model, xy, tower_options(model, xy, known_towers), progress)


def tower_options(model: SpottingModel, xy: np.ndarray, known: Mapping[int, Known]) -> list[list[Option]]:
    """For each position, the towers that are worth considering there. `known` is keyed by position."""
    family = model.family
    # Most positions are alike, so they share their options.
    cache: dict[tuple[tuple[float, ...], bool, Known], list[Option]] = {}
    options = []
    for place, angle_deg in enumerate(turn_angles_deg(xy).tolist()):
        excess_deg = tuple(max(towers.excess_angle_deg(tower, angle_deg), 0.0) for tower in family.types)
        key = (excess_deg, place in (0, len(xy) - 1), known.get(place, Known()))
        if key not in cache:
            cache[key] = _undominated(_all_options(model, *key))
        options.append(cache[key])
    return options


def _all_options(model: SpottingModel, excess_deg: Sequence[float], ends_line: bool, known: Known) -> list[Option]:
    """`excess_deg` is, for each type, by how much the turn is too sharp for it."""
    family = model.family
    excesses = [np.array(excess_deg), ends_line & ~family.is_terminal]
    if known.height_m is not None:
        excesses.append(np.array([towers.excess_height_m(tower, known.height_m) for tower in family.types]))
    type_penalties = model.penalties.for_excess(np.array(excesses)).sum(axis=0).tolist()
    options = []
    for tower, penalty, allowances_m in zip(family.types, type_penalties, model.allowances_m):
        if known.type not in (None, tower):
            continue
        if loads.is_exempt(tower, ends_line):
            allowances_m = np.full(len(allowances_m), np.inf)
        heights_m = tower.heights_m if known.height_m is None else (known.height_m,)
        options += [Option(tower, each, tower_price(tower, each) + penalty, allowances_m) for each in heights_m]
    return options


def _undominated(options: list[Option]) -> list[Option]:
    height_m = np.array([option.height_m for option in options])
    prices = np.array([option.price for option in options])
    is_tension = np.array([option.type.is_tension for option in options])
    allowances_m = np.array([option.allowances_m for option in options])
    return [options[index] for index in undominated_towers(height_m, prices, is_tension, allowances_m)]


def fit_towers(
    site: Site, model: SpottingModel, xy: np.ndarray, options: Sequence[Sequence[Option]], progress: Progress
) -> Layout:
    """The layout with the best of each position's options. The model must be lenient."""
    design = model.design
    given = GivenSpans(site, model, xy)

    def fitted(sections: SectionChoices | None, step: Progress) -> Layout:
        chosen = _Fit(model, xy, given, options, sections).best(step)
        height_m = np.array([option.height_m for option in chosen])
        return assess(site, design, xy, [option.type for option in chosen], height_m)

    if design.conductor is None:
        return fitted(None, progress)
    may_end = np.array([any(option.type.is_tension for option in offered) for offered in options])
    may_pass = np.array([not all(option.type.is_tension for option in offered) for offered in options])
    layout = fitted(None, progress.part(0, 1 / (_MOST_FITS + 1)))
    best = layout
    for number in range(1, _MOST_FITS + 1):
        before = layout
        step = progress.part(number / (_MOST_FITS + 1), (number + 1) / (_MOST_FITS + 1))
        layout = fitted(section_choices(design, before, may_end, may_pass), step)
        if len(layout.breaches) <= len(best.breaches):
            best = layout
        blown = [each.tower for each in layout.breaches if each.rule is SIDE_CLEARANCE]
        is_repeat = layout.types == before.types and np.array_equal(layout.height_m, before.height_m)
        if layout.buildable or (is_repeat and given.minds_blow_out[blown].all()):
            break
        given.minds_blow_out[blown] = True
    progress.report(1)
    return best


class _Fit:
    """One pass over the positions. With no `sections`, the whole line has the assumed wire."""

    def __init__(
        self,
        model: SpottingModel,
        xy: np.ndarray,
        given: GivenSpans,
        options: Sequence[Sequence[Option]],
        sections: SectionChoices | None,
    ) -> None:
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
            history.append(self._with_new_sections(labels, near))
            labels = self._extended(history[-1], near)
        history.append(labels)

        # No span follows the last tower, so its load is complete.
        best = int((labels.cost + self._overload_penalty(-labels.allowances_m)).argmin())
        chosen = []
        for offered, labels in zip(options[::-1], history[::-1]):
            chosen.append(offered[labels.option[best]])
            best = labels.parent[best]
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
        span_cost, near_used_m, far_used_m = self._span_figures(span, near.option[parent], option, section)
        is_overdue = self._chainage_m[span + 1] > near.deadline_m[parent]

        prices = np.array([each.price for each in options])
        cost = prices[option] + span_cost + near.cost[parent] + self._model.penalties.for_count(is_overdue)
        cost += self._overload_penalty(near_used_m - near.allowances_m[:, parent])
        # A section that is too long is one breach, however long it goes on.
        old_deadline_m = np.where(is_overdue, np.inf, near.deadline_m[parent])
        deadline_m = np.where(is_tension[option], self._deadline_m[span + 1], old_deadline_m)
        allowances_m = self._allowances_m(span + 1)[:, option] - far_used_m
        section = np.where(ends_section[parent], _ENDED, section)

        group = option * (len(self._sections.first) + 1) + section
        order = group.argsort(kind="stable")
        kept = order[nondominated_in_groups(group[order], cost[order], [*allowances_m[:, order], deadline_m[order]])]
        return _Labels(option[kept], parent[kept], section[kept], cost[kept], deadline_m[kept], allowances_m[:, kept])

    def _span_figures(
        self, span: int, near_option: np.ndarray, far_option: np.ndarray, section: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of these choices: the span's cost, and what it uses at its near and far towers [limit, choice]."""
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
        choice = (..., far_height[far_option], near_height[near_option], np.searchsorted(over_span, section))
        return priced.costs[choice], at_ends_m[0][choice], at_ends_m[1][choice]

    def _allowances_m(self, place: int) -> np.ndarray:
        """[limit, option], with the tolerance that the check allows."""
        ends_line = place in (0, len(self._options) - 1)
        types = [option.type for option in self._options[place]]
        rows = [[limit.straight_allowance_m(tower) for limit in self._limits] for tower in types]
        allowances_m = np.array(rows, float)
        allowances_m[[loads.is_exempt(tower, ends_line) for tower in types]] = np.inf
        return allowances_m.T + LENGTH_TOLERANCE_M

    def _overload_penalty(self, excess_m: np.ndarray) -> np.ndarray:
        """`excess_m` is [limit, label]. A tower breaks each rule only once, in its worst case."""
        rules = [limit.rule for limit in self._limits]
        worst_m = [excess_m[[each is rule for each in rules]].max(axis=0) for rule in dict.fromkeys(rules)]
        return self._model.penalties.for_overload(np.reshape(worst_m, (len(worst_m), excess_m.shape[1])))
