"""On even ground a path's price is its length, so the corridor is an ellipse around the terminals."""

import numpy as np
import pytest
from input_kit import GRID, at, point, raster
from map_kit import EAST_M, NORTH_M, box_distance_m, geometries, layer, line, spot
from qgis.core import QgsProcessingException

START = (315, 1515)
END = (3915, 1515)
ENDS = {"START": point(at(START)), "END": point(at(END))}


def away_m(east, north):
    return np.hypot(EAST_M - east, NORTH_M - north)


def path_length_m(*points):
    return np.hypot(*np.diff(points, axis=0).T).sum()


def extra_m(start, end):
    return away_m(*start) + away_m(*end) - np.hypot(*np.subtract(start, end))


@pytest.mark.parametrize(
    ("start", "end"),
    [(START, END), ((315, 1125), (3915, 1965)), ((915, 2715), (3315, 315)), ((2415, 105), (1815, 2895))],
)
def test_on_even_ground_it_is_an_ellipse_at_any_bearing(make, tmp_path, start, end):
    extra_percent = make("corridor", START=point(at(start)), END=point(at(end)), POLYGON=tmp_path / "corridor.gpkg")
    length_m = np.hypot(*np.subtract(start, end))
    np.testing.assert_allclose(100 + extra_percent, 100 + 100 * extra_m(start, end) / length_m, rtol=0.004)
    (outline,) = geometries(tmp_path / "corridor.gpkg")
    assert outline.IsValid() and outline.GetArea() == (extra_percent <= 3).sum() * 900
    ellipse_m2 = np.pi / 4 * length_m**2 * 1.03 * np.sqrt(1.03**2 - 1)
    assert make.results["AREA_KM2"] == pytest.approx(ellipse_m2 / 1e6, rel=0.07)


def test_with_a_waypoint_a_detour_on_either_leg_is_a_share_of_the_whole(make, tmp_path):
    middle = 1515, 2415
    extra_percent = make("corridor", TERMINALS=layer(tmp_path, "ends", spot(*START), spot(*middle), spot(*END)))
    whole_m = 1500 + np.hypot(2400, 900)
    expected = 100 * np.minimum(extra_m(START, middle), extra_m(middle, END)) / whole_m
    np.testing.assert_allclose(100 + extra_percent, 100 + expected, rtol=0.004)


@pytest.mark.parametrize("wall", [EAST_M == 2115, EAST_M - NORTH_M == 600])
def test_it_passes_a_thin_wall_only_at_the_gap(make, tmp_path, wall):
    gap = wall & (np.abs(NORTH_M - 2715) <= 30)
    extra_percent = make("corridor", **ENDS, FORBIDDEN=raster(tmp_path / "wall.tif", (wall & ~gap).astype(np.uint8)))
    assert np.array_equal(np.isnan(extra_percent), wall & ~gap)
    assert extra_percent[gap].min() < 0.5
    # Beside the wall on the straight line, a path must go there and then make a detour through the gap.
    beside = (2025, 1515)
    through = (EAST_M[gap].mean(), 2715)
    detour_m = path_length_m(START, beside, through, END)
    best_m = path_length_m(START, through, END)
    assert 100 + extra_percent[GRID.cell(at(beside))] == pytest.approx(100 * detour_m / best_m, rel=0.015)
    with pytest.raises(QgsProcessingException, match="(?i)no (route|line)"):
        make("corridor", **ENDS, FORBIDDEN=raster(tmp_path / "shut.tif", wall.astype(np.uint8)))


def test_the_weights_move_it_whatever_the_units(make, tmp_path):
    reserve = (box_distance_m(1600, 1100, 2600, 1900) == 0).astype(np.float32)
    road = [layer(tmp_path, "road", line(START, (2115, 315), END))]
    inputs = {**ENDS, "IMPACT": raster(tmp_path / "impact.tif", reserve), "ACCESS": road}
    cheap = make("corridor", **inputs, IMPACT_WEIGHT=0, ACCESS_WEIGHT=0)
    assert cheap[GRID.cell(at((2115, 1515)))] == 0
    low_impact = make("corridor", **inputs, COST_WEIGHT=0, ACCESS_WEIGHT=0)
    assert low_impact[GRID.cell(at((2115, 1515)))] > 100 and low_impact[GRID.cell(at((2115, 1935)))] < 3
    accessible = make("corridor", **inputs, COST_WEIGHT=0, IMPACT_WEIGHT=0)
    assert NORTH_M[:, 70][accessible[:, 70].argmin()] == pytest.approx(315, abs=60)
    mixed = make("corridor", **inputs)
    rescaled = make("corridor", **{**inputs, "IMPACT": raster(tmp_path / "points.tif", 1024 * reserve)})
    np.testing.assert_allclose(rescaled, mixed, atol=1e-2)


def test_an_impact_of_zero_everywhere_leaves_length_to_decide(make, tmp_path):
    harmless = raster(tmp_path / "zero.tif", np.zeros(GRID.shape, np.float32))
    extra_percent = make("corridor", **ENDS, IMPACT=harmless, COST_WEIGHT=0)
    np.testing.assert_allclose(100 + extra_percent, 100 + extra_m(START, END) / 36, rtol=0.004)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"COST_WEIGHT": 0, "IMPACT_WEIGHT": 0, "ACCESS_WEIGHT": 0}, "All weights are zero"),
        ({"COST_WEIGHT": 0}, "Only objectives without values"),
        ({"ACCESS_WEIGHT": -1}, "ACCESS_WEIGHT"),
        ({"TOLERANCE": -1}, "TOLERANCE"),
    ],
)
def test_unusable_weights_are_refused(make, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("corridor", **ENDS, **more)
