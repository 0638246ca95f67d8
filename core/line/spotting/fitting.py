"""The cheapest types and heights for towers whose positions are given, with the fewest breaches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...progress import Progress
from ..assess import assess
from ..design.line_design import Design, TowerType
from ..design.tower_family import tower_price
from ..layout import Layout
from ..polyline import distinct_vertices, require_length, turn_angles_deg
from ..rules import loads, towers
from ..rules.blow_out import SIDE_CLEARANCE
from ..terrain.site import Site
from .fixed.fitting_pass import FittingPass, Option
from .fixed.given_spans import GivenSpans
from .fixed.section_choices import section_choices
from .model import SpottingModel
from .tower_choices import undominated_towers

# With a conductor, a fit that has breaches is repeated up to so many times. Each learns from the
# one before how steep its sections are, and where the blown wire is too near the ground.
_MOST_FITS = 3
# Such a fit keeps a row that has more breaches so far than the best only as far as the fit before
# had breaches within so many towers, and for no more than so many.
_NEARBY_TOWERS = 16
_MOST_SPARE_BREACHES = 3
# It tries about so many heights of each type, since its time grows with the cube of their number.
_MOST_HEIGHTS = 5


class Known(NamedTuple):
    """What is known of a built tower. None leaves the choice open."""

    type: TowerType | None = None
    height_m: float | None = None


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

    def fitted(fitting: FittingPass, step: Progress) -> Layout:
        chosen = fitting.best(step)
        height_m = np.array([option.height_m for option in chosen])
        return assess(site, design, xy, [option.type for option in chosen], height_m)

    if design.conductor is None:
        return fitted(FittingPass(model, xy, given, options, None, np.full(len(xy), np.inf)), progress)
    # The first fit has the assumed wire. It is only a start, so a few of the heights will do.
    spread = [_with_heights(offered, None) for offered in options]
    layout = fitted(FittingPass(model, xy, given, spread, None, np.ones(len(xy))), progress.part(0, 0.1))
    best = layout
    for number in range(_MOST_FITS):
        before = layout
        nearby = [_with_heights(offered, height_m) for offered, height_m in zip(options, before.height_m.tolist())]
        may_end = np.array([any(option.type.is_tension for option in offered) for offered in nearby])
        may_pass = np.array([not all(option.type.is_tension for option in offered) for offered in nearby])
        sections = section_choices(design, before, may_end, may_pass)
        step = progress.part(1 - 0.9 * 0.5**number, 1 - 0.9 * 0.5 ** (number + 1))
        layout = fitted(FittingPass(model, xy, given, nearby, sections, _spare_breaches(before)), step)
        if len(layout.breaches) <= len(best.breaches):
            best = layout
        blown = [each.tower for each in layout.breaches if each.rule is SIDE_CLEARANCE]
        is_repeat = layout.types == before.types and np.array_equal(layout.height_m, before.height_m)
        has_all_heights = sum(map(len, nearby)) == sum(map(len, options))
        if (layout.buildable and has_all_heights) or (is_repeat and given.minds_blow_out[blown].all()):
            break
        given.minds_blow_out[blown] = True
    progress.report(1)
    return best


def _spare_breaches(layout: Layout) -> np.ndarray:
    place = np.arange(len(layout.xy))
    at_towers = [breach.tower for breach in layout.breaches]
    nearby = np.searchsorted(at_towers, place + _NEARBY_TOWERS) - np.searchsorted(at_towers, place - _NEARBY_TOWERS)
    return np.minimum(nearby, _MOST_SPARE_BREACHES)


def _with_heights(options: Sequence[Option], near_m: float | None) -> list[Option]:
    """The options in a few of each type's heights: those nearest to `near_m`, or else evenly spread ones.

    The cheapest option is always among them, because the classic method wants its standard height.
    """
    kept = []
    for name in dict.fromkeys(option.type.name for option in options):
        of_type = [option for option in options if option.type.name == name]
        if near_m is None:
            places = np.linspace(0, len(of_type) - 1, _MOST_HEIGHTS).round().astype(np.intp)
        else:
            places = np.argsort([abs(option.height_m - near_m) for option in of_type], kind="stable")[:_MOST_HEIGHTS]
        cheapest = np.argmin([option.price for option in of_type])
        kept += [of_type[place] for place in np.union1d(places, cheapest)]
    return kept
