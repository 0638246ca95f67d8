"""OBSTACLES and SURFACE in the forms that users bring, and the wrong rasters in their place."""

import input_kit as kit
import numpy as np
import pytest
from input_kit import CENTRES, GRID, HEIGHTS, LINE, UTM, VOID, at, drawn_in, ground_m, point, raster, read
from osgeo import ogr

from towerline.algorithms.gis.raster import resampling
from towerline.core.errors import InputError
from towerline.core.grid import FREE, NO_LINE

WOOD_M = np.zeros(GRID.shape, np.float32)
WOOD_M[20:50, 50:90] = 18
EVERY_CELL = tuple(np.indices(GRID.shape))


def in_feet(band):
    band.SetUnitType("ft")


@pytest.mark.parametrize(
    "name, values, change",
    [
        ("OBSTACLES", WOOD_M, None),
        ("OBSTACLES", WOOD_M.astype(np.uint8), None),
        ("OBSTACLES", np.where(WOOD_M, WOOD_M, np.float32(-0.7)), None),
        ("OBSTACLES", WOOD_M / 0.3048, in_feet),
        ("SURFACE", HEIGHTS + WOOD_M, None),
        ("SURFACE", (HEIGHTS + WOOD_M) / 0.3048, in_feet),
        ("SURFACE", HEIGHTS + np.where(WOOD_M, WOOD_M, np.random.default_rng(1).uniform(-0.4, 0.4, GRID.shape)), None),
    ],
)
def test_each_form_gives_the_same_heights(tmp_path, dem, name, values, change):
    seen = read(DEM=dem, **{name: raster(tmp_path / "trees.tif", values, change=change)})
    assert seen.site.obstacles == pytest.approx(WOOD_M, abs=1e-3) and not seen.warnings
    assert seen.site.obstacles.dtype == np.float32 and not seen.site.obstacles[WOOD_M == 0].any()


@pytest.mark.parametrize("seed", range(12))
def test_the_highest_pixel_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    pixels = np.where(rng.random((23, 31)) < 0.2, np.nan, rng.random((23, 31)))
    row, column = rng.uniform(-12, 43, (2, 9, 9))
    reach = rng.uniform(0.05, 7, (2, 1, 1)) * rng.uniform(0.8, 1.2, (2, 9, 9))
    centre_row, centre_column = np.indices(pixels.shape) + 0.5
    found = resampling.highest(pixels, row, column, reach)
    for cell in np.ndindex(9, 9):
        touched = np.abs(centre_row - row[cell]) < reach[0][cell] + 0.5
        touched &= np.abs(centre_column - column[cell]) < reach[1][cell] + 0.5
        np.testing.assert_equal(found[cell], np.fmax.reduce(pixels[touched], initial=np.nan))


@pytest.mark.parametrize("name", ["OBSTACLES", "SURFACE"])
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_single_trees_on_a_finer_grid_keep_their_height_and_slopes_stay_open(tmp_path, dem, name, crs):
    trees = []

    def values(xy):
        is_tree = (np.random.default_rng(5).random(xy.shape[:2]) < 2e-4) & GRID.holds(xy)
        trees.append(xy[is_tree])
        return 25.0 * is_tree + (ground_m(xy) if name == "SURFACE" else 0)

    seen = read(DEM=dem, **{name: drawn_in(tmp_path / "fine.tif", crs, values, (500, 700))})
    obstacles = seen.site.obstacles
    assert not seen.warnings and not seen.site.zones.any()
    assert obstacles[GRID.cell(trees[0])] == pytest.approx(25, abs=1.1 if name == "SURFACE" else 0)
    inner = obstacles[1:-1, 1:-1] > 0
    assert np.linalg.norm(CENTRES[1:-1, 1:-1][inner][:, None] - trees[0], axis=-1).min(axis=1).max() < 30


