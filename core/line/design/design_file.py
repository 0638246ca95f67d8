"""Reads and checks a line design file. docs/design-file.md describes the keys."""

from __future__ import annotations

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...text import decode
from ..wire import wire_on
from .conductor import Conductor
from .design_keys import DesignError, Keys, shown
from .line_design import CROSSING_KINDS, CrossingRule, Design, TowerType

FORMAT = 1
_BUILTIN_FOLDER = Path(__file__).resolve().parents[3] / "resources" / "designs"
BUILTIN_PATHS = tuple(_BUILTIN_FOLDER / f"{kilovolts}kv.json" for kilovolts in (400, 230, 132))
# Far beyond any real design. They catch a value in the wrong unit, and keep the arithmetic finite.
_MAX_LENGTH_M = 1e7
_MAX_SPAN_M = 5000
_MAX_PRICE = 1e18


def builtin_design(index: int) -> Design:
    """A built-in design: 0 is 400 kV, 1 is 230 kV and 2 is 132 kV."""
    return load_design(BUILTIN_PATHS[index])


def load_design(path: str | Path) -> Design:
    """The design in a file. A fault raises `DesignError`, which names the file and the key."""
    data = read_design_data(path)
    try:
        return parse_design(data)
    except DesignError as error:
        raise DesignError(error.key, error.reason, Path(path).name) from None


def read_design_data(path: str | Path) -> Any:
    """The file's JSON, not yet checked as a design."""
    name = Path(path).name
    try:
        text = decode(Path(path).read_bytes(), f"Line design {name}")
    except OSError as error:
        raise DesignError("", f"cannot be read: {error.strerror}.", str(path)) from None

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values:
                raise DesignError(key, "is given twice. Keep one.", name)
            values[key] = value
        return values

    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise DesignError(
            "",
            f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Use straight double quotes and decimal points, with no comments and no comma after the last item.",
            name,
        ) from None
    except RecursionError:
        raise DesignError("", "is nested too deeply to be a line design.", name) from None


def parse_design(data: Any) -> Design:
    """The design that this JSON data describes. A fault raises `DesignError`."""
    # The format comes first, since another format may have keys that are unknown here. In Python,
    # True equals 1.
    if isinstance(data, dict) and (data.get("format") != FORMAT or data["format"] is True):
        found = "is missing" if data.get("format") is None else f"is {shown(data['format'])}"
        raise DesignError("format", f"{found}, but this version of Towerline reads format {FORMAT}, without quotes.")
    top = Keys(data, "", ("format", *_field_names(Design)))
    min_span_m = top.number("min_span_m", 1, _MAX_SPAN_M)
    max_span_m = top.number("max_span_m", 1, _MAX_SPAN_M)
    if max_span_m <= min_span_m:
        top.fail("max_span_m", f"must be more than min_span_m ({min_span_m:g}).")
    design_span_m = top.number("design_span_m", min_span_m, max_span_m, "min_span_m and max_span_m")
    max_section_m = top.number("max_section_m", 1, _MAX_LENGTH_M)
    if max_section_m <= min_span_m:
        top.fail("max_section_m", f"must be more than min_span_m ({min_span_m:g}).")
    clearance_m = top.number("ground_clearance_m", 0, 500)
    conductor, hot_m, cold_m = _wire(top, design_span_m, max_span_m)
    return Design(
        name=top.text("name", "Unnamed design"),
        note=top.text("note", ""),
        currency=top.text("currency", ""),
        design_span_m=design_span_m,
        min_span_m=min_span_m,
        max_span_m=max_span_m,
        max_section_m=max_section_m,
        max_height_difference_m=top.optional("max_height_difference_m", 0.1, _MAX_LENGTH_M),
        ground_clearance_m=clearance_m,
        catenary_hot_m=hot_m,
        catenary_cold_m=cold_m,
        conductor=conductor,
        conductor_cost_per_m=top.number("conductor_cost_per_m", 0, _MAX_PRICE),
        towers=_towers(top, clearance_m),
        crossings=_crossings(top),
    )


