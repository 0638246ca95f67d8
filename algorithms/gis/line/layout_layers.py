"""Laid-out lines as layers: routes, towers and spans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsGeometry, QgsLineString, QgsPoint

from ....core.line.assess import CLEARANCE_TOLERANCE_M
from ....core.line.bill import bill_of_materials
from ....core.line.catenary import sag_m, wire_length_m, wire_rise_m
from ....core.line.design.line_design import Design
from ....core.line.layout import Layout
from ....core.line.sections import sections
from ... import parameters as p
from ..compat import Wkb, extend_fields, make_fields, tr
from ..job import Job
from ..styles import elevation_styles, vector_styles

TOWERS = "TOWERS"
ROUTE_FIELDS = {
    "label": str,
    "corridor": int,
    **dict.fromkeys(("cost", "impact", "access_km", "length_km"), float),
    "towers": int,
    "bends": int,
    "problems": str,
    **dict.fromkeys(("tower_cost", "site_cost", "wire_cost", "wire_m"), float),
    "currency": str,
}
TOWER_FIELDS = {
    "seq": int,
    "kind": str,
    "type": str,
    **dict.fromkeys(("height_m", "chainage_m", "ground_m", "angle_deg", "span_m", "clearance_m", "cost"), float),
    "problems": str,
    **dict.fromkeys(("site_cost", "catenary_m", "min_clear_m"), float),
    "label": str,
}
SPAN_FIELDS = {
    "seq": int,
    **dict.fromkeys(("span_m", "rise_m", "wire_m", "sag_m", "clearance_m"), float),
    "problems": str,
    "section": int,
    **dict.fromkeys(("ruling_m", "extra_sag_m", "hot_kn", "cold_kn"), float),
}
# A drawn wire strays from the catenary by no more than this between its vertices.
_WIRE_TOLERANCE_M = 0.02
_MOST_WIRE_PIECES = 200


@dataclass(frozen=True)
class Line:
    route_id: int | str
    layout: Layout
    label: str = ""
    corridor: int | None = None
    attributes: Sequence[Any] = ()  # of the feature that it came from
    as_built: bool = False  # its route keeps a vertex at every tower


def towers_output(optional: bool) -> p.Parameter:
    help = tr(
        "A point for each tower, at ground level, with its type, height, angle and price, and the length and "
        "ground clearance of the span ahead. route_id says which route it belongs to."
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
    """`source_fields` describe the lines' `attributes`, which are kept unless a field of ours has their name."""
    fields, kept = extend_fields(source_fields or QgsFields(), {**_id_field(lines), **ROUTE_FIELDS})

    def row(line: Line) -> tuple[QgsGeometry, list[Any]]:
        layout = line.layout
        bill = bill_of_materials(design, line.layout)
        return _polyline(*(layout.xy if line.as_built else layout.vertices).T), [
            *(line.attributes[index] for index in kept),
            *(line.route_id, line.label, line.corridor, layout.cost, layout.impact, layout.access_km),
            *(layout.length_km, len(layout.xy), layout.bends, problem_summary(layout)),
            *(bill.tower_cost, bill.site_cost, bill.wire_cost, bill.wire_m, design.currency),
        ]

    job.outputs.features(name, fields, Wkb.LineString, crs, map(row, lines), vector_styles.routes)


def write_towers(job: Job, lines: Sequence[Line], design: Design, crs: QgsCoordinateReferenceSystem) -> None:
    fields = make_fields({**_id_field(lines), **TOWER_FIELDS})
    rows = (row for line in lines for row in _tower_rows(line, design))
    job.outputs.features(TOWERS, fields, Wkb.PointZ, crs, rows, elevation_styles.towers)


def write_spans(job: Job, name: str, lines: Sequence[Line], design: Design, crs: QgsCoordinateReferenceSystem) -> None:
    fields = make_fields({**_id_field(lines), **SPAN_FIELDS})
    rows = (row for line in lines for row in _span_rows(line, design))
    job.outputs.features(name, fields, Wkb.LineStringZ, crs, rows, elevation_styles.spans)


