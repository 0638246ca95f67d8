"""`sampledata` as users meet it: its files, its project, and the chain that runs on it."""

import shutil

import demo
import input_kit as kit
import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject, QgsRasterLayer

from towerline.core.sample.generate import generate
from towerline.core.sample.planning import planning_layers

SMALL = {"SEED": 3, "LENGTH_KM": 5, "CELL_SIZE": 50}


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample") / "Göl & it's"
    results = run("sampledata", SMALL, OUTPUT=folder)
    assert results["DEM"] == str(folder / "dem.tif")
    return folder


def rows(path, name=0):
    package = ogr.Open(str(path))
    return [(feature.items(), feature.GetGeometryRef().Clone()) for feature in package.GetLayer(name)]


def test_the_files_hold_the_landscape_and_its_planning_tables(folder):
    land = generate(3, 5, 50)
    dem = gdal.Open(str(folder / "dem.tif"))
    assert dem.GetGeoTransform() == (land.grid.west_m, 50, 0, land.grid.north_m, 0, -50)
    assert dem.GetSpatialRef().GetAuthorityCode(None) == "32627"
    assert np.array_equal(dem.ReadAsArray(), land.ground_m)
    for layer in [*land.layers.values(), *planning_layers(land)]:
        written = rows(folder / "layers.gpkg", layer.name)
        assert {name: [values[name] for values, _ in written] for name in layer.columns} == layer.columns
        for row, (_, shape) in enumerate(written):
            paths = list(shape) if layer.geometry == "polygon" else [shape]
            expected = [layer.shapes[row], *layer.holes.get(row, ())]
            assert np.array_equal(np.vstack([path.GetPoints() for path in paths]), np.vstack(expected))


def test_the_canopy_stands_in_the_forests_and_leaves_the_terminals_open(folder):
    canopy = gdal.Open(str(folder / "canopy.tif"))
    heights_m = canopy.ReadAsArray()
    assert canopy.GetGeoTransform() == gdal.Open(str(folder / "dem.tif")).GetGeoTransform()
    burnt = gdal.GetDriverByName("MEM").CreateCopy("", canopy)
    burnt.GetRasterBand(1).Fill(0)
    gdal.Rasterize(burnt, str(folder / "layers.gpkg"), layers=["forest"], burnValues=[1])
    forest = burnt.ReadAsArray() == 1
    assert not heights_m[~forest].any() and (heights_m[forest] > 0).mean() > 0.8
    assert 8 <= heights_m[heights_m > 0].min() < heights_m.max() <= 18
    to_pixel = gdal.InvGeoTransform(canopy.GetGeoTransform())
    for name in ("terminals", "substations"):
        for _, point in rows(folder / "layers.gpkg", name):
            column, row = map(int, gdal.ApplyGeoTransform(to_pixel, *point.GetPoint_2D()))
            assert not heights_m[row - 1 : row + 2, column - 1 : column + 2].any()


def test_in_dollars_a_corridor_costs_about_what_the_132_kv_design_does(run, folder, tmp_path):
    run("sampledata", SMALL, DOLLARS=True, OUTPUT=tmp_path)
    level = kit.raster(tmp_path / "level.tif", np.zeros(kit.GRID.shape, np.float32))
    line = kit.vector(tmp_path / "line.gpkg", [kit.wkt("LINESTRING", kit.at((100, 100), (4100, 100)))])
    for sample, design in ((folder, 2), (tmp_path, 5)):
        outputs = {name: tmp_path / f"{name}{design}.gpkg" for name in ("TOWERS", "SUMMARY")}
        run("placetowers", outputs, DEM=level, ROUTES=line, DESIGN=design)
        ((summary, _),) = rows(outputs["SUMMARY"])
        corridor, shape = rows(sample / "layers.gpkg", "corridors")[0]
        assert corridor["cost"] / shape.Length() == pytest.approx(summary["cost"] / 4000, rel=0.25)