def _wire(top: Keys, design_span_m: float, max_span_m: float) -> tuple[Conductor | None, float, float | None]:
    """The conductor, if there is one, and the hot and cold catenary constants."""
    if not top.has("conductor"):
        if not top.has("catenary_hot_m"):
            top.fail("catenary_hot_m", "is missing. Give it, or a conductor to work it out from.")
        hot_m = top.number("catenary_hot_m", max_span_m / 2, _MAX_LENGTH_M, "half of max_span_m and a taut wire")
        cold_m = top.optional("catenary_cold_m", 1, _MAX_LENGTH_M)
        if cold_m is not None and cold_m < hot_m:
            top.fail("catenary_cold_m", f"must be at least catenary_hot_m ({hot_m:g}): a cold wire is tighter.")
        return None, hot_m, cold_m
    for key in ("catenary_hot_m", "catenary_cold_m"):
        if top.has(key):
            top.fail(key, "is worked out from the conductor. Give the conductor or the constants, not both.")
    keys = top.group("conductor", _field_names(Conductor))
    conductor = _conductor(keys, design_span_m, max_span_m)
    wire = wire_on(Design("", "", 0, 0, 0, 0, 0, 0, 0, (), conductor=conductor), conductor.ruling_span_m)
    hot_m = float(wire.lowest_m)
    cold_m = float(wire.loading[0].catenary_m)
    if hot_m < max_span_m / 2:
        keys.fail("everyday_tension_percent", "is too low: the hot wire would hang slack on a span of max_span_m.")
    if wire.loading[0].tension_n > conductor.tension_n(100):
        keys.fail("everyday_tension_percent", "is too high: the wire would break at cold_temperature_c.")
    return conductor, hot_m, cold_m


def _conductor(keys: Keys, design_span_m: float, max_span_m: float) -> Conductor:
    hot_c = keys.number("hot_temperature_c", -80, 300)
    cold_c = keys.number("cold_temperature_c", -80, 300)
    if cold_c > hot_c:
        keys.fail("cold_temperature_c", f"must not be above hot_temperature_c ({hot_c:g}).")
    wires = keys.optional("wires", 1, 100) or 1.0
    if not wires.is_integer():
        keys.fail("wires", "must be a whole number.")
    return Conductor(
        name=keys.text("name", "Conductor"),
        area_mm2=keys.number("area_mm2", 1, 10_000),
        weight_kg_per_km=keys.number("weight_kg_per_km", 10, 50_000),
        strength_kn=keys.number("strength_kn", 1, 5000),
        modulus_gpa=keys.number("modulus_gpa", 10, 500),
        expansion_ppm_per_k=keys.number("expansion_ppm_per_k", 0.1, 100),
        everyday_tension_percent=keys.number("everyday_tension_percent", 1, 100),
        everyday_temperature_c=keys.number(
            "everyday_temperature_c", cold_c, hot_c, "cold_temperature_c and hot_temperature_c"
        ),
        hot_temperature_c=hot_c,
        cold_temperature_c=cold_c,
        ruling_span_m=keys.optional("ruling_span_m", 1, max_span_m) or design_span_m,
        wires=int(wires),
    )


def _towers(top: Keys, clearance_m: float) -> tuple[TowerType, ...]:
    towers: list[TowerType] = []
    for keys in top.groups("towers", ("name", "kind", "max_angle_deg", "terminal", "heights")):
        if (name := keys.text("name")) in [tower.name for tower in towers]:
            keys.fail("name", f"repeats {shown(name)}. Give each type its own name.")
        towers.append(_tower_type(keys, clearance_m))
    if not any(tower.is_tension for tower in towers):
        top.fail("towers", "has no tension type. Add one: a line ends on a tension tower.")
    return tuple(towers)


def _tower_type(keys: Keys, clearance_m: float) -> TowerType:
    kind = keys.text("kind").lower()
    if kind not in ("suspension", "tension"):
        keys.fail("kind", f'must be "suspension" or "tension", not {shown(kind)}.')
    terminal = keys.flag("terminal")
    if terminal and kind == "suspension":
        keys.fail("terminal", "is true on a suspension type. Only a tension type can end a line.")
    prices: dict[float, float] = {}
    for height in keys.groups("heights", ("height_m", "cost")):
        height_m = height.number("height_m", 0, 1000)
        if height_m <= clearance_m:
            height.fail("height_m", f"must be more than ground_clearance_m ({clearance_m:g}).")
        if height_m in prices:
            height.fail("height_m", f"repeats {height_m:g}. Give each height once.")
        prices[height_m] = height.number("cost", 0, _MAX_PRICE)
    heights_m, costs = zip(*sorted(prices.items()))
    return TowerType(
        name=keys.text("name"),
        kind=kind,
        max_angle_deg=keys.number("max_angle_deg", 0, 180),
        heights_m=heights_m,
        costs=costs,
        terminal=terminal,
    )


def _crossings(top: Keys) -> dict[str, CrossingRule]:
    if not top.has("crossings"):
        return {}
    kinds = top.group("crossings", CROSSING_KINDS)
    rules = {kind: kinds.group(kind, _field_names(CrossingRule)) for kind in CROSSING_KINDS if kinds.has(kind)}
    return {
        kind: CrossingRule(
            clearance_m=keys.number("clearance_m", 0, 500),
            setback_m=keys.number("setback_m", 0, 1000),
            min_angle_deg=keys.number("min_angle_deg", 0, 90),
            obstacle_height_m=keys.optional("obstacle_height_m", 0, 500) or 0.0,
        )
        for kind, keys in rules.items()
    }


def _field_names(record: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(record))
