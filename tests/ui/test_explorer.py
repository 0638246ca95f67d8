"""The explorer, driven by real mouse and key events."""

import math

import explorer_scene as scene
import numpy as np
import pytest
from explorer_scene import FRONT
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtTest import QTest
from qt_events import CTRL, click, click_row, drag, hover, press, retype, settle, wheel


def test_it_opens_on_the_best_route_with_its_towers_and_dem(desk, study):
    assert desk.panel.related.layer() is study.towers
    assert desk.panel.dem.layer() is study.dem
    assert desk.column("Route") == ["3", "5", "1", "2", "4"]
    assert desk.column("Score") == ["0.250", "0.417", "0.500", "0.513", "0.583"]
    desk.assert_selected(3)


def test_a_click_in_the_plot_selects_everywhere(desk, study):
    for row in range(len(FRONT)):
        desk.click_dot(row)
        desk.assert_selected(row + 1)
        assert study.profile.reading().startswith(f"Route {row + 1}")
    desk.click_dot(4, CTRL)
    desk.assert_selected()


def test_the_plot_zooms_and_pans_to_tell_close_routes_apart(desk):
    desk.open(*scene.front_layers([(100.0, 5.0, 1.0), (100.1, 4.999, 1.0), (200.0, 1.0, 1.0)]))
    scatter = desk.panel.scatter
    whole = scatter.positions_px()
    wheel(scatter, whole[0], 12)
    zoomed = scatter.positions_px()
    assert math.dist(*whole[:2]) < 1 < 20 < math.dist(*zoomed[:2])
    assert np.isnan(zoomed[2]).all()
    desk.click_dot(1)
    drag(scatter, zoomed[0], zoomed[0] + (40, 15))
    assert scatter.positions_px()[0] - zoomed[0] == pytest.approx((40, 15), abs=1.5)
    QTest.mouseDClick(scatter, Qt.MouseButton.LeftButton)
    assert scatter.positions_px() == pytest.approx(whole)
    desk.assert_selected(2)


def test_dots_stand_at_their_values_on_the_chosen_axes(desk, study):
    press(desk.panel.y_axis, Qt.Key.Key_Down)
    assert desk.panel.scatter.y_title == "Access (km)"
    x_px, y_px = desk.panel.scatter.positions_px().T
    assert (x_px - x_px.min()) / np.ptp(x_px) == pytest.approx([0, 0.04, 0.25, 1, 0.5])
    assert (y_px.max() - y_px) / np.ptp(y_px) == pytest.approx([0.5, 1, 0.25, 0.75, 0])


def test_the_table_sorts_by_number_and_selects_the_route_clicked(desk, study):
    desk.click_header("Impact")
    assert desk.column("Route") == ["4", "3", "2", "5", "1"]
    desk.assert_selected(3)
    desk.click_header("Impact")
    assert desk.column("Route") == ["1", "5", "2", "3", "4"]
    click_row(desk.panel.table, 1)
    desk.assert_selected(5)
    press(desk.panel.table, Qt.Key.Key_Down)
    desk.assert_selected(2)


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_a_click_on_the_map_selects_everywhere(desk, study, crs):
    desk.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    desk.canvas.setExtent(desk.canvas.mapSettings().layerExtentToOutputExtent(study.dem, study.dem.extent()))
    desk.click_action(desk.panel.pick)
    click(desk.canvas.viewport(), desk.on_map(study.routes, scene.tower_xy(3, 5)[5]))
    desk.assert_selected(4)
    click(desk.canvas.viewport(), desk.on_map(study.routes, scene.tower_xy(0, 5)[5]), CTRL)
    desk.assert_selected(1, 4)


def test_it_follows_a_selection_made_by_any_other_tool(desk, study):
    study.routes.selectByExpression("cost > 140")
    desk.assert_selected(4, 5)


def test_sliders_rank_live(desk, study):
    press(desk.control("impact_weight"), Qt.Key.Key_Home)
    press(desk.control("access_km_weight"), Qt.Key.Key_Home)
    assert desk.column("Route") == ["1", "2", "3", "5", "4"]
    desk.assert_selected(1)
    press(desk.control("impact_weight"), Qt.Key.Key_End)
    assert desk.column("Route") == ["3", "4", "2", "5", "1"]
    assert desk.column("Score") == ["0.250", "0.333", "0.347", "0.667", "0.667"]


