"""Every form of raster gives the clean one's cells, or a message that names the cause."""

import input_kit as kit
import numpy as np
import pytest
from input_kit import GRID, HEIGHTS, INSIDE, VOID, at, drawn_in, ground_m, raster, read, with_void
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

from towerline.algorithms.gis.grids import Crs, scale_error, slices, tiles
from towerline.algorithms.gis.output.geotiff import geotiff
from towerline.core.errors import InputError
from towerline.core.grid import NO_LINE
from towerline.core.line.terrain.ground import ground_at

pytestmark = pytest.mark.usefixtures("qgis_app")

FEET = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"


def in_grid_crs(seen, xy):
    return kit.moved(xy, seen.inputs.crs.toWkt())


def test_a_dem_on_a_good_grid_is_not_resampled(dem):
    seen = read(DEM=dem)
    assert seen.site.grid == GRID
    assert np.array_equal(seen.site.ground_m, HEIGHTS)
    assert "EPSG:32633" in seen.log[-1] and "used as it is" in seen.log[-1]
    assert not seen.warnings


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", FEET, "EPSG:3035", "EPSG:32631", "EPSG:4807"])
def test_a_dem_in_any_crs_gives_true_metres_and_the_same_ground(tmp_path, crs):
    seen = read(DEM=drawn_in(tmp_path / "dem.tif", crs, ground_m), HEIGHT_UNIT=1)
    xy = in_grid_crs(seen, INSIDE)
    assert np.abs(ground_at(seen.site, xy) - ground_m(INSIDE)).max() < 0.2
    assert np.hypot(*(xy[1:] - xy[0]).T) == pytest.approx(np.hypot(*(INSIDE[1:] - INSIDE[0]).T), rel=0.005)
    assert seen.inputs.crs_name in seen.log[-1]


@pytest.mark.parametrize(
    "west, north", [(179.95, -16.7), (359.0, 50.0), (15.0, 86.0), (-70.0, -53.0), (30.0, 0.02)], ids=str
)
def test_degrees_anywhere_on_earth(tmp_path, west, north):
    heights = np.tile(np.arange(100, dtype=np.float32), (40, 1))
    seen = read(DEM=raster(tmp_path / "dem.tif", heights, (west, 0.001, 0, north, 0, -0.001), "EPSG:4326"))
    degrees = np.array([[west + 0.0205, north - 0.02], [west + 0.0805, north - 0.02]])
    xy = kit.moved(degrees, seen.inputs.crs.toWkt(), "EPSG:4326")
    assert ground_at(seen.site, xy) == pytest.approx([20, 80], abs=0.1)
    assert scale_error(seen.inputs.crs, xy) < 0.005


@pytest.mark.parametrize(
    "geotransform, shape",
    [
        ((500_000, 20, 0, 5_003_000, 0, -30), (100, 210)),
        ((500_000, 30, 0, 5_000_000, 0, 30), (100, 140)),
        ((504_200, -30, 0, 5_003_000, 0, -30), (100, 140)),
        ((497_600, 24, 18, 5_002_000, 18, -24), (220, 220)),
    ],
    ids=["oblong", "south-up", "east-first", "rotated"],
)
def test_any_cells(tmp_path, geotransform, shape):
    heights = ground_m(kit.pixel_centres(geotransform, shape)).astype(np.float32)
    site = read(DEM=raster(tmp_path / "dem.tif", heights, geotransform)).site
    assert np.abs(ground_at(site, INSIDE) - ground_m(INSIDE)).max() < 0.15


def test_integers_with_a_scale_and_an_offset(tmp_path):
    stored = np.round((HEIGHTS - 300) / 0.01).astype(np.int16)
    path = raster(tmp_path / "dem.tif", stored, change=lambda band: (band.SetScale(0.01), band.SetOffset(300)))
    assert read(DEM=path).site.ground_m == pytest.approx(HEIGHTS, abs=0.006)


