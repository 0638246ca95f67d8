"""An expansion plan as layers, and the geometry of the tables that it came from."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsLineString, QgsWkbTypes

from ..compat import Geometry, Wkb, extend_fields, tr
from ..grids import Crs, transformed
from ..job import Job
from ..output.result_layers import Style
from ..styles import vector_styles
from ..vector.geometries import as_drawn, straightened
from ..vector.tables import LayerTable

if TYPE_CHECKING:
    from ....core.planning.expansion.plan import Plan

Columns = Mapping[str, tuple[type, Any]]


@dataclass(frozen=True, eq=False)
class Places:
    """Where the buses and corridors lie, in one CRS. A bus with no place is NaN, and a corridor with no line None."""

    crs: Crs
    bus_xy: np.ndarray
    paths: list[np.ndarray | None]

    def squared(self) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """The buses and paths with the same scale along x and y."""
        known = np.vstack([self.bus_xy, *(path for path in self.paths if path is not None)])
        known = known[np.isfinite(known[:, 1])]
        scale = [math.cos(math.radians(known[:, 1].mean())) if len(known) and self.crs.isGeographic() else 1.0, 1.0]
        return self.bus_xy * scale, [None if path is None else path * scale for path in self.paths]


def locate(job: Job, plan: Plan, buses: LayerTable | None, corridors: LayerTable | None) -> Places:
    bus_xy = np.full((len(plan.network.buses), 2), np.nan)
    paths: list[np.ndarray | None] = [None] * len(plan.new)
    crs = Crs()
    if corridors is not None and _has_lines(corridors):
        crs = corridors.crs
        paths = [path_of(geometry) for geometry in corridors.geometries or ()]
    if buses is not None and buses.geometries:
        for bus, geometry in enumerate(buses.geometries):
            if not geometry.isEmpty():
                centre = geometry.centroid().asPoint()
                bus_xy[bus] = centre.x(), centre.y()
        if crs.isValid() and buses.crs.isValid():
            bus_xy = transformed(bus_xy, buses.crs, crs, job.context)
        crs = crs if crs.isValid() else buses.crs
    return Places(crs, bus_xy, paths)


def path_of(geometry: QgsGeometry) -> np.ndarray | None:
    parts = as_drawn(straightened(geometry)).lines if geometry.type() == Geometry.LineGeometry else []
    return np.vstack(parts) if parts else None


def line_through(xy: np.ndarray) -> QgsGeometry | None:
    return QgsGeometry(QgsLineString(*xy.T.tolist())) if np.isfinite(xy).all() else None


def write_plan(job: Job, name: str, plan: Plan, corridors: LayerTable | None, places: Places, more: Columns) -> None:
    """A corridor keeps its geometry. If the table has none but the buses do, it is a straight line."""
    network = plan.network
    columns: dict[str, tuple[type, Any]] = {}
    if corridors is None:
        columns = {
            "from_bus": (str, [network.buses[bus] for bus in network.start]),
            "to_bus": (str, [network.buses[bus] for bus in network.end]),
            "existing": (int, network.existing),
            **{column: (float, getattr(network, column)) for column in ("reactance_pu", "capacity_mw", "cost")},
            "max_new": (int, network.max_new),
        }
    columns.update(new=(int, plan.new), flow_mw=(float, plan.flow_mw), loading=(float, plan.loading))
    columns.update(new_cost=(float, plan.new * network.cost), **more)
    shapes: Sequence[QgsGeometry | None] = [None] * len(plan.new)
    wkb_type = Wkb.NoGeometry
    crs = places.crs
    if corridors is not None and corridors.geometries:
        shapes = corridors.geometries
        wkb_type = corridors.wkb_type
        crs = corridors.crs
    elif np.isfinite(places.bus_xy).any():
        shapes = [line_through(places.bus_xy[[start, end]]) for start, end in zip(network.start, network.end)]
        wkb_type = Wkb.LineString
    _write(job, name, corridors, columns, shapes, wkb_type, crs, _plan_style)


def write_dispatch(job: Job, name: str, plan: Plan, buses: LayerTable | None) -> None:
    columns: dict[str, tuple[type, Any]] = {}
    if buses is None:
        columns = {"bus": (str, plan.network.buses), "load_mw": (float, plan.network.load_mw)}
    columns.update(gen_mw=(float, plan.generation_mw), shed_mw=(float, plan.shed_mw))
    style = vector_styles.rules(
        [
            (tr("sheds load"), '"shed_mw" > 0', vector_styles.RED, 4.0, "triangle"),
            (tr("generates"), '"gen_mw" > 0.001', vector_styles.GREEN, 3.2, "square"),
            (tr("other buses"), vector_styles.ELSE, vector_styles.WHITE, 2.4),
        ]
    )
    if buses is not None and buses.geometries:
        _write(job, name, buses, columns, buses.geometries, buses.wkb_type, buses.crs, style)
    else:
        _write(job, name, buses, columns, [None] * len(plan.shed_mw), Wkb.NoGeometry, Crs(), style)


def _write(
    job: Job,
    name: str,
    table: LayerTable | None,
    columns: Columns,
    shapes: Sequence[QgsGeometry | None],
    wkb_type: Any,
    crs: Crs,
    style: Style,
) -> None:
    kinds = {column: kind for column, (kind, _) in columns.items()}
    fields, kept = extend_fields(QgsFields() if table is None else table.fields, kinds)
    rows = []
    for row, shape in enumerate(shapes):
        given = [] if table is None else table.attributes(row)
        rows.append((shape, [*(given[place] for place in kept), *(values[row] for _, values in columns.values())]))
    job.outputs.features(name, fields, wkb_type, crs, rows, style)


def _has_lines(table: LayerTable) -> bool:
    return bool(table.geometries) and QgsWkbTypes.geometryType(table.wkb_type) == Geometry.LineGeometry


def _plan_style(layer: Any) -> None:
    """Width tells new from existing, and colour the loading."""
    from ....core.planning.expansion.plan import LOADING_CLASSES

    colours = vector_styles.SKY, vector_styles.BLUE, vector_styles.ORANGE, vector_styles.RED
    entries = [
        (f"{kind}, {legend}", f'{test} AND "loading" <= {min(upper, 1e300)}', colour, width_mm)
        for kind, test, width_mm in ((tr("existing"), '"new" = 0', 0.6), (tr("new"), '"new" > 0', 1.8))
        for (upper, legend), colour in zip(LOADING_CLASSES, colours)
    ]
    vector_styles.rules([*entries, (tr("candidate, not built"), vector_styles.ELSE, vector_styles.GREY, 0.15)])(layer)
    if layer.isSpatial():
        vector_styles.add_labels(layer, 'if("new" > 0, \'+\' || "new", NULL)')
