"""Writes the outputs of `priceconnections`: the priced lines, and the pairs with no route."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Union

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFields

from ....core.errors import InputError
from ....core.line.layout import Layout
from ....core.line.objectives import COST, OBJECTIVES
from ....core.shapes import chainages_m
from ..compat import Wkb, extend_fields, make_fields, tr
from ..job import Job
from ..styles import vector_styles
from .connections import Connection
from .network_layers import line_through

OUTPUT = "OUTPUT"
UNROUTED = "UNROUTED"

_FIELDS = {
    "from_bus": str,
    "to_bus": str,
    "existing": int,
    "reactance_pu": float,
    "capacity_mw": float,
    "cost": float,
    "max_new": int,
    "demand": str,
    "site": str,
    "distance": float,
    "length_km": float,
    "straight_km": float,
    **{objective.name: float for objective in OBJECTIVES if objective is not COST},
    "route_id": int,
    "towers": int,
    "bends": int,
    "problems": str,
}
# The line that was found, or the reason why there is none, or None if no route was needed.
Outcome = Union[Layout, str, None]


class Circuit(NamedTuple):
    """The values of one circuit, used wherever the user's table gives none."""

    reactance_pu_per_km: float
    capacity_mw: float
    bay_cost: float  # of the substation bays at both ends


def write_priced(
    job: Job,
    outcomes: Sequence[tuple[Connection, Outcome]],
    existing: Sequence[Connection],
    pair_fields: QgsFields,
    circuit: Circuit,
    crs: QgsCoordinateReferenceSystem,
    for_siting: bool,
) -> None:
    """Write each pair that has a route or existing circuits, and then the rows of EXISTING.

    `pair_fields` are the fields of the user's table of pairs, whose values are copied.
    """
    fields, kept = extend_fields(pair_fields, _FIELDS)
    rows: list[Any] = []

    def add(path: np.ndarray, copied: list[Any], values: dict[str, Any]) -> None:
        values["route_id"] = len(rows) + 1
        rows.append((line_through(path), copied + [values.get(name) for name in _FIELDS]))

    for connection, outcome in outcomes:
        if isinstance(outcome, Layout) or connection.existing:
            path = _path(connection, outcome)
            copied = [connection.attributes[index] for index in kept]
            add(path, copied, _values(connection, outcome, path, circuit))
    for connection in existing:
        path = _path(connection, None)
        values = _values(connection, None, path, circuit)
        if for_siting:
            # It joins two places, so plant siting must not read it as a link to a site.
            values.update(demand=None, site=None)
        add(path, [None] * len(kept), values)

    # Existing circuits are drawn on top, because a candidate may run along one.
    existing_rule = tr("existing"), 'coalesce("towers", 0) = 0', vector_styles.BLACK, 0.3
    candidate_rule = tr("candidate"), vector_styles.ELSE, vector_styles.ORANGE, 0.9
    style = vector_styles.rules((existing_rule, candidate_rule))
    job.outputs.features(OUTPUT, fields, Wkb.LineString, crs, rows, style)


def write_unrouted(
    job: Job,
    failed: Sequence[tuple[Connection, str]],
    crs: QgsCoordinateReferenceSystem,
) -> None:
    """Write a straight line for each pair with no route, with the reason."""
    fields = make_fields({"from_bus": str, "to_bus": str, "problems": str})
    rows = [
        (line_through(connection.straight), [connection.start.name, connection.end.name, reason])
        for connection, reason in failed
    ]
    style = vector_styles.single(vector_styles.RED, 0.5)
    job.outputs.features(UNROUTED, fields, Wkb.LineString, crs, rows, style)


def _path(connection: Connection, outcome: Outcome) -> np.ndarray:
    """The vertices of the new route, or else of the existing line, or else of a straight line."""
    if not isinstance(outcome, Layout):
        return connection.straight if connection.path is None else connection.path
    # A pair that is listed in both directions is routed only once.
    path = outcome.vertices
    start = connection.start.xy
    return path if math.dist(path[0], start) <= math.dist(path[-1], start) else path[::-1]


def _values(
    connection: Connection,
    outcome: Outcome,
    path: np.ndarray,
    circuit: Circuit,
) -> dict[str, Any]:
    start = connection.start.name
    end = connection.end.name
    length_m = float(chainages_m(path)[-1])
    reactance_pu = connection.reactance_pu
    if math.isnan(reactance_pu):
        reactance_pu = circuit.reactance_pu_per_km * length_m / 1000
    if not abs(reactance_pu) > 0:
        message = tr(
            "The circuit from '{0}' to '{1}' has no length, so its reactance cannot be calculated. Give reactance_pu."
        )
        raise InputError(message.format(start, end))
    capacity_mw = connection.capacity_mw
    if math.isnan(capacity_mw):
        capacity_mw = circuit.capacity_mw
    values: dict[str, Any] = {
        "from_bus": start,
        "to_bus": end,
        "demand": start,
        "site": end,
        "existing": connection.existing,
        "max_new": 0,
        "reactance_pu": reactance_pu,
        "capacity_mw": capacity_mw,
        "distance": length_m,
        "length_km": length_m / 1000,
        "straight_km": math.dist(*connection.straight) / 1000,
        "problems": "no route for new circuits" if isinstance(outcome, str) else "",
    }
    if isinstance(outcome, Layout):
        values.update(
            outcome.objectives,
            max_new=connection.max_new,
            cost=outcome.cost + circuit.bay_cost,
            towers=len(outcome.xy),
            bends=outcome.bends,
        )
    return values
