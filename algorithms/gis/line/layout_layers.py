"""Writes lines and their towers as the output layers of routes, towers and spans."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsGeometry, QgsLineString, QgsPoint

from ....core.line.catenary import sag_m, wire_length_m, wire_rise_m
from ....core.line.design.line_design import Design
from ....core.line.layout import Layout
from ....core.line.objectives import COST_ITEMS, OBJECTIVE_NAMES
from ....core.line.rules.breach import texts_by_tower, towers_by_rule
from ....core.line.schedule import worst_loads
from ....core.line.sections import Section, sections
from ....core.line.wire import COLD, HOT
from ... import parameters as p
from ..compat import Wkb, extend_fields, make_fields, tr
from ..job import Job
from ..styles import elevation_styles, vector_styles

TOWERS = "TOWERS"
ROUTE_FIELDS = {
    "label": str,
    "corridor": int,
    **dict.fromkeys(OBJECTIVE_NAMES, float),
    "length_km": float,
    "towers": int,
    "bends": int,
    "problems": str,
    **dict.fromkeys(COST_ITEMS, float),
    "wire_m": float,
    "currency": str,
    "bends_3deg": int,
}
TOWER_FIELDS = {
    "seq": int,
    "kind": str,
    "type": str,
    "height_m": float,
    "chainage_m": float,
    "ground_m": float,
    "angle_deg": float,
    "span_m": float,
    "clearance_m": float,
    "cost": float,
    "problems": str,
    "site_cost": float,
    "catenary_m": float,
    "min_clear_m": float,
    "label": str,
    "wind_span_m": float,
    "weight_span_min_m": float,
    "weight_span_max_m": float,
    "swing_deg": float,
    "turn": str,
}
SPAN_FIELDS = {
    "seq": int,
    "span_m": float,
    "rise_m": float,
    "wire_m": float,
    "sag_m": float,
    "clearance_m": float,
    "problems": str,
    "section": int,
    "ruling_m": float,
    "extra_sag_m": float,
    "hot_kn": float,
    "cold_kn": float,
    "width_m": float,
}
# A wire is drawn as straight pieces, which stay within this distance of the catenary.
_WIRE_TOLERANCE_M = 0.02
_MIN_WIRE_PIECES = 8
_MAX_WIRE_PIECES = 200


@dataclass(frozen=True)
class Line:
    """A layout of towers, with the values that identify it in the output layers."""

    route_id: int | str
    layout: Layout
    label: str = ""
    corridor: int | None = None
    attributes: Sequence[Any] = ()  # of the feature that it came from
    as_built: bool = False  # if so, its route keeps a vertex at every tower


def towers_output(optional: bool) -> p.Parameter:
    """Declare the TOWERS output."""
    help = tr(
        "A point for each tower, at ground level, with its type, height, turn, loads and price. It "
        "also has the length and ground clearance of the span to the next tower. The field "
        "route_id says which route it belongs to."
    )
    return p.sink(TOWERS, tr("Towers"), help, p.POINTS, optional=optional)


def write_routes(
    job: Job,
    name: str,
    lines: Sequence[Line],
    design: Design,
    crs: QgsCoordinateReferenceSystem,
    source_fields: QgsFields | None = None,
) -> None:
    """Write one feature for each line to the output `name`.

    `source_fields` describe the lines' `attributes`. Each is copied, unless one of ROUTE_FIELDS
    has the same name.
    """
    own_fields = {**_id_field(lines), **ROUTE_FIELDS}
    fields, kept = extend_fields(source_fields or QgsFields(), own_fields)

    def row(line: Line) -> tuple[QgsGeometry, list[Any]]:
        vertices = line.layout.xy if line.as_built else line.layout.vertices
        copied = [line.attributes[index] for index in kept]
        values = _in_field_order(line, _route_values(line, design), ROUTE_FIELDS)
        return _polyline(*vertices.T), copied + values

    job.outputs.features(name, fields, Wkb.LineString, crs, map(row, lines), vector_styles.routes)


def write_towers(job: Job, lines: Sequence[Line], design: Design, crs: QgsCoordinateReferenceSystem) -> None:
    fields = make_fields({**_id_field(lines), **TOWER_FIELDS})
    rows = (row for line in lines for row in _tower_rows(line, design))
    job.outputs.features(TOWERS, fields, Wkb.PointZ, crs, rows, elevation_styles.towers)


def write_spans(job: Job, name: str, lines: Sequence[Line], design: Design, crs: QgsCoordinateReferenceSystem) -> None:
    fields = make_fields({**_id_field(lines), **SPAN_FIELDS})
    rows = (row for line in lines for row in _span_rows(line, design))
    job.outputs.features(name, fields, Wkb.LineStringZ, crs, rows, elevation_styles.spans)


def problem_summary(layout: Layout) -> str:
    """List each broken rule and its number of towers, briefly enough for a shapefile's field."""
    return "; ".join(f"{rule} ({len(towers)})" for rule, towers in towers_by_rule(layout.breaches).items())


