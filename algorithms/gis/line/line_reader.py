"""Reads the user's lines, each as one sequence of distinct vertices in the grid's metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsFeature, QgsFeatureRequest, QgsFields

from ....core.errors import InputError
from ....core.line.polyline import IN_LINE_M, distinct_vertices
from ....core.line.terrain.site import Site
from ....core.line.tracing import join_pieces, simplify, traced_tolerance_m
from ....core.shapes import chainages_m
from ..compat import plain, tr
from ..grids import transformed
from ..job import Job
from ..vector.geometries import as_drawn, straightened
from ..vector.points import require_on_dem
from ..vector.tables import in_drawing_order
from ..vector.vector_input import VectorInput, projected, vector_inputs
from .site_inputs import SiteInputs

MAX_LINES = 10_000
MAX_LINE_VERTICES = 2_000_000
# Two features that meet with a sharper turn are two lines from one terminal, and are not joined.
_SHARPEST_JOINT_DEG = 100


@dataclass(frozen=True, eq=False)
class GivenLine:
    """A line that the user gave, with the values of its feature."""

    xy: np.ndarray
    name: str  # for messages
    route_id: int | str | None  # the feature's own, if it has one
    attributes: Sequence[Any]  # of its first piece


def read_lines(job: Job, name: str, inputs: SiteInputs, join: bool = True) -> tuple[list[GivenLine], QgsFields]:
    """Read the lines, which may be none, and the fields of their attributes.

    With `join`, features that meet end to end become one line.
    """
    layers = vector_inputs(job, name)
    if not layers:
        return [], QgsFields()
    layer = layers[0]
    fields = layer.source.fields()
    lines = _each_feature(job, layer, inputs)
    # Routes that Towerline priced are complete lines, even where one starts at another's end.
    is_priced = all(fields.lookupField(field) >= 0 for field in ("cost", "length_km", "towers"))
    if join and (not is_priced or fields.lookupField("route_id") >= 0):
        lines = _joined(job, layer, lines)
    if len(lines) > MAX_LINES:
        message = tr("{0} has {1:,} lines, and the limit is {2:,}. Filter it, or select some.")
        raise InputError(message.format(layer.label, len(lines), MAX_LINES))
    return lines, fields


def simplified(
    job: Job, lines: Sequence[GivenLine], site: Site, inputs: SiteInputs, tolerance_m: float | None
) -> list[GivenLine]:
    """Remove vertices from each line, moving it by at most `tolerance_m`.

    A line looks traced if many of its legs are shorter than any span. With a tolerance of 0, such
    a line only gets a warning. With None, only such lines are simplified, as far as they need.
    """
    results = []
    for line in lines:
        job.progress.check()
        needed_m = 0.0 if tolerance_m else traced_tolerance_m(line.xy, inputs.design.min_span_m)
        if needed_m and tolerance_m == 0:
            message = tr(
                "{0} looks traced, or follows the cells of a raster in small steps: many of its "
                "straight segments are shorter than any span. A tower stands at every turn. Set "
                "SIMPLIFY to about {1:.0f} m to straighten it."
            )
            job.progress.warn(message.format(line.name, needed_m))
        elif chosen_m := tolerance_m or needed_m:
            xy = simplify(line.xy, chosen_m, site, inputs.design, job.progress)
            message = tr("{0} is simplified from {1:,} vertices to {2:,}, within {3:g} m.")
            job.progress.info(message.format(line.name, len(line.xy), len(xy), chosen_m))
            line = replace(line, xy=xy)
        results.append(line)
    return results


def starting_near(line: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The line, reversed if its last vertex is nearer to `start` than its first."""
    is_reversed = np.hypot(*(line[-1] - start)) < np.hypot(*(line[0] - start))
    return line[::-1].copy() if is_reversed else line