@pytest.mark.parametrize(
    "form, parameters",
    [
        ({"change": lambda band: band.SetUnitType("ft")}, {}),
        ({"change": lambda band: band.SetUnitType("US survey foot")}, {}),
        ({"crs": "EPSG:32633+8228"}, {}),
        ({}, {"HEIGHT_UNIT": 2}),
    ],
    ids=["band unit", "survey feet", "vertical CRS", "parameter"],
)
def test_heights_in_feet(tmp_path, form, parameters):
    seen = read(DEM=raster(tmp_path / "dem.tif", HEIGHTS / np.float32(0.3048), **form), **parameters)
    assert seen.site.grid == GRID
    assert seen.site.ground_m == pytest.approx(HEIGHTS, abs=0.002)


def test_a_crs_in_feet_with_no_unit_of_height_gets_a_warning(tmp_path):
    assert "HEIGHT_UNIT" in read(DEM=drawn_in(tmp_path / "dem.tif", FEET, ground_m)).warnings[0]


def masked(band):
    band.CreateMaskBand(gdal.GMF_PER_DATASET)
    band.GetMaskBand().WriteRaster(0, 0, GRID.columns, GRID.rows, (~VOID * np.uint8(255)).tobytes())


@pytest.mark.parametrize(
    "heights, form",
    [
        (with_void(-9999), {"nodata": -9999}),
        (with_void(0), {"nodata": 0}),
        (with_void(np.nan), {}),
        (with_void(np.nan), {"nodata": float("nan")}),
        (with_void(-3.4028235e38), {"nodata": -3.40282306074e38}),
        (with_void(np.finfo(float).min, float), {"nodata": np.finfo(float).min}),
        (with_void(-32768, np.int16), {"nodata": -32768}),
        (with_void(123), {"change": masked}),
    ],
    ids=["number", "zero", "NaN", "declared NaN", "float32's least", "float64's least", "integer", "mask"],
)
def test_nodata_in_any_form_is_no_line(tmp_path, heights, form):
    seen = read(DEM=raster(tmp_path / "dem.tif", heights, **form))
    assert np.array_equal(np.isnan(seen.site.ground_m), VOID)
    assert np.array_equal(seen.site.zones, VOID * NO_LINE)
    assert not seen.warnings


def test_nodata_set_in_the_layers_properties(tmp_path):
    layer = QgsRasterLayer(raster(tmp_path / "dem.tif", with_void(123)), "dem")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(123, 123)])
    assert np.array_equal(np.isnan(read(DEM=layer).site.ground_m), VOID)


@pytest.mark.parametrize("marker", [-32768, -9999, -999, 32767, 3.4e38, np.inf])
def test_undeclared_nodata_is_warned_of_and_never_ground(tmp_path, marker):
    seen = read(DEM=raster(tmp_path / "dem.tif", with_void(marker)))
    assert np.array_equal(seen.site.zones, VOID * NO_LINE)
    assert f"{marker:g}" in seen.warnings[0] and "not declared" in seen.warnings[0]


def scaled(scale, offset=0):
    return lambda band: (band.SetScale(scale), band.SetOffset(offset))


@pytest.mark.parametrize(
    "marker, unit_m, offset_m",
    [
        *((marker, 0.3048, 0) for marker in (-999, -999.9, 9999)),
        *((marker, 0.01, 0) for marker in (-999, -9999, -32768, 32767, 65535)),
        (-999, 0.1, 0),
        (-9999, 0.01, 300),
        (-99, 1, 0),
    ],
)
def test_undeclared_nodata_that_a_unit_or_scale_makes_a_possible_height(tmp_path, marker, unit_m, offset_m):
    stored = (HEIGHTS - offset_m) / np.float32(unit_m)
    void = VOID.copy()
    void[50:, :50] = True
    void[5, 5] = True
    stored[void] = marker
    in_feet = unit_m == 0.3048
    path = raster(tmp_path / "dem.tif", stored, change=None if in_feet else scaled(unit_m, offset_m))
    seen = read(DEM=path, HEIGHT_UNIT=2 * in_feet)
    assert np.array_equal(seen.site.zones, void * NO_LINE)
    assert f"{marker:g}" in seen.warnings[0] and "not declared" in seen.warnings[0]


