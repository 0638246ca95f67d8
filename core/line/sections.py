"""The sags and tensions of each section of a layout. A section is the spans between two tension towers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .catenary import sag_m, support_tension_ratio
from .design.conductor import WeatherCase
from .design.line_design import Design
from .layout import Layout
from .wire import EVERYDAY, WireState


@dataclass(frozen=True)
class SectionCase:
    """The wire of one section in one weather case. The tensions are None if the design has no conductor."""

    weather: WeatherCase
    after_creep: bool
    sag_m: float  # the greatest of any span, in the wire's own plane
    tension_kn: float | None  # horizontal, of one wire
    support_tension_kn: float | None  # the greatest along the wire, which is at a tower
    strength_percent: float | None  # that greatest tension, as a share of the conductor's strength

    @property
    def name(self) -> str:
        return self.weather.name


@dataclass(frozen=True)
class Section:
    """One section, on its own ruling span."""

    first_seq: int  # of its towers, from 1
    last_seq: int
    length_m: float
    ruling_span_m: float
    clearance_m: float  # the least of its spans
    sag_m: float  # the greatest, of the lowest wire in still air
    extra_sag_m: float  # the most by which that wire hangs lower than on the design's assumed ruling span
    governing_case: str  # whose limit sets the stringing tension; empty if the design has no conductor
    everyday_kn: float | None  # that tension
    cases: list[SectionCase]  # everyday, those that load the towers, and then those after creep

    def case(self, name: str, after_creep: bool) -> SectionCase | None:
        return next((each for each in self.cases if (each.name, each.after_creep) == (name, after_creep)), None)


def sections(design: Design, layout: Layout) -> list[Section]:
    return [_section(design, layout, number) for number in range(len(layout.wire.ruling_span_m))]


def _section(design: Design, layout: Layout, number: int) -> Section:
    spans = np.flatnonzero(layout.section == number)
    span_m = layout.span_m[spans]
    rise_m = np.diff(layout.top_m)[spans]
    wire = layout.wire.take(number)
    conductor = design.conductor

    def figures(state: WireState, after_creep: bool) -> SectionCase:
        greatest_sag_m = float(sag_m(span_m, rise_m, state.tilted_catenary_m).max())
        if conductor is None:
            return SectionCase(state.case, after_creep, greatest_sag_m, None, None, None)
        tension_kn = float(state.tension_n) / 1000
        support_kn = tension_kn * float(support_tension_ratio(span_m, rise_m, state.tilted_catenary_m).max())
        percent = 100 * support_kn / conductor.strength_kn
        return SectionCase(state.case, after_creep, greatest_sag_m, tension_kn, support_kn, percent)

    initial = wire.loading
    if conductor:
        everyday = WeatherCase(EVERYDAY, conductor.everyday_temperature_c)
        initial = [WireState(everyday, conductor.load(everyday), wire.everyday_n), *initial]
    lowest_sag_m = sag_m(span_m, rise_m, wire.lowest_m)
    return Section(
        first_seq=int(spans[0]) + 1,
        last_seq=int(spans[-1]) + 2,
        length_m=float(span_m.sum()),
        ruling_span_m=float(wire.ruling_span_m),
        clearance_m=float(layout.clearance_m[spans].min()),
        sag_m=float(lowest_sag_m.max()),
        extra_sag_m=float((lowest_sag_m - sag_m(span_m, rise_m, design.catenary_hot_m)).max()),
        governing_case=str(wire.governing),
        everyday_kn=float(wire.everyday_n) / 1000 if conductor else None,
        cases=[figures(state, False) for state in initial] + [figures(state, True) for state in wire.after_creep],
    )
