"""Zones, impact and site cost are read onto the grid of the DEM, whole or in tiles."""

import input_kit as kit
import numpy as np
import pytest
from input_kit import CENTRES, GRID, HEIGHTS, INSIDE, VOID, at, drawn_in, ground_m, raster, read, with_void
from osgeo import gdal

from towerline.algorithms.gis.line.dem_pixels import dem_surface
from towerline.algorithms.gis.line.site_rasters import Clearing
from towerline.algorithms.gis.line.tile_cache import tiled
from towerline.core.errors import InputError
from towerline.core.grid import FREE, NO_LINE, NO_TOWER
from towerline.core.line.terrain.ground import ground_at, touches_no_line

pytestmark = pytest.mark.usefixtures("qgis_app")


def test_a_forbidden_raster_from_elsewhere(tmp_path, dem):
    values = np.zeros((3, 6), np.float32)
    values[0] = 0, 1, 2, 255, 7.5, np.nan
    zones = read(DEM=dem, FORBIDDEN=raster(tmp_path / "zones.tif", values, nodata=255)).site.zones
    assert zones[0, :6].tolist() == [FREE, NO_LINE, NO_TOWER, FREE, NO_LINE, FREE]
    assert np.count_nonzero(zones) == 3


@pytest.mark.parametrize("crs, pixels", [(kit.UTM, (1000, 1400)), ("EPSG:4326", (700, 900)), ("EPSG:3035", (131, 171))])
def test_resampling_never_drops_a_thin_barrier(tmp_path, dem, crs, pixels):
    path = drawn_in(tmp_path / "wall.tif", crs, lambda xy: np.eye(*pixels, 30)[::-1], pixels)
    site = read(DEM=dem, FORBIDDEN=path).site
    wall = kit.pixel_centres(gdal.Open(path).GetGeoTransform(), pixels)[np.eye(*pixels, 30, bool)[::-1]]
    wall = kit.moved(wall, kit.UTM, crs)
    assert (site.zones[GRID.cell(wall[GRID.holds(wall)])] == NO_LINE).all()
    ends = at((4000, 100)) + np.random.default_rng(2).random((200, 2)) * [-600, 600]
    assert touches_no_line(site, np.tile(at((100, 2900)), (200, 1)), ends).all()
    assert (site.zones == NO_LINE).mean() < 0.04


@pytest.mark.parametrize("crs, pixels", [(kit.UTM, (40, 50)), (kit.UTM, (500, 700)), ("EPSG:3857", (130, 170))])
def test_amounts_on_other_cells(tmp_path, dem, crs, pixels):
    path = drawn_in(tmp_path / "cost.tif", crs, lambda xy: ground_m(xy) / 100, pixels)
    seen = read(DEM=dem, IMPACT=path, SITE_COST=path)
    assert seen.site.impact == pytest.approx(HEIGHTS / 100, abs=0.05)
    assert seen.site.site_cost.mean() == pytest.approx(HEIGHTS.mean() / 100, rel=0.001)
    assert not seen.warnings and not seen.site.zones.any()


@pytest.mark.parametrize("name, zone", [("IMPACT", NO_LINE), ("SITE_COST", NO_TOWER)])
def test_unknown_amounts_are_closed_with_a_warning(tmp_path, dem, name, zone):
    seen = read(DEM=dem, **{name: raster(tmp_path / "part.tif", with_void(np.nan)[:, :100].copy())})
    assert np.array_equal(seen.site.zones, (VOID | (np.arange(140) >= 100)) * zone)
    assert f"({name})" in seen.warnings[0] and "not treated as zero" in seen.warnings[0]


@pytest.mark.parametrize("name", ["DEM", "IMPACT", "SITE_COST"])
def test_a_line_is_not_priced_on_nodata(tmp_path, dem, name):
    seen = read(**{"DEM": dem, name: raster(tmp_path / "holed.tif", with_void(np.nan))})
    over = at((1000, 1750), (3000, 1750))
    ending_in = at((1000, 1750), (1850, 1750))
    seen.inputs.require_known(seen.site, over - [0, 200], "Line 1")
    if name == "SITE_COST":
        seen.inputs.require_known(seen.site, over, "Line 1")
    with pytest.raises(InputError, match=rf"Line 1 cannot be priced: .*\({name}\) 'holed' has no data 8\d\d m along"):
        seen.inputs.require_known(seen.site, ending_in if name == "SITE_COST" else over, "Line 1")