@pytest.mark.parametrize("marker, unit_m", [(-999, 0.3048), (-999, 0.1), (-9999, 0.01), (65535, 0.001), (-99, 1)])
@pytest.mark.parametrize("steps_per_cell", [0.05, 1, 7])
def test_ground_that_slopes_through_a_markers_value_is_ground(tmp_path, marker, unit_m, steps_per_cell):
    """As by the Dead Sea. The same value far up the slope is still a void."""
    stored = np.round(marker + steps_per_cell * (np.indices(GRID.shape)[1] - 20)).astype(np.int32)
    stored[:, 100:] += round(200 / unit_m)
    seen = read(DEM=raster(tmp_path / "dem.tif", stored, change=scaled(unit_m)))
    assert seen.site.ground_m == pytest.approx(stored * unit_m, abs=0.001) and not seen.warnings
    stored[40:43, 120:124] = marker
    ground = read(DEM=raster(tmp_path / "holed.tif", stored, change=scaled(unit_m))).site.ground_m
    assert np.isnan(ground).sum() == 12 and np.isnan(ground[40:43, 120:124]).all()


def test_whether_a_marker_is_ground_does_not_depend_on_the_window(tmp_path):
    stored = np.round(-999 + 0.01 * (np.indices(GRID.shape)[1] - 70)).astype(np.int16)
    dem = kit.opened(DEM=raster(tmp_path / "dem.tif", stored), HEIGHT_UNIT=2).inputs.dem
    whole = dem.ground_m(GRID)
    for window in tiles(GRID, 25):
        assert np.array_equal(dem.ground_m(window), whole[slices(GRID, window)], equal_nan=True)


def test_undeclared_nodata_does_not_bleed_into_resampled_ground(tmp_path):
    def holed(xy):
        return np.where(np.hypot(*np.moveaxis(xy - at((2000, 1500)), -1, 0)) < 100, -9999, ground_m(xy))

    site = read(DEM=drawn_in(tmp_path / "dem.tif", "EPSG:4326", holed)).site
    assert np.nanmin(site.ground_m) > 350
    assert site.zones[site.grid.cell(at((2000, 1500)))] == NO_LINE


def test_only_small_voids_are_filled(tmp_path):
    heights = with_void(np.nan)
    heights[70:80, 20:30] = np.nan
    site = read(DEM=raster(tmp_path / "dem.tif", heights), FILL_VOIDS=120).site
    assert site.ground_m[VOID] == pytest.approx(HEIGHTS[VOID], abs=0.5)
    assert (site.zones == NO_LINE).sum() == 100


def test_filling_past_the_limit_is_refused(dem):
    with pytest.raises(InputError, match=r"\(FILL_VOIDS\).*at most 15000 m"):
        read(DEM=dem, FILL_VOIDS=20_000)


def test_a_mosaic_in_a_folder_with_spaces_and_other_letters(tmp_path):
    folder = tmp_path / "نقشه ها 地图"
    folder.mkdir()
    halves = [raster(folder / "a b.tif", HEIGHTS[:50].copy())]
    halves += [raster(folder / "é.tif", HEIGHTS[50:].copy(), (500_000, 30, 0, 5_001_500, 0, -30))]
    gdal.BuildVRT(str(folder / "all.vrt"), halves).FlushCache()
    assert np.array_equal(read(DEM=str(folder / "all.vrt")).site.ground_m, HEIGHTS)


def test_a_mosaic_with_a_part_missing_is_refused(tmp_path):
    gdal.BuildVRT(str(tmp_path / "all.vrt"), [raster(tmp_path / "a.tif", HEIGHTS)]).FlushCache()
    (tmp_path / "a.tif").unlink()
    with pytest.raises(InputError, match=r"\(DEM\).*cannot be (read|opened)"):
        read(DEM=str(tmp_path / "all.vrt"))


