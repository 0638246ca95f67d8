"""Reads the features near the grid from any vector layer, as plain shapes in the grid's metres."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsRectangle,
)

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.shapes import Shapes
from ....core.text import tidy
from ..compat import Wkb, plain, tr
from ..grids import Crs, lattice, misses_message, transformed
from ..job import Job
from .geometries import repaired, straightened
from .vector_input import VectorInput, projected, vector_inputs

MAX_VERTICES = 50_000_000
# A layer within this distance of the DEM is in the right index, even if it has nothing in the area.
NEARBY_M = 10_000
# Further away than this, a projection made for the DEM may fold a shape over itself.
_FAR_M = 1_000_000
_EDGE_POINTS = 65  # along each edge of a window
# The search for the nearest features starts with this margin around the window.
_FIRST_MARGIN_M = 2000.0


def read_shapes(job: Job, name: str, crs: Crs, grid: Grid) -> Shapes | None:
    """Read the features that may lie on the grid, from all the parameter's layers. Returns None if none is given."""
    layers = vector_inputs(job, name)
    if not layers:
        return None
    return merged([shapes for layer in layers for shapes, _ in each_feature(job, layer, crs, grid)])


def read_classes(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float, window: Grid, field: str | None
) -> dict[str, Shapes]:
    """Read the features that may lie within `margin_m` of the window, divided by their value of `field`.

    The class of a feature with no value, or of all features if there is no field, is the empty text.
    """
    features: dict[str, list[Shapes]] = {}
    for shapes, value in _features_near(job, layer, crs, window, margin_m, field):
        features.setdefault(tidy(value), []).append(shapes)
    if not features and not any(_features_near(job, layer, crs, grid, margin_m)):
        _explain_no_features(job, layer, crs, grid, margin_m)
    classes = {name: merged(many) for name, many in features.items()}
    lines = merged(list(classes.values())).lines
    _warn_of_outlines(job, layer, sum(map(_is_closed, lines)), len(lines))
    return classes


def read_nearest_shapes(job: Job, name: str, crs: Crs, grid: Grid, window: Grid) -> Shapes:
    """Read enough features to include the nearest one to every point of the window.

    That feature may lie far outside the window, so the margin grows until it is large enough.
    """
    layers = vector_inputs(job, name)
    margin_m = _FIRST_MARGIN_M
    found = [_shapes_near(job, layer, crs, window, margin_m) for layer in layers]
    useful = [bool(shapes) or _check_placed(job, layer, crs, grid, margin_m=0) for layer, shapes in zip(layers, found)]
    layers = list(compress(layers, useful))
    found = list(compress(found, useful))
    while margin_m < _FAR_M:
        unread = [
            index
            for index, layer in enumerate(layers)
            if not (found[index] and _is_all_within(job, layer, crs, window, margin_m))
        ]
        if not unread:
            break
        # A feature outside the window can be the nearest to a point inside it only if it is also
        # the nearest to a point on its edge.
        needed_m = _max_edge_distance_m(found, window) if any(found) else 4 * margin_m
        if needed_m <= margin_m:
            break
        margin_m = needed_m
        for index in unread:
            found[index] = _shapes_near(job, layers[index], crs, window, margin_m)
    return merged(found)


def _shapes_near(job: Job, layer: VectorInput, crs: Crs, window: Grid, margin_m: float) -> Shapes:
    lines = []
    polygons = []
    for shapes, _ in _features_near(job, layer, crs, window, margin_m):
        lines += shapes.lines
        polygons += shapes.polygons
    return Shapes(lines, polygons)


