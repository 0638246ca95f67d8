"""Reads any vector layer as plain shapes in the grid's metres, through a spatial filter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....core.errors import InputError
from ....core.grid import Grid
from ....core.shapes import Shapes
from ....core.text import listed
from ..compat import Wkb, plain, tr
from ..grids import Crs, crs_name, lattice, misses_message, require_crs, transformed
from ..job import Job
from ..output.destinations import flattened, loaded_layer
from .coordinate_columns import point_layer
from .geometries import repaired, straightened
from .tables import is_text_file

MOST_VERTICES = 50_000_000
# A layer this near the DEM is in the right place, and merely has nothing in the area.
NEARBY_M = 10_000
# Further off than this, a projection made for the DEM may fold a shape over.
_FAR_M = 1_000_000
_CHECK_EVERY = 500
_CONTAINERS = (".gpkg", ".kml", ".kmz", ".gml", ".gpx", ".sqlite", ".gdb", ".zip", ".xlsx", ".xls", ".ods")
_RIM_POINTS = 65
_USUAL_REACH_M = 2000.0


@dataclass(frozen=True, eq=False)
class VectorInput:
    label: str
    source: Any
    crs: Crs
    layer: Any = None  # keeps alive a layer that the source does not own

    def features(self, job: Job, request: QgsFeatureRequest) -> Iterator[QgsFeature]:
        """Invalid ones too, whatever Processing's setting: a zone that is skipped would be built through."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for count, feature in enumerate(self.source.getFeatures(request, unchecked)):
            if count % _CHECK_EVERY == 0:
                job.progress.check()
            yield feature

    def field_index(self, name: str) -> int:
        index = int(self.source.fields().lookupField(name.strip()))
        if index < 0:
            message = tr("{0} has no field '{1}'. Its fields are: {2}.")
            raise InputError(message.format(self.label, name, ", ".join(self.source.fields().names())))
        return index


def vector_inputs(job: Job, name: str) -> list[VectorInput]:
    """The layers of a parameter that takes one or many. A table with no geometry gives points."""
    is_many = isinstance(job.algorithm.parameterDefinition(name), QgsProcessingParameterMultipleLayers)
    found = []
    for value in flattened(job.parameters.get(name)) if is_many else [job.parameters.get(name)]:
        one = job.with_value(name, value)
        if is_text_file(value) and one.algorithm.parameterAsSource(one.parameters, name, job.context) is None:
            found.append(_table_input(one, name, f"{job.label(name)} '{Path(str(value)).stem}'", 0))
        elif is_many:
            for layer in one.layers(name):
                if not isinstance(layer, QgsVectorLayer):
                    raise InputError(tr("{0} '{1}' is not a vector layer.").format(job.label(name), layer.name()))
                found.append(_input(one, name, QgsProcessingFeatureSource(layer, job.context), layer))
        elif (source := one.source(name)) is not None:
            found.append(_input(one, name, source))
    return found


def _table_input(job: Job, name: str, label: str, rows: int) -> VectorInput:
    layer = point_layer(job, name, label, rows)
    return VectorInput(label, QgsProcessingFeatureSource(layer, job.context), layer.crs(), layer)


def _input(job: Job, name: str, source: Any, layer: Any = None) -> VectorInput:
    layer = loaded_layer(job.parameters[name], job.context) if layer is None else layer
    label = f"{job.label(name)} '{source.sourceName()}'"
    crs = source.sourceCrs()
    if layer is not None and layer.providerType() == "ogr":
        label = f"{job.label(name)} '{layer_name(job, name, layer)}'"
        # QGIS gives no CRS to a layer of geometry collections.
        crs = crs if layer.isSpatial() else layer.dataProvider().crs()
    if dropped := dropped_lines(layer):
        message = tr("{0}: QGIS cannot read the coordinates in these lines of the file, so they are left out: {1}.")
        job.progress.warn(message.format(label, listed(list(map(str, dropped)))))
    if source.wkbType() == Wkb.NoGeometry:
        return _table_input(job, name, label, source.featureCount())
    if source.featureCount() == 0:
        return VectorInput(label, source, crs, layer)
    return VectorInput(label, source, require_crs(crs, label), layer)


