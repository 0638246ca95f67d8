"""Whole algorithms give an ordinary file the result of a clean one."""

import json
import re

import input_kit as kit
import numpy as np
import pytest
from input_kit import CENTRES, at, drawn_in, ground_m, moved, point, raster, staircase, vector, wkt
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)

from towerline.algorithms.gis.line import site_inputs
from towerline.core.line.design.design_file import BUILTIN_PATHS
from towerline.core.shapes import chainages_m

TEMPORARY = "TEMPORARY_OUTPUT"
ROUTE = at((405, 495), (2000, 1900), (3795, 2295))


@pytest.fixture(scope="module")
def clean(tmp_path_factory, dem):
    folder = tmp_path_factory.mktemp("area")
    heights_m = ground_m(CENTRES).astype(np.float32)
    lake = np.linalg.norm(CENTRES - at((1200, 1200)), axis=-1) < 120
    return {
        "DEM": dem,
        "FORBIDDEN": raster(folder / "zones.tif", lake * np.uint8(2)),
        "IMPACT": raster(folder / "impact.tif", (heights_m - 350) / 200),
        "SITE_COST": raster(folder / "cost.tif", heights_m % 10),
        "ACCESS": [vector(folder / "roads.gpkg", [wkt("LINESTRING", at((0, 0), (4200, 1500)))])],
        "ROUTES": vector(folder / "route.gpkg", [wkt("LINESTRING", ROUTE)]),
    }


@pytest.fixture(scope="module")
def price(run, clean):
    def price(context=None, **changes):
        results = run("placetowers", {**clean, **changes}, TOWERS=TEMPORARY, SUMMARY=TEMPORARY, context=context)
        (route,) = results["SUMMARY"].getFeatures()
        assert not route["problems"]
        return [route[field] for field in ("cost", "impact", "access_km", "length_km")]

    return price


@pytest.fixture(scope="module")
def clean_price(price):
    return price()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"])
def test_a_reprojected_dem_prices_the_same_line(tmp_path, price, clean_price, crs):
    assert price(DEM=drawn_in(tmp_path / "dem.tif", crs, ground_m)) == pytest.approx(clean_price, rel=0.01)


@pytest.mark.parametrize("area, crs", [("andorra", "EPSG:4326"), ("rutland", "EPSG:3857")])
def test_a_reprojected_real_dem_prices_the_same_line_within_three_per_cent(tmp_path, price, shared, area, crs):
    folder = shared / "data" / "areas" / area
    data = shared / "data"
    inputs = {name: folder / f"{name.lower()}.tif" for name in ("DEM", "FORBIDDEN", "IMPACT", "SITE_COST")}
    inputs |= {"ROUTES": data / "cases" / f"spotting-{area}.geojson", "ACCESS": []}
    inputs |= {"DESIGN_FILE": data / "designs" / "catalogue.json"}
    options = {"dstSRS": crs, "resampleAlg": "bilinear", "dstNodata": -9999}
    gdal.Warp(str(tmp_path / "dem.tif"), str(inputs["DEM"]), **options).FlushCache()
    assert price(**{**inputs, "DEM": tmp_path / "dem.tif"})[0] == pytest.approx(price(**inputs)[0], rel=0.03)


def test_the_project_does_not_matter(price, clean_price):
    project = QgsProject()
    context = QgsProcessingContext()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:2263"))
    project.setEllipsoid("EPSG:7004")
    context.setProject(project)
    assert price(context) == clean_price


def test_reading_tile_by_tile_does_not_matter(price, clean_price, monkeypatch):
    monkeypatch.setattr(site_inputs, "WHOLE_CELLS", 0)
    assert price() == clean_price


def test_a_line_in_degrees_backwards_in_pieces_and_with_repeats(tmp_path, price, clean_price):
    pieces = [wkt("LINESTRING", moved(ROUTE[order], "EPSG:4326")) for order in ([2, 2, 1], [0, 1, 1])]
    assert price(ROUTES=vector(tmp_path / "a.gpkg", pieces, "EPSG:4326")) == pytest.approx(clean_price, rel=1e-6)


