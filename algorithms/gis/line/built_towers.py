"""Reads the known types and heights of the towers of an existing line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.errors import InputError
from ....core.line.design.line_design import Design
from ....core.line.spotting.fitting import Known
from ....core.table import Table
from ....core.text import name_key
from ... import parameters as p
from ..compat import tr
from ..job import Job
from ..vector.points import read_points
from .line_reader import MAX_LINE_VERTICES, GivenLine
from .site_inputs import SiteInputs

BUILT_TOWERS = "BUILT_TOWERS"
HEIGHT_FIELD = "HEIGHT_FIELD"
TYPE_FIELD = "TYPE_FIELD"

# A point belongs to the nearest vertex within this distance.
_MATCH_DISTANCE_M = 5.0


def built_tower_parameters() -> list[p.Parameter]:
    flags = {"optional": True, "advanced": True}
    towers = tr(
        "For 'As built': points within {0:g} m of the vertices, with the heights and types that "
        "you know. You can use the Towers output of an earlier run, and you can edit it first."
    )
    height = tr(
        "The field with the height at which the lowest wire is attached, in metres above the foot "
        "of the tower. If not set, the field 'height_m'."
    )
    type_name = tr("The field with the name of a tower type of the design. If not set, the field 'type'.")
    towers = towers.format(_MATCH_DISTANCE_M)
    return [
        p.source(BUILT_TOWERS, tr("Known towers"), towers, p.POINTS, **flags),
        p.field(HEIGHT_FIELD, tr("Wire height of the known towers"), height, BUILT_TOWERS, **flags),
        p.field(TYPE_FIELD, tr("Type of the known towers"), type_name, BUILT_TOWERS, **flags),
    ]


def read_built_towers(job: Job, lines: Sequence[GivenLine], inputs: SiteInputs) -> list[dict[int, Known]]:
    """For each line, find what is known of its towers, by the index of their vertex.

    A point that has a route_id is used only for the line with the same route_id.
    """
    if not job.given(BUILT_TOWERS):
        return [{} for _ in lines]
    from scipy.spatial import cKDTree

    height_field = job.text(HEIGHT_FIELD).strip()
    type_field = job.text(TYPE_FIELD).strip()
    height_column = height_field or "height_m"
    type_column = type_field or "type"
    columns = height_column, type_column
    points = read_points(job, BUILT_TOWERS, inputs.dem, None, MAX_LINE_VERTICES, columns)
    table = points.table
    table.require([name for name in (height_field, type_field) if name])
    if not any(map(table.has, columns)):
        message = tr("{0} has no field height_m or type. Name its fields in HEIGHT_FIELD or TYPE_FIELD.")
        raise InputError(message.format(table.name))
    heights_m = table.numbers(height_column, np.nan, minimum=0, maximum=1000)
    type_names = table.texts(type_column)
    placed = np.isfinite(points.xy).all(1)
    rows = np.array(points.row, np.intp)[placed]
    xy = points.xy[placed]
    route_ids = np.array(table.texts("route_id"), str)[rows]

    found: list[dict[int, Known]] = []
    for line in lines:
        job.progress.check()
        is_own = (route_ids == "") | (route_ids == str(line.route_id)) | (line.route_id is None)
        tree = cKDTree(line.xy)
        distance_m, vertices = tree.query(xy[is_own], distance_upper_bound=_MATCH_DISTANCE_M)
        is_near = distance_m < np.inf
        known: dict[int, Known] = {}
        for row, vertex in zip(rows[is_own][is_near].tolist(), vertices[is_near].tolist()):
            tower = _known(table, row, type_names[row], float(heights_m[row]), inputs.design)
            if tower != Known() and known.setdefault(vertex, tower) != tower:
                message = tr("{0} differs from another point at vertex {1} of {2}. Keep one of them.")
                raise InputError(message.format(table.where(row), vertex + 1, line.name))
        found.append(known)
    _report_matches(job, table, lines, sum(map(len, found)))
    return found


def _report_matches(job: Job, table: Table, lines: Sequence[GivenLine], matched: int) -> None:
    towers = sum(len(line.xy) for line in lines)
    if not matched:
        message = tr("{0} has no point with a height or type within {1:g} m of a vertex. Check its CRS and route_id.")
        raise InputError(message.format(table.name, _MATCH_DISTANCE_M))
    message = tr("{0} of the {1} towers have a known height or type.").format(matched, towers)
    if matched == towers:
        job.progress.info(message)
    else:
        job.progress.warn(message)


def _known(table: Table, row: int, type_name: str, height_m: float, design: Design) -> Known:
    types = [tower for tower in design.towers if tower.name == type_name]
    if not types:
        types = [tower for tower in design.towers if name_key(tower.name) == name_key(type_name)]
    if type_name and len(types) != 1:
        message = tr("{0}: '{1}' is not a tower type of the design, which has {2}. Change it, or leave it empty.")
        names = ", ".join(tower.name for tower in design.towers)
        raise InputError(message.format(table.where(row), type_name, names))
    if height_m == 0:
        message = tr("{0}: the height is 0. Leave it empty if it is unknown.")
        raise InputError(message.format(table.where(row)))
    return Known(types[0] if types else None, None if np.isnan(height_m) else height_m)