def test_a_file_cut_short_is_refused(tmp_path, dem):
    gdal.Translate(str(tmp_path / "cut.tif"), dem).FlushCache()
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:30_000])
    with pytest.raises(InputError, match=r"\(DEM\).*cannot be (read|opened)"):
        read(DEM=str(tmp_path / "cut.tif"))


def test_pictures_are_not_heights(tmp_path, run, dem):
    shade = (HEIGHTS % 255).astype(np.uint8)
    assert "hillshade" in read(DEM=raster(tmp_path / "shade.tif", shade)).warnings[0]
    shaded = run("native:hillshade", INPUT=dem, OUTPUT=tmp_path / "float.tif")["OUTPUT"]
    assert "hillshade" in read(DEM=shaded).warnings[0]
    assert not read(DEM=raster(tmp_path / "lowland.tif", HEIGHTS - 280)).warnings
    with pytest.raises(InputError, match="colour picture"):
        read(DEM=raster(tmp_path / "colour.tif", np.stack([shade] * 3)))


@pytest.mark.parametrize(
    "name, form, message",
    [
        ("DEM", {"crs": None}, "no coordinate reference system"),
        ("DEM", {"crs": "EPSG:4326"}, "CRS is probably wrong"),
        ("DEM", {"geotransform": (15, 0.0003, 0, 45, 0, -0.0003)}, "are its coordinates degrees"),
        ("DEM", {"geotransform": (-70, 1, 0, 50, 0, -1), "crs": "EPSG:4326"}, "too much of the Earth"),
        ("IMPACT", {"crs": None}, "no coordinate reference system"),
        ("FORBIDDEN", {"crs": "EPSG:32634"}, "does not meet the DEM.*CRS is wrong"),
        ("SITE_COST", {"geotransform": (5_000_000, 30, 0, 503_000, 0, -30)}, "x and y look swapped"),
    ],
)
def test_a_raster_in_the_wrong_place_is_refused_by_name(tmp_path, dem, name, form, message):
    with pytest.raises(InputError, match=rf"\({name}\) 'odd'.*{message}"):
        read(**{"DEM": dem, name: raster(tmp_path / "odd.tif", HEIGHTS, **form)})


def test_a_map_is_not_taken_for_the_dem(tmp_path, dem):
    with geotiff(tmp_path / "cost.tif", GRID, Crs(kit.UTM), np.float32, is_map=True) as write:
        write(GRID, HEIGHTS)
    with pytest.raises(InputError, match=r"\(DEM\) 'cost' is a map that Towerline made"):
        read(DEM=str(tmp_path / "cost.tif"))
    assert "(IMPACT) 'dem' are the same file" in read(DEM=dem, IMPACT=dem).warnings[0]


def test_a_gap_that_gdal_filled_with_zeros_is_warned_of_and_the_sea_is_not(tmp_path, dem):
    warped = str(tmp_path / "warped.tif")
    gdal.Warp(warped, dem, dstSRS="EPSG:3035").FlushCache()
    for path in (warped, raster(tmp_path / "void.tif", with_void(0))):
        (warning,) = read(DEM=path).warnings
        assert "to cells of exactly 0" in warning
    assert not read(DEM=raster(tmp_path / "coast.tif", np.maximum(3 * (HEIGHTS - 430), 0))).warnings


def test_a_local_crs_is_refused_by_name(tmp_path, dem):
    local = 'LOCAL_CS["site",UNIT["metre",1]]'
    with pytest.raises(InputError, match=r"\(DEM\) 'site' has only a local"):
        read(DEM=raster(tmp_path / "site.tif", HEIGHTS, crs=local))
    with pytest.raises(InputError, match=r"\(ACCESS\) 'road' has only a local"):
        read(DEM=dem, ACCESS=[kit.vector(tmp_path / "road.gpkg", [kit.wkt("LINESTRING", kit.LINE)], local)])