def test_a_surface_and_a_dem_in_degrees_differ_only_by_the_trees(tmp_path):
    def rough_m(xy):
        return ground_m(xy) + 20 * np.random.default_rng(3).random(xy.shape[:2])

    dem = drawn_in(tmp_path / "dem.tif", "EPSG:4326", rough_m)
    surface = drawn_in(tmp_path / "dsm.tif", "EPSG:4326", lambda xy: rough_m(xy) + 18 * (xy[..., 0] > 502_500))
    seen = read(DEM=dem, SURFACE=surface)
    heights_m = seen.site.obstacles[seen.site.grid.cell(kit.INSIDE)]
    assert not heights_m[kit.INSIDE[:, 0] < 502_440].any() and not seen.warnings
    assert heights_m[kit.INSIDE[:, 0] > 502_500] == pytest.approx(18, abs=0.02)


def test_tiles_and_the_coarse_search_keep_the_obstacles(tmp_path, dem):
    trees_m = np.where(np.random.default_rng(6).random(GRID.shape) < 0.02, np.float32(12), 0)
    inputs = kit.opened(DEM=dem, SURFACE=raster(tmp_path / "dsm.tif", HEIGHTS + trees_m)).inputs
    site, search = inputs.sites(LINE[[0, -1]], most_cells=1000)
    assert not isinstance(site.obstacles, np.ndarray)
    assert site.obstacles[EVERY_CELL] == pytest.approx(trees_m, abs=1e-3)
    expected_m = trees_m.reshape(25, 4, 35, 4).max(axis=(1, 3))
    expected_m[search.grid.cell(LINE[[0, -1]])] = trees_m[GRID.cell(LINE[[0, -1]])]
    assert search.obstacles == pytest.approx(expected_m, abs=1e-3)


def test_nodata_is_open_ground_among_heights_but_unknown_in_a_surface(tmp_path, dem):
    heights = read(DEM=dem, OBSTACLES=raster(tmp_path / "trees.tif", WOOD_M, nodata=0))
    assert np.array_equal(heights.site.obstacles, WOOD_M) and not heights.site.zones.any()
    assert "taken as open ground" in heights.warnings[0]
    surface = read(DEM=dem, SURFACE=raster(tmp_path / "dsm.tif", kit.with_void(np.nan)))
    assert np.array_equal(surface.site.zones == NO_LINE, VOID) and not surface.site.obstacles.any()
    assert "No line may pass there" in surface.warnings[0]


@pytest.mark.parametrize("name, values", [("OBSTACLES", WOOD_M), ("SURFACE", HEIGHTS)])
def test_no_line_passes_beyond_the_raster(tmp_path, dem, name, values):
    seen = read(DEM=dem, **{name: raster(tmp_path / "west.tif", values[:, :70].copy())})
    assert (seen.site.zones[:, :70] == FREE).all() and (seen.site.zones[:, 70:] == NO_LINE).all()
    assert "has no data in part of the area" in seen.warnings[0]
    with pytest.raises(InputError, match=rf"cannot be priced: .*\({name}\) 'west' has no data"):
        seen.inputs.require_known(seen.site, LINE, "The line")


@pytest.mark.parametrize(
    "name, values, message",
    [
        ("OBSTACLES", HEIGHTS + WOOD_M, "looks like elevations.*as SURFACE"),
        ("OBSTACLES", np.where(VOID, -9999, WOOD_M), "height of -9999 m above the ground at 501815, 5001785.*nodata"),
        ("OBSTACLES", np.where(VOID, np.inf, WOOD_M), "which no tree or building has"),
        ("SURFACE", WOOD_M, "below the DEM over half of the area.*as OBSTACLES"),
        ("SURFACE", HEIGHTS - 30, "30.0 m or more below the DEM.*vertical datum"),
        ("SURFACE", HEIGHTS / 0.3048, "above the DEM nearly everywhere.*same unit"),
        ("SURFACE", kit.with_void(-9999), "which no tree or building has"),
    ],
)
def test_the_wrong_raster_is_refused(tmp_path, dem, name, values, message):
    with pytest.raises(InputError, match=rf"\({name}\) 'wrong' .*{message}"):
        read(DEM=dem, **{name: raster(tmp_path / "wrong.tif", values)})


