"""The ground under a route, read from a DEM of the project."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineString,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)

from ...algorithms.gis.output.geotiff import is_marked_map
from ...core.grid import Grid
from ...core.line.terrain.ground import ground_at
from ...core.line.terrain.site import Site

_MOST_WINDOW_CELLS = 100_000
_WKB_HEADER_BYTES = 9


def may_be_dem(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1


def is_hillshade(layer: QgsRasterLayer) -> bool:
    return layer.renderer() is not None and layer.renderer().type() == "hillshade"


def sole_dem() -> QgsRasterLayer | None:
    """The project's elevation model, if only one file can be it."""
    layers = [
        each for each in QgsProject.instance().mapLayers().values() if may_be_dem(each) and not is_marked_map(each)
    ]
    return min(layers, key=is_hillshade) if len({each.source() for each in layers}) == 1 else None


def reprojected(xy: np.ndarray, source: QgsCoordinateReferenceSystem, to: QgsCoordinateReferenceSystem) -> np.ndarray:
    """Points (n, 2) in another CRS; NaN if they have no place in it."""
    if source == to:
        return xy
    line = QgsLineString(*xy.T.tolist())
    try:
        line.transform(QgsCoordinateTransform(source, to, QgsProject.instance()))
    except QgsCsException:
        return np.full(xy.shape, np.nan)
    return np.frombuffer(bytes(line.asWkb()), offset=_WKB_HEADER_BYTES).reshape(-1, 2)


def elevations(dem: QgsRasterLayer, xy: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """In the DEM's own unit, under points in order along a line. Bilinear as in the algorithms; NaN on nodata."""
    extent = dem.extent()
    size = np.array([dem.width(), dem.height()])
    cell = np.array([extent.width(), -extent.height()]) / size
    corner = np.array([extent.xMinimum(), extent.yMaximum()])
    places = (reprojected(xy, crs, dem.crs()) - corner) / cell  # column and row
    heights = np.full(len(xy), np.nan)
    for points in _neighbourhoods(places, np.flatnonzero(((places >= 0) & (places <= size)).all(axis=1))):
        low = np.maximum(places[points].min(axis=0).astype(int) - 1, 0)
        high = np.minimum(places[points].max(axis=0).astype(int) + 2, size)
        columns, rows = (high - low).tolist()
        window = QgsRectangle(*(corner + low * cell).tolist(), *(corner + high * cell).tolist())
        block = dem.dataProvider().block(1, window, columns, rows)
        if block.isValid() and block.convert(Qgis.DataType.Float64):
            cells = np.frombuffer(bytes(block.data())).reshape(rows, columns).copy()
            if block.hasNoDataValue():
                cells[np.isclose(cells, block.noDataValue(), rtol=1e-6, atol=0)] = np.nan
            site = Site(Grid(0, 0, 1, rows, columns), cells, np.zeros(cells.shape, np.uint8))
            heights[points] = ground_at(site, (places[points] - low) * (1, -1))
    return heights


def _neighbourhoods(places: np.ndarray, points: np.ndarray) -> Iterator[np.ndarray]:
    """Runs of points that each fit in a small window, so that a fine DEM is read only along the line."""
    if not len(points):
        return
    if (np.ptp(places[points], axis=0) + 3).prod() <= _MOST_WINDOW_CELLS:
        yield points
        return
    for half in np.array_split(points, 2):
        yield from _neighbourhoods(places, half)
