"""Reads and checks the wire of a design file: its conductor and weather cases, or its catenary constants."""

from __future__ import annotations

import math

import numpy as np

from ..catenary import sag_m
from ..wire import COLD, EVERYDAY, HOT, assumed_wire, wire_on
from .conductor import GLAZE_ICE_KG_PER_M3, Conductor, WeatherCase
from .design_keys import MAX_LENGTH_M, DesignError, Keys, shown
from .line_design import Design

# Every check of a line takes time for each case. Codes ask for about ten.
_MAX_WEATHER_CASES = 30
_RULING_SPANS_TRIED = 25
_TENSION_KEY = "conductor.everyday_tension_percent"


def read_constants(top: Keys, max_span_m: float) -> tuple[float, float | None]:
    """The hot and cold catenary constants of a design with no conductor."""
    if not top.has("catenary_hot_m"):
        top.fail("catenary_hot_m", "is missing. Give it, or a conductor to work it out from.")
    hot_m = top.number("catenary_hot_m", max_span_m / 2, MAX_LENGTH_M, "half of max_span_m and a taut wire")
    cold_m = top.optional("catenary_cold_m", 1, MAX_LENGTH_M)
    if cold_m is not None and cold_m < hot_m:
        top.fail("catenary_cold_m", f"must be at least catenary_hot_m, which is {hot_m:g}: a cold wire is tighter.")
    return hot_m, cold_m


def read_conductor(top: Keys, design_span_m: float, max_span_m: float) -> Conductor | None:
    if not top.has("conductor"):
        return None
    for key in ("catenary_hot_m", "catenary_cold_m"):
        if top.has(key):
            top.fail(key, "is worked out from the conductor. Give the conductor or the constants, not both.")
    keys = top.group("conductor", "conductor")
    hot_c = keys.number("hot_temperature_c", -80, 300)
    cold_c = keys.number("cold_temperature_c", -80, 300)
    if cold_c > hot_c:
        keys.fail("cold_temperature_c", f"must not be above hot_temperature_c, which is {hot_c:g}.")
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
        wires=keys.count("wires", 100),
        diameter_mm=keys.optional("diameter_mm", 2, 150),
        creep_k=keys.optional("creep_k", 0, 100) or 0.0,
        bundle=keys.count("bundle", 12),
    )


def read_weather(top: Keys, conductor: Conductor | None) -> tuple[WeatherCase, ...]:
    entries = top.optional_groups("weather", "weather case")
    if not entries:
        return ()
    if conductor is None:
        top.fail("weather", "needs a conductor, since catenary constants give no loads. Give one, or remove the cases.")
    if len(entries) > _MAX_WEATHER_CASES:
        top.fail("weather", f"has {len(entries)} cases. Keep the {_MAX_WEATHER_CASES} that matter most.")
    cases: list[WeatherCase] = []
    for keys in entries:
        case = _weather_case(keys)
        if case.name.casefold() in (EVERYDAY, HOT, COLD):
            keys.fail("name", f"is {shown(case.name)}, a case that every conductor has already. Choose another name.")
        if case.name.casefold() in [earlier.name.casefold() for earlier in cases]:
            keys.fail("name", f"repeats {shown(case.name)}. Give each case its own name.")
        if (case.wind_pa or case.ice_mm) and conductor.diameter_mm is None:
            top.fail("conductor.diameter_mm", f"is missing. Add it: the case {shown(case.name)} has wind or ice.")
        if case.blow_out and any(earlier.blow_out for earlier in cases):
            keys.fail("blow_out", "is set for a second case. Keep it for one.")
        if case.blow_out and not case.wind_pa:
            keys.fail("blow_out", "is set for a case with no wind. Give the case its wind_pa.")
        if case.blow_out and not top.has("side_clearance_m"):
            top.fail("side_clearance_m", f"is missing. Add it: the wire blows out in the case {shown(case.name)}.")
        cases.append(case)
    return tuple(cases)