@pytest.mark.parametrize("name", ["IMPACT", "SITE_COST"])
@pytest.mark.parametrize("value", [-0.5, -9999, np.inf])
def test_a_bad_amount_is_refused_even_where_a_mean_would_hide_it(tmp_path, dem, name, value):
    values = np.full((300, 420), 5000, np.float32)
    values[100, 200] = value
    with pytest.raises(InputError, match=rf"\({name}\) 'bad' holds {value:g} at 502005, 5001995"):
        read(DEM=dem, **{name: raster(tmp_path / "bad.tif", values, (500_000, 10, 0, 5_003_000, 0, -10))})


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Several tiles of a DEM in degrees, with voids, and zones on yet another grid."""
    folder = tmp_path_factory.mktemp("large")
    rng = np.random.default_rng(3)

    def holed(xy):
        return np.where(rng.random(xy.shape[:2]) < 0.002, np.nan, ground_m(xy))

    def zones(xy):
        return rng.choice(3, xy.shape[:2], p=[0.9, 0.05, 0.05])

    return {
        "DEM": drawn_in(folder / "dem.tif", "EPSG:4326", holed, (560, 600)),
        "FORBIDDEN": drawn_in(folder / "zones.tif", "EPSG:3857", zones),
        "IMPACT": drawn_in(folder / "impact.tif", "EPSG:4326", ground_m),
        "FILL_VOIDS": 8,
    }


def test_tiles_hold_exactly_what_one_reading_does(large):
    inputs = kit.opened(**large).inputs
    grid = inputs.grid
    clearing = Clearing(inputs.grid.centre(np.array([256]), np.array([255])), 100)
    whole = inputs.cells.read(grid, clearing)
    tiles = tiled(grid, lambda window: inputs.cells.read(window, clearing), max_tiles=4)
    for tiled_raster, values in zip(tiles[:3], whole):
        for cells in (tuple(np.indices(grid.shape)), (5, 7), (np.array([], int),) * 2):
            np.testing.assert_array_equal(tiled_raster[cells], values[cells])
    assert tiles[3:] == [None, None]


def test_the_dems_own_pixels_give_the_same_ground_whole_and_in_tiles(large):
    dem = kit.opened(**large).inputs.dem
    whole = dem_surface(dem, 10**6)
    tiles = dem_surface(dem, 0)
    assert isinstance(whole.heights_m, np.ndarray) and not isinstance(tiles.heights_m, np.ndarray)
    np.testing.assert_array_equal(tiles.at(INSIDE), whole.at(INSIDE))
    # The voids are filled, and the pixels are so small that the formula is almost bilinear.
    assert np.abs(whole.at(INSIDE) - ground_m(INSIDE)).max() < 0.01


def test_a_large_dem_is_searched_on_coarser_cells_that_keep_every_barrier(large):
    seen = kit.opened(**large, TERMINAL_CLEARING=20)
    terminals = kit.LINE[[0, -1]]
    site, search = seen.inputs.sites(terminals, most_cells=30_000)
    assert 15_000 < search.zones.size <= 30_000 and "The DEM is large" in seen.log[-1]
    cells = tuple(np.indices(site.grid.shape).reshape(2, -1))
    closed = site.grid.centre(*cells)[site.zones[cells] == NO_LINE]
    away = np.linalg.norm(closed[:, None] - terminals, axis=-1).min(axis=1) > 60
    away &= GRID.holds(closed)
    assert (search.zones[search.grid.cell(closed[away])] == NO_LINE).all()
    assert (search.zones[search.grid.cell(terminals)] == FREE).all()
    assert np.nanmax(np.abs(ground_at(search, INSIDE) - ground_m(INSIDE))) < 2


@pytest.mark.parametrize("pixels, cell_m", [((130, 170), 30), ((330, 430), 10), ((45, 60), 60)])
def test_a_dem_that_must_be_resampled_goes_onto_the_grid_of_the_zones(tmp_path, pixels, cell_m):
    zones = np.random.default_rng(4).choice(np.uint8([0, 1, 2]), GRID.shape, p=[0.8, 0.1, 0.1])
    dem = drawn_in(tmp_path / "dem.tif", "EPSG:4326", ground_m, pixels)
    site = read(DEM=dem, FORBIDDEN=raster(tmp_path / "zones.tif", zones)).site
    assert site.grid.cell_m == cell_m and site.grid.west_m % 10 == GRID.west_m % 10
    assert cell_m > 30 or np.array_equal(site.zones[site.grid.cell(CENTRES)], zones)
    assert np.abs(ground_at(site, INSIDE) - ground_m(INSIDE)).max() < 0.5


@pytest.mark.parametrize("name", ["FORBIDDEN", "IMPACT", "SITE_COST"])
def test_a_rendered_image_of_a_map_is_warned_of(tmp_path, dem, name):
    picture = raster(tmp_path / "rendered.tif", np.full((4, *GRID.shape), 200, np.uint8))
    (warning,) = read(DEM=dem, **{name: picture}).warnings
    assert f"({name}) 'rendered' looks like a colour picture" in warning


def test_undeclared_nodata_among_zones_is_no_line_with_a_warning(tmp_path, dem):
    zones = np.where(np.isnan(with_void(np.nan)), -9999, 0).astype(np.int16)
    seen = read(DEM=dem, FORBIDDEN=raster(tmp_path / "zones.tif", zones))
    assert seen.site.zones[41, 61] == NO_LINE and "holds -9999, which is taken as no line" in seen.warnings[0]