def _each_feature(job: Job, layer: VectorInput, inputs: SiteInputs) -> list[GivenLine]:
    transform = layer.transform_to(job, inputs.crs)
    id_index = layer.source.fields().lookupField("route_id")
    lines = []
    skipped = []
    vertices = 0
    for feature in layer.features(job, QgsFeatureRequest()):
        name = tr("Feature {0} of {1}").format(feature.id(), layer.label)
        pieces = _pieces(feature, name, layer, transform)
        vertices += sum(map(len, pieces))
        if vertices > MAX_LINE_VERTICES:
            message = tr("{0} has more than {1:,} vertices, which is the limit. Filter it, or select some lines.")
            raise InputError(message.format(layer.label, MAX_LINE_VERTICES))
        if not pieces:
            skipped.append(str(feature.id()))
            continue
        xy = _one_line(pieces, name)
        outside = xy[~inputs.grid.holds(xy)]
        if len(outside):
            given_xy = transformed(outside[0], inputs.crs, layer.crs, job.context)
            subject = tr("{0} has a vertex that").format(name)
            require_on_dem(job, inputs.dem, subject, given_xy, layer.crs)
        route_id = _route_id(feature.attribute(id_index)) if id_index >= 0 else None
        lines.append((feature.id(), GivenLine(xy, name, route_id, feature.attributes())))
    if skipped:
        message = tr("{0} has {1} features with no geometry or no length, which are left out: {2}.")
        job.progress.warn(message.format(layer.label, len(skipped), ", ".join(skipped[:10])))
    return [line for _, line in sorted(lines, key=lambda pair: in_drawing_order(pair[0]))]


def _pieces(
    feature: QgsFeature, name: str, layer: VectorInput, transform: QgsCoordinateTransform | None
) -> list[np.ndarray]:
    if feature.geometry().isEmpty():
        return []
    shapes = as_drawn(projected(straightened(feature.geometry()), transform, layer, feature))
    if shapes.polygons:
        raise InputError(tr("{0} is a polygon. Give a layer of lines.").format(name))
    with_length = [path for path in shapes.lines if np.ptp(path, axis=0).max() > 2 * IN_LINE_M]
    return [path[distinct_vertices(path)] for path in with_length]


def _one_line(pieces: list[np.ndarray], name: str) -> np.ndarray:
    chains = join_pieces(pieces)
    if len(chains) > 1:
        ends = [chain.xy[[0, -1]] for chain in chains]
        gaps_m = np.linalg.norm(ends[0][:, None] - np.vstack(ends[1:]), axis=-1)
        x, y = ends[0][gaps_m.min(axis=1).argmin()]
        gap_m = gaps_m.min()
        cause = tr("a gap of {0:.0f} m").format(gap_m) if gap_m > 1 else tr("a branch")
        message = tr(
            "{0} is in {1} parts that do not make one line: there is {2} at {3:.0f}, {4:.0f}. Join "
            "them. If they are separate lines, run 'Multipart to singleparts' instead."
        )
        raise InputError(message.format(name, len(chains), cause, x, y))
    return chains[0].xy


def _route_id(value: Any) -> int | str | None:
    value = plain(value)
    if isinstance(value, (int, float)) and float(value).is_integer():
        return int(value)
    return None if value in (None, "") else str(value)


def _joined(job: Job, layer: VectorInput, lines: list[GivenLine]) -> list[GivenLine]:
    """Join the lines that meet end to end and have the same route_id."""
    groups: dict[int | str | None, list[int]] = {}
    for index, line in enumerate(lines):
        groups.setdefault(line.route_id, []).append(index)
    joined = {}
    for indices in groups.values():
        job.progress.check()
        for chain in join_pieces([lines[index].xy for index in indices], _SHARPEST_JOINT_DEG):
            first = indices[min(chain.pieces)]
            joined[first] = replace(lines[first], xy=chain.xy)
            if len(chain.pieces) > 1:
                message = tr("{0} and {1} more meet end to end, so they are taken as one line of {2:.2f} km.")
                length_km = chainages_m(chain.xy)[-1] / 1000
                job.progress.info(message.format(lines[first].name, len(chain.pieces) - 1, length_km))
    return [joined[index] for index in sorted(joined)]