def test_a_staircase_costs_what_its_line_does(tmp_path, price, clean_price):
    path = vector(tmp_path / "a.gpkg", [wkt("LINESTRING", staircase(ROUTE))])
    assert price(ROUTES=path, SIMPLIFY=45)[0] == pytest.approx(clean_price[0], rel=0.03)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_design_file_as_windows_saves_it(tmp_path, price, clean_price, encoding):
    path = tmp_path / "طرح خط.json"
    design = {**json.loads(BUILTIN_PATHS[0].read_text()), "name": "۴۰۰ کیلوولت"}
    path.write_bytes(json.dumps(design, ensure_ascii=False, indent=1).replace("\n", "\r\n").encode(encoding))
    assert price(DESIGN=2, DESIGN_FILE=path) == clean_price


def test_an_initial_route_may_be_a_staircase_drawn_backwards_in_pieces(tmp_path, run, dem):
    ends = {"START": point(ROUTE[0], "EPSG:4326"), "END": point(ROUTE[-1], "EPSG:3857")}
    steps = staircase(ROUTE)[::-1]
    path = vector(tmp_path / "a.gpkg", [wkt("LINESTRING", piece) for piece in (steps[:40], steps[39:])])
    run("paretoroutes", DEM=dem, **ends, INITIAL_ROUTES=path, POPULATION=4, GENERATIONS=0, ROUTES=TEMPORARY)
    (said,) = [line for line in run.log if line.startswith("Initial route")]
    assert float(re.search(r"([0-9.]+) km", said)[1]) == pytest.approx(chainages_m(ROUTE)[-1] / 1000, rel=0.01)
    assert not run.warnings


@pytest.mark.parametrize(
    "geometry",
    [
        wkt("POINT", at((-100, 1500))),
        wkt("LINESTRING", at((-100, 1500), (-900, 1500))),
        wkt("POLYGON", at((-100, 1500), (-900, 1600), (-900, 1400), (-100, 1500))),
    ],
)
def test_a_zone_just_off_the_dem_casts_its_buffer_into_it(tmp_path, run, dem, geometry):
    layer = vector(tmp_path / "a.gpkg", [geometry])
    run("forbiddenzones", DEM=dem, VILLAGES=layer, VILLAGES_BUFFER=400, OUTPUT=tmp_path / "zones.tif")
    zones = kit.read(DEM=dem, FORBIDDEN=str(tmp_path / "zones.tif")).site.zones
    distance_m = np.linalg.norm(CENTRES - at((-100, 1500)), axis=-1)
    assert zones[distance_m < 400].all() and not zones[distance_m > 425].any()


def blank(path, side, cell_m):
    """A VRT that claims many cells and holds none."""
    transform = f"<GeoTransform>400000,{cell_m},0,5100000,0,-{cell_m}</GeoTransform>"
    band = '<VRTRasterBand dataType="Float32" band="1"/>'
    path.write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>{kit.UTM}</SRS>{transform}{band}</VRTDataset>'
    )
    return path


def test_sizes_past_the_limits_are_refused_before_anything_is_read(tmp_path, run, dem):
    ends = {"START": "410000,5090000", "END": "560000,4950000", "ROUTES": TEMPORARY}
    with pytest.raises(QgsProcessingException, match=r"limit is 10,000,000,000. Set .*\(CELL_SIZE\)"):
        run("forbiddenzones", DEM=dem, CELL_SIZE=0.01, OUTPUT=tmp_path / "zones.tif")
    with pytest.raises(
        QgsProcessingException, match=r"\(DEM\).* around the terminals, and the limit is 10,000,000,000"
    ):
        run("paretoroutes", DEM=blank(tmp_path / "a.vrt", 200_000, 1), **ends)
    with pytest.raises(QgsProcessingException, match=r"\(DEM\).* the limit is 1,000,000,000,000"):
        run("paretoroutes", DEM=blank(tmp_path / "b.vrt", 2_000_000, 0.1), **ends)
