"""Terminals in any form come out as the same points in the same order, or are refused by name."""

import re

import input_kit as kit
import numpy as np
import pytest
from input_kit import CENTRES, GRID, LINE, at, moved, point, raster, read, vector, wkt
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsReferencedPointXY,
    QgsVectorLayer,
)

from towerline.core.errors import InputError
from towerline.core.grid import FREE

pytestmark = pytest.mark.usefixtures("qgis_app")

POINTS = [wkt("POINT", xy) for xy in LINE]
DEGREES = moved(LINE, "EPSG:4326")
ENDS = {"START": point(LINE[0]), "END": point(LINE[-1])}


def assert_terminals(seen, expected=LINE):
    np.testing.assert_allclose(seen.terminals.xy, expected, rtol=0, atol=0.01)


def table(header, xy=LINE, separator=",", mark="."):
    rows = [separator.join(f"{value:.9f}".replace(".", mark) for value in each) for each in xy]
    return "\n".join([header, *rows, ""])


def test_points_in_any_crs_whatever_the_projects(dem):
    project = QgsProject()
    context = QgsProcessingContext()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    context.setProject(project)
    referenced = QgsReferencedPointXY(QgsPointXY(*DEGREES[0]), QgsCoordinateReferenceSystem("EPSG:4326"))
    picked = "{},{} []".format(*moved(LINE[0], "EPSG:3857"))
    for start in (point(LINE[0], "EPSG:4326"), "500400,5000500", QgsPointXY(*LINE[0]), referenced, picked):
        assert_terminals(read(context, DEM=dem, START=start, END=point(LINE[-1], "EPSG:3857")), LINE[[0, -1]])


