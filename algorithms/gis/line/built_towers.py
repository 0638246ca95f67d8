"""The types and heights that are known of an existing line's towers."""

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
from .line_reader import MOST_LINE_VERTICES, GivenLine
from .site_inputs import SiteInputs

BUILT_TOWERS = "BUILT_TOWERS"
HEIGHT_FIELD = "HEIGHT_FIELD"
TYPE_FIELD = "TYPE_FIELD"

_REACH_M = 5.0


def built_tower_parameters() -> list[p.Parameter]:
    rare = {"optional": True, "advanced": True}
    towers = tr(
        "For 'As built': points within {0:g} m of the vertices, with the heights and types that are known. "
        "The towers of an earlier run serve, edited or not."
    )
    height = tr("How high the lowest wire hangs above the tower's foot, in metres. If unset, a field called height_m.")
    type_name = tr("The name of a tower type in the design. If unset, a field called type.")
    return [
        p.source(BUILT_TOWERS, tr("Known towers"), towers.format(_REACH_M), p.POINTS, **rare),
        p.field(HEIGHT_FIELD, tr("Wire height of the known towers"), height, BUILT_TOWERS, **rare),
        p.field(TYPE_FIELD, tr("Type of the known towers"), type_name, BUILT_TOWERS, **rare),
    ]


def read_built_towers(job: Job, lines: Sequence[GivenLine], inputs: SiteInputs) -> list[dict[int, Known]]:
    """For each line, by vertex. A point with a route_id counts only for the line that has the same."""
    if not job.given(BUILT_TOWERS):
        return [{} for _ in lines]
    from scipy.spatial import cKDTree

    named = job.text(HEIGHT_FIELD).strip(), job.text(TYPE_FIELD).strip()
    columns = named[0] or "height_m", named[1] or "type"
    points = read_points(job, BUILT_TOWERS, inputs.dem, None, MOST_LINE_VERTICES, columns)
    table = points.table
    table.require([name for name in named if name])
    if not any(map(table.has, columns)):
        message = tr("{0} has no field height_m or type. Name its fields in HEIGHT_FIELD or TYPE_FIELD.")
        raise InputError(message.format(table.name))
    heights_m = table.numbers(columns[0], np.nan, 0, 1000)
    type_names = table.texts(columns[1])
    placed = np.isfinite(points.xy).all(1)
    rows = np.array(points.row, np.intp)[placed]
    xy = points.xy[placed]
    route_ids = np.array(table.texts("route_id"), str)[rows]

    found: list[dict[int, Known]] = []
    for line in lines:
        job.progress.check()
        own = np.flatnonzero((route_ids == "") | (route_ids == str(line.route_id)) | (line.route_id is None))
        off_m, vertices = cKDTree(line.xy).query(xy[own], distance_upper_bound=_REACH_M)
        known: dict[int, Known] = {}
        for row, vertex in zip(rows[own][off_m < np.inf].tolist(), vertices[off_m < np.inf].tolist()):
            tower = _known(table, row, type_names[row], float(heights_m[row]), inputs.design)
            if tower != Known() and known.setdefault(vertex, tower) != tower:
                message = tr("{0} differs from another point at vertex {1} of {2}. Keep one of them.")
                raise InputError(message.format(table.where(row), vertex + 1, line.name))
        found.append(known)
    matched = sum(map(len, found))
    towers = sum(len(line.xy) for line in lines)
    if not matched:
        message = tr("{0} has no point with a height or type within {1:g} m of a vertex. Check its CRS and route_id.")
        raise InputError(message.format(table.name, _REACH_M))
    message = tr("{0} of the {1} towers have a known height or type.").format(matched, towers)
    (job.progress.info if matched == towers else job.progress.warn)(message)
    return found


def _known(table: Table, row: int, type_name: str, height_m: float, design: Design) -> Known:
    types = [tower for tower in design.towers if tower.name == type_name] or [
        tower for tower in design.towers if name_key(tower.name) == name_key(type_name)
    ]
    if type_name and len(types) != 1:
        message = tr("{0}: '{1}' is not a tower type of the design, which has {2}. Change it, or leave it empty.")
        raise InputError(message.format(table.where(row), type_name, ", ".join(each.name for each in design.towers)))
    if height_m == 0:
        raise InputError(tr("{0}: the height is 0. Leave it empty if it is unknown.").format(table.where(row)))
    return Known(types[0] if types else None, None if np.isnan(height_m) else height_m)
