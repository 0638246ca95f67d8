"""A feeder from its layers, and its design back into layers."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsVectorLayer, QgsWkbTypes

from ....core.errors import InputError
from ....core.planning.feeders.model import LOADING_CLASSES, NONE
from ....core.planning.feeders.network import Feeder
from ....core.planning.feeders.reading import Drawing, feeder_from_drawing, feeder_from_tables, point_names
from ....core.planning.feeders.study import Study
from ....core.shapes import chainages_m
from ..compat import Geometry, Wkb, extend_fields, tr
from ..grids import Crs
from ..job import Job
from ..output.result_layers import Style
from ..styles import vector_styles
from ..vector.coordinate_tables import in_crs, map_scale, required_points, row_points, true_crs
from ..vector.geometries import as_drawn, straightened
from ..vector.tables import LayerTable
from .network_layers import line_through, path_of

_COLOURS = vector_styles.SKY, vector_styles.BLUE, vector_styles.ORANGE, vector_styles.RED


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one output. Each has its node of the feeder, its row of `table` or -1, and its geometry."""

    table: LayerTable
    node: list[int]
    given: list[int]
    shapes: list[QgsGeometry | None]
    wkb_type: Any
    crs: Crs
    names: dict[str, list[str]]  # columns that name nodes, where the table has none


def read_feeder(job: Job, nodes: LayerTable, sections: LayerTable, tolerance_m: float) -> tuple[Feeder, Rows, Rows]:
    """The feeder, and the rows of LINES and BUSES."""
    has_lines = QgsWkbTypes.geometryType(sections.wkb_type) == Geometry.LineGeometry
    if has_lines and not any(sections.texts("from_node") + sections.texts("to_node")):
        return _read_drawing(job, nodes, sections, tolerance_m)
    sections.require(["from_node", "to_node"])
    node_xy = row_points(job, nodes, nodes.crs)
    true: dict[str, Crs] = {}

    def measure_m(section: int, ends: list[int]) -> float:
        table = sections
        paths = _parts(sections, section) if has_lines else []
        if not paths:
            table = nodes
            paths = [node_xy[ends]]
        if not np.isfinite(paths[0]).all():
            message = tr("{0} has no length_m, and no geometry to measure. Give its length in metres.")
            raise InputError(message.format(sections.where(section)))
        if table.name not in true:
            true[table.name] = true_crs(table, paths[0])
        return float(sum(chainages_m(in_crs(job, path, table.crs, true[table.name]))[-1] for path in paths))

    feeder = feeder_from_tables(nodes, sections, measure_m)
    fed = (feeder.section_row[1:].argsort() + 1).tolist()
    order = feeder.node_row.argsort().tolist()
    shapes: list[QgsGeometry | None] = [None] * len(fed)
    wkb_type = sections.wkb_type
    crs = sections.crs
    if sections.geometries:
        shapes = list(sections.geometries)
        crs = crs if crs.isValid() else nodes.crs
    elif nodes.geometries:
        shapes = [line_through(node_xy[feeder.node_row[[feeder.parent[node], node]]]) for node in fed]
        wkb_type = Wkb.LineString
        crs = nodes.crs
    points = list(nodes.geometries or [None] * len(nodes))
    return (
        feeder,
        Rows(sections, fed, list(range(len(fed))), shapes, wkb_type, crs, {}),
        Rows(nodes, order, list(range(len(order))), points, nodes.wkb_type, nodes.crs, {}),
    )


def _parts(sections: LayerTable, row: int) -> list[np.ndarray]:
    assert sections.geometries is not None
    return [part for part in as_drawn(straightened(sections.geometries[row])).lines if len(part) > 1]


def _read_drawing(job: Job, nodes: LayerTable, sections: LayerTable, tolerance_m: float) -> tuple[Feeder, Rows, Rows]:
    if not nodes.geometries or not len(sections):
        message = tr("{0} has no from_node and to_node, so it must have lines, and {1} points to snap to them.")
        raise InputError(message.format(sections.name, nodes.name))
    crs = true_crs(sections, required_points(job, sections, sections.crs))
    parts = [(row, part) for row in range(len(sections)) for part in _parts(sections, row)]
    lines = [in_crs(job, part, sections.crs, crs) for _, part in parts]
    drawing = Drawing(required_points(job, nodes, crs), lines, [row for row, _ in parts])
    feeder, snapped = feeder_from_drawing(nodes, sections, drawing, tolerance_m, job.progress)
    job.progress.info(tr("Snapping gave {0} sections from {1} lines.").format(len(snapped.pieces), len(sections)))

    fed = (feeder.section_row[1:].argsort() + 1).tolist()
    node_of = feeder.node_row.argsort().tolist()
    shapes = []
    for line, start_m, end_m, _ in snapped.pieces:
        along_m = chainages_m(lines[line])
        drawn = parts[line][1]
        at_m = np.r_[start_m, along_m[(along_m > start_m) & (along_m < end_m)], end_m]
        shapes.append(line_through(np.column_stack([np.interp(at_m, along_m, drawn[:, axis]) for axis in (0, 1)])))
    ends = {
        "from_node": [feeder.names[feeder.parent[node]] for node in fed],
        "to_node": [feeder.names[node] for node in fed],
    }
    given = [drawing.line_row[piece.line] for piece in snapped.pieces]

    junctions = sorted(set(range(len(feeder))) - set(snapped.point_joint))
    xy = np.vstack([row_points(job, nodes, nodes.crs), in_crs(job, snapped.joint_xy[junctions], crs, nodes.crs)])
    at = [node_of[joint] for joint in (*snapped.point_joint, *junctions)]
    names = {"node": [*point_names(nodes), *(feeder.names[node] for node in at[len(nodes) :])]}
    points = [QgsGeometry(QgsPoint(x, y)) for x, y in xy.tolist()]
    return (
        feeder,
        Rows(sections, fed, given, shapes, Wkb.LineString, sections.crs, ends),
        Rows(nodes, at, [*range(len(nodes)), *[-1] * len(junctions)], points, Wkb.Point, nodes.crs, names),
    )


