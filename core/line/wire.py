"""How the wire of a section hangs in each weather case.

A section's spans share one horizontal tension, which changes with the weather as that of one level span does: the
*ruling span*. So every figure here follows from a design and a ruling span. Arrays have a value for each section.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .catenary import Metres
from .design.conductor import Conductor, WeatherCase, WireLoad, change_of_state
from .design.line_design import Design

# The names of the cases that every conductor has. A design's own weather cases cannot take them.
EVERYDAY = "everyday"
HOT = "hot"
COLD = "cold"
# A design that gives catenary constants has no loads or tensions. With this load, its "tension" is the constant.
_UNIT_LOAD = WireLoad(1.0, 0.0, 1.0)


class WireState(NamedTuple):
    """The wire in one weather case."""

    case: WeatherCase
    load: WireLoad
    tension_n: np.ndarray  # horizontal, of one wire

    @property
    def catenary_m(self) -> np.ndarray:
        """The constant that sets the vertical loads on the towers."""
        return self.tension_n / self.load.down_n_per_m

    @property
    def tilted_catenary_m(self) -> np.ndarray:
        """The constant of the wire's shape in its own plane, which the wind tilts."""
        return self.tension_n / self.load.resultant_n_per_m


@dataclass(frozen=True, eq=False)
class Wire:
    """The wire of one or more sections."""

    ruling_span_m: np.ndarray
    everyday_n: np.ndarray  # the tension to which it is strung
    governing: np.ndarray  # the name of the case whose limit sets that tension
    loading: list[WireState]  # before creep: the cases in which the towers' loads are checked
    after_creep: list[WireState]  # hot, and then each weather case
    lowest_m: np.ndarray  # the catenary constant of the lowest wire in still air, for which clearances hold

    @property
    def hot_m(self) -> np.ndarray:
        """The catenary constant of the hot wire after creep, whose length is paid for."""
        return self.after_creep[0].catenary_m

    def take(self, section: np.ndarray | int) -> Wire:
        """The wire of these sections. Give each span's section to get arrays with a value for each span."""
        return Wire(
            self.ruling_span_m[section],
            self.everyday_n[section],
            self.governing[section],
            [state._replace(tension_n=state.tension_n[section]) for state in self.loading],
            [state._replace(tension_n=state.tension_n[section]) for state in self.after_creep],
            self.lowest_m[section],
        )


def section_wires(design: Design, span_m: np.ndarray, rise_m: np.ndarray, section: np.ndarray) -> Wire:
    """The wire of each section, on its own ruling span. `section` numbers that of each span, from 0.

    On a slope the wire is longer than in plan, so heat stretches it more than the ruling span says: by 0.1 m of sag
    at 100 m of rise in 400 m. `lowest_m` allows for that, by the change of state of inclined spans.
    """

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(section, values)

    chord_m = np.hypot(span_m, rise_m)
    wire = wire_on(design, np.sqrt(total(span_m**3) / total(span_m)))
    if design.conductor is None:
        return wire
    inclined_span_m = inclined_ruling_spans_m(span_m, rise_m, section)
    inclined_stiffness_n = design.conductor.stiffness_n * total(chord_m**2 / span_m) / total(chord_m**3 / span_m**2)
    cases = [_after_creep(design.conductor, state.case) for state in wire.after_creep if not state.case.wind_pa]
    inclined = _states(design.conductor, cases, inclined_span_m, inclined_stiffness_n, wire.everyday_n)
    return replace(wire, lowest_m=np.minimum(wire.lowest_m, _slackest_m(inclined)))


def inclined_ruling_spans_m(span_m: np.ndarray, rise_m: np.ndarray, section: np.ndarray, count: int = 0) -> np.ndarray:
    """For each section, the level span whose slack changes as that of these inclined spans does.

    On level ground it is the ruling span. With a `count` of sections, one that has no spans gets 0.
    """
    # Each span keeps its own wire, and the strings swing along the line. A metre more of wire is then worth
    # chord / span metres in plan, and it is the lengths in plan that keep their sum.
    stretching_m = np.bincount(section, (span_m**2 + rise_m**2) / span_m, count)
    return np.sqrt(np.bincount(section, span_m**3, count) / np.maximum(stretching_m, 1e-300))


