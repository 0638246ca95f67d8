"""Every form of vector layer gives the clean one's shapes, or a message that names the cause."""

import shutil
import threading
import time

import input_kit as kit
import numpy as np
import pytest
from input_kit import GRID, at, moved, read, vector, wkt
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from towerline.algorithms.gis.input_summary import describe_inputs
from towerline.algorithms.gis.vector import coordinate_columns, shape_reader
from towerline.algorithms.gis.vector.vector_input import vector_inputs
from towerline.core.errors import InputError

pytestmark = pytest.mark.usefixtures("qgis_app")

ROAD = at((300, 200), (1500, 900), (3900, 700))
OTHER = at((200, 2500), (4000, 2600))
PLAIN = wkt("LINESTRING", ROAD)


def roads(dem, layer, context=None):
    return read(context, DEM=dem, CROSS_ROADS=layer).site.crossings["roads"]


def assert_is_road(shapes, within_m=1e-6):
    assert not shapes.polygons
    np.testing.assert_allclose(shapes.segments(), np.stack([ROAD[:-1], ROAD[1:]], 1), rtol=0, atol=within_m)


def feature(xy):
    made = QgsFeature()
    made.setGeometry(QgsGeometry.fromWkt(wkt("LINESTRING", xy)))
    return made


def in_project(layer):
    project = QgsProject()
    context = QgsProcessingContext()
    project.addMapLayer(layer)
    context.setProject(project)
    return project, context


@pytest.mark.parametrize(
    "geometries",
    [
        [PLAIN],
        [wkt("LINESTRING Z", np.c_[ROAD, [1, 2, 3]])],
        [wkt("LINESTRING M", np.c_[ROAD, [1, 2, 3]])],
        [wkt("LINESTRING ZM", np.c_[ROAD, ROAD])],
        [f"MULTILINESTRING ({wkt('', ROAD[:2])}, {wkt('', ROAD[1:])})"],
        [f"COMPOUNDCURVE ({wkt('', ROAD[:2])}, {wkt('', ROAD[1:])})"],
        [f"GEOMETRYCOLLECTION ({PLAIN})"],
        [None, PLAIN, "LINESTRING EMPTY"],
    ],
    ids=["plain", "Z", "M", "ZM", "multi", "compound", "collection", "null and empty"],
)
def test_any_kind_of_geometry(tmp_path, dem, geometries):
    assert_is_road(roads(dem, vector(tmp_path / "roads.gpkg", geometries)))


@pytest.mark.parametrize(
    "name, driver, crs",
    [
        ("roads.gpkg", "GPKG", "EPSG:3857"),
        ("roads.gpkg", "GPKG", "+proj=utm +zone=33 +datum=WGS84 +units=ft"),
        ("جاده ها.shp", "ESRI Shapefile", kit.UTM),
        ("roads.geojson", "GeoJSON", "EPSG:4326"),
        ("roads.kml", "KML", "EPSG:4326"),
    ],
)
def test_any_format_and_crs(tmp_path, dem, name, driver, crs):
    assert_is_road(roads(dem, vector(tmp_path / name, [wkt("LINESTRING", moved(ROAD, crs))], crs, driver)), 0.01)


@pytest.mark.parametrize("name, driver, options", [("a.dxf", "DXF", []), ("a.csv", "CSV", ["GEOMETRY=AS_WKT"])])
def test_formats_without_a_crs_are_refused_until_it_is_set(tmp_path, dem, name, driver, options):
    fields = {"road": ["a"]} if driver == "CSV" else {}
    path = vector(tmp_path / name, [PLAIN], None, driver, options, **fields)
    with pytest.raises(InputError, match=r"\(CROSS_ROADS\) 'a' has no coordinate reference system"):
        roads(dem, path)
    layer = QgsVectorLayer(path)
    layer.setCrs(QgsCoordinateReferenceSystem(kit.UTM))
    assert_is_road(roads(dem, layer))


HOMES = at((405, 495), (2000, 1900), (3795, 2295))


def typed(header, xy, separator=",", mark="."):
    rows = [separator.join(f"{number!r}".replace(".", mark) for number in row) for row in xy.tolist()]
    return "\n".join([header, *rows, ""])


DEGREES = moved(HOMES, "EPSG:4326")


