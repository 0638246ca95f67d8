"""The places that `priceconnections` joins, and the pairs of them that it is given or chooses."""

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

MOST_PLACES = 1000
_END_COLUMNS = (("from_bus", "to_bus"), ("demand", "site"), ("from", "to"), ("from_node", "to_node"))


@dataclass(eq=False)
class Place:
    name: str
    xy: np.ndarray  # NaN if it has no point
    fault: str = ""  # why no line can end here


@dataclass(frozen=True, eq=False)
class Places:
    names: Names
    places: list[Place]  # one for each row of the table


@dataclass(eq=False)
class Connection:
    """What a table leaves open is NaN."""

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
    chosen = job.text(id_parameter).strip()
    points = read_points(job, name, inputs.dem, "PLACES_CRS", MOST_PLACES, [chosen] if chosen else usual_ids)
    table = points.table
    if not len(points.xy):
        raise InputError(tr("{0} has no points.").format(table.name))
    column = chosen or next(filter(table.has, usual_ids), None)
    if column is None:
        message = tr("{0} has none of the columns {1}. Name the field of its ids in {2}.")
        raise InputError(message.format(table.name, ", ".join(usual_ids), id_parameter))
    names = Names(table, column, match_case=True)
    places = [Place(each, np.full(2, np.nan), tr("'{0}' has no point.").format(each)) for each in names.names]
    for row, xy, given_xy in zip(points.row, points.xy, points.given_xy):
        if points.row.count(row) > 1:
            raise InputError(tr("{0} has several points. Give each place one.").format(table.where(row)))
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
    """`existing` and `max_new` stand in for empty cells. With None for `max_new`, nothing new may be built."""
    from ....core.planning.expansion.tables import MOST_CIRCUITS

    table = read_table(
        job, name, optional=[*(column for pair in _END_COLUMNS for column in pair), "reactance_pu", "capacity_mw"]
    )
    assert table is not None
    columns = next((pair for pair in _END_COLUMNS if all(map(table.has, pair))), None)
    if columns is None:
        message = tr("{0} needs the columns from_bus and to_bus, or demand and site. Its columns are: {1}.")
        raise InputError(message.format(table.name, ", ".join(heading[:40] for heading in table.header[:20])))
    if ends[0] is ends[1]:
        starts, finishes = ends[0].names.pairs(table, *columns)
    else:
        starts, finishes = (places.names.find(table, column) for places, column in zip(ends, columns))
    built = table.integers("existing", existing, 0, MOST_CIRCUITS)
    allowed = 0 * built if max_new is None else table.integers("max_new", max_new, 0, MOST_CIRCUITS)
    reactance_pu = table.numbers("reactance_pu", np.nan)
    capacity_mw = table.numbers("capacity_mw", np.nan, 0)
    connections = []
    for row in range(len(table)):
        path = path_of(table.geometries[row]) if table.geometries and table.crs.isValid() and built[row] else None
        connections.append(
            Connection(
                ends[0].places[starts[row]],
                ends[1].places[finishes[row]],
                int(allowed[row]),
                int(built[row]),
                reactance_pu[row],
                capacity_mw[row],
                None if path is None else transformed(path, table.crs, inputs.crs, job.context),
                table.attributes(row),
            )
        )
    return connections, table


def choose_connections(ends: tuple[Places, Places], nearest: int, max_new: int) -> list[Connection]:
    """Chosen among all places, so that a faulty one is reported, and among the sound ones, so that they stay joined."""
    from ....core.planning.expansion.neighbours import nearest_sites, neighbours

    pairs: dict[tuple[Place, Place], None] = {}
    for sound in (False, True):
        starts, finishes = (
            [place for place in each.places if np.isfinite(place.xy).all() and not (sound and place.fault)]
            for each in ends
        )
        start_xy, finish_xy = (np.reshape([place.xy for place in each], (-1, 2)) for each in (starts, finishes))
        found = neighbours(start_xy, nearest) if ends[0] is ends[1] else nearest_sites(start_xy, finish_xy, nearest)
        pairs.update(dict.fromkeys((starts[first], finishes[second]) for first, second in found))
    return [Connection(start, end, max_new) for start, end in pairs]
