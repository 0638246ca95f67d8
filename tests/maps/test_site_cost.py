"""'Site cost' adds up the prices of land, soil, slope, elevation and access."""

import numpy as np
import pytest
from input_kit import GRID, raster
from map_kit import EAST_M, NORTH_M, box, box_distance_m, layer, level_dem, line
from qgis.core import QgsProcessingException

WOOD = (310, 310, 1510, 1510)
FIELD = (1210, 310, 2710, 1210)
HEATH = (3010, 310, 3610, 910)
IN_WOOD = box_distance_m(*WOOD) == 0
IN_FIELD = box_distance_m(*FIELD) == 0
IN_HEATH = box_distance_m(*HEATH) == 0


def land(folder, names=("forest", "farmland", "heath"), field="class"):
    return layer(folder, "land", box(*WOOD), box(*FIELD), box(*HEATH), **{field: list(names)})


def test_every_part_adds_up(make, tmp_path, small_tiles):
    prices = make(
        "sitecost",
        DEM=level_dem(tmp_path, 100 + 0.2 * EAST_M),
        LAND_USE=land(tmp_path),
        DEFAULT_PRICE=7,
        SOIL=layer(tmp_path, "soil", box(0, 0, 4200, 600), code=[12]),
        SOIL_FIELD="code",
        SOIL_PRICES=["12.0", 20],
        SLOPE_COST=0.5,
        ELEVATION_COST=10,
        BASE_ELEVATION=400,
        ROADS=layer(tmp_path, "roads", line((-100, 2000), (5000, 2000))),
        ROAD_COST=4,
    )
    expected = np.select([IN_WOOD, IN_FIELD], [33, 5], 7) + 20 * (NORTH_M < 600) + 0.5 * np.degrees(np.arctan(0.2))
    expected += 0.01 * np.maximum(0.2 * EAST_M - 300, 0) + 0.004 * np.abs(NORTH_M - 2000)
    np.testing.assert_allclose(prices, expected, atol=1e-3)


@pytest.mark.parametrize(
    "table", ["oak wood,12.5,جنگلی,0", " OAK_WOOD ; 12,5; جنگلي ;0", [["Oak  Wood", "۱۲٫۵"], ["", ""], ["جنگلی", 0]]]
)
def test_a_table_as_typed_and_a_class_that_it_lacks(make, run, tmp_path, table):
    use = land(tmp_path, ("Oak wood", "جنگلی", "heath"), "kind")
    prices = make("sitecost", LAND_USE=use, LAND_USE_FIELD="Kind", LAND_PRICES=table, DEFAULT_PRICE=2)
    assert np.array_equal(prices, np.select([IN_WOOD, IN_FIELD], [12.5, 0], 2))
    assert len(run.warnings) == 1 and "get 2: 'heath'" in run.warnings[0]


def test_a_raster_of_classes_is_priced_before_it_is_resampled(make, run, tmp_path):
    codes = np.tile(np.array([10, 30], np.uint8), (200, 140))
    codes[:20] = 255
    cover = raster(tmp_path / "cover.tif", codes, (GRID.west_m, 15, 0, GRID.north_m, 0, -15), nodata=255)
    prices = make("sitecost", LAND_USE_RASTER=cover, LAND_PRICES="10,1,20,500,30,5")
    assert np.isnan(prices[:10]).all() and (prices[10:] == 3).all()
    assert "no data on 1,400 cells" in run.warnings[0]


def test_the_nearest_road_may_lie_far_off_the_dem(make, tmp_path):
    roads = layer(tmp_path, "roads", line((-9000, -9000), (-9000, 9000)), line((15_000, -9000), (15_000, 9000)))
    expected = np.minimum(EAST_M + 9000, 15_000 - EAST_M) / 1000
    np.testing.assert_allclose(make("sitecost", ROADS=roads, ROAD_COST=1), expected, atol=1e-4)


def test_coarse_cells_have_a_price_wherever_the_dem_has_any_ground(make, run, tmp_path):
    void = box_distance_m(1000, 1000, 1400, 1400) == 0
    prices = make("sitecost", DEM=level_dem(tmp_path, np.where(void, -9999, 500)), ELEVATION_COST=2, CELL_SIZE=150)
    assert np.array_equal(np.isnan(prices), void.reshape(20, 5, 28, 5).all(axis=(1, 3)))
    assert np.nanmin(prices) == np.nanmax(prices) == 1
    assert not run.warnings


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"LAND_PRICES": "forest,-3"}, "LAND_PRICES.*row 1, is -3"),
        ({"LAND_PRICES": "forest,3,farmland,nan"}, "row 2, is 'nan'"),
        ({"LAND_PRICES": "forest,3,Forest,4"}, "second, different value"),
        ({"LAND_PRICES": "forest,3,farmland"}, "needs 2 values"),
        ({"LAND_USE_FIELD": "use"}, "no field 'use'.*class"),
        ({"DEFAULT_PRICE": -1}, "DEFAULT_PRICE"),
        ({"ROAD_COST": 1}, "no road to measure from"),
    ],
)
def test_unusable_prices_are_refused(make, tmp_path, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("sitecost", LAND_USE=land(tmp_path), **more)


def test_inputs_that_would_do_nothing_are_pointed_out(make, run, tmp_path):
    assert not make("sitecost", ROADS=layer(tmp_path, "roads", line((0, 0), (900, 900))), SOIL_PRICES="rock,4").any()
    assert ["SOIL_PRICES" in run.warnings[0], "ROAD_COST" in run.warnings[1], "0 everywhere" in run.warnings[2]] == [
        1
    ] * 3
    with pytest.raises(QgsProcessingException, match="SOIL_PRICES. is empty"):
        make("sitecost", SOIL=land(tmp_path))


def test_the_subclasses_1_1_and_1_10_are_two(make, run, tmp_path):
    use = land(tmp_path, ("1.1", "1.10", "2.5"))
    prices = make("sitecost", LAND_USE=use, LAND_PRICES="1.1;9;1.10;5;2,50;3")
    np.testing.assert_allclose(prices, np.select([IN_WOOD, IN_FIELD, IN_HEATH], [9, 5, 3]))
    assert not run.warnings
    make("sitecost", LAND_USE=use, LAND_PRICES="1.1;9;2.5;3")
    assert "classes 1.1 and 1.10, which are taken as one" in run.warnings[0]
