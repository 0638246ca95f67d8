"""Reads any vector layer as plain shapes in the grid's metres, through a spatial filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsRectangle,
    QgsVectorLayer,
)

from ...core.errors import InputError
from ...core.grid import Grid
from ...core.shapes import Shapes
from .compat import Wkb, plain, tr
from .geometries import repaired, straightened
from .grids import Crs, crs_name, lattice, misses_message, require_crs, transformed
from .job import Job

MOST_VERTICES = 50_000_000
# A layer this near the DEM is in the right place, and merely has nothing in the area.
NEARBY_M = 10_000
# Further off than this, a projection made for the DEM may fold a shape over.
_FAR_M = 1_000_000
_CHECK_EVERY = 500
_RIM_POINTS = 65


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
    """The layers of a parameter that takes one or many."""
    if isinstance(job.algorithm.parameterDefinition(name), QgsProcessingParameterMultipleLayers):
        layers = job.layers(name)
        for layer in layers:
            if not isinstance(layer, QgsVectorLayer):
                raise InputError(tr("{0} '{1}' is not a vector layer.").format(job.label(name), layer.name()))
        return [_input(job, name, QgsProcessingFeatureSource(layer, job.context), layer) for layer in layers]
    source = job.source(name)
    return [] if source is None else [_input(job, name, source)]


def _input(job: Job, name: str, source: Any, layer: Any = None) -> VectorInput:
    label = f"{job.label(name)} '{source.sourceName()}'"
    if source.featureCount() == 0:
        return VectorInput(label, source, source.sourceCrs(), layer)
    if source.wkbType() == Wkb.NoGeometry:
        raise InputError(tr("{0} is a table with no geometry.").format(label))
    return VectorInput(label, source, require_crs(source.sourceCrs(), label), layer)


def in_drawing_order(feature_id: int) -> tuple[bool, int]:
    """A sort key. A selection comes in no order, and unsaved features count down from -1."""
    return feature_id < 0, abs(feature_id)


def read_shapes(
    job: Job, name: str, crs: Crs, grid: Grid, margin_m: float = 0.0, window: Grid | None = None
) -> Shapes | None:
    """All of the parameter's layers that may come within `margin_m` of the grid, or a window. None if none is given."""
    layers = vector_inputs(job, name)
    if not layers:
        return None
    return merged([_layer_shapes(job, layer, crs, grid, window or grid, margin_m) for layer in layers])


def read_nearest_shapes(job: Job, name: str, crs: Crs, grid: Grid, window: Grid) -> Shapes:
    """Enough of the parameter's layers to hold the nearest feature to each point of the window, even if far outside."""
    layers = vector_inputs(job, name)
    found = [_layer_shapes(job, layer, crs, grid, window, 0, is_idle=False) for layer in layers]
    margin_m, farthest_m = 0.0, float(np.hypot(*grid.shape)) * grid.cell_m + NEARBY_M
    # What lies outside is nearest to a point inside only if it is also nearest to a point of the rim.
    while margin_m < (needed_m := _farthest_rim_m(found, window) if any(found) else farthest_m):
        margin_m = needed_m if any(found) else min(max(4 * margin_m, 2000), needed_m)
        for place, layer in enumerate(layers):
            if not (found[place] and _is_all_within(job, layer, crs, window)):
                found[place] = merged([shapes for shapes, _ in features_near(job, layer, crs, window, margin_m)])
    return merged(found)


def _layer_shapes(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, window: Grid, margin_m: float, is_idle: bool = True
) -> Shapes:
    shapes = merged([shapes for shapes, _ in features_near(job, layer, crs, window, margin_m)])
    if not shapes and not any(features_near(job, layer, crs, grid, margin_m + (0 if is_idle else NEARBY_M))):
        explain_nothing(job, layer, crs, grid, margin_m)
    return shapes


def _farthest_rim_m(found: Sequence[Shapes], window: Grid) -> float:
    """No point of the window's rim is further than this from the shapes."""
    from scipy.spatial import cKDTree

    rim = lattice(window.bounds, _RIM_POINTS).reshape(_RIM_POINTS, _RIM_POINTS, 2)
    rim = np.vstack([rim[0], rim[-1], rim[:, 0], rim[:, -1]])
    shapes = merged(found)
    vertices = np.vstack([*shapes.lines, *(rings[0] for rings in shapes.polygons)])
    tree = cKDTree(vertices[:: len(vertices) // 100_000 + 1], balanced_tree=False)
    return float(tree.query(rim)[0].max()) + max(window.shape) * window.cell_m / (_RIM_POINTS - 1) / 2


def _is_all_within(job: Job, layer: VectorInput, crs: Crs, window: Grid) -> bool:
    near = _rectangle(job, layer, crs, window, 0)
    return near is None or near.contains(layer.source.sourceExtent())


def merged(many: Sequence[Shapes]) -> Shapes:
    return Shapes([line for each in many for line in each.lines], [rings for each in many for rings in each.polygons])


def each_feature(
    job: Job, layer: VectorInput, crs: Crs, grid: Grid, margin_m: float = 0.0, field: str | None = None
) -> Iterator[tuple[Shapes, Any]]:
    """The shapes and field value of each feature near the grid. Says why, if there is none."""
    found = False
    for item in features_near(job, layer, crs, grid, margin_m, field):
        found = True
        yield item
    if not found:
        explain_nothing(job, layer, crs, grid, margin_m)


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
        geometry = straightened(geometry)
        if far is not None and not far.contains(geometry.boundingBox()):
            geometry = geometry.makeValid().intersection(QgsGeometry.fromRect(far))
            geometry = geometry.densifyByDistance(far.width() / 2000)
            if geometry.isEmpty():
                continue
        vertices += geometry.constGet().nCoordinates()
        if vertices > MOST_VERTICES:
            message = tr("{0} has more than {1:,} vertices in this area, which is the limit. Simplify or filter it.")
            raise InputError(message.format(layer.label, MOST_VERTICES))
        shapes = repaired(projected(geometry, transform, layer, feature))
        if shapes:
            yield shapes, None if index is None else plain(feature.attribute(index))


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
    features = layer.features(job, QgsFeatureRequest().setNoAttributes())
    first = next((feature for feature in features if not feature.geometry().isEmpty()), None)
    if first is None:
        job.progress.warn(tr("{0} is empty, so it has no effect.").format(layer.label))
        return
    extent = QgsRectangle(first.geometry().boundingBox())
    if not layer.source.sourceExtent().isNull():
        extent.combineExtentWith(layer.source.sourceExtent())
    nearby = _rectangle(job, layer, crs, grid, margin_m + NEARBY_M)
    if nearby is None or not nearby.intersects(extent):
        bounds = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
        dem_xy = transformed(lattice(grid.bounds, 3), crs, layer.crs, job.context)
        raise InputError(misses_message(layer.label, layer.crs, bounds, dem_xy))
    job.progress.warn(tr("{0} has nothing in or near this area, so it has no effect.").format(layer.label))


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
