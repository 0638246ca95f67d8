"""Every ordinary form of a table reads as the clean one does, or is refused by its cause."""

import csv
import io

import pytest
from osgeo import ogr
from probe import probe
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from towerline.algorithms.gis.vector.tables import read_table

HEADER = ["bus", "name", "load_mw", "is_source"]
ROWS = [[1, "Köln, Süd", 1250.5, 1], [2, "Genève", 0.25, 0], [3, "Ås", 40, 0]]
CLEAN = [("1", "Köln, Süd", 1250.5, True), ("2", "Genève", 0.25, False), ("3", "Ås", 40.0, False)]
TITLED = [["Loads in 2030"], [], HEADER, ROWS[0], [], *ROWS[1:]]
PERSIAN = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")


@pytest.fixture
def read(run):
    def read(source, **options):
        found = []

        def work(job):
            table = read_table(job, "INPUT", ["bus", "load_mw"], ["name", "is_source"])
            read.table = table
            found.extend(zip(table.ids("bus"), table.texts("name"), table.numbers("load_mw"), table.flags("is_source")))

        run(probe(work), INPUT=source, **options)
        return found

    return read


def as_csv(rows=(HEADER, *ROWS), number=str, **dialect):
    text = io.StringIO()
    cells = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]
    csv.writer(text, **dialect).writerows(cells)
    return text.getvalue()


def with_comma(number):
    return str(number).replace(".", ",")


def save_sheet(path, rows):
    """Cell by cell as text, with no header of GDAL's own, as a person would type it."""
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    sheet = book.CreateLayer("Sheet1")
    for column in range(max(map(len, rows))):
        sheet.CreateField(ogr.FieldDefn(f"Field{column + 1}", ogr.OFTString))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for column, cell in enumerate(row):
            feature.SetField(column, str(cell))
        sheet.CreateFeature(feature)
    del sheet, book
    return path


CSV_FORMS = {
    "clean": as_csv().encode(),
    "byte-order mark": as_csv().encode("utf-8-sig"),
    "Excel's Unicode text": as_csv(delimiter="\t").encode("utf-16"),
    "Windows code page": as_csv().encode("cp1252"),
    "semicolons and decimal commas": as_csv(delimiter=";", number=with_comma).encode(),
    "quoted decimal commas": as_csv(number=with_comma).encode(),
    "separator hint": ("sep=;\r\n" + as_csv(delimiter=";")).encode(),
    "bars": as_csv(delimiter="|").encode(),
    "all quoted": as_csv(quoting=csv.QUOTE_ALL).encode(),
    "old Mac line ends": as_csv(lineterminator="\r").encode(),
    "title and empty rows": as_csv(TITLED).encode(),
    "rows of separators": (as_csv() + ",,,\r\n,,,\r\n").encode(),
    "header as typed": as_csv([[" Bus", "NAME ", "Load MW", "Is Source"], *ROWS]).encode(),
    "other order and more columns": as_csv([[*row[::-1], "x"] for row in (HEADER, *ROWS)]).encode(),
    "Persian digits": as_csv(number=lambda number: str(number).translate(PERSIAN)).encode(),
    "whole numbers as decimals": as_csv(number="{:.2f}".format).encode(),
    "a stray NUL": as_csv().replace("Ås", "Ås\0").encode(),
}


@pytest.mark.parametrize("form", CSV_FORMS)
def test_csv(read, run, tmp_path, form):
    path = tmp_path / "بار ها 2030.csv"
    path.write_bytes(CSV_FORMS[form])
    assert read(path) == CLEAN
    assert bool(run.warnings) == (form == "Windows code page")
    if (layer := QgsVectorLayer(str(path), "dragged in")).isValid():
        assert read(layer) == CLEAN


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
@pytest.mark.parametrize("rows", [[HEADER, *ROWS], TITLED, [["", *row] for row in TITLED]])
def test_sheets(read, tmp_path, extension, rows):
    assert read(save_sheet(tmp_path / f"loads.{extension}", rows)) == CLEAN


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "xlsx", "ods", "csv"])
def test_what_qgis_exports(read, run, tmp_path, extension):
    (tmp_path / "clean.csv").write_bytes(CSV_FORMS["clean"])
    typed = QgsVectorLayer(f"{(tmp_path / 'clean.csv').as_uri()}?type=csv&geomType=none", "loads", "delimitedtext")
    assert read(typed) == CLEAN
    run("native:savefeatures", INPUT=typed, OUTPUT=tmp_path / f"a.{extension}")
    assert read(tmp_path / f"a.{extension.replace('shp', 'dbf')}") == CLEAN


def test_a_csv_layers_selection_filter_and_edits_count(read, tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV_FORMS["clean"])
    project = QgsProject()
    context = QgsProcessingContext()
    context.setProject(project)
    layer = project.addMapLayer(QgsVectorLayer(str(tmp_path / "a.csv"), "loads"))
    layer.selectByExpression("name = 'Ås'")
    assert read(QgsProcessingFeatureSourceDefinition(layer.id(), True), context=context) == CLEAN[2:]
    layer.setSubsetString("name <> 'Ås'")
    assert read(layer) == CLEAN[:2]
    layer.setSubsetString("")
    layer.startEditing()
    layer.changeAttributeValue(1, 2, "7")
    assert [row[2] for row in read(layer)] == [7, 0.25, 40]


def test_a_csv_keeps_its_geometry(read, tmp_path):
    (tmp_path / "a.csv").write_text('WKT,bus,load_mw\n"POINT (1 2)",1,5\n"POINT (3 4)",2,6\n')
    read(tmp_path / "a.csv")
    assert [point.asPoint().y() for point in read.table.geometries] == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,demand\n1,5\n", "has no column load_mw. Its columns are: bus, demand"),
        ("", "has no column bus, load_mw"),
        ("bus,load_mw,Load MW\n1,5,6\n", "2 columns called load_mw"),
        ("Title\n\nbus,load_mw\n1,5\n2,n/a\n", "row 5: load_mw is 'n/a'"),
        ("bus,load_mw\n1,5\n,6\n", "row 3: bus is empty"),
        ("bus,load_mw\n1,5,5\n", "row 2 has more values than the header"),
        ('bus,load_mw\n1,"1,250"\n', "could mean 1.25 or 1250"),
        ("bus;load_mw\n1;1.250\n", "could mean 1.25 or 1250"),
        ('bus,name,load_mw\n1,"a,5\n2,b,6\n', "extra quotation mark"),
        ("bus,load_mw,is_source\n1,5,perhaps\n", "row 2: is_source is 'perhaps'"),
    ],
)
def test_refusals_name_the_cause(read, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(QgsProcessingException, match=rf"^Input \(INPUT\).*{message}"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
@pytest.mark.parametrize("title", [[], [["Title"], []]])
def test_a_sheets_row_is_named_as_the_user_sees_it(read, tmp_path, extension, title):
    rows = [*title, HEADER, ROWS[0], [], [2, "x", "n/a", 0]]
    with pytest.raises(QgsProcessingException, match=f"row {len(rows)}: load_mw is 'n/a'"):
        read(save_sheet(tmp_path / f"a.{extension}", rows))
