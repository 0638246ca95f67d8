"""The limits on what a tower carries. They are the rules that make a tower's type depend on its spans.

- The *wind span* is half the sum of a tower's two spans.
- The *weight span* runs from the wire's low point behind the tower to its low point ahead. It differs in each weather
  case. A negative one is *uplift*.
- The *swing* is the angle of a suspension string from the vertical, with the wind blowing into the bend.

`tower_loads` and `breaches` are the exact form. `load_limits` is the form for the searches: each load is the sum of two
parts, one from the span on each side. So a search can place one span, work out how much of a type's allowance is left,
and test the next span against that. The searches know no limit by name.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ..catenary import Metres, low_point_m
from ..design.conductor import GRAVITY_M_PER_S2
from ..design.line_design import Design, TowerType
from ..wire import Wire, WireState, assumed_wire
from .breach import LENGTH_TOLERANCE_M, Breach, Rule

UPLIFT = Rule("uplift", "{case} weight span {measured:.1f} m")
WIND_SPAN = Rule("wind span", "{measured:.1f} m, type {subject} allows {limit:g} m")
HEAVY = Rule("weight span", "{measured:.1f} m in the case {case}, type {subject} allows {limit:g} m")
LIGHT = Rule("weight span", "{measured:.1f} m in the case {case}, type {subject} needs {limit:g} m")
SWING = Rule("swing", "{measured:.1f}° in the case {case}, most {limit:g}°")

SWING_TOLERANCE_DEG = 0.02


class TypeLimit(NamedTuple):
    """A key of a tower type that limits a load. The reports list these, and say which types lack them."""

    key: str
    subject: str
    depends_on_case: bool = True
    # True where a suspension type has a limit even without the key.
    tension_only: bool = False

    def is_set(self, tower: TowerType) -> bool:
        return getattr(tower, self.key) not in (None, math.inf)


TYPE_LIMITS = (
    TypeLimit("max_wind_span_m", "wind span", depends_on_case=False),
    TypeLimit("min_weight_span_m", "uplift at tension towers", tension_only=True),
    TypeLimit("max_weight_span_m", "greatest weight span"),
)


@dataclass(frozen=True, eq=False)
class TowerLoads:
    """The loads on each tower of a line. The tables are [case, tower], for the cases of `Wire.loading`."""

    wind_span_m: np.ndarray
    weight_span_m: np.ndarray
    swing_deg: np.ndarray  # NaN at a tension tower, and if the design has no conductor
    outward_swing_deg: np.ndarray  # with the wind blowing out of the bend; negative if the bend's pull is stronger


def tower_loads(
    design: Design, wire: Wire, span_m: np.ndarray, rise_m: np.ndarray, angle_deg: np.ndarray, is_tension: np.ndarray
) -> TowerLoads:
    """`wire` has a value for each span. The two end towers have one span each."""
    wind_span_m = _from_both_sides(span_m / 2, span_m / 2)
    weight_span_m = np.empty((len(wire.loading), len(wind_span_m)))
    swing_deg = np.full(weight_span_m.shape, np.nan)
    outward_swing_deg = swing_deg.copy()
    half_turn = np.radians(angle_deg) / 2
    for row, state in enumerate(wire.loading):
        to_low_point_m = low_point_m(span_m, rise_m, state.catenary_m)
        weight_span_m[row] = _from_both_sides(to_low_point_m, span_m - to_low_point_m)
        if design.conductor:
            pull_n = _from_both_sides(state.tension_n, state.tension_n) * np.sin(half_turn)
            wind_n = state.load.across_n_per_m * wind_span_m * np.cos(half_turn)
            down_n = state.load.down_n_per_m * weight_span_m[row] + _half_string_n(design)
            swing_deg[row] = np.where(is_tension, np.nan, np.degrees(np.arctan2(wind_n + pull_n, down_n)))
            outward_swing_deg[row] = np.where(is_tension, np.nan, np.degrees(np.arctan2(wind_n - pull_n, down_n)))
    return TowerLoads(wind_span_m, weight_span_m, swing_deg, outward_swing_deg)


def breaches(wire: Wire, types: Sequence[TowerType], carried: TowerLoads) -> Iterator[Breach]:
    """Each limit gives at most one breach for a tower, in its worst case."""
    cases = [state.case for state in wire.loading]
    max_swing_deg = np.array([np.inf if case.max_swing_deg is None else case.max_swing_deg for case in cases])
    for place, tower in enumerate(types):
        if is_exempt(tower, place in (0, len(types) - 1)):
            continue
        wind_span_m = float(carried.wind_span_m[place])
        if wind_span_m > tower.max_wind_span_m + LENGTH_TOLERANCE_M:
            yield Breach(WIND_SPAN, place, wind_span_m, tower.max_wind_span_m, tower.name)
        if not cases:
            continue
        weight_span_m = carried.weight_span_m[:, place].tolist()
        most_m = max(weight_span_m)
        if most_m > tower.max_weight_span_m + LENGTH_TOLERANCE_M:
            yield Breach(
                HEAVY, place, most_m, tower.max_weight_span_m, tower.name, cases[weight_span_m.index(most_m)].name
            )
        least_m = min(weight_span_m)
        if least_m < tower.least_weight_span_m - LENGTH_TOLERANCE_M:
            rule = UPLIFT if least_m < 0 and not tower.is_tension else LIGHT
            case_name = cases[weight_span_m.index(least_m)].name
            yield Breach(rule, place, least_m, tower.least_weight_span_m, tower.name, case_name)
        excess_deg = np.nan_to_num(carried.swing_deg[:, place]) - max_swing_deg
        worst = int(excess_deg.argmax())
        if excess_deg[worst] > SWING_TOLERANCE_DEG:
            swing_deg = float(carried.swing_deg[worst, place])
            yield Breach(SWING, place, swing_deg, cases[worst].max_swing_deg, tower.name, cases[worst].name)


def greatest_swing_deg(design: Design, state: WireState) -> float:
    """No suspension string that keeps the limits swings further in this case, at any of the state's tensions."""
    swings_deg = [0.0]
    for tower in design.towers:
        if not tower.is_tension:
            pull_n = 2 * float(state.tension_n.max()) * math.sin(math.radians(tower.max_angle_deg) / 2)
            across_n = state.load.across_n_per_m * min(tower.max_wind_span_m, design.longest_span_m) + pull_n
            down_n = state.load.down_n_per_m * tower.least_weight_span_m + _half_string_n(design)
            swings_deg.append(math.degrees(math.atan2(across_n, down_n)))
    return min(max(swings_deg), state.case.max_swing_deg or math.inf)


