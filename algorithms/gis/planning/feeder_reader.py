"""Reads a feeder from tables that name its nodes, or from drawn lines and points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint

from ....core.errors import InputError
from ....core.planning.feeders.network import Feeder
from ....core.planning.feeders.reading import Drawing, feeder_from_drawing, feeder_from_tables, point_names
from ....core.shapes import chainages_m
from ..compat import Wkb, tr
from ..grids import Crs
from ..job import Job
from ..vector.coordinate_tables import in_crs, required_points, row_points, true_crs
from ..vector.geometries import as_drawn, straightened
from ..vector.tables import LayerTable
from .network_layers import line_through

if TYPE_CHECKING:
    from ....core.planning.feeders.snapping import Snapped

NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that one output will have. Each list has one item for each of them."""

    table: LayerTable  # the input whose attributes are copied
    node: list[int]  # the node of the feeder; for a section, the node that it feeds
    table_row: list[int]  # NO_ROW for a junction that snapping created
    shapes: list[QgsGeometry | None]
    wkb_type: Any
    crs: Crs
    names: dict[str, list[str]]  # columns of node names, to add if the table has none


def read_feeder(job: Job, nodes: LayerTable, sections: LayerTable, tolerance_m: float) -> tuple[Feeder, Rows, Rows]:
    """Read the feeder, and prepare the rows of the outputs LINES and BUSES."""
    if sections.is_line_layer and not any(sections.texts("from_node") + sections.texts("to_node")):
        return _read_drawing(job, nodes, sections, tolerance_m)
    return _read_tables(job, nodes, sections)


def _read_tables(job: Job, nodes: LayerTable, sections: LayerTable) -> tuple[Feeder, Rows, Rows]:
    sections.require(["from_node", "to_node"])
    node_xy = row_points(job, nodes, nodes.crs)
    metric_crs_of: dict[str, Crs] = {}

    def measure_m(section: int, ends: list[int]) -> float:
        """The length of the section's own line, or else the distance between its nodes."""
        table = sections
        paths = _parts(sections, section) if sections.is_line_layer else []
        if not paths:
            table = nodes
            paths = [node_xy[ends]]
        if not np.isfinite(paths[0]).all():
            message = tr("{0} has no length_m, and no geometry to measure. Give its length in metres.")
            raise InputError(message.format(sections.where(section)))
        if table.name not in metric_crs_of:
            metric_crs_of[table.name] = true_crs(table, paths[0])
        paths_m = [in_crs(job, path, table.crs, metric_crs_of[table.name]) for path in paths]
        return float(sum(chainages_m(path)[-1] for path in paths_m))

    feeder = feeder_from_tables(nodes, sections, measure_m)
    fed = _fed_nodes(feeder)
    shapes: list[QgsGeometry | None] = [None] * len(fed)
    wkb_type = sections.wkb_type
    crs = sections.crs
    if sections.geometries:
        shapes = list(sections.geometries)
        crs = crs if crs.isValid() else nodes.crs
    elif nodes.geometries:
        end_rows = [feeder.node_row[[feeder.parent[node], node]] for node in fed]
        shapes = [line_through(node_xy[rows]) for rows in end_rows]
        wkb_type = Wkb.LineString
        crs = nodes.crs
    lines = Rows(sections, fed, list(range(len(fed))), shapes, wkb_type, crs, {})

    node_of = feeder.node_row.argsort().tolist()
    points = list(nodes.geometries or [None] * len(nodes))
    buses = Rows(nodes, node_of, list(range(len(node_of))), points, nodes.wkb_type, nodes.crs, {})
    return feeder, lines, buses


def _read_drawing(job: Job, nodes: LayerTable, sections: LayerTable, tolerance_m: float) -> tuple[Feeder, Rows, Rows]:
    if not nodes.geometries or not len(sections):
        message = tr(
            "{0} has no from_node and to_node, so it must have lines, and {1} must have points to snap to them."
        )
        raise InputError(message.format(sections.name, nodes.name))
    crs = true_crs(sections, required_points(job, sections, sections.crs))
    parts = [(row, part) for row in range(len(sections)) for part in _parts(sections, row)]
    drawn = [part for _, part in parts]
    lines_m = [in_crs(job, part, sections.crs, crs) for part in drawn]
    drawing = Drawing(required_points(job, nodes, crs), lines_m, [row for row, _ in parts])
    feeder, snapped = feeder_from_drawing(nodes, sections, drawing, tolerance_m, job.progress)
    message = tr("Snapping gave {0} sections from {1} lines.")
    job.progress.info(message.format(len(snapped.pieces), len(sections)))

    fed = _fed_nodes(feeder)
    shapes = [
        _cut(drawn[line], chainages_m(lines_m[line]), start_m, end_m) for line, start_m, end_m, _ in snapped.pieces
    ]
    end_names = {
        "from_node": [feeder.names[feeder.parent[node]] for node in fed],
        "to_node": [feeder.names[node] for node in fed],
    }
    table_rows = [drawing.line_row[piece.line] for piece in snapped.pieces]
    lines = Rows(sections, fed, table_rows, shapes, Wkb.LineString, sections.crs, end_names)
    return feeder, lines, _snapped_buses(job, nodes, feeder, snapped, crs)


def _snapped_buses(job: Job, nodes: LayerTable, feeder: Feeder, snapped: Snapped, crs: Crs) -> Rows:
    """The user's points, and then the junctions that snapping created in the metric `crs`."""
    junctions = sorted(set(range(len(feeder))) - set(snapped.point_joint))
    junction_xy = in_crs(job, snapped.joint_xy[junctions], crs, nodes.crs)
    xy = np.vstack([row_points(job, nodes, nodes.crs), junction_xy])
    points = [QgsGeometry(QgsPoint(x, y)) for x, y in xy.tolist()]
    node_of = feeder.node_row.argsort().tolist()
    bus_nodes = [node_of[joint] for joint in (*snapped.point_joint, *junctions)]
    junction_names = [feeder.names[node_of[joint]] for joint in junctions]
    names = {"node": [*point_names(nodes), *junction_names]}
    table_rows = list(range(len(nodes))) + [NO_ROW] * len(junctions)
    return Rows(nodes, bus_nodes, table_rows, points, Wkb.Point, nodes.crs, names)


def _fed_nodes(feeder: Feeder) -> list[int]:
    """The node that each section feeds, in the sections' own order. Node 0 is the source."""
    return (feeder.section_row[1:].argsort() + 1).tolist()


def _parts(sections: LayerTable, row: int) -> list[np.ndarray]:
    assert sections.geometries is not None
    parts = as_drawn(straightened(sections.geometries[row])).lines
    return [part for part in parts if len(part) > 1]


def _cut(xy: np.ndarray, along_m: np.ndarray, start_m: float, end_m: float) -> QgsGeometry | None:
    """The part of a line between two chainages. `along_m` is the chainage of each vertex."""
    between_m = along_m[(along_m > start_m) & (along_m < end_m)]
    at_m = np.r_[start_m, between_m, end_m]
    x = np.interp(at_m, along_m, xy[:, 0])
    y = np.interp(at_m, along_m, xy[:, 1])
    return line_through(np.column_stack([x, y]))