def test_the_ranking_is_that_of_chooseroute(desk, run):
    routes, _ = scene.front_layers(np.random.default_rng(1).uniform(1, 9, (30, 3)).tolist())
    desk.open(routes)
    press(desk.control("cost_weight"), Qt.Key.Key_End)
    press(desk.control("impact_weight"), Qt.Key.Key_PageDown)
    chosen = run(
        "chooseroute", ROUTES=routes, COST_WEIGHT=100, IMPACT_WEIGHT=40, ACCESS_WEIGHT=50, COUNT=30, OUTPUT="memory:"
    )
    ranked = sorted(chosen["OUTPUT"].getFeatures(), key=lambda feature: feature["rank"])
    assert desk.column("Route") == [str(feature["route_id"]) for feature in ranked]


def test_sliders_leave_a_route_that_the_user_picked(desk, study):
    desk.click_dot(3)
    press(desk.control("cost_weight"), Qt.Key.Key_End)
    desk.assert_selected(4)
    desk.click_action(desk.panel.follow)
    desk.assert_selected(3)


def test_undocking_changes_nothing(desk, study):
    desk.explorer.setFloating(True)
    settle()
    click(desk.control("cost_limited"))
    desk.assert_selected(1)


def test_no_weight_gives_no_ranking(desk, study):
    for field in ("cost", "impact", "access_km"):
        press(desk.control(f"{field}_weight"), Qt.Key.Key_Home)
    assert set(desk.column("Rank")) == {"–"}
    assert "weight" in desk.panel.status.text()


def test_a_limit_greys_out_the_rest_and_is_inclusive(desk, study):
    click(desk.control("cost_limited"))
    assert desk.column("Route")[:2] == ["1", "2"]
    assert desk.column("Rank") == ["1", "2", "–", "–", "–"]
    assert [colour is not None for colour in desk.column("Rank", Qt.ItemDataRole.ForegroundRole)] == [0, 0, 1, 1, 1]
    assert "2 of 5" in desk.panel.status.text()
    desk.assert_selected(1)
    retype(desk.control("cost_percent"), "25")
    assert desk.column("Rank") == ["1", "2", "3", "–", "–"]
    desk.assert_selected(3)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_it_opens_on_saved_files(desk, tmp_path, suffix):
    layers = [scene.saved_as(layer, tmp_path / f"{layer.name()}.{suffix}") for layer in scene.front_layers(FRONT)]
    desk.open(*layers, scene.dem_layer(tmp_path))
    desk.click_dot(1)
    desk.assert_selected(2)
    assert np.isfinite(desk.panel.profile_stack.profiles[0].view.floor_m).all()


@pytest.mark.parametrize(
    ("front", "ranked"),
    [
        ([(7.0, None, None)], ["1"]),
        ([(7.0, 1.0, 2.0)] * 2, ["1", "2"]),
        ([(9.0, 1.0, None), (7.0, None, None), (8.0, 1.0, None)], ["3", "1", "2"]),
    ],
)
def test_fronts_with_one_route_ties_or_gaps(desk, front, ranked):
    desk.open(*scene.front_layers(front))
    assert desk.column("Route") == ranked


def test_names_and_labels_stay_text(desk):
    name = "<script>alert(1)</script><b>x</b>"
    routes, towers = scene.front_layers(FRONT[:1], [name])
    routes.setName(name)
    desk.open(routes, towers)
    for tip in (desk.panel.source.toolTip(), *desk.column("Route", Qt.ItemDataRole.ToolTipRole)):
        assert name in QTextDocumentFragment.fromHtml(tip).toPlainText()
    assert desk.column("Label") == [name]


def test_a_dark_theme_gets_a_dark_plot_with_light_text(desk, study):
    scatter = desk.panel.scatter
    assert scatter.grab().toImage().pixelColor(1, 1).lightness() > 200
    desk.window.setStyleSheet("QWidget { background: transparent } QLabel { color: #ddd }")  # as Night Mapping does
    settle()
    assert scatter.grab().toImage().pixelColor(1, 1).lightness() < 60
    assert scatter.text_colour().lightness() > 200


