"""Finding a DEM among the project's layers, and reading the ground under a route from it."""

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

_MAX_WINDOW_CELLS = 100_000
_WKB_HEADER_BYTES = 9


def may_be_dem(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1


def is_hillshade(layer: QgsRasterLayer) -> bool:
    return layer.renderer() is not None and layer.renderer().type() == "hillshade"


def sole_dem() -> QgsRasterLayer | None:
    """The project's elevation model, or None unless exactly one file can be it."""
    layers = QgsProject.instance().mapLayers().values()
    candidates = [layer for layer in layers if may_be_dem(layer) and not is_marked_map(layer)]
    files = {layer.source() for layer in candidates}
    return min(candidates, key=is_hillshade) if len(files) == 1 else None


def reprojected(xy: np.ndarray, source: QgsCoordinateReferenceSystem, to: QgsCoordinateReferenceSystem) -> np.ndarray:
    """The points (n, 2) in another CRS, or NaN if they cannot be transformed."""
    if source == to:
        return xy
    line = QgsLineString(*xy.T.tolist())
    try:
        line.transform(QgsCoordinateTransform(source, to, QgsProject.instance()))
    except QgsCsException:
        return np.full(xy.shape, np.nan)
    return np.frombuffer(bytes(line.asWkb()), offset=_WKB_HEADER_BYTES).reshape(-1, 2)


def elevations(dem: QgsRasterLayer, xy: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """The DEM's heights, in its own unit, under points that are in order along a line.

    They are interpolated bilinearly, as in the algorithms. They are NaN on nodata and outside the DEM.
    """
    extent = dem.extent()
    size = np.array([dem.width(), dem.height()])
    cell = np.array([extent.width(), -extent.height()]) / size
    corner = np.array([extent.xMinimum(), extent.yMaximum()])
    positions = (reprojected(xy, crs, dem.crs()) - corner) / cell  # column and row
    on_dem = ((positions >= 0) & (positions <= size)).all(axis=1)
    heights = np.full(len(xy), np.nan)
    for points in _small_groups(positions, np.flatnonzero(on_dem)):
        low = np.maximum(positions[points].min(axis=0).astype(int) - 1, 0)
        high = np.minimum(positions[points].max(axis=0).astype(int) + 2, size)
        columns, rows = (high - low).tolist()
        window = QgsRectangle(*(corner + low * cell).tolist(), *(corner + high * cell).tolist())
        cells = _read_cells(dem, window, rows, columns)
        if cells is not None:
            # On a grid of unit cells with its corner at the origin, x is the column and y is minus the row.
            site = Site(Grid(0, 0, 1, rows, columns), cells, np.zeros(cells.shape, np.uint8))
            heights[points] = ground_at(site, (positions[points] - low) * (1, -1))
    return heights


def _read_cells(dem: QgsRasterLayer, window: QgsRectangle, rows: int, columns: int) -> np.ndarray | None:
    """The cells in a window, with NaN for nodata. None if they cannot be read."""
    block = dem.dataProvider().block(1, window, columns, rows)
    if not block.isValid() or not block.convert(Qgis.DataType.Float64):
        return None
    cells = np.frombuffer(bytes(block.data())).reshape(rows, columns).copy()
    if block.hasNoDataValue():
        cells[np.isclose(cells, block.noDataValue(), rtol=1e-6, atol=0)] = np.nan
    return cells


def _small_groups(positions: np.ndarray, points: np.ndarray) -> Iterator[np.ndarray]:
    """Yield groups of points that each fit in a small window, so that a fine DEM is read only along the line."""
    if not len(points):
        return
    window_cells = (np.ptp(positions[points], axis=0) + 3).prod()
    if window_cells <= _MAX_WINDOW_CELLS:
        yield points
        return
    for half in np.array_split(points, 2):
        yield from _small_groups(positions, half)
