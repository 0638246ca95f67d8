"""A front with known values over known ground, for the explorer's tests and its benchmark."""

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from towerline.algorithms.gis.compat import make_fields
from towerline.algorithms.gis.line.layout_layers import ROUTE_FIELDS, TOWER_FIELDS

WEST = 500_000.0
SOUTH = 5_000_000.0
CELL_M = 30.0
HEIGHT_M = 30.0
CATENARY_M = 1600.0
CLEARANCE_M = 8.0
STEP_M = 400.0
# Scaled from best to worst these are (0, 1, .5), (.04, .5, 1), (.25, .25, .25), (1, 0, .75) and (.5, .75, 0).
FRONT = [(100.0, 5.0, 30.0), (104.0, 3.0, 50.0), (125.0, 2.0, 20.0), (200.0, 1.0, 40.0), (150.0, 4.0, 10.0)]


def ground_m(x, y):
    """A plane, which bilinear reading gives exactly."""
    return 100 + 0.02 * (x - WEST) + 0.01 * (y - SOUTH)


def dem_layer(folder, spans=10, raised_m=0.0, name="dem", unit_m=1.0):
    rows = int((spans * STEP_M + 1200) / CELL_M)
    columns = rows
    west = WEST - 600
    north = SOUTH + rows * CELL_M / 2
    x, y = np.meshgrid(west + (np.arange(columns) + 0.5) * CELL_M, north - (np.arange(rows) + 0.5) * CELL_M)
    path = str(folder / f"{name}.tif")
    file = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 1, gdal.GDT_Float32)
    file.SetGeoTransform((west, CELL_M, 0, north, 0, -CELL_M))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32632)
    file.SetProjection(crs.ExportToWkt())
    file.GetRasterBand(1).WriteArray((ground_m(x, y) + raised_m) / unit_m)
    del file
    return QgsRasterLayer(path, name)


def memory_layer(name, geometry, kinds, rows):
    """Each row is (geometry or None, values by field)."""
    layer = QgsVectorLayer(f"{geometry}?crs=EPSG:32632", name, "memory")
    layer.dataProvider().addAttributes(make_fields(kinds))
    layer.updateFields()
    features = []
    for shape, values in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([values.get(field) for field in kinds])
        if shape is not None:
            feature.setGeometry(QgsGeometry(shape))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def tower_xy(place, count, spans=10, side=1):
    """The towers of the route at this place among `count`: a fan of lines with one bend each."""
    x = WEST + STEP_M * np.arange(spans + 1)
    bulge_m = side * 0.4 * spans * STEP_M * (place + 1) / count
    return np.column_stack([x, SOUTH + np.interp(x, x[[0, spans // 2, -1]], [0, bulge_m, 0])])


def front_layers(objectives, labels=(), spans=10, side=1):
    """ROUTES and TOWERS. `objectives` has (cost, impact, access_km) for each route; ids count from 1."""
    routes = []
    towers = []
    for place, (cost, impact, access_km) in enumerate(objectives):
        xy = tower_xy(place, len(objectives), spans, side)
        chainage_m = np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))].tolist()
        values = {"route_id": place + 1, "label": labels[place] if place < len(labels) else "", "towers": len(xy)}
        values.update(cost=cost, impact=impact, access_km=access_km, length_km=chainage_m[-1] / 1000)
        routes.append((QgsLineString(*xy[[0, spans // 2, -1]].T.tolist()), values))
        for index, (x, y) in enumerate(xy.tolist()):
            kind = "tension" if index in (0, spans // 2, spans) else "suspension"
            values = {"route_id": place + 1, "seq": index + 1, "kind": kind, "type": kind[0].upper()}
            values.update(height_m=HEIGHT_M, chainage_m=chainage_m[index], ground_m=ground_m(x, y))
            values.update(catenary_m=CATENARY_M, min_clear_m=CLEARANCE_M)
            towers.append((QgsPoint(x, y, ground_m(x, y)), values))
    return (
        memory_layer("Routes", "LineString", {"route_id": int, **ROUTE_FIELDS}, routes),
        memory_layer("Towers", "PointZ", {"route_id": int, **TOWER_FIELDS}, towers),
    )


def saved_as(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsProject.instance().transformContext(), options)
    return QgsVectorLayer(str(path), layer.name())