def _max_edge_distance_m(found: Sequence[Shapes], window: Grid) -> float:
    """An upper bound on the distance from any point of the window's edge to the shapes."""
    from scipy.spatial import cKDTree

    edge = lattice(window.bounds, _EDGE_POINTS).reshape(_EDGE_POINTS, _EDGE_POINTS, 2)
    edge = np.vstack([edge[0], edge[-1], edge[:, 0], edge[:, -1]])
    shapes = merged(found)
    vertices = np.vstack([*shapes.lines, *(rings[0] for rings in shapes.polygons)])
    # Leaving out vertices can only make the bound larger.
    tree = cKDTree(vertices[:: len(vertices) // 100_000 + 1], balanced_tree=False)
    distances_m, _ = tree.query(edge)
    spacing_m = max(window.shape) * window.cell_m / (_EDGE_POINTS - 1)
    return float(distances_m.max()) + spacing_m / 2


def _is_all_within(job: Job, layer: VectorInput, crs: Crs, window: Grid, margin_m: float) -> bool:
    near = _rectangle(job, layer, crs, window, margin_m)
    return near is None or near.contains(layer.source.sourceExtent())


def merged(many: Sequence[Shapes]) -> Shapes:
    """All the shapes as one."""
    lines = [line for shapes in many for line in shapes.lines]
    polygons = [rings for shapes in many for rings in shapes.polygons]
    return Shapes(lines, polygons)


def each_feature(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float = 0.0, field: str | None = None
) -> Iterator[tuple[Shapes, Any]]:
    """Yield the shapes and field value of each feature near the grid. If there is none, say why."""
    found = False
    rings = 0
    lines = 0
    for shapes, value in _features_near(job, layer, crs, grid, margin_m, field):
        found = True
        rings += sum(map(_is_closed, shapes.lines))
        lines += len(shapes.lines)
        yield shapes, value
    if not found:
        _explain_no_features(job, layer, crs, grid, margin_m)
    _warn_of_outlines(job, layer, rings, lines)


def _is_closed(line: np.ndarray) -> bool:
    return len(line) > 3 and bool(line[0, 0] == line[-1, 0] and line[0, 1] == line[-1, 1])


def _warn_of_outlines(job: Job, layer: VectorInput, rings: int, lines: int) -> None:
    """Warn if many of the lines are closed, because CAD draws an area as a closed line.

    A few closed lines among many open ones are more likely to be roundabouts.
    """
    if rings and 3 * rings >= lines:
        message = tr(
            "{0} has closed lines ({1:,}), and the areas inside them are ignored. If they are the "
            "outlines of areas, as in a CAD drawing, run 'Lines to polygons' first."
        )
        job.progress.warn(message.format(layer.label, rings))


def _features_near(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float, field: str | None = None
) -> Iterator[tuple[Shapes, Any]]:
    index = layer.field_index(field) if field else None
    if not layer.crs.isValid():
        return
    request = QgsFeatureRequest().setSubsetOfAttributes([] if index is None else [index])
    near = _rectangle(job, layer, crs, grid, margin_m)
    if near is not None:
        request.setFilterRect(near)
    transform = layer.transform_to(job, crs)
    far = _rectangle(job, layer, crs, grid, margin_m + _FAR_M) if transform else None
    vertices = 0
    for feature in layer.features(job, request):
        geometry = feature.geometry()
        if geometry.isEmpty():
            continue
        is_plain_line = geometry.wkbType() == Wkb.LineString
        if not is_plain_line:
            geometry = straightened(geometry)
        if far is not None and not far.contains(geometry.boundingBox()):
            # Clip it, and add vertices so that the new edges follow the projection.
            geometry = geometry.makeValid().intersection(QgsGeometry.fromRect(far))
            geometry = geometry.densifyByDistance(far.width() / 2000)
            is_plain_line = False
            if geometry.isEmpty():
                continue
        vertices += geometry.constGet().nCoordinates()
        if vertices > MAX_VERTICES:
            message = tr("{0} has more than {1:,} vertices in this area, which is the limit. Simplify or filter it.")
            raise InputError(message.format(layer.label, MAX_VERTICES))
        geometry = projected(geometry, transform, layer, feature)
        shapes = _plain_line(geometry) if is_plain_line else repaired(geometry)
        if shapes:
            yield shapes, None if index is None else plain(feature.attribute(index))


def _plain_line(geometry: QgsGeometry) -> Shapes:
    """A faster `repaired` for a 2D line string, which is the most common kind of feature."""
    if not geometry.length() < math.inf:
        return repaired(geometry)
    # In WKB, the coordinates follow the byte order (1 byte), the type (4) and the count (4).
    coordinates = np.frombuffer(geometry.asWkb().data(), float, offset=9)
    return Shapes([coordinates.reshape(-1, 2).copy()], [])


def _explain_no_features(job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float) -> None:
    """Refuse a layer that lies far from the grid, and warn of one that only has nothing here."""
    if _check_placed(job, layer, crs, grid, margin_m):
        message = tr("{0} has nothing in or near this area, so it has no effect.")
        job.progress.warn(message.format(layer.label))


def _check_placed(job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float) -> bool:
    """Return whether the layer has any geometry. Refuse it if all of that is far from the grid."""
    features = layer.features(job, QgsFeatureRequest().setNoAttributes())
    first = next((feature for feature in features if not feature.geometry().isEmpty()), None)
    if first is None:
        job.progress.warn(tr("{0} is empty, so it has no effect.").format(layer.label))
        return False
    extent = QgsRectangle(first.geometry().boundingBox())
    if not layer.source.sourceExtent().isNull():
        extent.combineExtentWith(layer.source.sourceExtent())
    nearby = _rectangle(job, layer, crs, grid, margin_m + NEARBY_M)
    if nearby is None or not nearby.intersects(extent):
        bounds = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
        dem_xy = transformed(lattice(grid.bounds, 3), crs, layer.crs, job.context)
        raise InputError(misses_message(layer.label, layer.crs, bounds, dem_xy))
    return True


def _rectangle(job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float) -> QgsRectangle | None:
    """The grid and a margin, in the layer's CRS. It is None if that CRS does not cover them."""
    west, south, east, north = grid.bounds
    # In another CRS the edges are curved, and may bulge between the points that are transformed.
    bulge_m = 0 if layer.crs == crs else 0.005 * max(east - west, north - south, margin_m)
    margin_m += grid.cell_m + bulge_m
    bounds = west - margin_m, south - margin_m, east + margin_m, north + margin_m
    xy = transformed(lattice(bounds, 9), crs, layer.crs, job.context)
    if np.isnan(xy).any():
        return None
    if layer.crs.isGeographic() and np.ptp(xy[:, 0]) > 180:  # over the date line, or a pole
        return QgsRectangle(-360, -90, 360, 90)
    return QgsRectangle(*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())