def layer_name(job: Job, name: str, layer: QgsVectorLayer) -> str:
    """The name of a layer of a file. Warns if QGIS took it from among several without being told which."""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.get("path") or "")
    table = plain(parts.get("layerName"))
    is_container = path.suffix.lower() in _CONTAINERS or (bool(path.name) and path.is_dir())
    if not table and plain(parts.get("layerId")) is None and is_container:
        with suppress(RuntimeError):
            dataset = ogr.Open(layer.source().split("|")[0])
            layers = [each for each in dataset or () if each.GetName() != "layer_styles"]
            names = [each.GetName() for place, each in enumerate(layers) if not place or each.GetNextFeature()]
            if len(names) > 1:
                message = tr("{0}: {1} holds the layers {2}. Only the first is read. To choose, {3}.")
                how = tr("write {0}|layername={1}").format(path.name, names[1])
                if path.suffix.lower() == ".zip":  # Processing opens no layer of an archive by name.
                    how = tr("unzip it")
                job.progress.warn(message.format(job.label(name), path.name, listed(names), how))
                table = names[0]
    return str(table if table and layer.name() == path.stem else layer.name())


def dropped_lines(layer: QgsVectorLayer | None) -> list[int]:
    """A delimited text layer drops, without a word, each line of its file whose coordinates it cannot read."""
    if layer is None or layer.providerType() != "delimitedtext" or not layer.isSpatial() or layer.subsetString():
        return []
    url = QUrl(layer.source())
    query = QUrlQuery(url)
    for key in ("xField", "yField", "wktField", "geomType"):
        query.removeAllQueryItems(key)
    query.addQueryItem("geomType", "none")
    url.setQuery(query)
    rows = QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext")
    if rows.featureCount() == layer.featureCount():
        return []
    return sorted(set(rows.allFeatureIds()) - set(layer.allFeatureIds()))


def read_shapes(
    job: Job, name: str, crs: Crs, grid: Grid, margin_m: float = 0.0, window: Grid | None = None
) -> Shapes | None:
    """All of the parameter's layers that may come within `margin_m` of the grid, or a window. None if none is given."""
    layers = vector_inputs(job, name)
    if not layers:
        return None
    found = [_shapes_near(job, layer, crs, window or grid, margin_m) for layer in layers]
    for layer, shapes in zip(layers, found):
        if not shapes and not any(features_near(job, layer, crs, grid, margin_m)):
            explain_nothing(job, layer, crs, grid, margin_m)
        _check_outlines(job, layer, sum(map(_is_ring, shapes.lines)), len(shapes.lines))
    return merged(found)


def read_nearest_shapes(job: Job, name: str, crs: Crs, grid: Grid, window: Grid) -> Shapes:
    """Enough of the parameter's layers to hold the nearest feature to each point of the window, even if far outside."""
    layers = vector_inputs(job, name)
    margin_m = _USUAL_REACH_M
    found = [_shapes_near(job, layer, crs, window, margin_m) for layer in layers]
    useful = [bool(shapes) or _check_placed(job, layer, crs, grid, 0) for layer, shapes in zip(layers, found)]
    layers = list(compress(layers, useful))
    found = list(compress(found, useful))
    while margin_m < _FAR_M:
        unread = [
            place
            for place, layer in enumerate(layers)
            if not (found[place] and _is_all_within(job, layer, crs, window, margin_m))
        ]
        if not unread:
            break
        # What lies outside is nearest to a point inside only if it is also nearest to a point of the rim.
        needed_m = _farthest_rim_m(found, window) if any(found) else 4 * margin_m
        if needed_m <= margin_m:
            break
        margin_m = needed_m
        for place in unread:
            found[place] = _shapes_near(job, layers[place], crs, window, margin_m)
    return merged(found)


def _shapes_near(job: Job, layer: VectorInput, crs: Crs, window: Grid, margin_m: float) -> Shapes:
    lines = []
    polygons = []
    for shapes, _ in features_near(job, layer, crs, window, margin_m):
        lines += shapes.lines
        polygons += shapes.polygons
    return Shapes(lines, polygons)