def test_layers_and_multipoints(tmp_path, dem):
    assert_terminals(read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", POINTS)))
    assert_terminals(
        read(DEM=dem, TERMINALS=vector(tmp_path / "b.gpkg", [wkt("MULTIPOINT Z", np.c_[LINE, [1, 2, 3]])]))
    )
    degrees = [wkt("POINT", xy) for xy in DEGREES]
    assert_terminals(read(DEM=dem, TERMINALS=vector(tmp_path / "c.kml", degrees, "EPSG:4326", "KML")))
    seen = read(DEM=dem, TERMINALS=vector(tmp_path / "d.gpkg", [POINTS[0], None, *POINTS[1:]], name=list("abcd")))
    assert_terminals(seen)
    assert "row 2 has no geometry" in seen.warnings[0]


def test_a_selection_keeps_the_layers_order(tmp_path, dem):
    xy = at(*((200 + 200 * step, 500) for step in range(19)))
    layer = QgsVectorLayer(vector(tmp_path / "a.gpkg", [wkt("POINT", each) for each in xy]))
    project = QgsProject()
    context = QgsProcessingContext()
    project.addMapLayer(layer)
    context.setProject(project)
    layer.selectByIds([19, 3, 17, 1, 8, 12, 5])
    seen = read(context, DEM=dem, TERMINALS=QgsProcessingFeatureSourceDefinition(layer.id(), True))
    assert_terminals(seen, xy[[0, 2, 4, 7, 11, 16, 18]])


def test_a_scratch_layer_keeps_the_order_of_drawing_when_selected_or_unsaved(dem):
    xy = at(*((200 + 200 * step, 500) for step in range(19)))
    features = [QgsFeature() for _ in xy]
    for feature, each in zip(features, xy):
        feature.setGeometry(QgsGeometry.fromWkt(wkt("POINT", each)))
    layer = QgsVectorLayer(f"Point?crs={kit.UTM}", "ends", "memory")
    layer.dataProvider().addFeatures(features[:17])
    project = QgsProject()
    context = QgsProcessingContext()
    project.addMapLayer(layer)
    context.setProject(project)
    layer.selectAll()
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert_terminals(read(context, DEM=dem, TERMINALS=selection), xy[:17])
    layer.startEditing()
    layer.addFeatures(features[17:])
    assert_terminals(read(context, DEM=dem, TERMINALS=layer), xy)
    layer.rollBack()


@pytest.mark.parametrize("between", [["via 2", "via 10"], ["Ash hill", "Weir"]], ids=str)
def test_start_is_first_and_end_is_last_whatever_those_between_are_called(tmp_path, dem, between):
    xy = at(*((300 + 900 * step, 500) for step in range(4)))
    points = [wkt("POINT", each) for each in xy[::-1]]
    order = ["Start", *between, "End"][::-1]
    assert_terminals(read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", points, order=order)), xy)


@pytest.mark.parametrize(
    "values", [[10, 1, 2], ["10", "1", "2"], ["۱۰", "۱", "۲"], ["T10", "t1", "T2"], ["End", "start", "via"]], ids=str
)
def test_the_order_from_a_field(tmp_path, dem, values):
    shuffled = [POINTS[2], *POINTS[:2]]
    assert_terminals(read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", shuffled, stop=values), ORDER_FIELD="stop"))
    assert_terminals(read(DEM=dem, TERMINALS=vector(tmp_path / "b.gpkg", shuffled, Order=values)))


@pytest.mark.parametrize(
    "text, encoding, crs",
    [
        (table("x,y"), "utf-8", kit.UTM),
        (table("Easting;Northing", separator=";", mark=","), "utf-8-sig", kit.UTM),
        ("Terminals of the new line\n\n" + table("X\tY", separator="\t"), "utf-16", kit.UTM),
        (table("Latitude,Longitude", DEGREES[:, ::-1]), "utf-8", None),
        (table("x,y").translate(str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")), "utf-8", kit.UTM),
        ("\n".join(["name,WKT", *(f"a,{text}" for text in POINTS)]), "utf-8", kit.UTM),
    ],
    ids=["plain", "decimal commas", "title, tabs, UTF-16", "degrees", "Persian digits", "WKT"],
)
def test_a_csv_file_as_typed(tmp_path, dem, text, encoding, crs):
    (tmp_path / "points.csv").write_text(text, encoding=encoding)
    assert_terminals(read(DEM=dem, TERMINALS=str(tmp_path / "points.csv"), TERMINALS_CRS=crs))


@pytest.mark.parametrize(
    "text, message",
    [
        (table("x,y"), "no coordinate reference system.*TERMINALS_CRS"),
        (table("a,b"), "no columns x and y.*a, b"),
        (table("lon,lat", DEGREES[:, ::-1]), "The start .*row 2.* off the DEM.*swapped"),
        (table("lon,lat", DEGREES) + "15.01,\n", "row 5: lat is empty"),
        (table("lon,lat", DEGREES[:1]), "at least two points"),
        (table("lon,lat,order", np.c_[DEGREES, [1, 2, 2]]), "row 4: order is '2', as in an earlier row"),
        (table("lon,lat", np.repeat(DEGREES, 70, axis=0)), "210 points, and the limit is 200"),
    ],
)
def test_a_csv_file_is_refused_by_cause(tmp_path, dem, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(DEM=dem, TERMINALS=str(tmp_path / "points.csv"))


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_a_sheet_serves_as_terminals_and_as_any_points(tmp_path, dem, extension):
    (tmp_path / "points.csv").write_text(table("lon,lat", DEGREES))
    path = str(tmp_path / f"points.{extension}")
    sheet = gdal.OpenEx(str(tmp_path / "points.csv"), open_options=["AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(path, sheet, format=extension.upper()).FlushCache()
    seen = read(DEM=dem, TERMINALS=path, ACCESS=[path])
    assert_terminals(seen)
    np.testing.assert_allclose(np.vstack(seen.site.access.lines), LINE, rtol=0, atol=0.01)


@pytest.mark.parametrize("mark", ".,")
def test_degrees_with_three_decimals_are_not_thousands(tmp_path, dem, mark):
    (tmp_path / "points.csv").write_text("lon;lat\n15.005;45.158\n15.048;45.175\n".replace(".", mark))
    expected = moved(np.array([[15.005, 45.158], [15.048, 45.175]]), kit.UTM, "EPSG:4326")
    assert_terminals(read(DEM=dem, TERMINALS=str(tmp_path / "points.csv")), expected)


def test_a_delimited_text_layer_loses_no_row_silently(tmp_path, dem):
    def layer(name, text):
        (tmp_path / name).write_text(text)
        return QgsVectorLayer(f"{(tmp_path / name).as_uri()}?xField=x&yField=y&crs={kit.UTM}", "a", "delimitedtext")

    assert_terminals(read(DEM=dem, TERMINALS=layer("good.csv", table("x,y"))))
    with pytest.raises(InputError, match="cannot read the coordinates in line 3"):
        read(DEM=dem, TERMINALS=layer("bad.csv", table("x,y").replace("502000", "5O2000")))


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"START": ENDS["START"]}, "Give END, or else"),
        ({**ENDS, "TERMINALS": "any.gpkg"}, "not both"),
        ({**ENDS, "END": point(LINE[0], "EPSG:4326")}, r"\(START\) and .*\(END\) are the same point"),
        ({**ENDS, "END": point(LINE[0] + [30, 0])}, "30 m apart, less than the design's shortest span"),
        ({**ENDS, "END": point(at((4500, 100)))}, r"\(END\) lies off the DEM.* 300 m from.*TERMINAL_CLEARING"),
        ({**ENDS, "START": "{1},{0} [EPSG:4326]".format(*DEGREES[0])}, r"\(START\) lies off the DEM.*look swapped"),
        ({**ENDS, "START": "{},{}".format(*DEGREES[0])}, r"\(START\) lies off the DEM.*CRS is wrong"),
        ({**ENDS, "START": "500400,5000500 [EPSG:4326]"}, r"\(START\) lies off the DEM.*CRS is wrong"),
        ({**ENDS, "START": "500400,5000500 [EPSG:999999]"}, "CRS is unknown"),
    ],
)
def test_refusals(dem, parameters, message):
    with pytest.raises(InputError, match=message):
        read(DEM=dem, **parameters)


def test_lines_are_not_terminals(tmp_path, dem):
    with pytest.raises(InputError, match="row 1 is not a point"):
        read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", [wkt("LINESTRING", LINE)]))


@pytest.mark.parametrize("zone, words", [(1, "no line may pass"), (2, "no tower may stand")])
def test_a_terminal_in_a_zone_is_told_the_clearing_that_frees_it(tmp_path, dem, zone, words):
    town = (CENTRES[..., 0] > at((3000, 0))[0]) * np.uint8(zone)
    parameters = {"DEM": dem, "FORBIDDEN": raster(tmp_path / "zones.tif", town), **ENDS}
    with pytest.raises(InputError, match=rf"\(END\) lies in a forbidden zone, where {words}.* 800 m away") as refusal:
        read(**parameters)
    clearing_m = float(re.search(r"TERMINAL_CLEARING to (\d+) m", str(refusal.value))[1])
    site = read(**parameters, TERMINAL_CLEARING=clearing_m).site
    assert np.array_equal(site.zones, np.where(np.linalg.norm(CENTRES - LINE[-1], axis=-1) <= clearing_m, FREE, town))
    assert (site.zones[GRID.cell(np.linspace(LINE[-1], LINE[-1] - [900, 0], 200))] == FREE).all()


def test_clearing_does_not_remove_nodata(tmp_path):
    heights = np.where(CENTRES[..., 0] < at((600, 0))[0], np.nan, 400).astype(np.float32)
    with pytest.raises(InputError, match=r"\(START\) lies on nodata of .*\(DEM\).* 200 m away.*TERMINAL_CLEARING"):
        read(DEM=raster(tmp_path / "dem.tif", heights), TERMINAL_CLEARING=500, **ENDS)


def test_a_waypoint_on_a_road_is_named(tmp_path, dem):
    road = vector(tmp_path / "road.gpkg", [wkt("LINESTRING", at((2001, 0), (2001, 3000)))])
    with pytest.raises(InputError, match=r"Waypoint 1 .*row 2\) is within \d+ m of a feature of CROSS_ROADS"):
        read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", POINTS), CROSS_ROADS=road)


def test_start_and_end_may_have_numbers_between_them(tmp_path, dem):
    xy = at(*((300 + 900 * step, 500) for step in range(4)))
    points = [wkt("POINT", each) for each in xy[::-1]]
    assert_terminals(
        read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", points, order=["End", "10", "2", "start"])), xy
    )


def test_an_end_that_the_layers_order_makes_a_waypoint_is_warned_of(tmp_path, dem):
    (warning,) = read(DEM=dem, TERMINALS=vector(tmp_path / "a.gpkg", POINTS, name=["Start", "End", "via"])).warnings
    assert "row 2 is a waypoint in the layer's order, but its name is 'End'" in warning
    assert not read(DEM=dem, TERMINALS=vector(tmp_path / "b.gpkg", POINTS, name=["Start", "via", "End"])).warnings