def _id_field(lines: Sequence[Line]) -> dict[str, type]:
    """The field route_id is text, unless every id fits a 32-bit integer."""
    fits = all(isinstance(line.route_id, int) and abs(line.route_id) < 2**31 for line in lines)
    return {"route_id": int if fits else str}


def _in_field_order(line: Line, values: dict[str, Any], fields: Mapping[str, type]) -> list[Any]:
    return [line.route_id, *(values[name] for name in fields)]


def _polyline(*coordinates: np.ndarray) -> QgsGeometry:
    return QgsGeometry(QgsLineString(*(values.tolist() for values in coordinates)))


def _route_values(line: Line, design: Design) -> dict[str, Any]:
    layout = line.layout
    return {
        "label": line.label,
        "corridor": line.corridor,
        **{name: layout.objectives.get(name) for name in OBJECTIVE_NAMES},
        "length_km": layout.length_km,
        "towers": len(layout.xy),
        "bends": layout.bends,
        "problems": problem_summary(layout),
        **layout.costs,
        "wire_m": layout.wire_m,
        "currency": design.currency,
        "bends_3deg": layout.bends - layout.slight_bends,
    }


def _tower_rows(line: Line, design: Design) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    layout = line.layout
    problems = texts_by_tower(layout.breaches, len(layout.xy))
    catenary_m = layout.catenary_m
    sides = layout.turn_sides
    loads = worst_loads(layout)
    for tower, (x, y) in enumerate(layout.xy.tolist()):
        has_span = tower < len(layout.span_m)
        values = {
            "seq": tower + 1,
            "kind": "tension" if layout.tension[tower] else "suspension",
            "type": layout.types[tower],
            "height_m": layout.height_m[tower],
            "chainage_m": layout.chainage_m[tower],
            "ground_m": layout.ground_m[tower],
            "angle_deg": layout.angle_deg[tower],
            "span_m": layout.span_m[tower] if has_span else None,
            "clearance_m": layout.clearance_m[tower] if has_span else None,
            "cost": layout.tower_cost[tower] + layout.site_cost[tower],
            "problems": problems[tower],
            "site_cost": layout.site_cost[tower],
            "catenary_m": catenary_m[tower] if has_span else None,
            "min_clear_m": design.ground_clearance_m if has_span else None,
            "label": line.label,
            "wind_span_m": layout.loads.wind_span_m[tower],
            "weight_span_min_m": loads.least_weight_span_m[tower],
            "weight_span_max_m": loads.greatest_weight_span_m[tower],
            "swing_deg": loads.swing_deg[tower],
            "turn": sides[tower],
        }
        point = QgsPoint(x, y, float(layout.ground_m[tower]))
        yield QgsGeometry(point), _in_field_order(line, values, TOWER_FIELDS)


def _span_rows(line: Line, design: Design) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    layout = line.layout
    catenary_m = layout.catenary_m
    top_m = layout.top_m
    span_m = layout.span_m
    rise_m = np.diff(top_m)
    wire_m = wire_length_m(span_m, rise_m, layout.wire.hot_m[layout.section])
    sags_m = sag_m(span_m, rise_m, catenary_m)
    problems = texts_by_tower(layout.breaches, len(layout.xy))
    for number, section in enumerate(sections(design, layout), 1):
        for span in range(section.first_seq - 1, section.last_seq - 1):
            vertex_count = _wire_pieces(sags_m[span]) + 1
            along_m = np.linspace(0, span_m[span], vertex_count)
            plan = np.linspace(layout.xy[span], layout.xy[span + 1], vertex_count)
            elevation_m = top_m[span] + wire_rise_m(along_m, span_m[span], rise_m[span], catenary_m[span])
            values = {
                "seq": span + 1,
                "span_m": span_m[span],
                "rise_m": rise_m[span],
                "wire_m": wire_m[span],
                "sag_m": sags_m[span],
                "clearance_m": layout.clearance_m[span],
                "problems": problems[span],
                "section": number,
                "ruling_m": section.ruling_span_m,
                "extra_sag_m": section.extra_sag_m,
                "hot_kn": _tension_kn(section, HOT, after_creep=True),
                "cold_kn": _tension_kn(section, COLD, after_creep=False),
                "width_m": layout.width_m[span],
            }
            yield _polyline(*plan.T, elevation_m), _in_field_order(line, values, SPAN_FIELDS)


def _tension_kn(section: Section, case_name: str, after_creep: bool) -> float | None:
    case = section.case(case_name, after_creep)
    return case.tension_kn if case else None


def _wire_pieces(span_sag_m: float) -> int:
    """How many straight pieces draw a wire. The number is even, to put a vertex at mid-span."""
    # Each of n equal pieces of a parabola has 1 / n² of the whole span's sag.
    needed = np.sqrt(span_sag_m / _WIRE_TOLERANCE_M)
    return int(np.clip(2 * np.ceil(needed / 2), _MIN_WIRE_PIECES, _MAX_WIRE_PIECES))
