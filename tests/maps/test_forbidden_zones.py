"""'Forbidden zones' marks every cell within a buffer, on steep ground or outside the study area."""

import numpy as np
import pytest
from input_kit import GRID, at, drawn_in, ground_m, moved, wkt
from map_kit import EAST_M, NORTH_M, box, box_distance_m, cells, grid_of, layer, level_dem, line, spot
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeedback

TOWN = 1007, 1211, 1403, 1598


@pytest.mark.parametrize(
    ("name", "buffer_m", "code"),
    [("SETTLEMENTS", 200, 1), ("VILLAGES", 400, 1), ("MILITARY", 200, 1), ("AIRPORTS", 500, 1), ("WATER", 0, 2)]
    + [("NO_LINE", 0, 1), ("NO_TOWER", 0, 2)],
)
def test_each_layer_has_its_published_buffer_and_its_code(make, tmp_path, name, buffer_m, code):
    town = layer(tmp_path, "town", box(*TOWN))
    zones = make("forbiddenzones", **{name: [town] if name.startswith("NO_") else town})
    assert np.array_equal(zones, code * (box_distance_m(*TOWN, 15) <= buffer_m))
    assert grid_of(make.results["OUTPUT"]) == GRID


@pytest.mark.parametrize("name", ["SETTLEMENTS", "VILLAGES", "MILITARY", "AIRPORTS", "WATER", "NO_LINE", "NO_TOWER"])
def test_any_zone_may_be_points_or_lines_and_paths_may_have_any_letters(make, tmp_path, name):
    folder = tmp_path / "نقشه ها 地图"
    folder.mkdir()
    for kind, shape, east_m in (
        ("a point", spot(1007, 1211), 1007),
        ("a line", line((1007, 1211), (1403, 1211)), 1403),
    ):
        given = {name: layer(folder, kind, shape), f"{name}_BUFFER": 100, "OUTPUT": folder / "منطقه ها.tif"}
        assert np.array_equal(make("forbiddenzones", **given) > 0, box_distance_m(1007, 1211, east_m, 1211, 15) <= 100)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3035"])
def test_a_buffer_is_metres_in_any_crs_and_reaches_in_from_outside(make, tmp_path, small_tiles, crs):
    villages = layer(tmp_path, "villages", spot(2000, 1000, crs), spot(-350, 2000, crs), None, crs=crs)
    away_m = np.minimum(box_distance_m(2000, 1000, 2000, 1000, 15), box_distance_m(-350, 2000, -350, 2000, 15))
    zones = make("forbiddenzones", VILLAGES=villages, VILLAGES_BUFFER=433)
    assert np.array_equal(zones == 1, away_m < 433)
    assert zones[:, 0].any()


@pytest.mark.parametrize(("dem_crs", "cell_m"), [("EPSG:4326", None), ("EPSG:3857", 70), ("EPSG:32633", 11)])
def test_no_free_cell_has_a_corner_within_the_buffer_on_any_grid(make, tmp_path, dem_crs, cell_m):
    dem = drawn_in(tmp_path / "dem.tif", dem_crs, ground_m)
    zones = make("forbiddenzones", DEM=dem, VILLAGES=layer(tmp_path, "v", spot(2000, 1500)), CELL_SIZE=cell_m)
    grid = grid_of(make.results["OUTPUT"])
    crs = gdal.Open(make.results["OUTPUT"]).GetProjection()
    offset_m = np.abs(grid.centre(*np.nonzero(zones == 0)) - moved(at((2000, 1500)), crs))
    assert 400 <= np.hypot(*np.maximum(offset_m - grid.cell_m / 2, 0).T).min() < 400 + grid.cell_m / 2


def test_no_line_outranks_no_tower_and_span_over_can_be_turned_off(make, tmp_path):
    lake = (1300, 1000, 2510, 1310)
    town = box_distance_m(*TOWN, 15) <= 200
    layers = {"WATER": layer(tmp_path, "lake", box(*lake)), "SETTLEMENTS": layer(tmp_path, "town", box(*TOWN))}
    wet = box_distance_m(*lake, 15) == 0
    assert np.array_equal(make("forbiddenzones", **layers), np.where(town, 1, 2 * wet))
    assert np.array_equal(make("forbiddenzones", SPAN_OVER=False, **layers), town | wet)


