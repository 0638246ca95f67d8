"""Results come with their styles, whether QGIS loads them after a run or they are opened later."""

import sqlite3
from contextlib import closing

import pytest
from probe import probe, writer
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from towerline.algorithms.gis.compat import Wkb, make_fields
from towerline.algorithms.gis.styles import vector_styles


def appearances(layer):
    """The colour and size that each feature is drawn in."""
    renderer = layer.renderer().clone()
    context = QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        top = symbol.symbolLayers()[-1]
        found.append((top.color().name(), top.size() if hasattr(top, "size") else top.width()))
    renderer.stopRender(context)
    return found


def styled(style, kind, wkt, names, rows):
    def work(job):
        features = [(QgsGeometry.fromWkt(wkt), row) for row in rows]
        crs = QgsCoordinateReferenceSystem("EPSG:32632")
        job.outputs.features("OUTPUT", make_fields(dict.fromkeys(names, str)), kind, crs, features, style)

    return probe(work)


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "{}/a.shp", "{}/a.gpkg|layername=b"])
def test_a_layer_loaded_after_a_run_is_styled(run, tmp_path, destination):
    project = QgsProject()
    context = QgsProcessingContext()
    output = QgsProcessingOutputLayerDefinition(destination.format(tmp_path), project)
    writer().run({"OUTPUT": output}, context, None)
    ((source, details),) = context.layersToLoadOnCompletion().items()
    layer = QgsProcessingUtils.mapLayerFromString(source, context)
    details.postProcessor().postProcessLayer(layer, context, None)
    assert details.name == "Output"
    assert appearances(layer) == [(vector_styles.RED, 2)] * 3


def test_labelled_routes_stand_out_when_their_file_is_opened(run, tmp_path):
    labels = [["cheapest"], ["least impact, best access"], ["best access"], ["balanced"], [""], [None]]
    run(
        styled(vector_styles.routes, Wkb.LineString, "LineString (0 0, 9 9)", ["label"], labels),
        OUTPUT=tmp_path / "a.gpkg",
        REPORT=tmp_path / "a.html",
    )
    layer = QgsVectorLayer(str(tmp_path / "a.gpkg"))
    *labelled, other, null = appearances(layer)
    assert other == null and len({*labelled, other}) == 5
    assert all(width > 2 * other[1] for _, width in labelled)
    assert layer.labelsEnabled()


def test_towers_are_told_apart(run):
    rows = [["tension", None], ["suspension", ""], ["tension", "angle"], ["suspension", "uplift"]]
    algorithm = styled(vector_styles.towers, Wkb.Point, "Point (0 0)", ["kind", "problems"], rows)
    layer = run(algorithm, OUTPUT="memory:")["OUTPUT"]
    assert [colour for colour, _ in appearances(layer)] == [
        vector_styles.BLACK,
        vector_styles.WHITE,
        vector_styles.RED,
        vector_styles.RED,
    ]


@pytest.mark.parametrize("layer", ["", "|layername=a"])
def test_a_geopackage_finds_a_routes_towers_by_an_index(run, tmp_path, layer):
    for _ in range(2):
        run(styled(None, Wkb.Point, "Point (0 0)", ["route_id"], [["1"]]), OUTPUT=f"{tmp_path}/a.gpkg{layer}")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as package:
        assert "USING INDEX" in str(package.execute("EXPLAIN QUERY PLAN SELECT * FROM a WHERE route_id = 1").fetchall())


def test_a_crs_outlives_the_thread_that_the_run_had(qgis_app):
    made = []

    class Worker(QThread):
        """Runs an algorithm in a thread of its own, as the dialog does."""

        def run(self):
            algorithm = probe(lambda job: made.append(QgsCoordinateReferenceSystem("EPSG:32758")))
            algorithm.run({}, QgsProcessingContext(), QgsProcessingFeedback())

    worker = Worker()
    worker.start()
    worker.wait()
    QThread.msleep(300)  # The thread's own clean-up comes after `wait` returns.
    assert "58S" in made[0].toWkt()
