"""Reads the places that `priceconnections` joins, and reads or chooses the pairs to route."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.line.terrain.site import Site
from ....core.planning.rows import Names
from ..compat import tr
from ..grids import transformed
from ..job import Job
from ..line.site_inputs import SiteInputs
from ..line.terminals import Terminals, require_free
from ..vector.points import read_points, require_on_dem
from ..vector.tables import LayerTable, read_table
from .network_layers import path_of

MAX_PLACES = 1000
_END_COLUMNS = (
    ("from_bus", "to_bus"),
    ("demand", "site"),
    ("from", "to"),
    ("from_node", "to_node"),
)


@dataclass(eq=False)
class Place:
    """A substation, demand or plant site at which a line may end."""

    name: str
    xy: np.ndarray  # NaN if it has no point
    fault: str = ""  # why no line can end here


@dataclass(frozen=True, eq=False)
class Places:
    """The places of one table, with an index of their names."""

    names: Names
    places: list[Place]  # one for each row of the table


@dataclass(eq=False)
class Connection:
    """A pair of places and its circuits. A value that the table does not give is NaN."""

    start: Place
    end: Place
    max_new: int
    existing: int = 0
    reactance_pu: float = math.nan
    capacity_mw: float = math.nan
    path: np.ndarray | None = None  # of the existing circuits
    attributes: Sequence[Any] = field(default_factory=list)

    @property
    def straight(self) -> np.ndarray:
        return np.array([self.start.xy, self.end.xy])

    @property
    def needs_route(self) -> bool:
        return bool(self.max_new or not self.existing)


def read_places(job: Job, name: str, id_parameter: str, usual_ids: Sequence[str], inputs: SiteInputs) -> Places:
    """Read one place for each row. Its id is in the chosen field, or the first of `usual_ids`."""
    chosen = job.text(id_parameter).strip()
    id_columns = [chosen] if chosen else usual_ids
    points = read_points(job, name, inputs.dem, "PLACES_CRS", MAX_PLACES, id_columns)
    table = points.table
    if not len(points.xy):
        raise InputError(tr("{0} has no points.").format(table.name))
    column = chosen or next(filter(table.has, usual_ids), None)
    if column is None:
        message = tr("{0} has none of the columns {1}. Name the field of its ids in {2}.")
        raise InputError(message.format(table.name, ", ".join(usual_ids), id_parameter))
    names = Names(table, column, match_case=True)
    no_point = tr("'{0}' has no point.")
    places = [Place(each, np.full(2, np.nan), no_point.format(each)) for each in names.names]
    for row, xy, given_xy in zip(points.row, points.xy, points.given_xy):
        if points.row.count(row) > 1:
            message = tr("{0} has several points. Give each place one.")
            raise InputError(message.format(table.where(row)))
        places[row].xy = xy
        places[row].fault = ""
        try:
            require_on_dem(job, inputs.dem, f"'{places[row].name}'", given_xy, points.crs)
        except InputError as error:
            places[row].fault = str(error)
    return Places(names, places)


def find_faults(places: Sequence[Place], inputs: SiteInputs, site: Site) -> None:
    """Mark each place on which no tower may stand."""
    for place in places:
        try:
            require_free(Terminals(place.xy[None], [f"'{place.name}'"]), inputs, site)
        except InputError as error:
            place.fault = str(error)


def read_connections(
    job: Job, name: str, ends: tuple[Places, Places], inputs: SiteInputs, existing: int, max_new: int | None
) -> tuple[list[Connection], LayerTable]:
    """Read a table of pairs, and return it too.

    `existing` and `max_new` are the values for empty cells. If `max_new` is None, no pair may get
    new circuits.
    """
    from ....core.planning.expansion.tables import MOST_CIRCUITS

    end_columns = [column for pair in _END_COLUMNS for column in pair]
    table = read_table(job, name, optional=[*end_columns, "reactance_pu", "capacity_mw"])
    assert table is not None
    columns = next((pair for pair in _END_COLUMNS if all(map(table.has, pair))), None)
    if columns is None:
        message = tr("{0} needs the columns from_bus and to_bus, or demand and site. Its columns are: {1}.")
        headings = ", ".join(heading[:40] for heading in table.header[:20])
        raise InputError(message.format(table.name, headings))
    if ends[0] is ends[1]:
        starts, finishes = ends[0].names.pairs(table, *columns)
    else:
        starts = ends[0].names.find(table, columns[0])
        finishes = ends[1].names.find(table, columns[1])
    built = table.integers("existing", existing, 0, MOST_CIRCUITS)
    allowed = np.zeros_like(built)
    if max_new is not None:
        allowed = table.integers("max_new", max_new, 0, MOST_CIRCUITS)
    reactance_pu = table.numbers("reactance_pu", np.nan)
    capacity_mw = table.numbers("capacity_mw", np.nan, 0)
    connections = []
    for row in range(len(table)):
        path = None
        if table.geometries and table.crs.isValid() and built[row]:
            path = path_of(table.geometries[row])
        if path is not None:
            path = transformed(path, table.crs, inputs.crs, job.context)
        connection = Connection(
            start=ends[0].places[starts[row]],
            end=ends[1].places[finishes[row]],
            max_new=int(allowed[row]),
            existing=int(built[row]),
            reactance_pu=reactance_pu[row],
            capacity_mw=capacity_mw[row],
            path=path,
            attributes=table.attributes(row),
        )
        connections.append(connection)
    return connections, table


def choose_connections(ends: tuple[Places, Places], nearest: int, max_new: int) -> list[Connection]:
    """Pair neighbouring places, or pair each place with its nearest sites.

    This is done twice. The pairs among all places make sure that a place with a fault is reported.
    The pairs among the usable places make sure that those stay connected without it.
    """
    from ....core.planning.expansion.neighbours import nearest_sites, neighbours

    is_one_set = ends[0] is ends[1]
    pairs: dict[tuple[Place, Place], None] = {}
    for skip_faults in (False, True):
        starts, start_xy = _located(ends[0], skip_faults)
        finishes, finish_xy = _located(ends[1], skip_faults)
        found = neighbours(start_xy, nearest) if is_one_set else nearest_sites(start_xy, finish_xy, nearest)
        pairs.update(dict.fromkeys((starts[first], finishes[second]) for first, second in found))
    return [Connection(start, end, max_new) for start, end in pairs]


def _located(places: Places, skip_faults: bool) -> tuple[list[Place], np.ndarray]:
    """The places that have a point, and their points (n, 2)."""
    found = [place for place in places.places if np.isfinite(place.xy).all()]
    if skip_faults:
        found = [place for place in found if not place.fault]
    return found, np.reshape([place.xy for place in found], (-1, 2))
