import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

from towerline.core.planning.siting import genetic

SITES = "site,capacity,fixed_cost,emissions\nA,10,30,7\n<b>,12,45.5,4\n"
DEMANDS = "demand,amount\nx,6\ny,4\n"
PAIRS = "demand,site,distance,cost\nx,A,7,2\nx,<b>,3,7\ny,A,5,2\ny,<b>,9,1\n"
OBJECTIVES = "cost", "coverage", "disruption", "emissions"


@pytest.fixture
def site(run, tmp_path, monkeypatch):
    monkeypatch.setattr(genetic, "POPULATION", 8)
    monkeypatch.setattr(genetic, "_RELAXATION_STEPS", 20)

    def site(**given):
        values = {"SITES": SITES, "DEMANDS": DEMANDS, "PAIRS": PAIRS, "MAX_UNSERVED": 0, **given}
        for name, value in values.items():
            if isinstance(value, str) and "\n" in value:
                values[name] = tmp_path / f"{name}.csv"
                values[name].write_text(value, encoding="utf-8")
        return run("plantsiting", values, PLANS="memory:", ASSIGNMENTS="memory:", PLANTS="memory:")

    return site


def rows(layer, *fields):
    def value(cell):
        return cell if isinstance(cell, (int, float, str)) else None

    return [tuple(value(feature[field]) for field in fields) for feature in layer.getFeatures()]


def layer_of(kind, crs, fields, features):
    schema = "".join(f"&field={field}" for field in fields)
    layer = QgsVectorLayer(f"{kind}?crs={crs}{schema}", kind, "memory")
    for wkt, *values in features:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


def test_plans_assignments_and_plants_agree(site, run, tmp_path):
    results = site(REPORT=tmp_path / "report.html")
    assert rows(results["PLANS"], "plan_id", "label", *OBJECTIVES) == [
        (1, "cheapest", 34, 10, None, 7),
        (2, "least emissions, compromise", 53.5, 10, None, 4),
    ]
    assignments = [(1, "x", "A"), (1, "y", "A"), (2, "x", "<b>"), (2, "y", "<b>")]
    assert rows(results["ASSIGNMENTS"], "plan_id", "demand", "site") == assignments
    assert rows(results["PLANTS"], "plan_id", "site", "served") == [(1, "A", 10), (2, "<b>", 10)]
    assert results["COMPLETE"] == 1 and any("the front is complete" in line for line in run.log)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_limits_are_inclusive(site):
    assert rows(site(MAX_SITES=1, BUDGET=30, MAX_DISTANCE=7)["PLANS"], "cost") == [(34,)]
    assert rows(site(MAX_UNSERVED=4)["PLANS"], "cost", "coverage")[0] == (32, 6)


def test_without_a_limit_on_the_unserved_plan_1_builds_nothing(site, run):
    assert rows(site(MAX_UNSERVED=None)["PLANS"], "cost", "coverage", "sites")[0] == (0, 0, 0)
    assert any("builds nothing" in line for line in run.log)


def test_an_objective_with_no_data_is_left_out(site):
    sites = "site,fixed_cost,emissions\nA,30,\n<b>,45,\n"
    results = site(SITES=sites, DEMANDS="demand\nx\ny\n", MAX_UNSERVED=None)
    assert rows(results["PLANS"], *OBJECTIVES) == [(34, None, None, None)]


def test_a_spreadsheets_form_of_the_tables_gives_the_same(site):
    heading = "\ufeffSites;;;\r\n\r\nSite;Capacity;Fixed cost;Emissions\r\n"
    sites = heading + "a ;10;30;7\r\n<b>;12;45,5;4\r\n;;;\r\n"
    other = site(SITES=sites, PAIRS=PAIRS.replace(",", "\t"))
    assert rows(other["PLANS"], *OBJECTIVES) == rows(site()["PLANS"], *OBJECTIVES)


@pytest.mark.parametrize(
    ("crs", "start", "end", "km"),
    [
        ("EPSG:32632", "500000 6000000", "503000 6004000", 5),
        ("EPSG:4326", "0 0", "1 0", 111.31949),
        ("EPSG:3857", "0 8399737.89", "2000 8399737.89", 1.002520),  # at 60° north
    ],
)
def test_distances_from_geometry_are_true_metres(site, crs, start, end, km, tmp_path):
    layers = {
        "SITES": layer_of("Point", crs, ["site:string", "fixed_cost:double"], [(f"Point({end})", "A", 100)]),
        "DEMANDS": layer_of("Point", crs, ["demand:string", "amount:double"], [(f"Point({start})", "x", 1)]),
        "PAIRS": None,
    }
    report = tmp_path / "report.html" if crs == "EPSG:4326" else None
    results = site(**layers, LINE_COST=10, DISRUPTION_RATE=2, MAX_DISTANCE=1001 * km, REPORT=report)
    cheapest = rows(results["PLANS"], "cost", "disruption")[0]
    assert cheapest == pytest.approx((100 + 10 * km, 2 * km), rel=1e-5)
    line = next(results["ASSIGNMENTS"].getFeatures()).geometry()
    assert line.asWkt(2) == f"LineString ({start}, {end})"
    with pytest.raises(QgsProcessingException, match="MAX_DISTANCE"):
        site(**layers, MAX_DISTANCE=999 * km)