@pytest.mark.parametrize(
    "ground, name, values, warning",
    [
        (HEIGHTS, "OBSTACLES", np.where(VOID, 255, WOOD_M), "taller than any tree"),
        (HEIGHTS / 20, "OBSTACLES", HEIGHTS / 20 + WOOD_M, "looks like elevations"),
        (HEIGHTS / 200, "SURFACE", WOOD_M, "obstacles would be missed"),
        (HEIGHTS, "SURFACE", HEIGHTS + 47, "47.0 m or more above the DEM"),
        (HEIGHTS, "SURFACE", kit.with_void(0), "taken as open ground"),
    ],
)
def test_a_doubtful_raster_is_warned_of(tmp_path, ground, name, values, warning):
    seen = read(DEM=raster(tmp_path / "dem.tif", ground), **{name: raster(tmp_path / "odd.tif", values)})
    assert warning in seen.warnings[0]


def test_with_a_dem_in_feet_a_surface_is_too_but_heights_are_doubted(tmp_path):
    feet = {"DEM": raster(tmp_path / "dem.tif", HEIGHTS / 0.3048), "HEIGHT_UNIT": 2}
    surface = read(**feet, SURFACE=raster(tmp_path / "dsm.tif", (HEIGHTS + WOOD_M) / 0.3048))
    assert surface.site.obstacles == pytest.approx(WOOD_M, abs=1e-3)
    heights = read(**feet, OBSTACLES=raster(tmp_path / "trees.tif", WOOD_M))
    assert np.array_equal(heights.site.obstacles, WOOD_M) and "are taken as metres" in heights.warnings[0]


def test_both_at_once_are_refused(dem):
    with pytest.raises(InputError, match=r"either .*\(OBSTACLES\) or .*\(SURFACE\), not both"):
        read(DEM=dem, OBSTACLES=dem, SURFACE=dem)


def test_a_tall_tree_on_or_beside_a_terminal_is_named(tmp_path, dem):
    ends = {"DEM": dem, "START": point(at((405, 495))), "END": point(LINE[-1])}

    def with_tree(xy, height_m):
        heights_m = np.zeros(GRID.shape, np.float32)
        heights_m[GRID.cell(xy)] = height_m
        return read(**ends, OBSTACLES=raster(tmp_path / "tree.tif", heights_m))

    with pytest.raises(InputError, match=r"\(START\) lies on an obstacle 45.0 m high.*felled"):
        with_tree(at((405, 495)), 45)
    (warning,) = with_tree(at((465, 495)), 45).warnings
    assert "(START) has obstacles beside it" in warning and "nearest is 60 m away" in warning
    assert not with_tree(at((405, 495)), 15).warnings and not with_tree(at((705, 495)), 45).warnings


def test_place_towers_lifts_the_wire_over_a_wood(run, tmp_path):
    level = raster(tmp_path / "level.tif", np.full(GRID.shape, 400, np.float32))
    line = kit.vector(tmp_path / "line.gpkg", [kit.wkt("LINESTRING", at((1000, 2000), (3200, 2000)))])
    outputs = {"TOWERS": tmp_path / "towers.gpkg", "SPANS": tmp_path / "spans.gpkg"}
    results = run("placetowers", outputs, DEM=level, ROUTES=line, SURFACE=raster(tmp_path / "dsm.tif", 400 + WOOD_M))
    spans = ogr.Open(results["SPANS"])
    wire = np.vstack([span.GetGeometryRef().GetPoints() for span in spans.GetLayer(0)])
    over_wood = WOOD_M[GRID.cell(wire[:, :2])] > 0
    assert results["BROKEN_ROUTES"] == 0
    assert wire[over_wood, 2].min() >= 400 + 18 + 7.3 - 0.1 > wire[~over_wood, 2].min()
