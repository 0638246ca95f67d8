"""Each method of 'Factor map' gives the scores that its formula predicts."""

import numpy as np
import pytest
from input_kit import GRID, raster
from map_kit import EAST_M, NORTH_M, box, box_distance_m, layer, level_dem, line, spot
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from scipy.ndimage import map_coordinates

AREAS = (310, 310, 1510, 1510), (1210, 310, 2710, 1210), (3010, 310, 3610, 910)
INSIDE = [box_distance_m(*area) == 0 for area in AREAS]


@pytest.fixture
def zones(tmp_path):
    fields = {"kind": ["Strict reserve", "park", "heath"], "level": [1000, 50, 10], "share": ["0,8", "0,2", None]}
    return layer(tmp_path, "zones", *(box(*area) for area in AREAS), depth=[-1.0, 2.0, 3.0], **fields)


def test_distance_decay_from_features_and_from_cells(make, tmp_path, small_tiles):
    expected = np.maximum(1 - box_distance_m(1005, 1005, 1515, 1215) / 700, 0)
    for source in (
        layer(tmp_path, "box", box(1005, 1005, 1515, 1215)),
        raster(tmp_path / "box.tif", (expected == 1) * np.uint8(9)),
    ):
        np.testing.assert_allclose(make("factormap", LAYER=source, REACH=700), expected, atol=1e-5)


def test_selected_features_only(make, zones):
    loaded = QgsProject.instance().addMapLayer(QgsVectorLayer(zones, "zones"))
    loaded.selectByExpression("kind = 'heath'")
    try:
        selection = QgsProcessingFeatureSourceDefinition(loaded.id(), True)
        assert np.array_equal(make("factormap", LAYER=selection, REACH=0), INSIDE[2])
        assert np.array_equal(make("factormap", LAYER=loaded, SELECTED_ONLY=True, REACH=0), INSIDE[2])
    finally:
        QgsProject.instance().removeMapLayer(loaded)


@pytest.mark.parametrize(
    ("more", "values", "full"),
    [
        ({"FIELD": "kind", "CLASSES": "strict_reserve,1000,PARK,50,heath,10"}, [1, 0.05, 0.01, 0], 1000),
        ({"FIELD": "kind", "CLASSES": "park,0.5", "DEFAULT_VALUE": 0.1}, [None, 0.5, 0.1, 0.1], 1),
        ({"FIELD": "level"}, [1, 0.05, 0.01, 0], 1000),
        ({"FIELD": "level", "FULL_VALUE": 100}, [1, 0.5, 0.1, 0], 100),
        ({"FIELD": "share"}, [0.8, 0.2, 0, 0], 1),
        ({"FIELD": "depth", "METHOD": 2}, [None, 0.75, 1, 0], 3),
        ({"FIELD": "depth", "METHOD": 2, "ZERO_VALUE": 4, "FULL_VALUE": 0}, [1, 0.5, 0.25, 0], 0),
    ],
)
def test_classes_and_ramps_of_features_keep_their_ratios_and_the_highest_wins(make, zones, more, values, full):
    scored = [(inside, value) for inside, value in zip(INSIDE, values) if value is not None]
    factor = make("factormap", **{"LAYER": zones, "METHOD": 1, **more})
    np.testing.assert_allclose(factor, np.select(*zip(*scored), values[3]), atol=1e-6)
    assert make.results["FULL_SCORE_AT"] == full


