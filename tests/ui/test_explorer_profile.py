"""The explorer's profile, and the towers and the DEM that it is drawn from."""

import math

import explorer_scene as scene
import numpy as np
import pytest
from explorer_scene import FRONT
from qgis.core import QgsPointXY
from qgis.gui import QgsVertexMarker
from qt_events import CTRL, hover, wheel


def test_two_routes_are_compared_at_one_scale(desk, study):
    desk.click_dot(0)
    desk.click_dot(3, CTRL)
    desk.assert_selected(1, 4)
    assert (
        "Route 4 compared with Route 1: cost +100 (+100.0 %); impact -4 score × km (-80.0 %)"
        in desk.panel.status.text()
    )
    first = desk.panel.profile_stack.profiles[0].frame()
    second = desk.panel.profile_stack.profiles[1].frame()
    assert (first.x_range, first.y_range) == (second.x_range, second.y_range)


def test_the_profile_has_the_ground_and_the_sag_of_a_catenary(desk, study):
    view = study.profile.view
    xy = scene.tower_xy(2, 5)
    span_m = math.dist(*xy[:2])
    rise_m = scene.ground_m(*xy[1]) - scene.ground_m(*xy[0])
    ground_m = np.interp(span_m / 2, view.chainage_m, view.ground_m)
    floor_m = np.interp(span_m / 2, view.chainage_m, view.floor_m)
    wire_m = np.interp(span_m / 2, view.chainage_m, view.wire_m)
    assert ground_m == pytest.approx(scene.ground_m(*xy[:2].mean(axis=0)), abs=1e-3)
    assert floor_m - ground_m == pytest.approx(scene.CLEARANCE_M)
    parabola_m = span_m * math.hypot(span_m, rise_m) / (8 * scene.CATENARY_M)
    assert wire_m - ground_m == pytest.approx(scene.HEIGHT_M - parabola_m, abs=0.03)


def test_the_profile_and_the_map_share_a_cursor(desk, study):
    xy = scene.tower_xy(2, 5)
    profile = study.profile
    chainage_m = profile.view.towers.chainage_m
    point = profile.frame().point(chainage_m[3] / 1000, 200)
    hover(profile, (point.x(), 50))
    markers = [item for item in desk.canvas.scene().items() if isinstance(item, QgsVertexMarker)]
    (marker,) = [marker for marker in markers if marker.isVisible()]
    assert marker.center().distance(QgsPointXY(*xy[3])) < 15
    assert profile.reading() == "Tower 4, S, 30.0 m"
    hover(desk.canvas.viewport(), desk.on_map(study.routes, xy[7]))
    assert profile.cursor_m == pytest.approx(chainage_m[7], abs=15)
    hover(desk.canvas.viewport(), (1, 1))
    assert profile.cursor_m is None


def test_the_wheel_zooms_about_the_pointer(desk, study):
    before = study.profile.frame()
    wheel(study.profile, (300, 50), 3)
    after = study.profile.frame()
    assert np.ptp(after.x_range) < 0.5 * np.ptp(before.x_range)
    assert after.x_at(300) == pytest.approx(before.x_at(300), abs=0.02)


def test_towers_of_another_run_are_never_shown_as_those_of_this_run(desk, study):
    other_routes, other_towers = scene.front_layers(FRONT, side=-1)
    desk.open(other_routes, other_towers)
    assert desk.panel.related.layer() is other_towers
    assert study.towers.subsetString() == ""
    desk.panel.related.choose(study.towers)
    assert study.profile.view is None
    assert "does not contain" in study.profile.message


def test_a_wrong_dem_is_never_chosen_and_is_warned_of(desk, tmp_path):
    dem = scene.dem_layer(tmp_path, raised_m=10)
    desk.open(*scene.front_layers(FRONT), dem)
    assert desk.panel.dem.layer() is None
    desk.panel.dem.choose(dem)
    assert "not placed on this DEM" in desk.panel.status.text()


def test_a_dem_in_feet_is_found_and_drawn_in_metres(desk, tmp_path):
    dem = scene.dem_layer(tmp_path, unit_m=0.3048)
    desk.open(*scene.front_layers(FRONT), dem)
    view = desk.panel.profile_stack.profiles[0].view
    assert desk.panel.dem.layer() is dem
    assert view.ground_m[[0, -1]] == pytest.approx([100, 180], abs=0.01)
