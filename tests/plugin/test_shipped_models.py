"""The shipped models run, in a project and headless, and their steps agree."""

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from towerline.algorithms.provider import MODELS

ZONES = {"SETTLEMENTS": "settlements", "VILLAGES": "villages", "AIRPORTS": "airports", "WATER": "lakes"}
HARMED = {"SETTLEMENTS": "settlements", "ROADS": "roads", "FOREST": "forest", "PROTECTED": "protected"}


def layers(sample, names):
    return {"DEM": sample("dem"), **{parameter: sample(name) for parameter, name in names.items()}}


def column(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


@pytest.mark.parametrize("path", MODELS.glob("*.model3"), ids=lambda path: path.stem)
def test_a_model_names_only_what_its_steps_have(qgis_app, path):
    """QGIS silently ignores a wrong name."""
    model = QgsApplication.processingRegistry().algorithmById(f"towerline:{path.stem}")
    assert model.validate() == (True, [])
    for step in model.childAlgorithms().values():
        names = {item.name() for item in step.algorithm().parameterDefinitions()}
        assert set(step.parameterSources()) <= names
        for name, (source, *_) in step.parameterSources().items():
            own = step.algorithm().parameterDefinition(name)
            shown = model.parameterDefinition(source.parameterName())
            assert shown is None or own.type() != "enum" or own.options() == shown.options()
        assert {output.childOutputName() for output in step.modelOutputs().values()} <= names


@pytest.mark.parametrize("path", MODELS.glob("*.model3"), ids=lambda path: path.stem)
def test_a_dialog_offers_dollars_but_a_script_keeps_its_design(qgis_app, path):
    design = QgsApplication.processingRegistry().algorithmById(f"towerline:{path.stem}").parameterDefinition("DESIGN")
    assert (design.defaultValue(), design.defaultValueForGui()) == (0, 3)


def test_raw_layers_become_styled_temporary_layers_and_then_reports(sample, qgis_process, tmp_path):
    from processing.gui.Postprocessing import handleAlgorithmResults

    project = QgsProject()
    context = QgsProcessingContext()
    context.setProject(project)
    model = QgsApplication.processingRegistry().createAlgorithmById("towerline:planline")
    outputs = {
        item.name(): QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
        for item in model.destinationParameterDefinitions()
    }
    search = {"TERMINALS": sample("terminals"), "EFFORT": 0, "IMPACT_WEIGHT": 0, "ACCESS_WEIGHT": 0}
    inputs = layers(sample, {**ZONES, **HARMED, "LAND_USE": "landuse"})
    results, _ = model.run({**inputs, **search, **outputs}, context, QgsProcessingFeedback(), catchExceptions=False)

    assert all(details.postProcessor() for details in context.layersToLoadOnCompletion().values())
    handleAlgorithmResults(model, context, QgsProcessingFeedback(), parameters={})
    stack = [node.name() for node in project.layerTreeRoot().findLayers()]
    assert stack == ["Towers", "Spans", "Chosen routes", "Routes", "Forbidden zones", "Impact", "Site cost"]
    routes = QgsProcessingUtils.mapLayerFromString(results["paretoroutes:ROUTES"], context)
    chosen = QgsProcessingUtils.mapLayerFromString(results["chooseroute:OUTPUT"], context)
    towers = QgsProcessingUtils.mapLayerFromString(results["placetowers:TOWERS"], context)
    assert routes.featureCount() > 1 and min(column(routes, "impact")) > 0 and min(column(routes, "access_km")) > 0
    assert column(chosen, "cost") == [min(column(routes, "cost"))]
    assert column(chosen, "towers") == [towers.featureCount()]
    assert sum(column(towers, "cost")) == pytest.approx(
        column(chosen, "tower_cost")[0] + column(chosen, "site_cost")[0]
    )
    assert not any(column(towers, "problems"))

    maps = {"FORBIDDEN": "forbiddenzones:OUTPUT", "IMPACT": "impactmap:OUTPUT", "SITE_COST": "sitecost:OUTPUT"}
    files = {
        "paretoroutes:ROUTES": tmp_path / "routes.gpkg",
        "paretoroutes:REPORT": tmp_path / "routes.html",
        "chooseroute:OUTPUT": tmp_path / "chosen.gpkg",
        "placetowers:TOWERS": tmp_path / "towers.gpkg",
        "placetowers:REPORT": tmp_path / "towers.html",
    }
    site = {"DEM": sample("dem"), "ACCESS": sample("roads"), **{name: results[key] for name, key in maps.items()}}
    qgis_process("routeandreport", **site, **search, **files)
    assert column(QgsVectorLayer(str(tmp_path / "towers.gpkg")), "cost") == pytest.approx(column(towers, "cost"))
    assert all("</html>" in (tmp_path / name).read_text("utf-8") for name in ("routes.html", "towers.html"))