def _farthest_rim_m(found: Sequence[Shapes], window: Grid) -> float:
    """No point of the window's rim is further than this from the shapes."""
    from scipy.spatial import cKDTree

    rim = lattice(window.bounds, _RIM_POINTS).reshape(_RIM_POINTS, _RIM_POINTS, 2)
    rim = np.vstack([rim[0], rim[-1], rim[:, 0], rim[:, -1]])
    shapes = merged(found)
    vertices = np.vstack([*shapes.lines, *(rings[0] for rings in shapes.polygons)])
    tree = cKDTree(vertices[:: len(vertices) // 100_000 + 1], balanced_tree=False)
    return float(tree.query(rim)[0].max()) + max(window.shape) * window.cell_m / (_RIM_POINTS - 1) / 2


def _is_all_within(job: Job, layer: VectorInput, crs: Crs, window: Grid, margin_m: float) -> bool:
    near = _rectangle(job, layer, crs, window, margin_m)
    return near is None or near.contains(layer.source.sourceExtent())


def merged(many: Sequence[Shapes]) -> Shapes:
    return Shapes([line for each in many for line in each.lines], [rings for each in many for rings in each.polygons])


def each_feature(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float = 0.0, field: str | None = None
) -> Iterator[tuple[Shapes, Any]]:
    """The shapes and field value of each feature near the grid. Says why, if there is none."""
    found = False
    rings = 0
    lines = 0
    for shapes, value in features_near(job, layer, crs, grid, margin_m, field):
        found = True
        rings = rings + sum(map(_is_ring, shapes.lines))
        lines = lines + len(shapes.lines)
        yield shapes, value
    if not found:
        explain_nothing(job, layer, crs, grid, margin_m)
    _check_outlines(job, layer, rings, lines)


def _is_ring(line: np.ndarray) -> bool:
    return len(line) > 3 and bool(line[0, 0] == line[-1, 0] and line[0, 1] == line[-1, 1])


def _check_outlines(job: Job, layer: VectorInput, rings: int, lines: int) -> None:
    """CAD draws an area as a closed line. A few among many open ones are more likely roundabouts."""
    if rings and 3 * rings >= lines:
        message = tr(
            "{0} has closed lines ({1:,}), whose insides do not count. If they are the outlines of areas, as in a CAD "
            "drawing, run 'Lines to polygons' first."
        )
        job.progress.warn(message.format(layer.label, rings))


def features_near(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float, field: str | None = None
) -> Iterator[tuple[Shapes, Any]]:
    index = layer.field_index(field) if field else None
    if not layer.crs.isValid():
        return
    request = QgsFeatureRequest().setSubsetOfAttributes([] if index is None else [index])
    near = _rectangle(job, layer, crs, grid, margin_m)
    if near is not None:
        request.setFilterRect(near)
    transform = QgsCoordinateTransform(layer.crs, crs, job.context.transformContext()) if layer.crs != crs else None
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
            geometry = geometry.makeValid().intersection(QgsGeometry.fromRect(far))
            geometry = geometry.densifyByDistance(far.width() / 2000)
            is_plain_line = False
            if geometry.isEmpty():
                continue
        vertices += geometry.constGet().nCoordinates()
        if vertices > MOST_VERTICES:
            message = tr("{0} has more than {1:,} vertices in this area, which is the limit. Simplify or filter it.")
            raise InputError(message.format(layer.label, MOST_VERTICES))
        geometry = projected(geometry, transform, layer, feature)
        shapes = _plain_line(geometry) if is_plain_line else repaired(geometry)
        if shapes:
            yield shapes, None if index is None else plain(feature.attribute(index))


def _plain_line(geometry: QgsGeometry) -> Shapes:
    """What `repaired` gives, sooner, for the commonest kind of feature."""
    if not geometry.length() < math.inf:
        return repaired(geometry)
    return Shapes([np.frombuffer(geometry.asWkb().data(), float, offset=9).reshape(-1, 2).copy()], [])


def projected(
    geometry: QgsGeometry, transform: QgsCoordinateTransform | None, layer: VectorInput, feature: QgsFeature
) -> QgsGeometry:
    if transform is None:
        return geometry
    try:
        if transform.isValid():
            geometry.transform(transform)
            if geometry.boundingBox().isFinite():
                return geometry
    except QgsCsException:
        pass
    message = tr(
        "Feature {0} of {1} cannot be projected from {2}. Check whether its CRS is wrong, or its x and y are swapped."
    )
    raise InputError(message.format(feature.id(), layer.label, crs_name(layer.crs)))


def explain_nothing(job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float) -> None:
    """Refuse a layer that lies somewhere else altogether, and warn of one that just has nothing here."""
    if _check_placed(job, layer, crs, grid, margin_m):
        job.progress.warn(tr("{0} has nothing in or near this area, so it has no effect.").format(layer.label))


def _check_placed(job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float) -> bool:
    """Whether the layer has any geometry. If all of it is far from the grid, it is refused."""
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
    """The grid and a margin, in the layer's CRS; None where that CRS does not reach so far."""
    west, south, east, north = grid.bounds
    margin_m += grid.cell_m + (0 if layer.crs == crs else 0.005 * max(east - west, north - south, margin_m))
    bounds = west - margin_m, south - margin_m, east + margin_m, north + margin_m
    xy = transformed(lattice(bounds, 9), crs, layer.crs, job.context)
    if np.isnan(xy).any():
        return None
    if layer.crs.isGeographic() and np.ptp(xy[:, 0]) > 180:  # over the date line, or a pole
        return QgsRectangle(-360, -90, 360, 90)
    return QgsRectangle(*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())
