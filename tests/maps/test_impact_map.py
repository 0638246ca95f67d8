"""'Impact map' gives the weighted mean of its layers' scores."""

import numpy as np
import pytest
from input_kit import GRID, drawn_in, raster
from map_kit import EAST_M, NORTH_M, box, box_distance_m, layer, line
from qgis.core import QgsProcessingException

TOWN = (1007, 1211, 1403, 1598)
WOOD = (4300, 100, 4900, 900)
TOWN_SCORE = np.maximum(1 - box_distance_m(*TOWN) / 1000, 0)
ROAD_SCORE = np.maximum(1 - np.abs(NORTH_M - 700) / 300, 0)
EASTWARD = (EAST_M / 4200).astype(np.float32)


@pytest.fixture
def layers(tmp_path):
    return {
        "SETTLEMENTS": layer(tmp_path, "town", box(*TOWN)),
        "ROADS": layer(tmp_path, "road", line((-500, 700), (5000, 700))),
        "FACTORS": [raster(tmp_path / "Bird flight.tif", EASTWARD)],
    }


def test_the_map_is_the_weighted_mean_of_the_scores_given(make, tmp_path, layers, small_tiles):
    wood = layer(tmp_path, "wood", box(*WOOD, crs="EPSG:4326"), crs="EPSG:4326")
    weights = {"SETTLEMENTS_WEIGHT": 4, "FOREST_WEIGHT": 2, "RIVERS_WEIGHT": 50, "FACTOR_WEIGHTS": "3"}
    impact = make("impactmap", **layers, FOREST=wood, FOREST_REACH=750, **weights)
    wood_score = np.maximum(1 - box_distance_m(*WOOD) / 750, 0)
    np.testing.assert_allclose(impact, (4 * TOWN_SCORE + ROAD_SCORE + 2 * wood_score + 3 * EASTWARD) / 10, atol=1e-5)


def test_with_no_reach_a_line_scores_its_own_cells_and_a_short_reach_is_warned_of(make, run, layers):
    assert np.array_equal(make("impactmap", ROADS=layers["ROADS"], ROADS_REACH=0), np.abs(NORTH_M - 700) < 15)
    make("impactmap", ROADS=layers["ROADS"], ROADS_REACH=4)
    assert "less than a cell" in run.warnings[0]


@pytest.mark.parametrize("weights", ["1.5,0.5", [3, 1], "1,5;0,5", ["۱٫۵", "۰٫۵"], [[3], [1]]])
def test_factor_weights_as_typed(make, tmp_path, weights):
    factors = [raster(tmp_path / f"{n}.tif", values) for n, values in enumerate([EASTWARD, np.ones_like(EASTWARD)])]
    impact = make("impactmap", FACTORS=factors, FACTOR_WEIGHTS=weights)
    np.testing.assert_allclose(impact, 0.75 * EASTWARD + 0.25, atol=1e-6)


def test_a_factor_may_lie_on_another_grid(make, tmp_path):
    factor = drawn_in(tmp_path / "f.tif", "EPSG:4326", lambda xy: np.clip((xy[..., 0] - GRID.west_m) / 4200, 0, 1))
    np.testing.assert_allclose(make("impactmap", FACTORS=[factor]), EASTWARD, atol=0.005)


def test_what_a_factor_does_not_know_is_never_taken_as_zero(make, run, tmp_path):
    half = [raster(tmp_path / "half.tif", EASTWARD[:, :70].copy())]
    impact = make("impactmap", FACTORS=half)
    assert np.isnan(impact[:, 70:]).all() and np.isfinite(impact[:, :70]).all()
    assert "7,000 cells of the DEM (50 %)" in run.warnings[0]
    assert (make("impactmap", FACTORS=half, NODATA_VALUE=0.5)[:, 70:] == 0.5).all()
    assert not run.warnings


@pytest.mark.parametrize(
    "table",
    [
        ["settlements", "roads", 2, "Settlements", "bird flight", 4, "factor 1", "ROADS", "1/2"],
        "SETTLEMENTS; roads; 2; settlements; Factor1; ۴; factor 1; roads; 0,5",
        [["roads", "settlements", "۱/۲"], ["roads", "factor 1", "2:1"]],
    ],
)
def test_consistent_comparisons_give_their_weights(make, run, layers, table):
    impact = make("impactmap", **layers, PAIRWISE=table)
    np.testing.assert_allclose(impact, (4 * TOWN_SCORE + 2 * ROAD_SCORE + EASTWARD) / 7, atol=1e-5)
    assert make.results["CONSISTENCY_RATIO"] == pytest.approx(0, abs=1e-9)
    assert not run.warnings


@pytest.mark.parametrize(("last", "warns"), [(4, False), (5, True)])
def test_a_ratio_above_a_tenth_is_warned_of(make, run, layers, last, warns):
    make("impactmap", **layers, PAIRWISE=f"settlements,roads,3,settlements,factor 1,5,roads,factor 1,{last}")
    t = np.cbrt(3 * last / 5)
    assert make.results["CONSISTENCY_RATIO"] == pytest.approx((t + 1 / t - 2) / 2 / 0.58)
    assert any("consistency ratio is 0.117, above 0.1" in text for text in run.warnings) == warns


@pytest.mark.parametrize(("times", "warns"), [("9", 0), ("1/9", 0), ("0.11", 0), ("10", 1), ("1/10", 1), ("50", 1)])
def test_a_comparison_off_the_scale_is_used_with_a_warning(make, run, layers, times, warns):
    make("impactmap", **layers, PAIRWISE=f"settlements,roads,2,roads,factor 1,{times}")
    assert sum(f"row 2, is {times}, beyond the scale of 1/9 to 9" in text for text in run.warnings) == warns


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"SETTLEMENTS_WEIGHT": 0, "ROADS_WEIGHT": 0, "FACTOR_WEIGHTS": "0"}, "All weights are zero"),
        ({"ROADS_WEIGHT": -1}, "ROADS_WEIGHT"),
        ({"ROADS_WEIGHT": float("nan")}, "ROADS_WEIGHT"),
        ({"ROADS_REACH": float("inf")}, "ROADS_REACH"),
        ({"FACTOR_WEIGHTS": "-2"}, "FACTOR_WEIGHTS.*row 1.*negative"),
        ({"FACTOR_WEIGHTS": "inf"}, "FACTOR_WEIGHTS.*finite"),
        ({"FACTOR_WEIGHTS": "1,2"}, "2 weights, but .* 1 layers"),
        ({"PAIRWISE": "settlements,rivers,3"}, "row 1, names 'rivers'.*settlements, roads, factor 1"),
        ({"PAIRWISE": "settlements,roads,3"}, "PAIRWISE.*links 'factor 1'"),
        ({"PAIRWISE": "settlements,roads,1/0,roads,factor 1,2"}, "1/9 to 9"),
        ({"SETTLEMENTS": None, "ROADS": None, "FACTORS": None}, "nothing to score"),
    ],
)
def test_unusable_weights_are_refused(make, tmp_path, layers, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("impactmap", **{**layers, **more})
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.parametrize("value", [-0.5, 7, np.inf])
def test_a_factor_outside_0_to_1_is_refused(make, tmp_path, value):
    factor = raster(tmp_path / "raw.tif", np.where(EAST_M == 615, np.float32(value), EASTWARD))
    with pytest.raises(QgsProcessingException, match=f"'raw' holds {value:g}.*value ramp"):
        make("impactmap", FACTORS=[factor])