@pytest.mark.parametrize(
    "text, encoding",
    [
        (typed("lon,lat", DEGREES), "utf-8"),
        (typed("Latitude;Longitude", DEGREES[:, ::-1], ";", ","), "utf-8-sig"),
        ("Homes\n\n" + typed("lon\tlat", DEGREES, "\t"), "utf-16"),
        ("Homes\n\n" + typed("lon,lat", DEGREES), "utf-8"),
        (typed("x,y,lon,lat", np.c_[HOMES, DEGREES]), "utf-8"),
    ],
    ids=["plain", "decimal commas", "tabs, UTF-16", "title", "metres too"],
)
def test_a_table_of_longitudes_and_latitudes_is_a_layer_of_points(tmp_path, dem, run, text, encoding):
    path = tmp_path / "homes.csv"
    path.write_text(text, encoding=encoding)
    seen = read(DEM=dem, ACCESS=[str(path)], TERMINALS=str(path))
    np.testing.assert_allclose(seen.terminals.xy, HOMES, rtol=0, atol=0.001)
    np.testing.assert_allclose(np.vstack(seen.site.access.lines), HOMES, rtol=0, atol=0.001)
    clean = vector(tmp_path / "homes.gpkg", [wkt("POINT", xy) for xy in HOMES])
    for algorithm, name in (("forbiddenzones", "SETTLEMENTS"), ("factormap", "LAYER")):
        maps = [run(algorithm, {name: layer}, DEM=dem, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"] for layer in (clean, path)]
        expected = gdal.Open(maps[0]).ReadAsArray()
        found = gdal.Open(maps[1]).ReadAsArray()
        assert expected.any() and found == pytest.approx(expected, abs=1e-4)


def test_a_tables_filter_and_other_columns_count(tmp_path, dem):
    (tmp_path / "homes.csv").write_text(typed("lon,lat,people", np.c_[DEGREES, [1, 2, 3]]))
    seen = kit.opened(DEM=dem, CROSS_ROADS=f"{tmp_path / 'homes.csv'}|subset=people <> '2.0'")
    (layer,) = vector_inputs(seen.job, "CROSS_ROADS")
    found = shape_reader.each_feature(seen.job, layer, seen.inputs.crs, GRID, field="people")
    assert [float(people) for _, people in found] == [1, 3]


@pytest.mark.parametrize("name", ["ACCESS", "CROSS_WATER"])
@pytest.mark.parametrize(
    "text, message",
    [
        (typed("x,y", HOMES), "no coordinate reference system.*Add Delimited Text Layer"),
        (typed("Easting,Northing", HOMES), "no coordinate reference system.*Add Delimited Text Layer"),
        (typed("a,b", HOMES), "no columns x and y, or lon and lat.*a, b"),
        (typed("lon,lat", DEGREES[:, ::-1]), "x and y look swapped"),
        (typed("lon,lat", HOMES), "does not meet the DEM"),
        (typed("lon,lat", DEGREES) + "15.01,\n", "row 5: lat is empty"),
        (typed("lon,lat", DEGREES[[0] * 5]), "5 rows.*the limit is 4"),
        ("Homes\n\n" + typed("lon,lat", DEGREES[[0] * 5]), "about [56] rows.*the limit is 4"),  # 3.40 counts 6
        (typed("lon,lat", DEGREES) + "15.01,45171\n", "row 5: 15.01, 45171 is not a longitude and latitude"),
    ],
    ids=[
        "x",
        "easting",
        "no coordinates",
        "swapped",
        "metres",
        "a gap",
        "too many",
        "too many, titled",
        "a lost point",
    ],
)
def test_a_table_is_refused_by_cause(tmp_path, dem, monkeypatch, name, text, message):
    monkeypatch.setattr(coordinate_columns, "MAX_TABLE_POINTS", 4)
    (tmp_path / "homes.csv").write_text(text)
    with pytest.raises(InputError, match=rf"\({name}\) 'homes'.*{message}"):
        read(DEM=dem, **{name: str(tmp_path / "homes.csv")})


def test_an_arc_is_followed(tmp_path, dem):
    path = vector(tmp_path / "arc.gpkg", [wkt("CIRCULARSTRING", at((1000, 1000), (2000, 2000), (3000, 1000)))])
    middles = roads(dem, path).segments().mean(axis=1)
    assert np.hypot(*(middles - at((2000, 1000))).T) == pytest.approx(1000, abs=0.02)


def test_a_bow_tie_keeps_both_halves_whatever_processing_does_with_invalid_features(tmp_path, dem):
    context = QgsProcessingContext()
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometrySkipInvalid)
    tie = wkt("POLYGON", at((0, 0), (1000, 1000), (1000, 0), (0, 1000), (0, 0)))
    shapes = roads(dem, vector(tmp_path / "tie.gpkg", [tie]), context)
    areas = [QgsGeometry.fromWkt(wkt("POLYGON", rings[0])).area() for rings in shapes.polygons]
    assert areas == pytest.approx([250_000, 250_000])


def test_a_selection(tmp_path, dem):
    layer = QgsVectorLayer(vector(tmp_path / "roads.gpkg", [wkt("LINESTRING", OTHER), PLAIN]))
    project, context = in_project(layer)
    layer.selectByIds([2])
    seen = read(context, DEM=dem, CROSS_ROADS=QgsProcessingFeatureSourceDefinition(layer.id(), True))
    assert_is_road(seen.site.crossings["roads"])
    assert "selected features" in dict(describe_inputs(seen.job))["Roads to cross (CROSS_ROADS)"]


def test_a_filter(tmp_path, dem):
    path = vector(tmp_path / "roads.gpkg", [wkt("LINESTRING", OTHER), PLAIN], kind=["path", "road"])
    assert_is_road(roads(dem, f"{path}|subset=kind = 'road'"))
    assert_is_road(read(DEM=dem, ACCESS=[f"{path}|subset=kind = 'road'"]).site.access)


def test_a_memory_layer(dem):
    layer = QgsVectorLayer(f"LineString?crs={kit.UTM}", "sketch", "memory")
    layer.dataProvider().addFeatures([feature(ROAD)])
    assert_is_road(roads(dem, layer))
    assert_is_road(read(DEM=dem, ACCESS=[layer]).site.access)


def test_unsaved_edits(tmp_path, dem):
    layer = QgsVectorLayer(vector(tmp_path / "roads.gpkg", [wkt("LINESTRING", OTHER)]))
    layer.startEditing()
    added = QgsFeature(layer.fields())
    added.setGeometry(feature(ROAD).geometry())
    assert layer.deleteFeature(1) and layer.addFeature(added)
    assert_is_road(roads(dem, layer))
    assert_is_road(read(DEM=dem, ACCESS=[layer]).site.access)


@pytest.mark.parametrize("geometries", [[], [None]])
def test_an_empty_layer_has_no_effect_and_says_so(tmp_path, dem, geometries):
    path = vector(tmp_path / "none.gpkg", geometries)
    seen = read(DEM=dem, ACCESS=[path], CROSS_ROADS=path)
    assert seen.site.access is None and not seen.site.crossings
    assert len(seen.warnings) == 2 and all("is empty" in warning for warning in seen.warnings)


@pytest.mark.parametrize("name", ["ACCESS", "CROSS_WATER"])
@pytest.mark.parametrize(
    "xy, crs, message",
    [
        (ROAD, None, "no coordinate reference system"),
        (ROAD, "EPSG:32634", "does not meet the DEM.*CRS is wrong"),
        (ROAD, "EPSG:4326", "does not meet the DEM.*CRS is wrong"),
        (moved(ROAD, "EPSG:4326"), kit.UTM, "does not meet the DEM.*CRS is wrong"),
        (moved(ROAD, "EPSG:4326")[:, ::-1], "EPSG:4326", "x and y look swapped"),
    ],
    ids=["no CRS", "wrong zone", "metres called degrees", "degrees called metres", "swapped"],
)
def test_a_layer_in_the_wrong_place_is_refused_by_name(tmp_path, dem, name, xy, crs, message):
    path = vector(tmp_path / "odd.shp", [wkt("LINESTRING", xy)], crs, "ESRI Shapefile")
    with pytest.raises(InputError, match=rf"\({name}\) 'odd'.*{message}"):
        read(DEM=dem, **{name: path})


def test_too_many_vertices_are_refused(tmp_path, dem, monkeypatch):
    monkeypatch.setattr(shape_reader, "MAX_VERTICES", 5)
    with pytest.raises(InputError, match=r"\(ACCESS\) 'roads' has more than 5 vertices"):
        read(DEM=dem, ACCESS=[vector(tmp_path / "roads.gpkg", [PLAIN] * 2)])


@pytest.mark.parametrize("seed, count", [(0, 3), (1, 10), (2, 30), (3, 300)])
def test_access_holds_the_nearest_feature_even_off_the_dem_and_leaves_the_far_ones_unread(tmp_path, dem, seed, count):
    points = at((2100, 1500)) + np.random.default_rng(seed).uniform(-25_000, 25_000, (count, 2))
    halves = [vector(tmp_path / f"{n}.gpkg", [wkt("POINT", xy) for xy in points[n::2]]) for n in (0, 1)]
    site = read(
        DEM=dem, ACCESS=halves if count > 3 else [vector(tmp_path / "a.gpkg", [wkt("POINT", xy) for xy in points])]
    ).site
    cells = GRID.centre(*np.indices(GRID.shape))[::9, ::9].reshape(-1, 2)
    nearest_m = np.linalg.norm(cells[:, None] - points, axis=-1).min(axis=1)
    assert site.access_index.distance_m(cells) == pytest.approx(nearest_m)
    assert count < 300 or len(site.access.lines) < 60


def test_a_report_does_not_show_a_password(dem):
    job = kit.opened(DEM=dem, CROSS_ROADS="dbname='gis' user='me' password='se cret' table=roads").job
    assert dict(describe_inputs(job))["Roads to cross (CROSS_ROADS)"].split() == [
        "dbname='gis'",
        "user='me'",
        "table=roads",
    ]


@pytest.mark.parametrize("name, driver", [("a.gpkg", "GPKG"), ("a.kml", "KML"), ("a.geojson", "GeoJSON")])
def test_a_layer_of_mixed_geometries_loses_none(tmp_path, dem, name, driver):
    xy = moved(ROAD, "EPSG:4326")
    mixed = [wkt("POINT", xy[0]), wkt("LINESTRING", xy), wkt("POLYGON", xy[[0, 1, 2, 0]])]
    shapes = roads(dem, vector(tmp_path / name, mixed, "EPSG:4326", driver))
    assert sorted(map(len, shapes.lines)) == [1, 3] and len(shapes.polygons) == 1


def test_a_file_of_several_layers_says_which_is_read(tmp_path, dem):
    path = vector(tmp_path / "roads.gpkg", [PLAIN])
    gdal.VectorTranslate(path, vector(tmp_path / "paths.gpkg", [wkt("LINESTRING", OTHER)]), accessMode="update")
    assert "holds the layers roads and paths. Only the first is read" in read(DEM=dem, ACCESS=[path]).warnings[0]
    assert not read(DEM=dem, ACCESS=[f"{path}|layername=paths"]).warnings


@pytest.mark.parametrize("crs", ["EPSG:25833", "PROJ:+proj=tmerc +lon_0=15.5 +datum=WGS84"])
def test_a_crs_made_by_a_thread_that_has_ended(dem, crs):
    layer = QgsVectorLayer("LineString", "sketch", "memory")
    layer.dataProvider().addFeatures([feature(moved(ROAD, crs.removeprefix("PROJ:")))])
    made = []
    worker = threading.Thread(target=lambda: made.append(QgsCoordinateReferenceSystem(crs)))
    worker.start()
    worker.join()
    layer.setCrs(made[0])
    time.sleep(0.2)  # Qt cleans up after the thread only once Python has let it go.
    assert_is_road(roads(dem, layer), 0.01)


@pytest.mark.parametrize("name", ["layers", "layers.zip", "layers.xlsx", "layers.ods"])
def test_a_folder_an_archive_or_a_workbook_of_several_layers_says_so_too(tmp_path, dem, name):
    (tmp_path / "tables").mkdir()
    (tmp_path / "layers").mkdir()
    for part in ("north", "south"):
        (tmp_path / "tables" / f"{part}.csv").write_text(typed("lon,lat", DEGREES))
        vector(tmp_path / "layers" / f"{part}.shp", [PLAIN], driver="ESRI Shapefile")
    shutil.make_archive(str(tmp_path / "layers"), "zip", tmp_path / "layers")
    for kind in ("xlsx", "ods"):
        gdal.VectorTranslate(str(tmp_path / f"layers.{kind}"), str(tmp_path / "tables"), format=kind)
    (warning,) = read(DEM=dem, ACCESS=[str(tmp_path / name)]).warnings
    assert "north" in warning and "south" in warning and "Only the first is read" in warning
    if not warning.endswith("unzip it."):
        assert not read(DEM=dem, ACCESS=[str(tmp_path / warning.rpartition("write ")[2][:-1])]).warnings


def test_areas_drawn_as_closed_lines_are_warned_of_and_a_roundabout_is_not(tmp_path, dem, run):
    ring = wkt("LINESTRING", ROAD[[0, 1, 2, 0]])
    lake = vector(tmp_path / "lake.gpkg", [ring])
    streets = vector(tmp_path / "streets.gpkg", [ring, *[PLAIN] * 5])
    for layer, count in ((lake, 1), (streets, 0)):
        run("forbiddenzones", DEM=dem, WATER=layer, OUTPUT="TEMPORARY_OUTPUT")
        for warnings in (run.warnings, read(DEM=dem, CROSS_WATER=layer).warnings):
            assert sum("closed lines (1), and the areas inside them are ignored" in text for text in warnings) == count
