"""The sag and tension tables of the towers report. Each has one row for each section, so a long line stays readable."""

from __future__ import annotations

from collections.abc import Sequence

from ..line.design.conductor import WeatherCase
from ..line.design.line_design import Design
from ..line.layout import Layout
from ..line.sections import Section, SectionCase, sections
from .page import Column, Report

_MAX_CASES_PER_TABLE = 6  # with more, a table is wider than a printed page
_CASE_NOTE = (
    "Tension is horizontal, in one wire. Sag is that of the section's deepest span, and in wind it is measured in the "
    "plane of the swung wire."
)


def add_sections(report: Report, layout: Layout, design: Design) -> None:
    """Add a table of the sections, and then their sags and tensions in each case."""
    line_sections = sections(design, layout)
    _add_summary(report, line_sections, design)
    cases = line_sections[0].cases
    initial = [place for place, case in enumerate(cases) if not case.after_creep]
    final = [place for place, case in enumerate(cases) if case.after_creep]
    if design.conductor and design.conductor.creep_k:
        _add_cases(
            report, line_sections, initial, f"Before creep, when the loads on the towers are checked. {_CASE_NOTE}"
        )
        _add_cases(report, line_sections, final, "After creep, when the clearances are checked.")
    else:
        # Without creep, the two states of a case are the same.
        each_once = {cases[place].name: place for place in initial + final}
        caption = _CASE_NOTE if design.conductor else "The sag of each section's deepest span."
        _add_cases(report, line_sections, list(each_once.values()), caption)


def _add_summary(report: Report, line_sections: Sequence[Section], design: Design) -> None:
    columns: list[str | Column] = [
        Column("Section"),
        Column("Towers"),
        Column("Length (m)"),
        Column("Ruling span (m)"),
        Column("Greatest sag (m)", 2),
        Column("Ground clearance (m)", 2),
    ]
    caption = "A section runs between two tension towers. Sag and clearance are those of the lowest wire in still air."
    if design.conductor:
        peak = "Peak tension"
        columns += ["Governing case", Column("kN", 1, peak), Column("% of strength", 1, peak), Column("Case", 0, peak)]
        caption += (
            " This sag allows for the slope of the spans, so it may exceed those below. The limit of the governing"
            " case sets the tension to which the wire is strung. The peak is the greatest tension at a tower. It"
            " is not checked, because the design's limits apply to the horizontal tension."
        )
    rows = []
    for number, section in enumerate(line_sections, 1):
        row = [number, _towers(section), section.length_m, section.ruling_span_m, section.sag_m, section.clearance_m]
        if design.conductor:
            worst = max(section.cases, key=lambda case: case.support_tension_kn or 0)
            row += [section.governing_case, worst.support_tension_kn, worst.strength_percent, worst.name]
        rows.append(row)
    report.table(columns, rows, caption)


def _add_cases(report: Report, line_sections: Sequence[Section], places: Sequence[int], caption: str) -> None:
    """`places` are positions in `Section.cases`, which are the same for all sections."""
    for start in range(0, len(places), _MAX_CASES_PER_TABLE):
        shown = places[start : start + _MAX_CASES_PER_TABLE]
        columns = [column for place in shown for column in _case_cells(line_sections[0].cases[place])]
        rows = [
            [
                number,
                _towers(section),
                *(cell for place in shown for cell in _case_cells(section.cases[place]).values()),
            ]
            for number, section in enumerate(line_sections, 1)
        ]
        report.table([Column("Section"), Column("Towers"), *columns], rows, "Continued." if start else caption)


def _case_cells(case: SectionCase) -> dict[Column, float]:
    if case.tension_kn is None:
        return {Column("Sag (m)", 2, case.name): case.sag_m}
    title = f"{case.name}\n{_conditions(case.weather)}"
    return {Column("Tension (kN)", 1, title): case.tension_kn, Column("Sag (m)", 2, title): case.sag_m}


def _conditions(weather: WeatherCase) -> str:
    parts = [f"{weather.temperature_c:g} °C"]
    if weather.wind_pa:
        parts.append(f"{weather.wind_pa:g} Pa")
    if weather.ice_mm:
        parts.append(f"{weather.ice_mm:g} mm ice")
    return "\n".join(parts)


def _towers(section: Section) -> str:
    return f"{section.first_seq}–{section.last_seq}"