def test_a_users_own_canopy_beside_an_older_sample_is_kept(run, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    about = copy / "sample.txt"
    about.write_text(about.read_text().partition("canopy.tif")[0])
    with pytest.raises(QgsProcessingException, match=r"canopy\.tif is not part of an earlier sample"):
        run("sampledata", SMALL, OUTPUT=copy)


def test_the_project_still_opens_every_layer_after_a_move(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "moved")
    project = QgsProject()
    package = ogr.Open(str(folder / "layers.gpkg"))
    assert project.read(str(tmp_path / "moved" / "sample.qgz"))
    layers = project.mapLayers().values()
    assert {layer.name() for layer in layers} == {"dem", "hillshade", "canopy", *(layer.GetName() for layer in package)}
    assert all(layer.isValid() and layer.source().startswith(str(tmp_path)) for layer in layers)
    assert project.crs().authid() == "EPSG:32627"
    for name in ("landuse", "roads", "rivers"):
        (layer,) = project.mapLayersByName(name)
        styled = {category.value() for category in layer.renderer().categories()}
        assert layer.uniqueValues(layer.fields().lookupField("class")) <= styled
    project.clear()


def test_the_desktop_gets_one_group_with_the_terminals_above_the_ground(run, tmp_path):
    project = QgsProject()
    context = QgsProcessingContext()
    context.setProject(project)
    run("sampledata", SMALL, OUTPUT=tmp_path, context=context)
    ((source, details),) = context.layersToLoadOnCompletion().items()
    dem = project.addMapLayer(QgsRasterLayer(source))
    details.postProcessor().postProcessLayer(dem, context, QgsProcessingFeedback())
    (group,) = project.layerTreeRoot().children()
    shown = [layer.name() for layer in group.checkedLayers()]
    assert shown[0] == "terminals" and shown[-1] == "dem" and "substations" not in shown
    project.clear()


def test_an_earlier_sample_is_replaced_but_not_a_layer_saved_into_it(run, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    run("sampledata", SMALL, SEED=4, OUTPUT=copy)
    assert (copy / "dem.tif").read_bytes() != (folder / "dem.tif").read_bytes()
    gdal.VectorTranslate(
        str(copy / "layers.gpkg"), str(folder / "layers.gpkg"), accessMode="update", layers=["lakes"], layerName="mine"
    )
    with pytest.raises(QgsProcessingException, match="layername=mine is not part of an earlier sample"):
        run("sampledata", SMALL, OUTPUT=copy)


@pytest.mark.parametrize("name", ["dem.tif", "canopy.tif", "layers.gpkg", "sample.qgz", "sample.txt"])
def test_a_users_own_file_is_never_replaced(run, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(QgsProcessingException, match=f"{name} is not part of an earlier sample"):
        run("sampledata", SMALL, OUTPUT=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("bad", [{"LENGTH_KM": 4.9}, {"LENGTH_KM": 1001}, {"CELL_SIZE": 0}, {"SEED": -1}], ids=str)
def test_a_value_out_of_range_is_named(run, tmp_path, bad):
    with pytest.raises(QgsProcessingException, match=next(iter(bad))):
        run("sampledata", bad, OUTPUT=tmp_path / "new")
    assert not list(tmp_path.iterdir())


def test_cancel_while_writing_leaves_nothing(run, tmp_path):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 88 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("sampledata", SMALL, OUTPUT=tmp_path / "new", feedback=feedback)
    assert not list(tmp_path.iterdir())


def test_in_the_demos_chain_the_three_objectives_conflict(run, tmp_path):
    for stage in demo.stages(tmp_path, seed=3, length_km=5, effort=0):
        for algorithm, parameters in stage:
            run(algorithm, {name: value for name, value in parameters.items() if name != "REPORT"})
    values = np.array([[row["cost"], row["impact"], row["access_km"]] for row, _ in rows(tmp_path / "routes.gpkg")])
    best = values[values.argmin(0)]
    assert (best.max(0) > 1.1 * best.min(0)).all() and len(np.unique(best, axis=0)) == 3
    assert not any(row["problems"] for row, _ in rows(tmp_path / "towers.gpkg"))