def test_the_users_own_filter_is_kept(desk):
    routes, towers = scene.front_layers(FRONT)
    towers.setSubsetString("seq = 1 OR seq > 1")
    desk.open(routes, towers)
    desk.assert_selected(3)
    desk.explorer.close()
    settle()
    assert towers.subsetString() == "seq = 1 OR seq > 1"


def test_a_files_towers_follow_the_last_of_several_clicks(desk, tmp_path):
    desk.open(*(scene.saved_as(layer, tmp_path / f"{layer.name()}.gpkg") for layer in scene.front_layers(FRONT)))
    for row in (0, 4, 1):
        desk.click_dot(row)
    desk.assert_selected(2)


def test_the_filter_is_not_saved_with_the_project(desk, tmp_path):
    desk.open(*(scene.saved_as(layer, tmp_path / f"{layer.name()}.gpkg") for layer in scene.front_layers(FRONT)))
    assert QgsProject.instance().write(str(tmp_path / "study.qgs"))
    settle()
    desk.assert_selected(3)
    saved = QgsProject()
    assert saved.read(str(tmp_path / "study.qgs"))
    assert saved.mapLayersByName("Towers")[0].featureCount() == 55


def test_it_follows_edits(desk, study):
    study.routes.startEditing()
    study.routes.changeAttributeValue(1, study.routes.fields().indexOf("impact"), 1.0)
    study.routes.deleteFeature(3)
    settle()
    assert desk.column("Route") == ["1", "5", "2", "4"]
    study.routes.rollBack()
    settle()
    assert desk.column("Route") == ["3", "5", "1", "2", "4"]


@pytest.mark.parametrize("name", ["routes", "towers", "dem"])
def test_it_survives_a_removed_layer(desk, study, name):
    QgsProject.instance().removeMapLayer(getattr(study, name))
    settle()
    hover(desk.canvas.viewport(), (200, 200))
    click(desk.panel.scatter)
    if name == "routes":
        assert desk.panel.table.model().rowCount() == 0
        assert study.towers.featureCount() == 55
    else:
        desk.click_dot(0)
        assert [feature["route_id"] for feature in study.routes.selectedFeatures()] == [1]


def test_it_survives_a_closed_project_and_opens_the_next(desk, study):
    QgsProject.instance().clear()
    settle()
    assert desk.explorer.options is None
    QgsProject.instance().addMapLayers(scene.front_layers(FRONT[:2]))
    settle()
    desk.assert_selected(1)


def test_it_explores_the_plans_of_plant_siting(desk, run):
    def points(name, kinds, rows):
        places = [scene.QgsPoint(scene.WEST + 1000 * place, scene.SOUTH + 500 * len(kinds)) for place in range(3)]
        return scene.memory_layer(name, "Point", kinds, zip(places, (dict(zip(kinds, row)) for row in rows)))

    kinds = {"site": str, "capacity": float, "fixed_cost": float, "emissions": float}
    sites = points("Sites", kinds, [("a", 10, 50, 9), ("b", 20, 90, 1), ("c", 30, 120, 20)])
    demands = points("Demands", {"demand": str, "amount": float}, [("x", 10), ("y", 8), ("z", 12)])
    outputs = dict.fromkeys(("PLANS", "ASSIGNMENTS", "PLANTS"), "memory:")
    found = run("plantsiting", SITES=sites, DEMANDS=demands, **outputs)
    demands.dataProvider().changeAttributeValues({feature: {1: 3.0} for feature in demands.allFeatureIds()})
    other = run("plantsiting", SITES=sites, DEMANDS=demands, **outputs)
    desk.open(*(each[name] for each in (found, other) for name in outputs))
    for field in {each.field for each in desk.explorer.options.objectives} - {"coverage"}:
        press(desk.control(f"{field}_weight"), Qt.Key.Key_Home)
    (best,) = found["PLANS"].selectedFeatures()
    assert best["coverage"] == 30
    shown = sorted((each["plan_id"], each["demand"]) for each in found["ASSIGNMENTS"].getFeatures())
    assert shown == [(best["plan_id"], demand) for demand in "xyz"]
    assert sum(plant["served"] for plant in found["PLANTS"].getFeatures()) == 30
    assert other["ASSIGNMENTS"].subsetString() == other["PLANTS"].subsetString() == ""