def test_classes_and_ramps_of_a_raster(make, run, tmp_path, small_tiles):
    codes = raster(tmp_path / "codes.tif", np.select(INSIDE, [311, 211, -9999], 1).astype(np.int16))
    factor = make("factormap", LAYER=codes, METHOD=1, CLASSES="311,50,211,10")
    np.testing.assert_allclose(factor, np.select(INSIDE, [1, 0.2, np.nan], 0), atol=1e-6)
    assert ["-9999" in run.warnings[0], "no data" in run.warnings[1], "get 0: '1'" in run.warnings[2]] == [True] * 3
    east = raster(tmp_path / "east.tif", EAST_M.astype(np.float32))
    np.testing.assert_allclose(make("factormap", LAYER=east, METHOD=1), EAST_M / 4185, atol=1e-6)
    np.testing.assert_allclose(make("factormap", LAYER=east, METHOD=2), (EAST_M - 15) / 4170, atol=1e-6)
    falling = make("factormap", LAYER=east, METHOD=2, ZERO_VALUE=3000, FULL_VALUE=1000)
    np.testing.assert_allclose(falling, np.clip((3000 - EAST_M) / 2000, 0, 1), atol=1e-6)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"METHOD": 1}, "FIELD.*is needed.*kind"),
        ({"METHOD": 1, "FIELD": "kind"}, "field 'kind'.*'Strict reserve'"),
        ({"METHOD": 1, "FIELD": "depth"}, "holds -1"),
        ({"METHOD": 1, "FIELD": "level", "FULL_VALUE": 0}, "above 0"),
        ({"METHOD": 2}, "needs .*FIELD"),
        ({"METHOD": 2, "FIELD": "level", "ZERO_VALUE": 1000}, "Both ends"),
        ({"METHOD": 2, "FIELD": "level", "ZERO_VALUE": 2000}, "would fall"),
        ({"METHOD": 3, "FIELD": "depth"}, "holds -1"),
        ({"METHOD": 3, "CELL_SIZE": 0.2}, "too many for a viewshed"),
    ],
)
def test_what_gives_no_score_is_refused(make, zones, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("factormap", LAYER=zones, **more)


def seen(make, source, **more):
    """The count in each cell."""
    return make("factormap", LAYER=source, METHOD=3, **more) * make.results["FULL_SCORE_AT"]


def test_a_tower_shows_over_a_wall_as_far_as_similar_triangles_say(make, tmp_path):
    dem = level_dem(tmp_path, 100 + 21.7 * (EAST_M == 1215))
    count = seen(make, layer(tmp_path, "eye", spot(615, 1515)), DEM=dem, TOWER_HEIGHT=51.2)
    # The sight line rises 20 m in 600 m, and must rise 49.5 m: 1,485 m, less a little for the Earth's curve.
    assert np.array_equal(count[49], EAST_M[49] < 615 + 1485)


def test_the_earth_hides_a_tower_beyond_the_horizon_and_the_view_has_its_limit(make, tmp_path):
    eye = layer(tmp_path, "eye", spot(15, 1515))
    away_m = box_distance_m(15, 1515, 15, 1515)
    count = seen(make, eye, EYE_HEIGHT=0.1, TOWER_HEIGHT=0.2)
    horizon_m = np.sqrt(2 * 6_371_000 * 7 / 6 * np.array([0.1, 0.2])).sum()
    assert count[away_m < 0.97 * horizon_m].all() and not count[away_m > 1.03 * horizon_m].any()
    assert np.array_equal(seen(make, eye, VIEW_DISTANCE=1000), away_m <= 1000)


def test_counts_on_hills_match_sight_lines_walked_one_by_one(make, tmp_path):
    ground_m = 300 + 45 * np.sin(EAST_M / 310) * np.cos(NORTH_M / 270) + 12 * np.sin((EAST_M + NORTH_M) / 170)
    eyes = [(20, 30), (77, 101), (99, 45), (43, 50)]
    people = [1, 10, 100, 1000]
    places = layer(tmp_path, "eyes", *(spot(EAST_M[eye], NORTH_M[eye]) for eye in eyes), people=people)
    count = seen(make, places, DEM=level_dem(tmp_path, ground_m), FIELD="people").round()
    share = np.linspace(0, 1, 120)[1:-1, None, None]
    for eye, weight in zip(eyes, people):
        way = [start + share * (cell - start) for start, cell in zip(eye, np.indices(GRID.shape))]
        sight_m = (ground_m[eye] + 1.7) * (1 - share) + (ground_m + 40) * share
        visible = (map_coordinates(ground_m, way, order=1, mode="nearest") <= sight_m).all(axis=0)
        assert 0.05 < visible.mean() < 0.95
        assert np.mean(visible == count // weight % 10) > 0.97


def test_lines_and_polygons_count_by_the_square_however_they_are_cut(make, tmp_path):
    road = seen(make, layer(tmp_path, "road", line((10, 1100), (1990, 1100))))
    pieces = layer(tmp_path, "pieces", *(line((x, 1100), (x + 99, 1100)) for x in range(10, 1990, 99)))
    assert (road == 8).all() and (seen(make, pieces) == 8).all()
    towns = layer(tmp_path, "towns", box(1010, 1010, 1990, 1490), box(3100, 2100, 3102, 2102), people=[900, 4])
    assert (seen(make, towns) == 4 * 2 + 1).all()
    np.testing.assert_allclose(seen(make, towns, FIELD="people"), 904, rtol=1e-5)


def test_a_place_with_no_ground_is_reported_and_a_void_hides_nothing(make, run, tmp_path):
    void = box_distance_m(1000, 0, 1200, 3000) == 0
    eyes = layer(tmp_path, "eyes", spot(500, 500), spot(1100, 500), spot(-200, 500))
    count = seen(make, eyes, DEM=level_dem(tmp_path, np.where(void, -9999, 100)))
    np.testing.assert_array_equal(count, np.where(void, np.nan, 1))
    assert len(run.warnings) == 1 and "not counted" in run.warnings[0]


def test_too_many_places_share_views_and_all_still_count(make, run, tmp_path, monkeypatch):
    monkeypatch.setattr("towerline.algorithms.gis.maps.seen_from._MAX_VIEWS", 10)
    houses = layer(tmp_path, "houses", *(spot(*xy) for xy in np.random.default_rng(1).uniform(500, 2900, (200, 2))))
    assert (seen(make, houses) == 200).all()
    assert "share the view" in run.warnings[0]


def test_only_the_people_on_the_dem_are_counted(make, run, tmp_path):
    district = layer(tmp_path, "district", box(-3000, 1000, 1000, 2000), people=[800])
    np.testing.assert_allclose(seen(make, district, FIELD="people"), 200, rtol=0.01)
    assert "not counted" in run.warnings[0]


@pytest.mark.parametrize(
    "more",
    [{"METHOD": 0}, {"METHOD": 1}, {"METHOD": 2, "FIELD": "fid", "ZERO_VALUE": 0, "FULL_VALUE": 9}, {"METHOD": 3}]
    + [{"METHOD": 3, "FIELD": "fid"}],
)
def test_an_empty_layer_scores_nothing(make, run, tmp_path, more):
    assert not make("factormap", LAYER=layer(tmp_path, "empty"), **more).any()
    assert "is empty" in run.warnings[0]


def test_the_output_never_replaces_the_layer(make, tmp_path):
    east = raster(tmp_path / "east.tif", EAST_M.astype(np.float32))
    with pytest.raises(QgsProcessingException, match="overwrite the input LAYER"):
        make("factormap", LAYER=east, METHOD=2, OUTPUT=east)


def test_no_field_picker_hangs_on_a_layer_that_may_be_a_raster(qgis_app):
    """Choosing a raster there crashes QGIS 3.22."""
    algorithm = qgis_app.processingRegistry().algorithmById("towerline:factormap")
    assert not [item.name() for item in algorithm.parameterDefinitions() if "LAYER" in item.dependsOnOtherParameters()]


@pytest.mark.parametrize(("marker", "scale"), [(-9999, 1), (-999, 1), (-9999, 0.01)])
def test_undeclared_nodata_is_not_something_to_keep_away_from(make, run, tmp_path, marker, scale):
    codes = raster(tmp_path / "codes.tif", np.where(INSIDE[2], 1, marker).astype(np.int16))
    dataset = gdal.Open(str(codes), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(scale)
    del dataset
    assert np.array_equal(make("factormap", LAYER=codes, REACH=0), INSIDE[2])
    assert f"holds {marker}," in run.warnings[0]


def test_a_line_of_text_that_qgis_drops_is_warned_of(make, run, tmp_path):
    path = tmp_path / "homes.csv"
    for x, warned in (("502000,5", {"3."}), ("502000.5", set())):
        path.write_text(f"name;x;y\na;501000;5001000\nb;{x};5002000\n")
        uri = f"{path.as_uri()}?delimiter=;&xField=x&yField=y&crs=EPSG:32633"
        make("factormap", LAYER=QgsVectorLayer(uri, "homes", "delimitedtext"))
        assert {warning.partition("left out: ")[2] for warning in run.warnings} == warned


def test_the_selection_of_a_layer_that_is_in_no_project(make, tmp_path):
    first = box(300, 300, 900, 900)
    second = box(3000, 2000, 3600, 2600)
    both = QgsVectorLayer(layer(tmp_path, "both", first, second))
    both.selectByIds([2])
    expected = make("factormap", LAYER=layer(tmp_path, "second", second))
    np.testing.assert_array_equal(make("factormap", LAYER=both, SELECTED_ONLY=True), expected)