def _weather_case(keys: Keys) -> WeatherCase:
    return WeatherCase(
        name=keys.text("name"),
        temperature_c=keys.number("temperature_c", -80, 300),
        wind_pa=keys.optional("wind_pa", 0, 10_000) or 0.0,
        ice_mm=keys.optional("ice_mm", 0, 200) or 0.0,
        ice_kg_per_m3=keys.optional("ice_kg_per_m3", 50, 1000) or GLAZE_ICE_KG_PER_M3,
        k_n_per_m=keys.optional("k_n_per_m", 0, 50) or 0.0,
        max_tension_percent=keys.optional("max_tension_percent", 1, 100),
        max_swing_deg=keys.optional("max_swing_deg", 1, 89),
        blow_out=keys.flag("blow_out"),
    )


def check_wire(design: Design, conductor: Conductor) -> None:
    """Refuses a conductor that would hang slack or break. Format 1 is judged on its assumed ruling span alone."""
    if design.format > 1:
        _check_each_ruling_span(design, conductor)
    if design.catenary_hot_m < design.max_span_m / 2:
        wire = assumed_wire(design)
        key = _stringing_key(design, wire.governing.item())
        raise DesignError(key, "is too low: the wire would hang slack on a span of max_span_m.")
    if assumed_wire(design).loading[0].tension_n > conductor.tension_n(100):
        raise DesignError(_TENSION_KEY, "is too high: the wire would break at cold_temperature_c.")


def _check_each_ruling_span(design: Design, conductor: Conductor) -> None:
    """A section's ruling span lies between its shortest span and its longest."""
    ruling_m = np.linspace(design.min_span_m, design.longest_span_m, _RULING_SPANS_TRIED)
    ruling_m = np.append(ruling_m, conductor.ruling_span_m)
    wire = wire_on(design, ruling_m)
    for state in wire.after_creep:
        # At this limit, a span sags by more than a quarter of its length.
        tautness = state.tilted_catenary_m / (ruling_m / 2)
        worst = int(tautness.argmin())
        if tautness[worst] < 1:
            key = _stringing_key(design, wire.governing[worst])
            where = f"in the case {shown(state.case.name)}, on a ruling span of {ruling_m[worst]:.0f} m"
            raise DesignError(key, f"is too low: the wire would hang slack {where}.")
    for state in wire.loading:
        worst = int(state.tension_n.argmax())
        # The margin is for a case that is held to exactly 100 %.
        if state.tension_n[worst] > conductor.tension_n(100.001):
            span = f"on a ruling span of {ruling_m[worst]:.0f} m"
            if state.case in design.weather:
                raise DesignError(
                    _stringing_key(design, state.case.name),
                    f"is missing, and the wire would break in the case {shown(state.case.name)}, {span}. "
                    "Add it, or choose a stronger conductor.",
                )
            raise DesignError(_TENSION_KEY, f"is too high: the wire would break at cold_temperature_c, {span}.")


def _stringing_key(design: Design, case_name: str) -> str:
    """The path of the limit on tension in this case."""
    names = [case.name for case in design.weather]
    return f"weather[{names.index(case_name)}].max_tension_percent" if case_name in names else _TENSION_KEY


def check_right_of_way(design: Design) -> None:
    """No line is narrower than one of the shortest spans between tension towers, which have no strings to swing."""
    if design.right_of_way_m is None:
        return
    half_width_m = design.outer_phase_m + (design.side_clearance_m or 0.0)
    needs = "outer_phase_m and side_clearance_m need"
    for state in wire_on(design, design.min_span_m).after_creep:
        if state.case.blow_out:
            tilt = state.load.across_n_per_m / state.load.resultant_n_per_m
            half_width_m += tilt * float(sag_m(design.min_span_m, 0.0, state.tilted_catenary_m))
            needs = "outer_phase_m, side_clearance_m and the blown-out wire of even the shortest span need"
    if design.right_of_way_m < 2 * half_width_m:
        least_m = math.ceil(20 * half_width_m) / 10
        raise DesignError("right_of_way_m", f"is too narrow: {needs} {least_m:g} m, for both sides together.")
