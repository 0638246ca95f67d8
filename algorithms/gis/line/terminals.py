"""Reads the terminals that a line must join, and checks that a tower may stand on each."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.grid import FREE, NO_TOWER
from ....core.line.terrain.site import Site
from ....core.text import is_number, name_key
from ... import parameters as p
from ..compat import tr
from ..job import Job
from ..vector.points import Points, read_point, read_points, require_on_dem
from .site_inputs import TERMINAL_CLEARING, SiteInputs
from .terminal_obstacles import check_obstacles

START = "START"
END = "END"
TERMINALS = "TERMINALS"
ORDER_FIELD = "ORDER_FIELD"
TERMINALS_CRS = "TERMINALS_CRS"

MOST_TERMINALS = 200
# Sort keys: the start comes first, then the waypoints, then the end.
_ROLES = {"start": 0, "end": 2}
_WAYPOINT = 1
# Free ground is looked for within each of these distances in turn.
_SEARCH_RADII_CELLS = (16, 128, 1024)


class Terminals(NamedTuple):
    """The start, the waypoints and the end of a line, in order."""

    xy: np.ndarray  # (n, 2), in the grid's metres
    names: list[str]  # for messages


def terminal_parameters() -> list[p.Parameter]:
    written = tr("Pick it on the map, or type x,y [CRS]. If you give no CRS, the CRS of the elevation model is used.")
    return [
        p.point(START, tr("Start"), tr("Where the line begins.") + " " + written, optional=True),
        p.point(END, tr("End"), tr("Where the line ends.") + " " + written, optional=True),
        p.source(
            TERMINALS,
            tr("Terminals"),
            tr(
                "Use this instead of Start and End. The first point is the start, the last is the "
                "end, and any others are waypoints. You can also give a table with the columns x "
                "and y, or lon and lat."
            ),
            p.POINTS,
            optional=True,
        ),
        p.field(
            ORDER_FIELD,
            tr("Order of the terminals"),
            tr(
                "A field to sort the terminals by. If not set, the field 'order' is used. If there "
                "is no such field, the order of the features is used."
            ),
            TERMINALS,
            optional=True,
            advanced=True,
        ),
        p.crs(
            TERMINALS_CRS,
            tr("CRS of a table of terminals"),
            tr("For terminals that have no CRS of their own, such as x and y in a CSV file."),
            advanced=True,
        ),
    ]


def read_terminals(job: Job, inputs: SiteInputs) -> Terminals:
    """Read at least two terminals, all on the DEM and far enough apart for a span."""
    if job.given(TERMINALS) and (job.given(START) or job.given(END)):
        raise InputError(tr("Give either START and END, or TERMINALS, but not both."))
    if job.given(TERMINALS):
        terminals = _from_layer(job, inputs)
    elif job.given(START) and job.given(END):
        xy = np.array([read_point(job, name, inputs.dem) for name in (START, END)])
        terminals = Terminals(xy, [job.label(START), job.label(END)])
    else:
        missing = [name for name in (START, END) if not job.given(name)]
        message = tr("Give {0}, or else a layer of TERMINALS.")
        raise InputError(message.format(tr(" and ").join(missing)))
    _require_apart(terminals, inputs.design.min_span_m)
    return terminals


def _require_apart(terminals: Terminals, min_span_m: float) -> None:
    last = len(terminals.xy) - 1
    neighbours = [(index, index + 1) for index in range(last)]
    for first, second in [(0, last), *neighbours]:
        apart_m = float(np.hypot(*(terminals.xy[first] - terminals.xy[second])))
        names = terminals.names[first], terminals.names[second]
        if apart_m < 0.01:
            message = tr("{0} and {1} are the same point. A line needs two different ends.")
            raise InputError(message.format(*names))
        if apart_m < min_span_m and second == first + 1:
            message = tr("{0} and {1} are {2:.0f} m apart, less than the design's shortest span of {3:g} m.")
            raise InputError(message.format(*names, apart_m, min_span_m))


def require_free(terminals: Terminals, inputs: SiteInputs, site: Site) -> None:
    """Refuse the first terminal on which no tower may stand. `site` must be the exact site."""
    from ....core.line.terrain.crossings import broken_setbacks

    too_near = broken_setbacks(site, inputs.design, terminals.xy)
    for index, (xy, name) in enumerate(zip(terminals.xy, terminals.names)):
        if site.zones[site.grid.cell(xy)] != FREE:
            raise InputError(_forbidden_message(name, xy, inputs, site))
        for terminal, kind, _, setback_m in too_near:
            if terminal == index:
                message = tr(
                    "{0} is within {1:g} m of a feature of CROSS_{2}, where the design allows no "
                    "tower. Move it, or filter that feature out. {3} removes only forbidden zones."
                )
                raise InputError(message.format(name, setback_m, kind.upper(), TERMINAL_CLEARING))
        if inputs.cells.obstacles is not None:
            is_end = index in (0, len(terminals.xy) - 1)
            check_obstacles(name, xy, is_end, site, inputs.design, inputs.cells.obstacles)


def _forbidden_message(name: str, xy: np.ndarray, inputs: SiteInputs, site: Site) -> str:
    """Say why no tower may stand at this point, and what the user can do."""
    edge_m, centre_m = _free_ground_m(site, xy)
    if np.isfinite(edge_m):
        nearest = tr("The nearest free ground is {0:.0f} m away.").format(np.ceil(edge_m))
        enough = tr(" to {0:.0f} m or more").format(10 * np.ceil(centre_m / 10))
    else:
        searched_m = _SEARCH_RADII_CELLS[-1] * site.grid.cell_m
        nearest = tr("There is no free ground within {0:.0f} m.").format(searched_m)
        enough = ""
    lacking = inputs.cells.lacking(xy)
    if lacking is not None:
        is_dem = lacking is inputs.dem
        advice = tr("fill the void with FILL_VOIDS") if is_dem else tr("fill that raster's nodata")
        message = tr("{0} lies on nodata of {1}. {2} Move it, or {3}. {4} removes only forbidden zones.")
        return message.format(name, lacking.label, nearest, advice, TERMINAL_CLEARING)
    is_no_tower = site.zones[site.grid.cell(xy)] == NO_TOWER
    rule = tr("no tower may stand") if is_no_tower else tr("no line may pass")
    message = tr("{0} lies in a forbidden zone, where {1}. {2} Move it, or set {3}{4} to remove the zones around it.")
    return message.format(name, rule, nearest, TERMINAL_CLEARING, enough)


def _free_ground_m(site: Site, xy: np.ndarray) -> tuple[float, float]:
    """The distance to the edge of the nearest free cell, and to its centre."""
    grid = site.grid
    row, column = map(int, grid.cell(xy))
    for radius in _SEARCH_RADII_CELLS:
        rows, columns = np.mgrid[
            max(row - radius, 0) : min(row + radius + 1, grid.rows),
            max(column - radius, 0) : min(column + radius + 1, grid.columns),
        ]
        free = site.zones[rows, columns] == FREE
        offset_m = np.abs(grid.centre(rows[free], columns[free]) - xy)
        edge_m = np.hypot(*np.maximum(offset_m - grid.cell_m / 2, 0).T)
        if edge_m.min(initial=np.inf) <= radius * grid.cell_m:
            return float(edge_m.min()), float(np.hypot(*offset_m[edge_m.argmin()]))
    return np.inf, np.inf


def _from_layer(job: Job, inputs: SiteInputs) -> Terminals:
    field = job.text(ORDER_FIELD).strip()
    points = read_points(job, TERMINALS, inputs.dem, TERMINALS_CRS, MOST_TERMINALS, [field or "order"])
    if len(points.xy) < 2:
        message = tr("{0} needs at least two points, a start and an end. It has {1}.")
        raise InputError(message.format(points.table.name, len(points.xy)))
    field = field or ("order" if points.table.has("order") else "")
    order = _order(points, field) if field else np.arange(len(points.xy))
    waypoints = [tr("Waypoint {0}").format(number) for number in range(1, len(order) - 1)]
    names = []
    for role, index in zip([tr("The start"), *waypoints, tr("The end")], order):
        name = f"{role} ({points.table.where(points.row[index])})"
        require_on_dem(job, inputs.dem, name, points.given_xy[index], points.crs)
        names.append(name)
    how = tr("in the order of the field '{0}'").format(field) if field else tr("in the layer's order")
    job.progress.info(tr("{0} terminals, {1}.").format(len(order), how))
    if not field:
        _check_roles(job, points)
    return Terminals(points.xy[order], names)


def _check_roles(job: Job, points: Points) -> None:
    """Warn of a waypoint that is called 'start' or 'end', as in the rows start, end, via."""
    for row in dict.fromkeys(points.row[1:-1]):
        for column, cell in zip(points.table.header, points.table.rows[row]):
            if isinstance(cell, str) and name_key(cell) in _ROLES:
                message = tr(
                    "{0} is a waypoint in the layer's order, but its {1} is '{2}'. Change the "
                    "order of the rows, or set {3}."
                )
                job.progress.warn(message.format(points.table.where(row), column, cell, ORDER_FIELD))


def _order(points: Points, field: str) -> np.ndarray:
    """Sort the points by number, or else as text with T2 before T10.

    The words 'start' and 'end' always come first and last.
    """
    table = points.table
    texts = table.ids(field)
    words = [_padded_numbers(name_key(text)) for text in texts]
    keys: list[tuple[int, Any]] = [(_ROLES.get(word, _WAYPOINT), word) for word in words]
    if any(map(is_number, texts)):
        waypoints = [row for row, word in enumerate(words) if word not in _ROLES]
        for row, number in zip(waypoints, table.subset(waypoints).numbers(field).tolist()):
            keys[row] = _WAYPOINT, number
    for row, key in enumerate(keys):
        if key in keys[:row]:
            message = tr("{0}: {1} is '{2}', as in an earlier row. Give each terminal its own place in the order.")
            raise InputError(message.format(table.where(row), field, texts[row]))
    return np.array(sorted(range(len(points.xy)), key=lambda index: keys[points.row[index]]))


def _padded_numbers(text: str) -> str:
    """Give every number in the text the same width, so that text order is also numeric order."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), text)
