"""Writes a feeder's design as layers, and gives its geometry to the report."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ....core.planning.feeders.model import LOADING_CLASSES, NONE
from ....core.planning.feeders.study import Study
from ..compat import extend_fields, tr
from ..job import Job
from ..output.result_layers import Style
from ..styles import vector_styles
from ..vector.coordinate_tables import in_crs, map_scale
from .feeder_reader import NO_ROW, Rows
from .network_layers import path_of


def map_paths(lines: Rows, buses: Rows, job: Job) -> tuple[list[np.ndarray], np.ndarray] | None:
    """The path of each section and the point of each node, in the feeder's order.

    Returns None if any section has no geometry.
    """
    paths = [None if shape is None else path_of(shape) for shape in lines.shapes]
    by_node = {node: path for node, path in zip(lines.node, paths) if path is not None}
    if not paths or len(by_node) < len(paths):
        return None
    xy = np.full((len(paths) + 1, 2), np.nan)
    for node, shape in zip(buses.node, buses.shapes):
        if shape is not None and not shape.isEmpty():
            xy[node] = tuple(shape.centroid().asPoint())
    scale = map_scale(lines.crs, by_node[1])
    scaled_paths = [by_node[node] * scale for node in sorted(by_node)]
    return scaled_paths, in_crs(job, xy, buses.crs, lines.crs) * scale


def write_lines(job: Job, name: str, study: Study, rows: Rows) -> None:
    """Write the sections with their conductors, loading and costs."""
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
    # Node 0 is the source, which no section feeds.
    section_kv = model.conductors.voltage_kv[wire[1:]]
    entries = []
    for is_low, width_mm in ((False, 1.6), (True, 0.55)):
        level_kv = section_kv[chosen.is_low[1:] == is_low]
        if not len(level_kv):
            continue
        kv = level_kv[0]
        for legend, test, colour in _loading_classes():
            expression = f'abs("voltage_kv" - {kv}) < 1e-6 AND {test}'
            entries.append((f"{kv:g} kV, {legend}", expression, colour, width_mm))
    _write(job, name, rows, columns, vector_styles.rules(entries))


def write_buses(job: Job, name: str, study: Study, rows: Rows) -> None:
    """Write the nodes with their voltage drops and transformers."""
    chosen = study.chosen
    figures = study.chosen.transformers
    unit = chosen.design.transformer
    one_or_nan = np.where(unit == NONE, np.nan, 1.0)  # NaN where a node has no transformer
    transformer = {
        "rating_kva": study.model.transformers.rating_kva[unit] * one_or_nan,
        "loading": figures.loading * one_or_nan,
        "investment": figures.investment * one_or_nan,
        "loss_cost": figures.losses * one_or_nan,
    }
    loads_kva = study.model.feeder.load_kva
    roles = ["source", *("load" if load_kva else "junction" for load_kva in loads_kva[1:])]
    columns = {
        "role": (str, roles),
        "drop_percent": (float, 100 * chosen.drop),
        "flow_drop": (float, 100 * study.flow.drop if study.flow else np.full(len(unit), np.nan)),
        **{column: (float, values) for column, values in transformer.items()},
    }
    _write(job, name, rows, columns, _bus_style, once=set(transformer))


def _loading_classes() -> list[tuple[str, str, str]]:
    """The legend, filter expression and colour of each class of loading."""
    classes = zip(LOADING_CLASSES, vector_styles.LOADING_COLOURS)
    return [(legend, f'"loading" <= {min(upper, 2)}', colour) for (upper, legend), colour in classes]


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
    """Write the rows, with `columns` whose values are indexed by node.

    If several rows share a node, only the first gets the columns in `once`, so that sums are right.
    """
    kinds: dict[str, type] = dict.fromkeys(rows.names, str)
    kinds.update({column: kind for column, (kind, _) in columns.items()})
    fields, kept = extend_fields(rows.table.fields, kinds)
    features = []
    seen = set()
    for index, (node, row, shape) in enumerate(zip(rows.node, rows.table_row, rows.shapes)):
        given = [None] * len(rows.table.fields) if row == NO_ROW else rows.table.attributes(row)
        attributes = [given[field] for field in kept]
        attributes += [names[index] for names in rows.names.values()]
        for column, (_, values) in columns.items():
            is_repeat = column in once and node in seen
            attributes.append(None if is_repeat else values[node])
        seen.add(node)
        features.append((shape, attributes))
    job.outputs.features(name, fields, rows.wkb_type, rows.crs, features, style)
