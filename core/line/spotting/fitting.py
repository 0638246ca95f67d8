"""The cheapest types and heights for towers whose positions are given, with the fewest breaches.

This is label setting, with the resources that `labels` describes. It is much simpler than
`label_setting`, because each span is known, and it is always lenient: a label may pay a penalty to
break any rule.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...pareto import nondominated_in_groups
from ...progress import Progress
from ...shapes import chainages_m
from ..assess import assess
from ..design.line_design import Design, TowerType
from ..design.tower_family import tower_price
from ..layout import Layout
from ..objectives import wire_cost
from ..polyline import distinct_vertices, require_length, turn_angles_deg
from ..rules import clearance, loads, spans, towers
from ..rules.breach import LENGTH_TOLERANCE_M
from ..terrain.crossings import find_crossings
from ..terrain.profile import ground_profile
from ..terrain.site import Site
from .model import SpottingModel
from .tower_choices import undominated_towers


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


class _Span(NamedTuple):
    """One span. Both tables are [far option, near option]."""

    length_m: float
    rise_m: np.ndarray
    costs: np.ndarray  # the wire, and the penalties for the rules that the span breaks by itself


class _Labels(NamedTuple):
    """The labels at one position."""

    option: np.ndarray
    parent: np.ndarray  # an index into the labels of the position before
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
    chainage_m = chainages_m(xy)
    # The deadline after a tension tower at each position.
    deadline_m = spans.section_deadline_m(model.design, chainage_m, chainage_m[-1]) + LENGTH_TOLERANCE_M
    first = np.arange(len(options[0]))
    prices = np.array([option.price for option in options[0]])
    history = [_Labels(first, first, prices, np.full(len(first), deadline_m[0]), _allowances_m(options[0]))]
    for far, span in enumerate(_spans(site, model, xy, options), 1):
        progress.report(far / len(xy))
        history.append(_extended(model, history[-1], span, options[far], chainage_m[far], deadline_m[far]))

    # No span follows the last tower, so its load is complete.
    last = history[-1]
    best = int((last.cost + model.penalties.for_overload(-last.allowances_m)).argmin())
    chosen = []
    for offered, labels in zip(options[::-1], history[::-1]):
        chosen.append(offered[labels.option[best]])
        best = labels.parent[best]
    chosen.reverse()
    height_m = np.array([option.height_m for option in chosen])
    return assess(site, model.design, xy, [option.type for option in chosen], height_m)


def _allowances_m(options: Sequence[Option]) -> np.ndarray:
    """[limit, option], with the tolerance that the check allows."""
    return np.array([option.allowances_m for option in options]).T + LENGTH_TOLERANCE_M


def _extended(
    model: SpottingModel, near: _Labels, span: _Span, options: Sequence[Option], far_m: float, new_deadline_m: float
) -> _Labels:
    """The labels at the far end of a span, which is at the chainage `far_m`. Tables are [far option, near label]."""
    penalties = model.penalties
    prices = np.array([option.price for option in options])[:, None]
    is_tension = np.array([option.type.is_tension for option in options])[:, None]
    near_used_m, far_used_m = loads.used_at_ends_m(model.load_limits, span.length_m, span.rise_m[:, near.option])
    is_overdue = far_m > near.deadline_m

    costs = prices + span.costs[:, near.option] + near.cost + penalties.for_count(is_overdue)
    costs += penalties.for_overload(near_used_m - near.allowances_m[:, None])
    cost = costs.ravel()
    # A section that is too long is one breach, however long it goes on.
    old_deadline_m = np.where(is_overdue, np.inf, near.deadline_m)
    deadline_m = np.where(is_tension, new_deadline_m, old_deadline_m).ravel()
    allowances_m = (_allowances_m(options)[:, :, None] - far_used_m).reshape(len(far_used_m), len(cost))

    option, parent = np.divmod(np.arange(len(cost)), len(near.cost))
    kept = nondominated_in_groups(option, cost, [*allowances_m, deadline_m])
    return _Labels(option[kept], parent[kept], cost[kept], deadline_m[kept], allowances_m[:, kept])


def _spans(site: Site, model: SpottingModel, xy: np.ndarray, options: Sequence[Sequence[Option]]) -> Iterator[_Span]:
    design = model.design
    penalties = model.penalties
    crossings = find_crossings(site, design, xy[:-1], xy[1:])
    profile = ground_profile(site, design, xy[:-1], xy[1:], crossings)
    first_point = np.r_[profile.firsts(), len(profile.leg)]
    first_crossing = np.searchsorted(crossings.leg, np.arange(len(xy)))
    for span in range(len(xy) - 1):
        points = slice(first_point[span], first_point[span + 1])
        along_m = profile.along_m[points]
        ground_m = profile.ground_m[points]
        length_m = along_m[-1]
        near_top_m = ground_m[0] + np.array([option.height_m for option in options[span]])
        far_top_m = ground_m[-1] + np.array([option.height_m for option in options[span + 1]])
        rise_m = far_top_m[:, None] - near_top_m

        # [far option, near option, point]
        wire_m = clearance.hot_wire_m(design, along_m, length_m, near_top_m[:, None], rise_m[:, :, None])
        wire_height_m = wire_m - ground_m
        shortfalls_m = [clearance.shortfall_m(wire_height_m.min(axis=2), design.ground_clearance_m)]
        for crossing in range(first_crossing[span], first_crossing[span + 1]):
            over_crossing = profile.crossing_point[profile.crossing == crossing] - points.start
            least_height_m = wire_height_m[:, :, over_crossing].min(axis=2)
            shortfalls_m.append(clearance.shortfall_m(least_height_m, crossings.wire_height_m[crossing]))

        costs = wire_cost(design, length_m, rise_m)
        costs += penalties.for_low_wire(np.array(shortfalls_m)).sum(axis=0)
        costs += penalties.for_excess(spans.excess_rise_m(design, rise_m) - LENGTH_TOLERANCE_M)
        yield _Span(length_m, rise_m, costs)
