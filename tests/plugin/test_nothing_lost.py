"""A run writes all of its outputs or none, and never at the cost of an input or of other data."""

import os
import resource
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from osgeo import gdal
from probe import probe, snapshot, writer
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from towerline.algorithms import parameters as p
from towerline.algorithms.gis.output.geopackage import layer_names
from towerline.core.errors import InputError

FORMATS = ["gpkg", "shp", "geojson", "csv", "xlsx", "ods", "kml", "fgb"]


def every_output(folder, extension="gpkg"):
    return {
        "OUTPUT": folder / f"points.{extension}",
        "SECOND": f"{folder / 'shared.gpkg'}|layername=second",
        "RASTER": folder / "cells.tif",
        "REPORT": folder / "report.html",
    }


def names_in(source):
    layer = QgsVectorLayer(str(source))
    return [feature["name"] for feature in layer.getFeatures()]


def raising(error):
    def then(job):
        raise error

    return then


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_second_run_replaces_the_first(run, tmp_path, extension):
    folder = tmp_path / "new folder" / "خط نیرو"
    run(writer("old", 5), every_output(folder, extension))
    results = run(writer("new", 2), every_output(folder, extension))
    assert names_in(results["OUTPUT"]) == names_in(results["SECOND"]) == ["new", "new"]
    assert gdal.Open(results["RASTER"]).RasterYSize == 2
    assert "old" not in (folder / "report.html").read_text()
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize(
    ("then", "message"),
    [
        (lambda job: job.feedback.cancel(), "Cancelled"),
        (raising(InputError("Row 3 is wrong.")), "Row 3 is wrong"),
        (raising(MemoryError()), "not enough memory"),
        (raising(ImportError("cannot import name 'milp'", name="scipy.optimize")), "SciPy is too old"),
        (raising(ZeroDivisionError("a fault of ours")), "a fault of ours"),
    ],
)
def test_a_run_that_ends_early_changes_nothing(run, tmp_path, earlier, then, message):
    outputs = every_output(tmp_path / "results", "shp")
    if earlier:
        run(writer("old"), outputs)
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match=message):
        run(writer(then=then), outputs)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("size", [2_000, 40_000, 120_000])
@pytest.mark.parametrize(
    ("output", "name"),
    [*(("OUTPUT", f"a.{end}") for end in FORMATS), ("RASTER", "a.tif"), ("RASTER", "a.asc"), ("REPORT", "a.html")],
)
def test_a_full_disk_gives_the_whole_output_or_keeps_the_earlier(run, tmp_path, output, name, size):
    count = 1500
    path = tmp_path / name
    run(writer("old"), {output: path})
    before = snapshot(tmp_path)
    try:
        with room_for(size):
            run(writer("new", count), {output: path})
    except QgsProcessingException as error:
        assert "free space" in str(error) and "Traceback" not in str(error)
        assert snapshot(tmp_path) == before
    else:
        assert output == "OUTPUT" and size > 2_000
        assert names_in(path) == ["new"] * count


def test_a_disk_that_fills_inside_a_shared_geopackage_keeps_all_its_layers(run, tmp_path):
    package = tmp_path / "all.gpkg"
    run(writer("old", 2000), OUTPUT=f"{package}|layername=a", SECOND=f"{package}|layername=b")
    run(writer("old"), OUTPUT=f"{package}|layername=c", REPORT=tmp_path / "report.html")
    with room_for(package.stat().st_size + 20_000), pytest.raises(QgsProcessingException, match="full disk"):
        run(writer("new", 2000), OUTPUT=f"{package}|layername=c", REPORT=tmp_path / "report.html")
    assert [names_in(f"{package}|layername={name}") for name in "abc"] == [["old"] * 2000] * 2 + [["old"] * 3]
    assert "new" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("failing", range(1, 12, 2))
def test_a_file_that_cannot_be_replaced_undoes_the_others(run, tmp_path, monkeypatch, failing):
    """On Windows, a file that another program has open cannot be renamed."""
    outputs = every_output(tmp_path, "shp")
    run(writer("old"), outputs)
    before = snapshot(tmp_path)
    replace = os.replace
    calls = []

    def replace_but_one(source, target):
        calls.append(source)
        if len(calls) == failing:
            raise PermissionError(13, "in use", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_but_one)
    with pytest.raises(QgsProcessingException, match="in use"):
        run(writer(), outputs)
    assert snapshot(tmp_path) == before


@pytest.fixture
def data(run, tmp_path):
    run(writer("mine"), OUTPUT=tmp_path / "a.gpkg", SECOND=tmp_path / "a.shp", RASTER=tmp_path / "dem.tif")
    run(writer("mine"), OUTPUT=f"{tmp_path}/two.gpkg|layername=x", SECOND=f"{tmp_path}/two.gpkg|layername=y")
    (tmp_path / "link.gpkg").symlink_to(tmp_path / "a.gpkg")
    (tmp_path / "notes.html").write_text("mine")
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [str(tmp_path / "dem.tif")]).FlushCache()
    return tmp_path