def is_exempt(tower: TowerType, ends_line: bool) -> bool:
    """A suspension tower cannot end a line at all. The terminal rule says so, and its loads are not checked."""
    return ends_line and not tower.is_tension


@dataclass(frozen=True)
class LoadLimit:
    """One limit, as the searches use it: what a tower's two spans use together must be within its allowance."""

    # What one span uses, from its length and from how far its other end is above this tower's top.
    used_m: Callable[[np.ndarray, np.ndarray], np.ndarray]
    # The allowance of a type where the line goes straight on. It is infinite for a type with no such limit.
    straight_allowance_m: Callable[[TowerType], float]
    # For the wire of each span: a turn by the angle a takes this times sin(a / 2) from the allowance.
    span_turn_m: Metres = 0.0
    # Several limits may stand for one rule, which a tower then breaks only once.
    rule: Rule = WIND_SPAN

    def allowance_m(self, tower: TowerType, angle_deg: float = 0.0) -> float:
        """At a turn, with the tightest of the spans' wires."""
        turn_m = float(np.max(self.span_turn_m, initial=0.0))
        return self.straight_allowance_m(tower) - turn_m * math.sin(math.radians(angle_deg) / 2)


def load_limits(design: Design, wire: Wire | None = None) -> list[LoadLimit]:
    """The limits of a design for one wire, by default the assumed one. The list has the same order for any wire.

    The wire may have a value for each of the spans that `used_m` will be given.

    A weight span changes steadily with the catenary constant. So only the tightest and the slackest case can govern,
    and the slackest only where the wind span itself may lie outside the limit.
    """
    wire = wire or assumed_wire(design)
    types = design.towers
    limits = []
    if any(tower.max_wind_span_m < design.longest_span_m for tower in types):
        limits.append(LoadLimit(lambda span_m, rise_m: span_m / 2 + 0 * rise_m, lambda tower: tower.max_wind_span_m))
    if not wire.loading:
        return limits
    constants_m = [state.catenary_m for state in wire.loading]
    tightest_m = _plain(np.max(constants_m, axis=0))
    slackest_m = _plain(np.min(constants_m, axis=0))
    has_several_cases = len(constants_m) > 1
    if any(tower.max_weight_span_m < np.inf for tower in types):
        limits.append(_most_weight_span(tightest_m))
    if has_several_cases and any(
        tower.max_weight_span_m < min(tower.max_wind_span_m, design.longest_span_m) for tower in types
    ):
        limits.append(_most_weight_span(slackest_m))
    limits.append(_least_weight_span(tightest_m))
    # A tension tower may end the line, and then has half a span.
    if has_several_cases and any(
        tower.least_weight_span_m > design.min_span_m / (2 if tower.is_tension else 1) for tower in types
    ):
        limits.append(_least_weight_span(slackest_m))
    return limits + [_swing(design, state, limit) for state in wire.loading if (limit := state.case.max_swing_deg)]