def test_a_rate_with_no_distance_is_per_km_and_says_so(site, run):
    sites = layer_of("Point", "EPSG:32632", ["site:string"], [("Point(503000 6004000)", "A")])
    demands = layer_of("Point", "EPSG:32632", ["demand:string"], [("Point(500000 6000000)", "x")])
    results = site(SITES=sites, DEMANDS=demands, PAIRS="demand,site,disruption_rate\nx,A,2\n")
    assert rows(results["PLANS"], "disruption")[0] == pytest.approx((10,), rel=1e-3)
    assert any("taken as per km" in warning for warning in run.warnings)


def test_a_rate_under_a_shapefiles_short_name_is_warned_of(site, run):
    site(PAIRS=PAIRS.replace("cost", "disruption"))
    assert any("If it is disruption_rate" in warning for warning in run.warnings)


def test_priced_connections_keep_their_routes_and_may_point_either_way(site, run):
    routes = [
        ("LineString (0 0, 5 9, 10 0)", "A", "x", 2000, 3),
        ("LineString (0 0, 0 7)", "y", "A", 4000, 5),
        ("LineString (10 0, 0 7)", "x", "y", 1000, 1),
    ]
    fields = "demand:string", "site:string", "distance:double", "cost:double"
    results = site(PAIRS=layer_of("LineString", "EPSG:32632", fields, routes), DISRUPTION_RATE=0.5)
    assert rows(results["PLANS"], "cost", "disruption") == [(38, 3)]
    lines = [each.geometry().asWkt() for each in results["ASSIGNMENTS"].getFeatures()]
    assert lines == [row[0] for row in routes[:2]]
    assert any("skipped (3)" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"SITES": SITES + "a,1,1,1\n"}, "row 4: site 'a' is also in row 2"),
        ({"SITES": SITES.replace("45.5", "")}, "row 3: fixed_cost is empty"),
        ({"SITES": "site,capacity\n"}, "has no rows"),
        ({"DEMANDS": DEMANDS.replace("4", "-4")}, "row 3: amount is -4"),
        ({"DEMANDS": "demand,load\nx,1\ny,2\n"}, "has no amount"),
        ({"PAIRS": PAIRS + "x,A,1,1\n"}, "row 6 repeats row 2"),
        ({"PAIRS": PAIRS + "x,Z,1,1\n"}, "row 6: site 'Z' is not in"),
        ({"PAIRS": None}, "has no geometry"),
        ({"PAIRS": "demand,site,cost\nx,A,1\n", "MAX_DISTANCE": 5}, "Distances are needed"),
        ({"BUDGET": 29}, r"BUDGET \(29\) and MAX_UNSERVED"),
        ({"PUBLISHED": True}, "needs METHOD 1"),
    ],
)
def test_bad_input_is_named(site, change, words):
    with pytest.raises(QgsProcessingException, match=words):
        site(**change)


def instance(shared, name):
    folder = shared / "data" / "planning" / "siting" / name
    return {table.upper(): folder / f"{table}.csv" for table in ("sites", "demands", "pairs")}


def test_the_papers_example_gives_its_front(site, shared):
    tables = instance(shared, "paper_5x10")
    results = site(**tables, MAX_SITES=4, BUDGET=80, MAX_DISTANCE=10, MAX_UNSERVED=4)
    front = [(83, 51, 16), (85, 52, 16), (86, 55, 16), (98, 51, 15), (100, 52, 15), (103, 55, 15)]
    assert rows(results["PLANS"], "cost", "coverage", "emissions") == front
    assert "compromise" in rows(results["PLANS"], "label")[2][0]


@pytest.mark.parametrize(("name", "least"), [("holmberg_p1", 8848), ("orlib_cap63", 1014099.61)])
def test_public_instances_reach_their_optimum(site, shared, name, least):
    results = site(**instance(shared, name), METHOD=2, TIME_LIMIT=600)
    assert results["LEAST_COST"] == pytest.approx(least, abs=0.01) and results["COMPLETE"] == 1


def test_ids_that_are_equal_as_numbers_stay_apart(site):
    tables = {"SITES": SITES, "DEMANDS": DEMANDS, "PAIRS": PAIRS}
    for old, new in (("A,", "1.1,"), ("<b>,", "1.10,"), ("\nx,", "\n2.5,"), ("\ny,", "\n2.50,")):
        tables = {name: text.replace(old, new) for name, text in tables.items()}
    results = site(**tables)
    assert rows(results["PLANS"], "cost") == [(34,), (53.5,)]
    assert rows(results["PLANTS"], "site") == [("1.1",), ("1.10",)]
    assert rows(results["ASSIGNMENTS"], "demand", "site")[2:] == [("2.5", "1.10"), ("2.50", "1.10")]


def test_a_code_may_lose_its_leading_zeros_unless_it_then_names_another_place(site):
    sites = "site,fixed_cost\n001,10\n002,10\n"
    demands = "demand\n1\n2\n"
    results = site(SITES=sites, DEMANDS=demands, PAIRS="demand,site,cost\n002,1,1\n001,2,1\n")
    assert rows(results["ASSIGNMENTS"], "demand", "site") == [("1", "002"), ("2", "001")]
    results = site(SITES=sites, PAIRS="demand,site,cost\nx,2,1\ny,1,1\n")
    assert rows(results["ASSIGNMENTS"], "demand", "site") == [("x", "002"), ("y", "001")]


def test_a_skipped_row_needs_no_values(site, run):
    assert rows(site(PAIRS=PAIRS + "x,y,,\n")["PLANS"], "cost") == [(34,), (53.5,)]
    assert any("skipped (6)" in warning for warning in run.warnings)
