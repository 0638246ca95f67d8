import csv
import json

import numpy as np
import pytest

pytest.importorskip("qgis")
from osgeo import gdal, osr
from qgis.core import QgsProcessingException, QgsVectorLayer

BUSES = "bus,load_mw,gen_max_mw,gen_fixed_mw\n<b>Dam,,300,50\n007,100,100,100\nتهران,50,0,0\n"
CORRIDORS = (
    "from_bus,to_bus,existing,reactance_pu,capacity_mw,cost,max_new,owner\n"
    "<b>dam,7,1,0.1,40,,0,us\n007,تهران,0,0.2,30,5,3,them\n<b>Dam,تهران,0,0.2,60,12,1,us\n"
)
WEST = 500_000
NORTH = 5_002_400
# Name, metres east and south of the corner, load and generation.
# Walled lies inside a ring that no line may cross.
PLACES = [
    ("Plant", 300, 1200, 0, 500),
    ("Town", 1700, 1200, 150, 0),
    ("Mill", 1700, 300, 20, 0),
    ("Walled", 2700, 1800, 0, 0),
]


def rows_of(layer):
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    return [
        {**dict(zip(layer.fields().names(), each.attributes())), "shape": each.geometry()}
        for each in layer.getFeatures()
    ]


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def values_of(rows, name):
    return [row[name] for row in rows]


def siting_costs(run, sites, demands, pairs):
    """The cost of each plan that serves all the demands."""
    tables = {"SITES": sites, "DEMANDS": demands, "PAIRS": pairs}
    results = run("plantsiting", tables, MAX_UNSERVED=0, PLANS="memory:")
    return values_of(rows_of(results["PLANS"]), "cost")


@pytest.fixture
def plan(run, tmp_path):
    def plan(buses=BUSES, corridors=CORRIDORS, **more):
        tables = {
            "BUSES": write(tmp_path / "b.csv", buses),
            "CORRIDORS": write(tmp_path / "c.csv", corridors),
        }
        return run("expansionplan", {**tables, "PLAN": tmp_path / "plan.csv", **more})

    return plan


def test_tables_give_a_plan_and_a_report(plan, tmp_path):
    results = plan(REPORT=tmp_path / "report.html", DISPATCH="memory:")
    assert (results["TOTAL_COST"], results["NEW_CIRCUITS"]) == (12, 1)
    assert (results["LOAD_SHED_MW"], results["GAP"]) == (0, 0)
    text = (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")
    rows = list(csv.DictReader(text.splitlines()))
    assert [(row["owner"], row["new"]) for row in rows] == [("us", "0"), ("them", "0"), ("us", "1")]
    new_circuit = [float(rows[2][name]) for name in ("flow_mw", "loading", "n1_shed_mw")]
    assert new_circuit == pytest.approx([50, 50 / 60, 50])
    assert sum(row["gen_mw"] for row in rows_of(results["DISPATCH"])) == pytest.approx(150)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Dam – تهران" in page and "<b>" not in page
    assert "N-1 check" in page and page.count("<img") == 2


def test_ids_that_look_like_one_number_stay_apart(plan):
    corridors = CORRIDORS.splitlines()[0] + "\n1.1,1.10,0,0.1,50,4,1,us\n"
    buses = "bus,load_mw,gen_max_mw\n1.1,0,9\n1.10,9,0\n"
    rows = rows_of(plan(buses, corridors, PLAN="memory:")["PLAN"])
    assert [(row["from_bus"], row["to_bus"], row["new"]) for row in rows] == [("1.1", "1.10", 1)]


def test_shedding_is_warned_of_by_bus(plan, run):
    results = plan(corridors=CORRIDORS.replace("12,1", "12,0").replace("5,3", "5,1"))
    assert (results["TOTAL_COST"], results["LOAD_SHED_MW"]) == pytest.approx((5, 20))
    assert "تهران (20 MW)" in run.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"buses": BUSES + "Total,150,400,150\n"}, "row 5: bus 'Total' looks like a row of totals"),
        ({"buses": BUSES + "007,1,0,0\n"}, "row 5: bus '007' is also in row 3"),
        ({"buses": BUSES.replace("50,0,0", "-5,0,0")}, "row 4: load_mw is -5"),
        ({"buses": BUSES.replace("gen_fixed_mw", "other"), "REDISPATCH": False}, "gen_fixed_mw.*turn REDISPATCH on"),
        ({"corridors": CORRIDORS.replace("dam,7", "dam,8")}, "row 2: to_bus '8' is not in Buses"),
        ({"corridors": CORRIDORS.replace("007,تهران", "007,7")}, "row 3: from_bus and to_bus are both"),
        ({"corridors": CORRIDORS.replace("30,5,", "30,,")}, "row 3: cost is empty"),
        ({"corridors": CORRIDORS.replace("0.1,", "0,")}, "row 2: reactance_pu is 0"),
        ({"corridors": CORRIDORS.replace("5,3", "5,1.5")}, "row 3: max_new is 1.5"),
        ({"CORRIDORS": None}, "both BUSES and CORRIDORS"),
    ],
)
def test_a_bad_table_names_its_row_and_column(plan, tmp_path, change, message):
    with pytest.raises(QgsProcessingException, match=message):
        plan(**change)
    assert not (tmp_path / "plan.csv").exists()


