"""Clearance is judged on the DEM's own pixels, whatever grid the run works on."""

import input_kit as kit
import numpy as np
import pytest
from input_kit import INSIDE, UTM, at, moved, raster, read
from osgeo import gdal, ogr
from scipy import ndimage

from towerline.core.line.terrain.ground import ground_at, ground_kinks

SECOND = 1 / 3600
ROUGH_M = (400 + 30 * np.random.default_rng(2).random((200, 260))).astype(np.float32)
FORMS = {
    "degrees": ("EPSG:4326", (14.99, SECOND, 0, 45.19, 0, -SECOND)),
    "mercator": ("EPSG:3857", (1_669_000, 35, 0, 5_651_000, 0, -35)),
    "rotated": (UTM, (498_800, 28, 6, 5_003_200, 6, -28)),
    "oblong": (UTM, (499_900, 20, 0, 5_004_000, 0, -45)),
}


def sampled_m(path, xy, crs=UTM):
    """The file's bilinear surface under the points, by GDAL and SciPy alone."""
    dataset = gdal.Open(path)
    own_xy = moved(xy, dataset.GetProjection(), crs)
    to_pixel = gdal.InvGeoTransform(dataset.GetGeoTransform())
    column, row = np.array([gdal.ApplyGeoTransform(to_pixel, x, y) for x, y in own_xy.tolist()]).T
    return ndimage.map_coordinates(
        dataset.ReadAsArray().astype(float), [row - 0.5, column - 0.5], order=1, mode="nearest"
    )


@pytest.fixture(params=FORMS)
def rough(request, tmp_path):
    crs, geotransform = FORMS[request.param]
    return raster(tmp_path / "rough.tif", ROUGH_M, geotransform, crs)


def test_the_ground_is_the_files_own(rough):
    site = read(DEM=rough).site
    assert np.abs(ground_at(site, INSIDE) - sampled_m(rough, INSIDE)).max() < 0.01


def test_between_two_kinks_the_ground_is_a_parabola(rough):
    site = read(DEM=rough).site
    starts = INSIDE[:5]
    ends = INSIDE[5:10]
    legs, shares = ground_kinks(site, starts, ends)
    for leg, (start, end) in enumerate(zip(starts, ends)):
        cuts = np.sort(shares[legs == leg])
        assert cuts[0] == 0 and cuts[-1] == 1 and np.diff(cuts).min() > 0
        quarters = cuts[:-1, None] + np.diff(cuts)[:, None] * np.linspace(0, 1, 4)
        xy = start + quarters.reshape(-1, 1) * (end - start)
        assert np.abs(np.diff(sampled_m(rough, xy).reshape(-1, 4), 3)).max() < 0.01


def test_feet_become_metres(tmp_path):
    crs, geotransform = FORMS["degrees"]
    feet = raster(tmp_path / "feet.tif", ROUGH_M, geotransform, crs)
    site = read(DEM=feet, HEIGHT_UNIT=2).site
    assert np.abs(ground_at(site, INSIDE) - 0.3048 * sampled_m(feet, INSIDE)).max() < 0.01


def test_a_dem_on_the_grid_is_not_held_twice(dem):
    assert read(DEM=dem).site.dem_surface is None


@pytest.mark.parametrize("crest_column", [100, 101, 102])
def test_the_wire_clears_a_sharp_ridge_in_degrees(run, tmp_path, crest_column):
    """The ridge is 10 m high with flanks of 31 degrees, so it is about one pixel wide."""
    crs, geotransform = FORMS["degrees"]
    aside_m = np.abs(np.arange(260) - crest_column) * 21.8
    heights_m = np.tile(400 + np.maximum(10 - 0.6 * aside_m, 0), (200, 1)).astype(np.float32)
    dem = raster(tmp_path / "ridge.tif", heights_m, geotransform, crs)
    crest = moved(np.array([14.99 + (crest_column + 0.5) * SECOND, 45.165]), UTM, crs)
    line = kit.vector(tmp_path / "line.gpkg", [kit.wkt("LINESTRING", [crest - (130, 9), crest + (130, 9)])])
    results = run("placetowers", DEM=dem, ROUTES=line, TOWERS=tmp_path / "towers.gpkg", SPANS=tmp_path / "spans.gpkg")
    assert results["BROKEN_ROUTES"] == 0, run.warnings
    spans = ogr.Open(results["SPANS"])
    (span,) = spans.GetLayer(0)
    drawn = np.array(span.GetGeometryRef().GetPoints())
    share = np.linspace(0, 1, 5001)
    xy = drawn[0, :2] + share[:, None] * (drawn[-1, :2] - drawn[0, :2])
    drawn_share = (drawn[:, 0] - drawn[0, 0]) / (drawn[-1, 0] - drawn[0, 0])
    wire_m = np.polyval(np.polyfit(drawn_share, drawn[:, 2], 4), share)
    least_m = (wire_m - sampled_m(dem, xy)).min()
    assert least_m >= 8.84 - 0.03
    # The outer phases meet the crest a little further along the span, where the wire is almost as low.
    assert span["clearance_m"] == pytest.approx(least_m, abs=0.05)


def test_towers_stand_on_the_files_own_ground(run, tmp_path):
    crs, geotransform = FORMS["degrees"]
    dem = raster(tmp_path / "rough.tif", 400 + ROUGH_M / 5, geotransform, crs)
    line = kit.vector(tmp_path / "line.gpkg", [kit.wkt("LINESTRING", at((400, 500), (1600, 900)))])
    towers = ogr.Open(run("placetowers", DEM=dem, ROUTES=line, TOWERS=tmp_path / "towers.gpkg")["TOWERS"])
    feet = np.array([tower.GetGeometryRef().GetPoint() for tower in towers.GetLayer(0)])
    assert len(feet) > 2 and feet[:, 2] == pytest.approx(sampled_m(dem, feet[:, :2]), abs=0.01)