@pytest.mark.parametrize(
    ("parameter", "source", "output", "destination"),
    [
        ("INPUT", "a.gpkg", "OUTPUT", "a.gpkg"),
        ("INPUT", "a.gpkg", "OUTPUT", "a"),
        ("INPUT", "a.gpkg", "OUTPUT", "other/../a.gpkg"),
        ("INPUT", "a.gpkg", "OUTPUT", "link.gpkg"),
        ("INPUT", "link.gpkg", "OUTPUT", "a.gpkg|layername=A"),
        ("INPUT", "a.shp", "OUTPUT", "a.shp"),
        ("INPUT", "a.dbf", "OUTPUT", "a.shp"),
        ("INPUT", "two.gpkg|layername=y", "OUTPUT", "two.gpkg|layername=y"),
        ("INPUT", "two.gpkg", "OUTPUT", "two.gpkg|layername=x"),
        ("MANY", "a.shp", "SECOND", "a.shp"),
        ("DEM", "dem.tif", "RASTER", "dem.tif"),
        ("DEM", "mosaic.vrt", "RASTER", "dem.tif"),
        ("FILE", "notes.html", "REPORT", "notes.html"),
    ],
)
def test_an_output_never_overwrites_an_input(run, data, parameter, source, output, destination):
    value = f"{data}/{source}"
    with pytest.raises(QgsProcessingException, match=f"{output} would overwrite the input {parameter}"):
        run(writer(), {parameter: [value] if parameter == "MANY" else value, output: f"{data}/{destination}"})
    assert names_in(data / "a.gpkg") == names_in(data / "a.shp") == ["mine"] * 3


def test_an_input_given_as_a_project_layer_is_protected_too(run, data):
    project = QgsProject()
    context = QgsProcessingContext()
    layer = project.addMapLayer(QgsVectorLayer(str(data / "a.shp"), "villages"))
    context.setProject(project)
    for value in (layer, layer.id(), "villages"):
        with pytest.raises(QgsProcessingException, match="would overwrite the input"):
            run(writer(), INPUT=value, OUTPUT=data / "a.shp", context=context)


@pytest.mark.parametrize("form", ["{}|layername=z", "ogr:dbname='{}' table=\"z\" (geom)", "{}"])
def test_the_other_layers_of_a_geopackage_stay(run, data, form):
    package = data / "two.gpkg"
    source = None if form == "{}" else f"{package}|layername=x"
    result = run(writer(), INPUT=source, OUTPUT=form.format(package))["OUTPUT"]
    assert names_in(result) == ["new"] * 3
    assert names_in(f"{package}|layername=x") == names_in(f"{package}|layername=y") == ["mine"] * 3


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"OUTPUT": "b.gpkg", "SECOND": "b.gpkg"}, "both go to"),
        ({"RASTER": "two.gpkg"}, "every layer"),
        ({"RASTER": "b.png"}, "Choose a .tif"),
        ({"REPORT": "notes.html/b.html"}, "cannot be written to"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(run, data, outputs, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(probe(raising(AssertionError("started"))), {name: data / file for name, file in outputs.items()})


def test_stale_statistics_go_and_the_users_own_style_stays(run, data):
    (data / "dem.tif.aux.xml").write_text("<PAMDataset/>")
    (data / "b.qml").write_text("<qgis/>")
    run(writer(), OUTPUT=data / "b.gpkg", RASTER=data / "dem.tif")
    assert not (data / "dem.tif.aux.xml").exists()
    assert (data / "b.qml").read_text() == "<qgis/>"


def test_a_folder_keeps_the_files_that_the_run_does_not_write(run, data):
    def work(job):
        (job.outputs.folder("FOLDER") / "notes.html").write_text("new")

    before = snapshot(data)
    run(probe(work, lambda: p.folder_output("FOLDER", "Folder", "-")), FOLDER=data)
    assert {path.name for path, content in snapshot(data).items() if before.get(path) != content} == {"notes.html"}


def test_two_runs_at_once_share_a_folder_and_a_geopackage(qgis_app, tmp_path):
    both_written = threading.Barrier(2, timeout=60)

    def run_one(name):
        outputs = {"OUTPUT": f"{tmp_path}/all.gpkg|layername={name}", "SECOND": f"{tmp_path}/{name}.shp"}
        algorithm = writer(name, 200, then=lambda job: both_written.wait())
        return algorithm.run(outputs, QgsProcessingContext(), QgsProcessingFeedback(), catchExceptions=False)[0]

    with ThreadPoolExecutor(2) as pool:
        results = dict(zip("ab", pool.map(run_one, "ab")))
    assert sorted(layer_names(tmp_path / "all.gpkg")) == ["a", "b"]
    for name, result in results.items():
        assert names_in(result["OUTPUT"]) == names_in(result["SECOND"]) == [name] * 200


def test_a_failed_run_opens_no_layer(run):
    project = QgsProject()
    context = QgsProcessingContext()
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    with pytest.raises(QgsProcessingException):
        run(writer(then=raising(InputError("No."))), OUTPUT=output, context=context)
    assert not context.layersToLoadOnCompletion() and not context.temporaryLayerStore().count()


@pytest.mark.parametrize("extension", ["csv", "ods", "xlsx"])
def test_a_name_that_looks_like_a_formula_stays_text(run, tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    run(writer("=1+1"), OUTPUT=path)
    assert names_in(path)[0] == ("=1+1" if extension == "xlsx" else "'=1+1")


def test_the_files_behind_an_input_are_protected_too(run, data):
    for mosaic, member in (("inner.vrt", "dem.tif"), ("outer.vrt", "inner.vrt")):
        gdal.BuildVRT(str(data / mosaic), [str(data / member)]).FlushCache()
    for parameters in (
        {"DEM": data / "outer.vrt", "RASTER": data / "dem.tif"},
        {"INPUT": f"{data}|layername=a", "OUTPUT": data / "a.shp"},
        {"INPUT": data / "a.shp", "OUTPUT": data / "a.dbf"},
    ):
        with pytest.raises(QgsProcessingException, match="would overwrite the input"):
            run(writer(), parameters)
