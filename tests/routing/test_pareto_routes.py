"""The algorithm on real ground, checked by the independent audit."""

import json
import subprocess
import sys

import numpy as np
import pytest
from osgeo import ogr

OBJECTIVES = ("cost", "impact", "access_km")


def columns(path, *names):
    source = ogr.Open(str(path))
    return [[feature[name] for name in names] for feature in source.GetLayer(0)]


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("andorra", "one-height"),
        ("bayreuth", "one-height"),
        ("bayreuth", "catalogue"),
        ("east_england", "one-height"),
        ("liechtenstein", "one-height"),
        ("rutland", "one-height"),
    ],
)
def test_routes_pass_the_audit_and_placetowers_gives_the_same(run, shared, tmp_path, name, design):
    area = shared / "data" / "areas" / name
    design_file = shared / "data" / "designs" / f"{design}.json"
    case = json.loads((shared / "data" / "cases" / f"{name}.json").read_text())
    site = {layer.upper(): area / f"{layer}.tif" for layer in ("dem", "forbidden", "impact", "site_cost")}
    access = "power_lines" if name == "east_england" else "roads"
    site.update(ACCESS=[f"{area / 'layers.gpkg'}|layername={access}"], DESIGN_FILE=design_file)
    routes, towers, summary, placed = (tmp_path / f"{each}.gpkg" for each in ("routes", "towers", "summary", "placed"))
    ends = {end.upper(): "{},{}".format(*case[end]) for end in ("start", "end")}
    search = {"EFFORT": 0, "POPULATION": 8, "GENERATIONS": 2}  # enough to find ten routes in any area
    run("paretoroutes", {**site, **ends, **search}, MAX_ROUTES=10, ROUTES=routes, TOWERS=towers)
    run("placetowers", site, ROUTES=routes, TOWERS=placed, SUMMARY=summary)

    command = [sys.executable, shared / "tools" / "audit.py", area, design_file, towers, "--routes", routes]
    audit = subprocess.run(command, capture_output=True, text=True, check=False)
    assert audit.returncode == 0, audit.stdout + audit.stderr
    values = np.array(columns(routes, *OBJECTIVES))
    assert len(values) == 10
    assert ((values[:, None] <= values).all(axis=2).sum(axis=0) == 1).all()
    assert np.allclose(columns(summary, *OBJECTIVES), values, rtol=1e-9)
    fields = "route_id", "seq", "type", "height_m"
    assert columns(placed, *fields) == columns(towers, *fields)
    if design == "one-height":
        assert values[0, 0] < 1.08 * case["ideal"][0]
