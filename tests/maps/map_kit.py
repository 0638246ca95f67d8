"""Small inputs for the map algorithms, on the area of `input_kit`, and readers for what they write."""

import numpy as np
from input_kit import CENTRES, GRID, UTM, at, moved, raster, wkt
from input_kit import vector as write_vector
from osgeo import gdal, ogr

from towerline.core.grid import Grid

EAST_M, NORTH_M = np.moveaxis(CENTRES - at((0, 0)), -1, 0)


def level_dem(folder, heights_m=100.0, name="dem.tif"):
    return raster(folder / name, np.broadcast_to(heights_m, GRID.shape).astype(np.float32), nodata=-9999)


def box(west, south, east, north, crs=UTM):
    corners = at((west, south), (east, south), (east, north), (west, north), (west, south))
    return wkt("POLYGON", corners if crs == UTM else moved(corners, crs))


def spot(east, north, crs=UTM):
    return wkt("POINT", moved(at((east, north)), crs))


def line(*offsets_m, crs=UTM):
    return wkt("LINESTRING", moved(at(*offsets_m), crs))


def layer(folder, name, *geometries, **more):
    return write_vector(folder / f"{name}.gpkg", geometries, **more)


def cells(path):
    """NaN for nodata."""
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    values = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(band.YSize, band.XSize)
    return np.where(values == band.GetNoDataValue(), np.nan, values)


def grid_of(path):
    dataset = gdal.Open(str(path))
    west, cell, _, north, _, _ = dataset.GetGeoTransform()
    return Grid(west, north, cell, dataset.RasterYSize, dataset.RasterXSize)


def box_distance_m(west, south, east, north, half_cell_m=0.0):
    """From each cell's centre, or with `half_cell_m` from its nearest part."""
    across = np.maximum(np.maximum(west - EAST_M, EAST_M - east) - half_cell_m, 0)
    return np.hypot(across, np.maximum(np.maximum(south - NORTH_M, NORTH_M - north) - half_cell_m, 0))


def geometries(path, name=None):
    dataset = ogr.Open(str(path))
    return [feature.GetGeometryRef().Clone() for feature in (dataset.GetLayer(name or 0))]
