"""The cheapest types and heights for towers whose positions are given, with the fewest breaches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ...shapes import chainages_m
from ..assess import assess
from ..catenary import level_length_m, wire_length_m, wire_rise_m
from ..design.line_design import Design, TowerType
from ..design.tower_family import tower_price
from ..layout import Layout
from ..polyline import ANGLE_TOLERANCE_DEG, distinct_vertices, require_length, turn_angles_deg
from ..rules.breach import LENGTH_TOLERANCE_M
from ..rules.clearance import CLEARANCE_TOLERANCE_M
from ..terrain.crossings import find_crossings
from ..terrain.profile import ground_profile
from ..terrain.site import Site
from .dominance import undominated
from .family import Family
from .legs import WORST_SHORTFALL_M


class Known(NamedTuple):
    """What is known of a built tower. None leaves the choice open."""

    type: TowerType | None = None
    height_m: float | None = None


class Option(NamedTuple):
    type: TowerType
    height_m: float
    price: float  # with the penalties for the rules that it breaks wherever it stands


def price_as_built(
    site: Site, design: Design, line: np.ndarray, progress: Progress, known: Mapping[int, Known] | None = None
) -> Layout:
    """A tower on each vertex of the line (n, 2). `known` is keyed by vertex."""
    require_length(line)
    distinct = distinct_vertices(line)
    xy = np.asarray(line[distinct], float)
    tower_of = np.cumsum(distinct) - 1
    given = {int(tower_of[vertex]): tower for vertex, tower in (known or {}).items()}
    family = Family(design, lenient=True)
    options = [
        tower_options(family, angle_deg, place in (0, len(xy) - 1), given.get(place, Known()))
        for place, angle_deg in enumerate(turn_angles_deg(xy).tolist())
    ]
    return fit_towers(site, family, xy, options, progress)


def tower_options(family: Family, angle_deg: float, end: bool, known: Known) -> list[Option]:
    """The cheapest type for each kind and height."""
    design = family.design
    cheapest: dict[tuple[str, float], Option] = {}
    for tower in (known.type,) if known.type else design.towers:
        excess = [angle_deg - tower.max_angle_deg - ANGLE_TOLERANCE_DEG, end and tower not in design.terminal_types]
        if known.height_m is not None:
            excess.append(min(abs(known.height_m - made_m) for made_m in tower.heights_m) - LENGTH_TOLERANCE_M)
        penalty = float(family.penalty(np.array(excess, float)).sum())
        for height_m in tower.heights_m if known.height_m is None else (known.height_m,):
            option = Option(tower, height_m, tower_price(tower, height_m) + penalty)
            if option.price < cheapest.setdefault((tower.kind, height_m), option).price:
                cheapest[tower.kind, height_m] = option
    return list(cheapest.values())


def fit_towers(
    site: Site, family: Family, xy: np.ndarray, options: Sequence[Sequence[Option]], progress: Progress
) -> Layout:
    """One of each tower's options. `family` is lenient. Labels are as in `labels`, but may pay to break a rule."""
    design = family.design
    chainage_m = chainages_m(xy)
    due_after_m = np.minimum(chainage_m + design.max_section_m, chainage_m[-1]) + LENGTH_TOLERANCE_M
    option = np.arange(len(options[0]))
    cost = np.array([each.price for each in options[0]])
    slope = np.full(len(option), np.inf)
    due_m = np.full(len(option), due_after_m[0])
    history = [(option, option)]
    for far, (span_costs, rise_m) in enumerate(_span_costs(site, family, xy, options), 1):
        progress.report(far / len(xy))
        tension = np.array([each.type.kind == "tension" for each in options[far]])[:, None]
        overdue = chainage_m[far] > due_m
        # [far option, label]
        costs = span_costs[:, option] + cost + family.breach * overdue
        slopes = np.zeros(costs.shape)
        if cold_m := design.catenary_cold_m:
            span_m = chainage_m[far] - chainage_m[far - 1]
            lean = np.arcsinh(rise_m[:, option] / level_length_m(span_m, cold_m))
            curve = span_m / (2 * cold_m)
            costs += family.penalty(lean - curve - LENGTH_TOLERANCE_M / cold_m - slope)
            slopes = lean + curve
        slopes = np.where(tension, np.inf, slopes).ravel()
        # A section that is too long is one breach, however long it goes on.
        dues_m = np.where(tension, due_after_m[far], np.where(overdue, np.inf, due_m)).ravel()
        far_option, label = np.divmod(np.arange(costs.size), len(option))
        kept = undominated(far_option, costs.ravel(), slopes, dues_m)
        option = far_option[kept]
        cost = costs.ravel()[kept]
        slope = slopes[kept]
        due_m = dues_m[kept]
        history.append((option, label[kept]))
    chosen = []
    best = int(cost.argmin())
    for offered, (option, before) in zip(options[::-1], history[::-1]):
        chosen.append(offered[option[best]])
        best = before[best]
    types, height_m, _ = zip(*chosen[::-1])
    return assess(site, design, xy, types, np.array(height_m))


def _span_costs(
    site: Site, family: Family, xy: np.ndarray, options: Sequence[Sequence[Option]]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each span, [far option, near option]: the far tower with the wire and its penalties; and the rise."""
    design = family.design
    hot_m = family.design.catenary_hot_m
    crossings = find_crossings(site, design, xy[:-1], xy[1:])
    profile = ground_profile(site, design, xy[:-1], xy[1:], crossings)
    edges = np.r_[profile.firsts(), len(profile.leg)]
    crossing_edges = np.searchsorted(crossings.leg, np.arange(len(xy)))
    point_edges = np.searchsorted(profile.crossing, np.arange(len(crossings.leg) + 1))
    for span in range(len(xy) - 1):
        along_m, ground_m = (values[edges[span] : edges[span + 1]] for values in (profile.along_m, profile.ground_m))
        near_top_m = ground_m[0] + np.array([each.height_m for each in options[span]])
        far_height_m, far_price = np.array([each[1:] for each in options[span + 1]]).T[:, :, None]
        rise_m = ground_m[-1] + far_height_m - near_top_m
        gap_m = near_top_m[:, None] + wire_rise_m(along_m, along_m[-1], rise_m[:, :, None], hot_m) - ground_m
        shortfalls_m = [design.ground_clearance_m - gap_m.min(2)]
        for row in range(crossing_edges[span], crossing_edges[span + 1]):
            points = profile.crossing_point[point_edges[row] : point_edges[row + 1]] - edges[span]
            shortfalls_m.append(crossings.wire_height_m[row] - gap_m[:, :, points].min(2))
        costs = far_price + design.conductor_cost_per_m * wire_length_m(along_m[-1], rise_m, hot_m)
        costs += family.penalty(np.minimum(shortfalls_m, WORST_SHORTFALL_M) - CLEARANCE_TOLERANCE_M).sum(0)
        costs += family.penalty(np.abs(rise_m) - (design.max_height_difference_m or np.inf) - LENGTH_TOLERANCE_M)
        yield costs, rise_m
