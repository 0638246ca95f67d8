"""Replaces layers of a GeoPackage in one transaction, and keeps its other layers."""

from __future__ import annotations

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal, ogr

from ..compat import tr


def layer_names(path: Path) -> list[str]:
    """List a GeoPackage's vector layers and then its rasters. Any other file has none."""
    with suppress(RuntimeError):
        package = gdal.OpenEx(str(path), allowed_drivers=["GPKG"]) if path.is_file() else None
        if package is not None:
            names = [package.GetLayer(index).GetName() for index in range(package.GetLayerCount())]
            rows = package.ExecuteSQL("SELECT table_name FROM gpkg_contents")
            tables = [row.GetField(0) for row in rows or []]
            names += [name for name in tables if name not in names]
            package.ReleaseResultSet(rows)
            return [name for name in names if name != "layer_styles"]
    return []


def create(path: Path) -> Path:
    """Create an empty GeoPackage, and return its path."""
    with suppress(RuntimeError):
        if gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown) is not None:
            return path
    raise OSError(errno.EIO, gdal.GetLastErrorMsg(), path.name)


def index_ids(path: Path) -> None:
    """Index the id fields of a new file's only layer. A failure is ignored: it costs only speed."""
    with suppress(RuntimeError):
        package = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        if package is not None and package.GetLayerCount():
            _index_ids(package, package.GetLayer(0))


@contextmanager
def replacing_layers(path: Path, sources: Mapping[str, Path]) -> Iterator[None]:
    """Copy in the layer of each source file, under its name. An error in the block undoes this.

    The file is changed in place because QGIS may have it open.
    """
    failure = tr("It may be in use by another program, read-only, or on a full disk")
    try:
        package = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, allowed_drivers=["GPKG"])
        if package is None or package.StartTransaction() != 0:
            raise RuntimeError
        try:
            for name, source in sources.items():
                _copy_layer(source, package, name)
            yield
            if package.CommitTransaction() != 0:
                raise RuntimeError
        except BaseException:
            with suppress(RuntimeError):
                package.RollbackTransaction()
            raise
        finally:
            package = None
    except RuntimeError:
        raise OSError(errno.EIO, failure, str(path)) from None


def _copy_layer(source: Path, package: gdal.Dataset, name: str) -> None:
    for index in reversed(range(package.GetLayerCount())):
        has_the_name = package.GetLayer(index).GetName().casefold() == name.casefold()
        if has_the_name and package.DeleteLayer(index) != 0:
            raise RuntimeError
    dataset = gdal.OpenEx(str(source), gdal.OF_VECTOR)
    original = dataset.GetLayer(0)
    copy = package.CreateLayer(name, original.GetSpatialRef(), original.GetGeomType())
    if copy is None or any(copy.CreateField(field) != 0 for field in original.schema):
        raise RuntimeError
    for feature in original:
        row = ogr.Feature(copy.GetLayerDefn())
        if row.SetFrom(feature) != 0 or copy.CreateFeature(row) != 0:
            raise RuntimeError
    if copy.SyncToDisk() != 0:
        raise RuntimeError
    _index_ids(package, copy)


def _index_ids(package: gdal.Dataset, layer: ogr.Layer) -> None:
    """Index route_id and plan_id, because the explorer filters by them at each click."""
    table = layer.GetName().replace('"', '""')
    for field in {"route_id", "plan_id"} & {field.GetName() for field in layer.schema}:
        package.ExecuteSQL(f'CREATE INDEX IF NOT EXISTS "{table}_{field}" ON "{table}" ({field})')
