"""Reads and checks a line design file. docs/design-file.md describes the keys."""

from __future__ import annotations

import difflib
import json
import math
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from ...errors import InputError
from ...text import decode
from .conductor import Conductor
from .line_design import CROSSING_KINDS, CrossingRule, Design, TowerType

FORMAT = 1
BUILTIN_PATHS = tuple(
    Path(__file__).resolve().parents[3] / "resources" / "designs" / f"{kilovolts}kv.json"
    for kilovolts in (400, 230, 132)
)
_MAX_LENGTH_M = 1e7
_MAX_SPAN_M = 5000
_MAX_PRICE = 1e18
_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


class DesignError(InputError):
    """`key` is the path of the key at fault, such as `towers[1].heights[0].cost`, counting from 0."""

    def __init__(self, key: str, reason: str, source: str = "") -> None:
        design = f"Line design {source}" if source else "Line design"
        super().__init__(f"{design}: {key} {reason}" if key else f"{design} {reason}")
        self.key = key
        self.reason = reason


def builtin_design(index: int) -> Design:
    """0 is 400 kV, 1 is 230 kV and 2 is 132 kV."""
    return load_design(BUILTIN_PATHS[index])


def load_design(path: str | Path) -> Design:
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
    if isinstance(data, dict) and (data.get("format") != FORMAT or data["format"] is True):
        found = "is missing" if data.get("format") is None else f"is {_shown(data['format'])}"
        raise DesignError("format", f"{found}, but this version of Towerline reads format {FORMAT}, without quotes.")
    top = _Keys(data, "", ("format", *_field_names(Design)))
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


def _wire(top: _Keys, design_span_m: float, max_span_m: float) -> tuple[Conductor | None, float, float | None]:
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
    hot_c = keys.number("hot_temperature_c", -80, 300)
    cold_c = keys.number("cold_temperature_c", -80, 300)
    if cold_c > hot_c:
        keys.fail("cold_temperature_c", f"must not be above hot_temperature_c ({hot_c:g}).")
    wires = keys.optional("wires", 1, 100) or 1.0
    if not wires.is_integer():
        keys.fail("wires", "must be a whole number.")
    conductor = Conductor(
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
    hot_m, cold_m = (conductor.catenary_m(conductor.ruling_span_m, celsius) for celsius in (hot_c, cold_c))
    if hot_m < max_span_m / 2:
        keys.fail("everyday_tension_percent", "is too low: the hot wire would hang slack on a span of max_span_m.")
    if cold_m * conductor.weight_kn_per_m > conductor.strength_kn:
        keys.fail("everyday_tension_percent", "is too high: the wire would break at cold_temperature_c.")
    return conductor, hot_m, cold_m


def _towers(top: _Keys, clearance_m: float) -> tuple[TowerType, ...]:
    towers: list[TowerType] = []
    for keys in top.groups("towers", ("name", "kind", "max_angle_deg", "terminal", "heights")):
        name = keys.text("name")
        kind = keys.text("kind").lower()
        if name in [tower.name for tower in towers]:
            keys.fail("name", f"repeats {_shown(name)}. Give each type its own name.")
        if kind not in ("suspension", "tension"):
            keys.fail("kind", f'must be "suspension" or "tension", not {_shown(kind)}.')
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
        towers.append(TowerType(name, kind, keys.number("max_angle_deg", 0, 180), heights_m, costs, terminal))
    if all(tower.kind == "suspension" for tower in towers):
        top.fail("towers", "has no tension type. Add one: a line ends on a tension tower.")
    return tuple(towers)


def _crossings(top: _Keys) -> dict[str, CrossingRule]:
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


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str)[:60]


class _Keys:
    """One JSON object of the design, which knows its own path. A null is a key left out."""

    def __init__(self, values: Any, path: str, known: tuple[str, ...]) -> None:
        if not isinstance(values, dict):
            raise DesignError(path, f"must be a set of keys in braces, not {_shown(values)}.")
        self._values = values
        self._prefix = f"{path}." if path else ""
        for key in values:
            if key not in known:
                alike = difflib.get_close_matches(str(key).strip().lower(), known, 1)
                hint = f"Did you mean {alike[0]}?" if alike else f"The keys here are {', '.join(known)}."
                self.fail(key, f"is not a known key. {hint}")

    def fail(self, key: str, reason: str) -> NoReturn:
        raise DesignError(f"{self._prefix}{key}", reason)

    def has(self, key: str) -> bool:
        return self._values.get(key) is not None

    def _required(self, key: str) -> Any:
        if not self.has(key):
            self.fail(key, "is missing. Add it.")
        return self._values[key]

    def number(self, key: str, lowest: float, highest: float, limits: str = "") -> float:
        value = self._required(key)
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not math.isfinite(value):
            self.fail(key, f"must be a number, without quotes or a unit, not {_shown(value)}.")
        if not lowest <= value <= highest:
            named = f" ({limits})" if limits else ""
            self.fail(key, f"must be between {lowest:g} and {highest:g}{named}, not {value:g}.")
        return float(value)

    def optional(self, key: str, lowest: float, highest: float) -> float | None:
        return self.number(key, lowest, highest) if self.has(key) else None

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and not self.has(key):
            return default
        value = self._required(key)
        if not isinstance(value, str):
            self.fail(key, f"must be text in double quotes, not {_shown(value)}.")
        text = " ".join(_CONTROL.sub(" ", value).split()) or default
        if text is None:
            self.fail(key, "is empty. Fill it in.")
        return text

    def flag(self, key: str) -> bool:
        value = self._values.get(key)
        if value is not None and not isinstance(value, bool):
            self.fail(key, f"must be true or false, without quotes, not {_shown(value)}.")
        return bool(value)

    def group(self, key: str, known: tuple[str, ...]) -> _Keys:
        return _Keys(self._required(key), f"{self._prefix}{key}", known)

    def groups(self, key: str, known: tuple[str, ...]) -> list[_Keys]:
        items = self._required(key)
        if not isinstance(items, list) or not items:
            self.fail(key, "must be a list in square brackets, with at least one entry.")
        return [_Keys(item, f"{self._prefix}{key}[{index}]", known) for index, item in enumerate(items)]