def limits_in_each_case(design: Design, wire: Wire) -> list[LoadLimit]:
    """As `load_limits`, with no case left out. Any case may govern at a tower between two different wires."""
    limits = load_limits(replace(design, max_span_m=np.inf, max_section_m=np.inf), replace(wire, loading=[]))
    for state in wire.loading:
        in_case = load_limits(design, replace(wire, loading=[state]))
        limits += [limit for limit in in_case if limit.rule is not WIND_SPAN]
    return limits


def turn_used_m(limits: Sequence[LoadLimit], angle_deg: np.ndarray) -> np.ndarray:
    """What each span uses at a tower because the line turns there, [limit, ...] like `angle_deg`."""
    half_turn = np.sin(np.radians(angle_deg) / 2)
    return np.reshape([limit.span_turn_m / 2 * half_turn for limit in limits], (len(limits), *half_turn.shape))


def allowances_m(limits: Sequence[LoadLimit], types: Sequence[TowerType]) -> np.ndarray:
    """A table [load limit, type] of the allowances where the line goes straight on."""
    rows = [[limit.straight_allowance_m(tower) for tower in types] for limit in limits]
    return np.array(rows, float).reshape(len(rows), len(types))


def overloaded(allowances_m: np.ndarray, used_m: np.ndarray) -> np.ndarray:
    """A table [type, tower] of whether a type cannot carry what is used at a tower. `used_m` is [tower, load limit]."""
    result = np.zeros((allowances_m.shape[1], len(used_m)), bool)
    for allowed_m, each_used_m in zip(allowances_m, used_m.T):
        result |= each_used_m > allowed_m[:, None]
    return result


def used_at_ends_m(limits: Sequence[LoadLimit], span_m: Metres, rise_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each span uses at its near tower, and at its far tower. Both tables are [limit, ...], like `rise_m`."""
    seen_from_each_end_m = np.array([rise_m, -rise_m])
    used_m = np.empty((len(limits), *seen_from_each_end_m.shape))
    for row, limit in enumerate(limits):
        used_m[row] = limit.used_m(np.asarray(span_m), seen_from_each_end_m)
    return used_m[:, 0], used_m[:, 1]


def _most_weight_span(catenary_m: Metres) -> LoadLimit:
    return LoadLimit(
        lambda span_m, rise_m: low_point_m(span_m, rise_m, catenary_m),
        lambda tower: tower.max_weight_span_m,
        rule=HEAVY,
    )


def _least_weight_span(catenary_m: Metres) -> LoadLimit:
    """A least value is a greatest one with the signs changed."""
    return LoadLimit(
        lambda span_m, rise_m: -low_point_m(span_m, rise_m, catenary_m),
        lambda tower: -tower.least_weight_span_m,
        rule=LIGHT,
    )


def _swing(design: Design, state: WireState, max_swing_deg: float) -> LoadLimit:
    """A limit on swing is a least weight span: the weight must hold the string down against the wind."""
    catenary_m = _plain(state.catenary_m)
    # The metres of weight span that each newton across the line needs.
    weight_m_per_n = 1 / (state.load.down_n_per_m * math.tan(math.radians(max_swing_deg)))
    weight_per_wind_span = state.load.across_n_per_m * weight_m_per_n
    string_m = _half_string_n(design) / state.load.down_n_per_m
    return LoadLimit(
        lambda span_m, rise_m: weight_per_wind_span * span_m / 2 - low_point_m(span_m, rise_m, catenary_m),
        lambda tower: np.inf if tower.is_tension else string_m,
        span_turn_m=2 * _plain(state.tension_n) * weight_m_per_n,
        rule=SWING,
    )


def _plain(values: np.ndarray) -> Metres:
    """A single value as a float, which leaves a table of single precision as it is."""
    return values if np.ndim(values) else float(values)


def _from_both_sides(at_near_tower: np.ndarray, at_far_tower: np.ndarray) -> np.ndarray:
    """For each tower, the sum of what the span ahead and the span behind put on it."""
    return np.r_[at_near_tower, 0.0] + np.r_[0.0, at_far_tower]


def _half_string_n(design: Design) -> float:
    """Half the weight of an insulator string, for each wire that hangs from it."""
    if design.insulator is None or design.conductor is None:
        return 0.0
    return design.insulator.weight_kg * GRAVITY_M_PER_S2 / design.conductor.bundle / 2