def map_paths(lines: Rows, buses: Rows, job: Job) -> tuple[list[np.ndarray], np.ndarray] | None:
    """For the report's map, in the feeder's order: each section's path, and each node's place."""
    paths = [None if shape is None else path_of(shape) for shape in lines.shapes]
    by_node = {node: path for node, path in zip(lines.node, paths) if path is not None}
    if not paths or len(by_node) < len(paths):
        return None
    xy = np.full((len(paths) + 1, 2), np.nan)
    for node, shape in zip(buses.node, buses.shapes):
        if shape is not None and not shape.isEmpty():
            xy[node] = tuple(shape.centroid().asPoint())
    scale = map_scale(lines.crs, by_node[1])
    return [by_node[node] * scale for node in sorted(by_node)], in_crs(job, xy, buses.crs, lines.crs) * scale


def write_lines(job: Job, name: str, study: Study, rows: Rows) -> None:
    model = study.model
    chosen = study.chosen
    wire = chosen.design.conductor
    figures = chosen.sections
    columns = {
        "length_m": (float, model.feeder.length_m),
        "voltage_kv": (float, model.conductors.voltage_kv[wire]),
        "conductor": (str, [model.conductors.names[each] for each in wire]),
        "loading": (float, figures.loading),
        "peak_kva": (float, model.feeder.downstream_kva * model.terms.peak_growth),
        "investment": (float, figures.investment),
        "loss_cost": (float, figures.losses),
    }
    levels_kv = [(model.conductors.voltage_kv[wire[1:]][chosen.is_low[1:] == low], low) for low in (False, True)]
    entries = [
        (f"{kv[0]:g} kV, {legend}", f'abs("voltage_kv" - {kv[0]}) < 1e-6 AND {test}', colour, 0.55 if low else 1.6)
        for kv, low in levels_kv
        if len(kv)
        for legend, test, colour in _loading_classes()
    ]
    _write(job, name, rows, columns, vector_styles.rules(entries))


def write_buses(job: Job, name: str, study: Study, rows: Rows) -> None:
    chosen = study.chosen
    figures = study.chosen.transformers
    unit = chosen.design.transformer
    own = np.where(unit == NONE, np.nan, 1.0)
    transformer = {
        "rating_kva": study.model.transformers.rating_kva[unit] * own,
        "loading": figures.loading * own,
        "investment": figures.investment * own,
        "loss_cost": figures.losses * own,
    }
    roles = ["source", *("load" if load_kva else "junction" for load_kva in study.model.feeder.load_kva[1:])]
    columns = {
        "role": (str, roles),
        "drop_percent": (float, 100 * chosen.drop),
        "flow_drop": (float, 100 * study.flow.drop if study.flow else np.full(len(unit), np.nan)),
        **{column: (float, values) for column, values in transformer.items()},
    }
    _write(job, name, rows, columns, _bus_style, once=set(transformer))


def _loading_classes() -> list[tuple[str, str, str]]:
    return [
        (legend, f'"loading" <= {min(upper, 2)}', colour) for (upper, legend), colour in zip(LOADING_CLASSES, _COLOURS)
    ]


def _bus_style(layer: QgsVectorLayer) -> None:
    entries = [
        (tr("transformer, {0}").format(legend), test, colour, 4.0, "triangle")
        for legend, test, colour in _loading_classes()
    ]
    others = [
        (tr("source"), "\"role\" = 'source'", vector_styles.BLACK, 3.6, "square"),
        (tr("load"), "\"role\" = 'load'", vector_styles.WHITE, 1.5),
        (tr("junction"), vector_styles.ELSE, vector_styles.GREY, 0.4),
    ]
    vector_styles.rules([*entries, *others])(layer)


def _write(
    job: Job, name: str, rows: Rows, columns: dict[str, tuple[type, Any]], style: Style, once: Collection[str] = ()
) -> None:
    """Columns are by node. Of rows at one node, only the first has those in `once`, so that they can be summed."""
    kinds = {**dict.fromkeys(rows.names, str), **{column: kind for column, (kind, _) in columns.items()}}
    fields, kept = extend_fields(rows.table.fields, kinds)
    features = []
    seen = set()
    for index, (node, row, shape) in enumerate(zip(rows.node, rows.given, rows.shapes)):
        given = rows.table.attributes(row) if row >= 0 else [None] * len(rows.table.fields)
        new = [None if column in once and node in seen else values[node] for column, (_, values) in columns.items()]
        seen.add(node)
        features.append((shape, [*(given[at] for at in kept), *(each[index] for each in rows.names.values()), *new]))
    job.outputs.features(name, fields, rows.wkb_type, rows.crs, features, style)
