"""Reads and checks a line design file. docs/design-file.md describes the keys."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ...text import decode
from ..wire import assuming
from .design_keys import MAX_LENGTH_M, MAX_PRICE, DesignError, Keys, shown
from .formats import FORMATS
from .line_design import Design, Insulator
from .tower_keys import read_crossings, read_towers
from .wire_keys import check_right_of_way, check_wire, read_conductor, read_constants, read_weather

_BUILTIN_FOLDER = Path(__file__).resolve().parents[3] / "resources" / "designs"
_BUILTIN_NAMES = ("400kv", "230kv", "132kv", "400kv-usd", "230kv-usd", "132kv-usd")
BUILTIN_PATHS = tuple(_BUILTIN_FOLDER / f"{name}.json" for name in _BUILTIN_NAMES)
_MAX_SPAN_M = 5000


def builtin_design(index: int) -> Design:
    """A built-in design: 0, 1 and 2 are 400, 230 and 132 kV in million toman, and 3, 4 and 5 the same in US dollars."""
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
    top = Keys(data, "", "design", _format(data))
    min_span_m = top.number("min_span_m", 1, _MAX_SPAN_M)
    max_span_m = top.number("max_span_m", 1, _MAX_SPAN_M)
    if max_span_m <= min_span_m:
        top.fail("max_span_m", f"must be more than min_span_m, which is {min_span_m:g}.")
    design_span_m = top.number("design_span_m", min_span_m, max_span_m, "min_span_m and max_span_m")
    max_section_m = top.number("max_section_m", 1, MAX_LENGTH_M)
    if max_section_m <= min_span_m:
        top.fail("max_section_m", f"must be more than min_span_m, which is {min_span_m:g}.")
    clearance_m = top.number("ground_clearance_m", 0, 500)
    conductor = read_conductor(top, design_span_m, max_span_m)
    # With a conductor, `assuming` works the constants out below.
    hot_m, cold_m = (0.0, None) if conductor else read_constants(top, max_span_m)
    design = Design(
        format=top.format,
        name=top.text("name", "Unnamed design"),
        note=top.text("note", ""),
        currency=top.text("currency", ""),
        voltage_kv=top.optional("voltage_kv", 0.1, 2000),
        circuits=top.count("circuits", 12),
        design_span_m=design_span_m,
        min_span_m=min_span_m,
        max_span_m=max_span_m,
        max_section_m=max_section_m,
        max_height_difference_m=top.optional("max_height_difference_m", 0.1, MAX_LENGTH_M),
        ground_clearance_m=clearance_m,
        obstacle_clearance_m=top.optional("obstacle_clearance_m", 0, 500),
        outer_phase_m=top.optional("outer_phase_m", 0, 100) or 0.0,
        side_clearance_m=top.optional("side_clearance_m", 0, 100),
        right_of_way_m=top.optional("right_of_way_m", 1, 2000),
        insulator=_insulator(top),
        catenary_hot_m=hot_m,
        catenary_cold_m=cold_m,
        conductor=conductor,
        weather=read_weather(top, conductor),
        conductor_cost_per_m=top.number("conductor_cost_per_m", 0, MAX_PRICE),
        towers=read_towers(top, clearance_m, min_span_m),
        crossings=read_crossings(top),
    )
    if conductor is not None:
        design = assuming(design, conductor.ruling_span_m)
        check_wire(design, conductor)
    check_right_of_way(design)
    return design


def _format(data: Any) -> int:
    """The format is read first, since another format may have keys that are unknown here."""
    if not isinstance(data, dict):
        return FORMATS[-1]
    given = data.get("format")
    # In Python, True equals 1.
    if given not in FORMATS or given is True:
        found = "is missing" if given is None else f"is {shown(given)}"
        raise DesignError("format", f"{found}, but this version of Towerline reads formats 1 and 2, without quotes.")
    return int(given)


def _insulator(top: Keys) -> Insulator | None:
    if not top.has("insulator"):
        return None
    keys = top.group("insulator", "insulator")
    return Insulator(length_m=keys.number("length_m", 0, 30), weight_kg=keys.number("weight_kg", 0, 10_000))