def test_a_case_file_gives_its_corridors(run, shared):
    case = shared / "data" / "planning" / "expansion" / "matpower" / "case3_tnep.m"
    rows = rows_of(run("expansionplan", CASE_FILE=case, ANGLE_LIMITS=True, PLAN="memory:")["PLAN"])
    assert sum(row["new_cost"] for row in rows) == 2
    last = rows[-1]
    assert (last["from_bus"], last["to_bus"], last["case_rows"]) == ("2", "3", "branch 1")


def points(path, rows):
    features = []
    for x, y, values in rows:
        geometry = {"type": "Point", "coordinates": [WEST + x, NORTH - y]}
        features.append({"type": "Feature", "properties": values, "geometry": geometry})
    crs = {"type": "name", "properties": {"name": "EPSG:32627"}}
    return write(path, json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Level ground, with a wall across the straight line from Plant to Town."""
    folder = tmp_path_factory.mktemp("grid")
    zones = np.zeros((48, 64))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32627)
    zones[17:34, 19:21] = 1  # the wall
    zones[32:41, 50:59] = 1  # the ring around Walled
    zones[34:39, 52:57] = 0
    for name, values in {"dem": np.full(zones.shape, 100.0), "zones": zones}.items():
        path = str(folder / f"{name}.tif")
        raster = gdal.GetDriverByName("GTiff").Create(path, 64, 48, 1, gdal.GDT_Float32)
        raster.SetGeoTransform((WEST, 50, 0, NORTH, 0, -50))
        raster.SetProjection(crs.ExportToWkt())
        raster.GetRasterBand(1).WriteArray(values)
        raster = None
    buses = [(x, y, {"bus": name, "load_mw": load, "gen_max_mw": most}) for name, x, y, load, most in PLACES]
    places = points(folder / "places.geojson", buses)
    return {"DEM": folder / "dem.tif", "FORBIDDEN": folder / "zones.tif", "DESIGN": 2, "PLACES": places}


def test_priced_pairs_feed_the_plan_and_one_without_a_route_is_reported(run, site, tmp_path):
    pairs = "from_bus,to_bus,existing,note\nPlant,Town,,a\nTown,Walled,,b\nMill,Town,1,c\nWalled,Mill,1,d\n"
    priced = tmp_path / "priced.gpkg"
    pairs_file = write(tmp_path / "pairs.csv", pairs)
    results = run("priceconnections", site, PAIRS=pairs_file, OUTPUT=priced, UNROUTED="memory:")
    assert (results["ROUTED_COUNT"], results["UNROUTED_COUNT"]) == (2, 2)
    assert any("No route from 'Town' to 'Walled'" in warning for warning in run.warnings)
    assert any(text.startswith("Not checked") and "trees and buildings" in text for text in run.log)
    assert [row["from_bus"] for row in rows_of(results["UNROUTED"])] == ["Town", "Walled"]
    rows = rows_of(priced)
    circuits = [(row["note"], row["existing"], row["max_new"]) for row in rows]
    assert circuits == [("a", 0, 3), ("c", 1, 3), ("d", 1, 0)]
    assert rows[0]["distance"] == pytest.approx(rows[0]["shape"].length())
    assert rows[0]["distance"] > 1550
    assert rows[0]["reactance_pu"] == pytest.approx(0.4 * rows[0]["length_km"] * 100 / 132**2)
    planned = run("expansionplan", BUSES=site["PLACES"], CORRIDORS=priced, PLAN="memory:")
    assert planned["TOTAL_COST"] == pytest.approx(2 * rows[0]["cost"])
    assert rows_of(planned["PLAN"])[0]["shape"].equals(rows[0]["shape"])


def test_priced_pairs_feed_plant_siting(run, site, tmp_path):
    demands = points(tmp_path / "demands.geojson", [(1700, 300, {"demand": 1, "amount": 5})])
    plants = [
        (x, y, {"site": name, "capacity": 9, "fixed_cost": 10, "emissions": 1})
        for name, x, y in [(1, 1700, 900), (2, 2700, 1800)]
    ]
    sites = points(tmp_path / "sites.geojson", plants)
    priced = tmp_path / "priced.gpkg"
    run("priceconnections", site, PLACES=demands, SITES=sites, OUTPUT=priced)
    link_cost = rows_of(priced)[0]["cost"]
    assert siting_costs(run, sites, demands, priced) == pytest.approx([10 + link_cost])


def test_siting_takes_the_routed_costs_and_draws_the_routes(run, site, tmp_path):
    """The two layers share their ids.

    The wall lies between site 1 and demand 2, and only site 1 can hold both demands.
    """
    loads = [(1700, 300, {"demand": 1, "amount": 5}), (1700, 1200, {"demand": 2, "amount": 4})]
    plants = [
        (300, 1200, {"site": 1, "capacity": 9, "fixed_cost": 10, "emissions": 1}),
        (1700, 750, {"site": 2, "capacity": 5, "fixed_cost": 20, "emissions": 3}),
    ]
    demands = points(tmp_path / "demands.geojson", loads)
    sites = points(tmp_path / "sites.geojson", plants)
    priced = tmp_path / "priced.gpkg"
    run("priceconnections", site, PLACES=demands, SITES=sites, EFFORT=0, OUTPUT=priced)
    links = {(row["demand"], row["site"]): row for row in rows_of(priced)}
    assert len(links) == 4 and links["2", "1"]["distance"] > 1550

    def score(first, second):
        used = (links["1", first], links["2", second])
        both = first != second
        cost = sum(row["cost"] for row in used)
        length_km = sum(row["length_km"] for row in used)
        return 10 + 20 * both + cost, 2 * length_km, 1 + 3 * both

    scores = np.array(sorted(score(*choice) for choice in ("11", "12", "21")))
    front = scores[[(scores <= each).all(axis=1).sum() == 1 for each in scores]]
    tables = {"SITES": sites, "DEMANDS": demands, "PAIRS": priced}
    outputs = {"PLANS": "memory:", "ASSIGNMENTS": "memory:"}
    results = run("plantsiting", {**tables, **outputs}, DISRUPTION_RATE=2, MAX_UNSERVED=0)
    plans = rows_of(results["PLANS"])
    found = [(row["cost"], row["disruption"], row["emissions"]) for row in plans]
    assert np.array(found) == pytest.approx(front) and results["COMPLETE"] == 1 and not run.warnings
    assignments = rows_of(results["ASSIGNMENTS"])
    assert len(assignments) == 2 * len(front) > 2
    for row in assignments:
        assert row["shape"].length() == pytest.approx(links[row["demand"], row["site"]]["distance"])


@pytest.mark.parametrize(("table", "column"), [("EXISTING", "capacity_m"), ("PAIRS", "reactance_")])
def test_a_rating_under_a_shapefiles_short_name_is_not_replaced(run, site, tmp_path, table, column):
    circuits = write(tmp_path / "old.csv", f"from_bus,to_bus,existing,{column}\nPlant,Town,1,40\n")
    with pytest.raises(QgsProcessingException, match=f"has a column {column}, which is not read"):
        run("priceconnections", {**site, table: circuits}, OUTPUT="memory:")


def test_priced_corridors_saved_as_a_shapefile_give_the_same_plan(run, site, tmp_path):
    buses = write(tmp_path / "buses.csv", "bus,load_mw,gen_max_mw\nMill,0,100\nTown,90,0\n")
    pairs = write(tmp_path / "pairs.csv", "from_bus,to_bus,capacity_mw,reactance_pu\nMill,Town,50,0.1\n")
    run("priceconnections", site, PAIRS=pairs, OUTPUT=tmp_path / "priced.shp")
    results = run("expansionplan", BUSES=buses, CORRIDORS=tmp_path / "priced.shp", PLAN="memory:")
    (row,) = rows_of(results["PLAN"])
    assert (row["new"], row["loading"]) == pytest.approx((2, 0.9))


def test_a_rate_whose_distance_becomes_metres_is_warned_of(run, site, tmp_path):
    pairs = write(tmp_path / "pairs.csv", "demand,site,distance,disruption_rate\nMill,Town,0.9,2\n")
    rows = rows_of(run("priceconnections", site, PAIRS=pairs, OUTPUT="memory:")["OUTPUT"])
    assert (rows[0]["distance"], rows[0]["disruption_rate"]) == pytest.approx((900, 2))
    assert "must be per metre" in run.warnings[0]


@pytest.mark.parametrize("existing", [1, 2])
def test_the_model_goes_from_substations_to_towers(run, site, tmp_path, existing):
    circuits = write(tmp_path / "old.csv", f"from_bus,to_bus,existing\nPlant,Town,{existing}\nTown,Mill,1\n")
    outputs = {
        name: tmp_path / f"{name[-4:]}.gpkg"
        for name in ("priceconnections:OUTPUT", "expansionplan:PLAN", "placetowers:TOWERS")
    }
    run(
        "plangrid",
        {**site, **outputs, "expansionplan:REPORT": tmp_path / "report.html"},
        EXISTING=circuits,
        NEIGHBOURS=1,
    )
    built = [row for row in rows_of(outputs["expansionplan:PLAN"]) if row["new"]]
    assert len(built) == 2 - existing
    towers = rows_of(outputs["placetowers:TOWERS"]) if built else []
    expected_ids = [row["route_id"] for row in built for _ in range(row["towers"])]
    assert values_of(towers, "route_id") == expected_ids
    assert not any(row["problems"] for row in towers)


@pytest.mark.parametrize("plant", ["P", 2], ids=["own id", "a demand's id"])
def test_existing_circuits_between_demands_are_no_links_for_siting(run, site, tmp_path, plant):
    loads = [(1700, 300, {"demand": 1, "amount": 5}), (1700, 1200, {"demand": 2, "amount": 4})]
    demands = points(tmp_path / "demands.geojson", loads)
    priced = tmp_path / "priced.gpkg"
    plants = [(1700, 750, {"site": plant, "capacity": 9, "fixed_cost": 10})]
    sites = points(tmp_path / "sites.geojson", plants)
    circuits = write(tmp_path / "old.csv", "from_bus,to_bus\n1,2\n")
    run("priceconnections", site, PLACES=demands, SITES=sites, EXISTING=circuits, OUTPUT=priced)
    *links, old = rows_of(priced)
    assert (old["from_bus"], old["to_bus"], old["existing"]) == ("1", "2", 1)
    link_cost = sum(values_of(links, "cost"))
    assert siting_costs(run, sites, demands, priced) == pytest.approx([10 + link_cost])