def warn_of_extra_sag(job: Job, lines: Sequence[Line], design: Design) -> None:
    """Towers are placed with one ruling span, but each section's wire hangs by its own."""
    if design.conductor is None:
        return
    found = [(section, line) for line in lines for section in sections(design, line.layout)]
    sagging = [(section, line) for section, line in found if section.sags_more_than_assumed]
    if not sagging:
        return
    worst, line = max(sagging, key=lambda pair: pair[0].extra_sag_m)
    lowest = min((section for section, _ in sagging), key=lambda section: section.clearance_m)
    message = tr(
        "On their own ruling spans, {0} of the {1} sections sag more than on the assumed {2:g} m: by up to {3:.2f} m, "
        "between towers {4} and {5} of route {6}."
    ).format(
        *(len(sagging), len(found), design.conductor.ruling_span_m, worst.extra_sag_m),
        *(worst.first_seq, worst.last_seq, line.route_id),
    )
    if lowest.clearance_m < design.ground_clearance_m - CLEARANCE_TOLERANCE_M:
        message += tr(
            " Their ground clearance may fall to {0:.2f} m, and the design asks for {1:g} m. To allow for that, set "
            "conductor.ruling_span_m nearer to {2:.0f}."
        ).format(lowest.clearance_m, design.ground_clearance_m, lowest.ruling_span_m)
    else:
        message += tr(" They still clear the ground.")
    job.progress.warn(message)


def problem_summary(layout: Layout) -> str:
    """Each rule broken, and at how many towers. Short enough for a shapefile's text field."""
    towers: dict[str, set[int]] = defaultdict(set)
    for seq, problems in enumerate(layout.problems, 1):
        for problem in filter(None, problems.split("; ")):
            towers[problem.partition(":")[0]].add(seq)
    return "; ".join(f"{rule} ({len(seqs)})" for rule, seqs in towers.items())


def _id_field(lines: Sequence[Line]) -> dict[str, type]:
    return {
        "route_id": int if all(isinstance(line.route_id, int) and abs(line.route_id) < 2**31 for line in lines) else str
    }


def _polyline(*coordinates: np.ndarray) -> QgsGeometry:
    return QgsGeometry(QgsLineString(*(values.tolist() for values in coordinates)))


def _tower_rows(line: Line, design: Design) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    layout = line.layout
    for tower, (x, y) in enumerate(layout.xy.tolist()):
        last = tower == len(layout.span_m)
        yield (
            QgsGeometry(QgsPoint(x, y, float(layout.ground_m[tower]))),
            [
                *(line.route_id, tower + 1, "tension" if layout.tension[tower] else "suspension", layout.types[tower]),
                *(layout.height_m[tower], layout.chainage_m[tower], layout.ground_m[tower], layout.angle_deg[tower]),
                *((None, None) if last else (layout.span_m[tower], layout.clearance_m[tower])),
                *(layout.tower_cost[tower] + layout.site_cost[tower], layout.problems[tower], layout.site_cost[tower]),
                *((None, None) if last else (design.catenary_hot_m, design.ground_clearance_m)),
                line.label,
            ],
        )


def _span_rows(line: Line, design: Design) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    layout = line.layout
    hot_m = design.catenary_hot_m
    top_m = line.layout.top_m
    span_m = layout.span_m
    rise_m = np.diff(top_m)
    wire_m = wire_length_m(span_m, rise_m, hot_m)
    sags_m = sag_m(span_m, rise_m, hot_m)
    for number, section in enumerate(sections(design, layout), 1):
        for span in range(section.first_seq - 1, section.last_seq - 1):
            # An even count, so that a vertex lies at mid-span.
            pieces = 2 * int(np.clip(np.ceil(np.sqrt(sags_m[span] / _WIRE_TOLERANCE_M) / 2), 4, _MOST_WIRE_PIECES / 2))
            along_m = np.linspace(0, span_m[span], pieces + 1)
            plan = np.linspace(layout.xy[span], layout.xy[span + 1], pieces + 1)
            yield (
                _polyline(*plan.T, top_m[span] + wire_rise_m(along_m, span_m[span], rise_m[span], hot_m)),
                [
                    *(line.route_id, span + 1, span_m[span], rise_m[span], wire_m[span], sags_m[span]),
                    *(layout.clearance_m[span], layout.problems[span], number, section.ruling_span_m),
                    *(section.extra_sag_m, section.tension_hot_kn, section.tension_cold_kn),
                ],
            )