def wire_on(design: Design, ruling_span_m: Metres) -> Wire:
    """The wire of level sections with these ruling spans. A single number gives arrays with no dimensions."""
    ruling_m = np.asarray(ruling_span_m, float)
    conductor = design.conductor
    if conductor is None:
        return _wire_of_constants(design, ruling_m)
    everyday_n, governing = _stringing(design, conductor, ruling_m)
    hot = WeatherCase(HOT, conductor.hot_temperature_c)
    cold = WeatherCase(COLD, conductor.cold_temperature_c)
    loading_cases = [cold, hot, *design.weather] if design.format > 1 else [cold]
    creep_cases = [hot, *design.weather]
    all_cases = [*loading_cases, *(_after_creep(conductor, case) for case in creep_cases)]
    states = _states(conductor, all_cases, ruling_m, conductor.stiffness_n, everyday_n)
    loading = states[: len(loading_cases)]
    after_creep = [state._replace(case=case) for state, case in zip(states[len(loading_cases) :], creep_cases)]
    return Wire(ruling_m, everyday_n, governing, loading, after_creep, _slackest_m(after_creep))


def assumed_wire(design: Design) -> Wire:
    """The wire on the ruling span that the design assumes. A search starts from it."""
    return wire_on(design, design.conductor.ruling_span_m if design.conductor else design.design_span_m)


def assuming(design: Design, ruling_span_m: float) -> Design:
    """The design with another assumed ruling span, and with the catenary constants that follow from it."""
    if design.conductor is None:
        return design
    wire = wire_on(design, ruling_span_m)
    return replace(
        design,
        conductor=replace(design.conductor, ruling_span_m=ruling_span_m),
        catenary_hot_m=float(wire.lowest_m),
        catenary_cold_m=float(wire.loading[0].catenary_m),
    )


def _stringing(design: Design, conductor: Conductor, ruling_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The everyday tension, and the case that sets it. Of the limits, carried back to that day, the slackest wins."""
    everyday = WeatherCase(EVERYDAY, conductor.everyday_temperature_c)
    names = [EVERYDAY]
    tensions_n = [np.full(ruling_m.shape, conductor.tension_n(conductor.everyday_tension_percent))]
    for case in design.weather:
        if case.max_tension_percent is not None:
            names.append(case.name)
            tensions_n.append(
                change_of_state(
                    ruling_m,
                    conductor.stiffness_n,
                    conductor.tension_n(case.max_tension_percent),
                    conductor.load(case).resultant_n_per_m,
                    conductor.load(everyday).resultant_n_per_m,
                    _strain(conductor, case, everyday),
                )
            )
    return np.min(tensions_n, axis=0), np.array(names, object)[np.argmin(tensions_n, axis=0), ...]


def _states(
    conductor: Conductor, cases: list[WeatherCase], span_m: np.ndarray, stiffness_n: Metres, everyday_n: np.ndarray
) -> list[WireState]:
    """The wire in each of the cases, which are solved together for speed."""
    everyday = WeatherCase(EVERYDAY, conductor.everyday_temperature_c)
    loads = [conductor.load(case) for case in cases]
    by_case = (len(cases),) + (1,) * span_m.ndim
    tensions_n = change_of_state(
        span_m,
        stiffness_n,
        everyday_n,
        conductor.load(everyday).resultant_n_per_m,
        np.reshape([load.resultant_n_per_m for load in loads], by_case),
        np.reshape([_strain(conductor, everyday, case) for case in cases], by_case),
    )
    return [WireState(*parts) for parts in zip(cases, loads, tensions_n)]


def _strain(conductor: Conductor, before: WeatherCase, after: WeatherCase) -> float:
    return conductor.expansion_ppm_per_k * 1e-6 * (after.temperature_c - before.temperature_c)


def _after_creep(conductor: Conductor, case: WeatherCase) -> WeatherCase:
    return replace(case, temperature_c=case.temperature_c + conductor.creep_k)


def _slackest_m(states: list[WireState]) -> np.ndarray:
    """The least catenary constant among the cases without wind."""
    return np.min([state.tilted_catenary_m for state in states if not state.case.wind_pa], axis=0)


def _wire_of_constants(design: Design, ruling_m: np.ndarray) -> Wire:
    """Such a wire has the same curve in every section. Its temperatures are not known."""

    def state(name: str, catenary_m: float) -> WireState:
        return WireState(WeatherCase(name, np.nan), _UNIT_LOAD, np.full(ruling_m.shape, catenary_m, float))

    hot = state(HOT, design.catenary_hot_m)
    loading = [] if design.catenary_cold_m is None else [state(COLD, design.catenary_cold_m)]
    if design.format > 1:
        loading.append(hot)
    unknown_n = np.full(ruling_m.shape, np.nan)
    return Wire(ruling_m, unknown_n, np.full(ruling_m.shape, "", object), loading, [hot], hot.tension_n)