def test_steep_ground_is_where_gdaldem_finds_it_across_tile_edges(make, tmp_path, small_tiles):
    dem = level_dem(tmp_path, 900 + 150 * np.sin(EAST_M / 200) * np.cos(NORTH_M / 260))
    gdal.DEMProcessing(str(tmp_path / "slope.tif"), dem, "slope")
    steep = cells(tmp_path / "slope.tif")[1:-1, 1:-1] > 30
    assert 0.1 < steep.mean() < 0.9
    assert np.array_equal(make("forbiddenzones", DEM=dem)[1:-1, 1:-1], 2 * steep)
    assert np.array_equal(make("forbiddenzones", DEM=dem, SPAN_OVER=False)[1:-1, 1:-1], steep)
    assert not make("forbiddenzones", DEM=dem, MAX_SLOPE=90).any()


def test_a_steep_plane_is_steep_up_to_its_edges_and_a_void_takes_no_line(make, run, tmp_path):
    void = box_distance_m(*TOWN) == 0
    dem = level_dem(tmp_path, np.where(void, -9999, (EAST_M + NORTH_M) * np.tan(np.radians(31)) / np.sqrt(2)))
    assert np.array_equal(make("forbiddenzones", DEM=dem), np.where(void, 1, 2))
    assert "No cell is free" in run.warnings[0]


def test_a_study_area_in_pieces_has_no_wall_between_them(make, tmp_path):
    whole = make("forbiddenzones", STUDY_AREA=layer(tmp_path, "one", box(310, 310, 3010, 2010)))
    assert np.array_equal(whole == 0, box_distance_m(325, 325, 2995, 1995) == 0)
    pieces = layer(tmp_path, "two", box(310, 310, 1510, 2010), box(1510.01, 310, 3010, 2010))
    assert np.array_equal(make("forbiddenzones", STUDY_AREA=pieces), whole)


def test_many_layers_an_empty_one_and_a_bow_tie(make, run, tmp_path):
    tie = wkt("POLYGON", at((1000, 1000), (2000, 2000), (2000, 1000), (1000, 2000), (1000, 1000)))
    layers = [layer(tmp_path, "tie", tie), layer(tmp_path, "none"), layer(tmp_path, "pipe", line((0, 40), (4200, 40)))]
    zones = make("forbiddenzones", NO_LINE=layers)
    assert zones[GRID.cell(at((1100, 1500), (1900, 1500), (1500, 1900), (3000, 40)))].tolist() == [1, 1, 0, 1]
    assert "is empty" in run.warnings[0]


@pytest.mark.parametrize(
    ("name", "shape", "message"),
    [
        ("STUDY_AREA", box(5000, 0, 6000, 900), "no polygon on the DEM"),
        ("AIRPORTS", box(900_000, 0, 901_000, 900), "AIRPORTS.*does not meet the DEM"),
    ],
)
def test_a_layer_in_the_wrong_place_is_refused(make, tmp_path, name, shape, message):
    with pytest.raises(QgsProcessingException, match=message):
        make("forbiddenzones", **{name: layer(tmp_path, "wrong", shape)})
    assert not (tmp_path / "out.tif").exists()


def test_a_large_dem_gets_coarser_cells_and_says_so(make, run, monkeypatch):
    monkeypatch.setattr("towerline.algorithms.forbiddenzones.USUAL_ZONE_CELLS", 5000)
    assert make("forbiddenzones").shape == (50, 70)
    assert "cells of 60 m" in run.warnings[0]


@pytest.mark.parametrize("algorithm", ["forbiddenzones", "sitecost"])
def test_cancel_between_tiles_leaves_no_file(run, tmp_path, small_tiles, algorithm):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 30 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(algorithm, DEM=level_dem(tmp_path), OUTPUT=tmp_path / "out.tif", feedback=feedback)
    assert [path.name for path in tmp_path.iterdir()] == ["dem.tif"]
