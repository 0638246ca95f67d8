"""Reads and checks the tower types and the crossing rules of a design file."""

from __future__ import annotations

import math
from dataclasses import replace

from .design_keys import MAX_PRICE, Keys, shown
from .line_design import CROSSING_KINDS, CrossingRule, TowerType

_MAX_LOAD_SPAN_M = 100_000
# For each format. The spotter's work grows with the cube of the number of different heights, and format 2 has more
# rules to check. At these limits, one line of 20 km takes minutes.
_MAX_HEIGHTS = {1: 64, 2: 40}
_CROSSING_MAXIMA = {
    "clearance_m": 500,
    "setback_m": 1000,
    "min_angle_deg": 90,
    "obstacle_height_m": 500,
    "cost": MAX_PRICE,
}
_REQUIRED_OF_A_CROSSING = ("clearance_m", "setback_m", "min_angle_deg")


def read_towers(top: Keys, clearance_m: float, min_span_m: float) -> tuple[TowerType, ...]:
    towers: list[TowerType] = []
    entries = top.groups("towers", "tower")
    for keys in entries:
        if (name := keys.text("name")) in [tower.name for tower in towers]:
            keys.fail("name", f"repeats {shown(name)}. Give each type its own name.")
        towers.append(_with_span_limits(_tower_type(keys, clearance_m), keys, min_span_m))
    if not any(tower.is_tension for tower in towers):
        top.fail("towers", "has no tension type. Add one: a line ends on a tension tower.")
    _check_height_count(towers, entries, _MAX_HEIGHTS[top.format])
    return tuple(towers)


def _check_height_count(towers: list[TowerType], entries: list[Keys], most: int) -> None:
    heights_m: set[float] = set()
    for tower, keys in zip(towers, entries):
        heights_m.update(tower.heights_m)
        if len(heights_m) > most:
            keys.fail(
                "heights",
                f"brings the design to {len(heights_m)} different heights, and placing towers would take too long. "
                f"Keep at most {most}: use the same heights for all types, in steps of about 3 m.",
            )


def _tower_type(keys: Keys, clearance_m: float) -> TowerType:
    kind = keys.text("kind").lower()
    if kind not in ("suspension", "tension"):
        keys.fail("kind", f'must be "suspension" or "tension", not {shown(kind)}.')
    terminal = keys.flag("terminal")
    if terminal and kind == "suspension":
        keys.fail("terminal", "is set for a suspension type. Only a tension type can end a line.")
    prices: dict[float, float] = {}
    for height in keys.groups("heights", "height"):
        height_m = height.number("height_m", 0, 1000)
        if height_m <= clearance_m:
            height.fail("height_m", f"must be more than ground_clearance_m, which is {clearance_m:g}.")
        if height_m in prices:
            height.fail("height_m", f"repeats {height_m:g}. Give each height once.")
        prices[height_m] = height.number("cost", 0, MAX_PRICE)
    heights_m, costs = zip(*sorted(prices.items()))
    return TowerType(
        name=keys.text("name"),
        kind=kind,
        max_angle_deg=keys.number("max_angle_deg", 0, 180),
        heights_m=heights_m,
        costs=costs,
        terminal=terminal,
    )


def _with_span_limits(tower: TowerType, keys: Keys, min_span_m: float) -> TowerType:
    wind_m = keys.optional("max_wind_span_m", 1, _MAX_LOAD_SPAN_M) or math.inf
    # A tension tower may end the line, and then has half a span.
    least_wind_m = min_span_m / 2 if tower.is_tension else min_span_m
    if wind_m < least_wind_m:
        keys.fail("max_wind_span_m", f"must be at least {least_wind_m:g}: even spans of min_span_m put that on it.")
    most_m = keys.optional("max_weight_span_m", 1, _MAX_LOAD_SPAN_M) or math.inf
    least_m = keys.optional("min_weight_span_m", -_MAX_LOAD_SPAN_M, _MAX_LOAD_SPAN_M)
    if least_m is not None and least_m >= most_m:
        keys.fail("min_weight_span_m", f"must be less than max_weight_span_m, which is {most_m:g}.")
    return replace(tower, max_wind_span_m=wind_m, min_weight_span_m=least_m, max_weight_span_m=most_m)


def read_crossings(top: Keys) -> dict[str, CrossingRule]:
    if not top.has("crossings"):
        return {}
    kinds = top.group("crossings", "crossings")
    return {kind: _crossing_rule(kinds.group(kind, "crossing")) for kind in CROSSING_KINDS if kinds.has(kind)}


def _crossing_rule(keys: Keys) -> CrossingRule:
    """A class gives only what differs, and takes the rest from its kind."""
    figures = _crossing_figures(keys, _REQUIRED_OF_A_CROSSING)
    classes = {
        name: CrossingRule(**{**figures, **_crossing_figures(class_keys)}, classes={})
        for name, class_keys in keys.named_groups("classes", "crossing class").items()
    }
    return CrossingRule(**figures, classes=classes)


def _crossing_figures(keys: Keys, required: tuple[str, ...] = ()) -> dict[str, float]:
    return {
        key: keys.number(key, 0, highest)
        for key, highest in _CROSSING_MAXIMA.items()
        if key in required or keys.has(key)
    }
