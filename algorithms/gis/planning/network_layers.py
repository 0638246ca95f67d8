"""Writes an expansion plan as layers, using the geometry of its input tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsFields, QgsGeometry, QgsLineString

from ..compat import Geometry, Wkb, extend_fields, tr
from ..grids import Crs, transformed
from ..job import Job
from ..output.result_layers import Style
from ..styles import vector_styles
from ..vector.geometries import as_drawn, straightened
from ..vector.tables import LayerTable

if TYPE_CHECKING:
    from ....core.planning.expansion.plan import Plan

# The type and the values of each column, by name.
Columns = Mapping[str, tuple[type, Any]]


@dataclass(frozen=True, eq=False)
class Places:
    """The geometry of the buses and corridors, in one CRS."""

    crs: Crs
    bus_xy: np.ndarray  # NaN for a bus with no point
    paths: list[np.ndarray | None]  # None for a corridor with no line

    def with_equal_scales(self) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """The buses and paths, with x scaled so that a map in degrees has its true shape."""
        known = np.vstack([self.bus_xy, *(path for path in self.paths if path is not None)])
        known = known[np.isfinite(known[:, 1])]
        scale = [1.0, 1.0]
        if len(known) and self.crs.isGeographic():
            scale[0] = math.cos(math.radians(known[:, 1].mean()))
        return self.bus_xy * scale, [None if path is None else path * scale for path in self.paths]


def locate(job: Job, plan: Plan, buses: LayerTable | None, corridors: LayerTable | None) -> Places:
    """Take the geometry from the input tables, in the corridors' CRS if they have lines."""
    bus_xy = np.full((len(plan.network.buses), 2), np.nan)
    paths: list[np.ndarray | None] = [None] * len(plan.new)
    crs = Crs()
    if corridors is not None and corridors.geometries and corridors.is_line_layer:
        crs = corridors.crs
        paths = [path_of(geometry) for geometry in corridors.geometries]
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
    """The vertices (n, 2) of all the parts of a line, or None if the geometry is not a line."""
    if geometry.type() != Geometry.LineGeometry:
        return None
    parts = as_drawn(straightened(geometry)).lines
    return np.vstack(parts) if parts else None


def line_through(xy: np.ndarray) -> QgsGeometry | None:
    """A line through the points (n, 2), or None if any of them is unknown."""
    return QgsGeometry(QgsLineString(*xy.T.tolist())) if np.isfinite(xy).all() else None


def write_plan(job: Job, name: str, plan: Plan, corridors: LayerTable | None, places: Places, more: Columns) -> None:
    """Write the corridors with their new circuits and flows, and then the columns in `more`.

    A corridor keeps its geometry. If only the buses have geometry, it becomes a straight line.
    """
    network = plan.network
    columns: dict[str, tuple[type, Any]] = {}
    if corridors is None:
        columns = {
            "from_bus": (str, [network.buses[bus] for bus in network.start]),
            "to_bus": (str, [network.buses[bus] for bus in network.end]),
            "existing": (int, network.existing),
            "reactance_pu": (float, network.reactance_pu),
            "capacity_mw": (float, network.capacity_mw),
            "cost": (float, network.cost),
            "max_new": (int, network.max_new),
        }
    columns.update(
        new=(int, plan.new),
        flow_mw=(float, plan.flow_mw),
        loading=(float, plan.loading),
        new_cost=(float, plan.new * network.cost),
        **more,
    )
    shapes: Sequence[QgsGeometry | None] = [None] * len(plan.new)
    wkb_type = Wkb.NoGeometry
    crs = places.crs
    if corridors is not None and corridors.geometries:
        shapes = corridors.geometries
        wkb_type = corridors.wkb_type
        crs = corridors.crs
    elif np.isfinite(places.bus_xy).any():
        ends = zip(network.start, network.end)
        shapes = [line_through(places.bus_xy[[start, end]]) for start, end in ends]
        wkb_type = Wkb.LineString
    _write(job, name, corridors, columns, shapes, wkb_type, crs, _plan_style)


def write_dispatch(job: Job, name: str, plan: Plan, buses: LayerTable | None) -> None:
    """Write the buses with their generation and load shed."""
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
        copied = [given[index] for index in kept]
        new = [values[row] for _, values in columns.values()]
        rows.append((shape, copied + new))
    job.outputs.features(name, fields, wkb_type, crs, rows, style)


def _plan_style(layer: Any) -> None:
    """The width shows whether a corridor has new circuits, and the colour shows its loading."""
    from ....core.planning.expansion.plan import LOADING_CLASSES

    kinds = (tr("existing"), '"new" = 0', 0.6), (tr("new"), '"new" > 0', 1.8)
    entries = [
        (f"{kind}, {legend}", f'{test} AND "loading" <= {min(upper, 1e300)}', colour, width_mm)
        for kind, test, width_mm in kinds
        for (upper, legend), colour in zip(LOADING_CLASSES, vector_styles.LOADING_COLOURS)
    ]
    entries.append((tr("candidate, not built"), vector_styles.ELSE, vector_styles.GREY, 0.15))
    vector_styles.rules(entries)(layer)
    if layer.isSpatial():
        vector_styles.add_labels(layer, 'if("new" > 0, \'+\' || "new", NULL)')
