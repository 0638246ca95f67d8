"""From a DEM and OpenStreetMap layers alone to routes, checked by the independent audit and by GEOS."""

import subprocess
import sys

import numpy as np
import pytest
from map_kit import cells, geometries, grid_of
from osgeo import ogr

BUFFERS_M = {"settlements": 200, "villages": 400, "military": 200, "airports": 500}


@pytest.fixture(scope="module")
def chain(run, shared, tmp_path_factory):
    """A folder laid out as the audit expects, with our own three maps."""
    area = shared / "data" / "areas" / "rutland"
    folder = tmp_path_factory.mktemp("rutland")
    for name in ("dem.tif", "layers.gpkg"):
        (folder / name).symlink_to(area / name)

    def source(name, land_class=None):
        return f"{area / 'layers.gpkg'}|layername={name}" + (f"|subset=class='{land_class}'" if land_class else "")

    dem = area / "dem.tif"
    maps = {name: folder / f"{name.lower()}.tif" for name in ("FORBIDDEN", "IMPACT", "SITE_COST")}
    zones = {name.upper(): source(name) for name in BUFFERS_M}
    run("forbiddenzones", zones, DEM=dem, WATER=source("lakes"), OUTPUT=maps["FORBIDDEN"])
    harmed = {name.upper(): source(name) for name in ("settlements", "roads", "rivers", "protected")}
    harmed.update(FOREST=source("landuse", "forest"), FARMLAND=source("landuse", "farmland"))
    run("impactmap", harmed, DEM=dem, OUTPUT=maps["IMPACT"])
    run("sitecost", DEM=dem, LAND_USE=source("landuse"), DEFAULT_PRICE=3, SLOPE_COST=0.2, OUTPUT=maps["SITE_COST"])
    site = {**maps, "DEM": dem, "ACCESS": [source("roads")], "TERMINALS": source("terminals")}
    site["DESIGN_FILE"] = shared / "data" / "designs" / "one-height.json"
    run("paretoroutes", site, EFFORT=0, ROUTES=folder / "routes.gpkg", TOWERS=folder / "towers.gpkg")
    run("corridor", site, OUTPUT=folder / "extra_percent.tif")
    run("chooseroute", ROUTES=folder / "routes.gpkg", OUTPUT=folder / "chosen.gpkg")
    return folder


def test_the_routes_pass_the_audit(chain, shared):
    design = shared / "data" / "designs" / "one-height.json"
    command = [shared / "tools" / "audit.py", chain, design, chain / "towers.gpkg", "--routes", chain / "routes.gpkg"]
    audit = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=False)
    assert audit.returncode == 0, audit.stdout + audit.stderr
    assert len(geometries(chain / "routes.gpkg")) >= 8


def together(path, name=None):
    collection = ogr.Geometry(ogr.wkbGeometryCollection)
    for geometry in geometries(path, name):
        collection.AddGeometry(geometry)
    return collection


def test_no_route_comes_inside_a_buffer_and_no_tower_stands_in_water(chain):
    routes = together(chain / "routes.gpkg")
    for name, buffer_m in BUFFERS_M.items():
        assert routes.Distance(together(chain / "layers.gpkg", name)) >= buffer_m, name
    assert together(chain / "towers.gpkg").Distance(together(chain / "layers.gpkg", "lakes")) > 0


def test_equal_weights_choose_the_balanced_route_and_it_runs_near_the_corridor(chain):
    dataset = ogr.Open(str(chain / "chosen.gpkg"))
    (chosen,) = dataset.GetLayer(0)
    assert "balanced" in chosen["label"]
    extra_percent = cells(chain / "extra_percent.tif")
    on_route = extra_percent[grid_of(chain / "extra_percent.tif").cell(np.array(chosen.GetGeometryRef().GetPoints()))]
    assert np.median(on_route) < np.nanpercentile(extra_percent, 10)
