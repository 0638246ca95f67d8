import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)

NODES = "node,load_kva,is_source\nS,0,1\nA,40,0\n<b>,25,\nC,12.5,0\n"
SECTIONS = "from_node,to_node,length_m\nS,A,900\n<b>,A,120\nA,C,80\n"
IN_EUROS = {
    "CONDUCTORS": "conductor,voltage_kv,ampacity_a,r_ohm_per_km,x_ohm_per_km,cost_per_km\nFox,20,190,0.8,0.4,20000\n",
    "TRANSFORMERS": "rating_kva,r_pu,x_pu,no_load_loss_kw,cost\n400,0.016,0.058,1,9000\n",
}


@pytest.fixture
def design(run, tmp_path):
    def design(nodes=NODES, sections=SECTIONS, **more):
        for name, value in {"NODES": nodes, "SECTIONS": sections, **more}.items():
            if isinstance(value, str) and "\n" in value:
                (tmp_path / f"{name}.csv").write_text(value, encoding="utf-8")
                value = tmp_path / f"{name}.csv"
            more[name] = value
        return run("feederdesign", LINES="memory:", BUSES="memory:", **more)

    return design


def rows(layer, *fields):
    return [tuple(feature[field] or None for field in fields) for feature in layer.getFeatures()]


def layer_of(kind, fields, features, crs):
    """Geometry is given in metres from a point of UTM zone 32."""
    schema = "".join(f"&field={field}" for field in fields)
    layer = QgsVectorLayer(f"{kind}?crs={crs}{schema}", kind, "memory")
    utm = QgsCoordinateReferenceSystem("EPSG:32632")
    transform = QgsCoordinateTransform(utm, layer.crs(), QgsProject.instance())
    for wkt, *values in features:
        feature = QgsFeature(layer.fields())
        geometry = QgsGeometry.fromWkt(wkt)
        geometry.translate(500_000, 6_000_000)
        geometry.transform(transform)
        feature.setGeometry(geometry)
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


def points(crs):
    places = [("0 0", "S", 0, 1), ("900 0", "A", 40, 0), ("1020 0", "<b>", 25, 0), ("900 80", "C", 12.5, 0)]
    fields = "node:string", "load_kva:double", "is_source:integer"
    return layer_of("Point", fields, [(f"Point({xy})", *values) for xy, *values in places], crs)


def test_the_outputs_follow_the_input_rows_and_add_up(design, tmp_path):
    results = design(REPORT=tmp_path / "report.html")
    assert rows(results["LINES"], "from_node", "voltage_kv") == [("S", 20), ("<b>", 0.4), ("A", 0.4)]
    buses = rows(results["BUSES"], "node", "role", "rating_kva", "loading")
    assert [(node, role) for node, role, *_ in buses] == [
        ("S", "source"),
        ("A", "load"),
        ("<b>", "load"),
        ("C", "load"),
    ]
    carried_kva = [rating * loading for *_, rating, loading in buses if rating]
    assert carried_kva == pytest.approx([77.5 * 1.03**20])
    costs = rows(results["LINES"], "investment", "loss_cost")
    costs += rows(results["BUSES"], "investment", "loss_cost")
    assert sum(cost or 0 for row in costs for cost in row) == pytest.approx(results["TOTAL_COST"])
    drops = rows(results["BUSES"], "drop_percent", "flow_drop")[1:]
    assert all(linear < flow < 1.1 * linear for linear, flow in drops)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "2010 rial" in page and "smallest-that-fits" in page
    assert "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.parametrize(("line_crs", "point_crs"), [("EPSG:32632", "EPSG:4326"), ("EPSG:3857", "EPSG:32632")])
def test_a_drawing_gives_what_its_tables_give(design, line_crs, point_crs, tmp_path):
    features = [("LineString(1020 0, 0 0.3)",), ("LineString(900 0.1, 900 80)",)]
    lines = layer_of("LineString", [], features, line_crs)
    results = design(points(point_crs), lines, REPORT=tmp_path / "report.html")
    assert results["TOTAL_COST"] == pytest.approx(design()["TOTAL_COST"], rel=2e-3)
    assert sorted(rows(results["LINES"], "from_node", "to_node")) == [("A", "<b>"), ("A", "C"), ("S", "A")]
    assert results["LINES"].crs().authid() == line_crs
    assert results["LINES"].renderer().rootRule().children()[0].label() == "20 kV, up to 25 %"


def test_lengths_and_lines_come_from_the_nodes_where_the_sections_have_none(design):
    results = design(points("EPSG:4326"), "from_node,to_node\nS,A\n<b>,A\nA,C\n")
    lengths_m = [length for (length,) in rows(results["LINES"], "length_m")]
    assert lengths_m == pytest.approx([900, 120, 80], rel=1e-3)
    assert all(feature.hasGeometry() for feature in results["LINES"].getFeatures())


def test_a_spreadsheets_form_of_the_tables_gives_the_same(design):
    heading = "\ufeffMy feeder;;\r\n\r\nNode;Load kVA;Is source\r\n"
    nodes = heading + "s;;yes\r\nA ;40,0;no\r\n<b>;25;no\r\nC;12,5;no\r\n;;\r\n"
    assert design(nodes, SECTIONS.replace(",", "\t"))["TOTAL_COST"] == design()["TOTAL_COST"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sections": SECTIONS + "C,<b>,10\n"}, "loop through the nodes A, C and <b>"),
        ({"nodes": NODES + "D,5,0\n"}, "island.*: D"),
        ({"nodes": NODES.replace("C,12.5,0", "C,12.5,1")}, "2 sources: S and C"),
        ({"nodes": NODES.replace("S,0,1", "S,0,0")}, "no source"),
        ({"nodes": NODES + "a,5,0\n"}, "row 6: node 'a' is also in row 3"),
        ({"sections": SECTIONS + "C,X,10\n"}, "row 5: to_node 'X' is not in"),
        ({"sections": SECTIONS.replace("120", "")}, "row 3 has no length_m"),
        ({"sections": SECTIONS.replace("120", "-1")}, "row 3: length_m is -1"),
        ({"sections": "start,end,length_m\nS,A,1\n"}, "no column from_node, to_node"),
        ({"TRANSFORMERS": "rating_kva,r_pu,x_pu,no_load_loss_kw,cost\n400,1.6,5.8,1,9\n"}, "row 2: r_pu is 1.6"),
    ],
)
def test_bad_input_is_named(design, change, words):
    with pytest.raises(QgsProcessingException, match=words):
        design(**change)


@pytest.mark.parametrize(
    ("given", "mixed"),
    [
        ({"TRANSFORMERS": IN_EUROS["TRANSFORMERS"]}, True),
        (IN_EUROS, True),
        ({**IN_EUROS, "ENERGY_PRICE": 200}, True),  # as the dialog passes its default
        ({"ENERGY_PRICE": 0.15}, True),
        ({**IN_EUROS, "ENERGY_PRICE": 0.15}, False),
        ({"ENERGY_PRICE": 200}, False),
    ],
)
def test_mixed_currencies_are_warned_of(design, run, given, mixed):
    design(**given)
    assert any("one currency" in warning for warning in run.warnings) == mixed


@pytest.mark.parametrize(
    "name", ["simbench_lv_rural1", "simbench_lv_rural2", "simbench_mv_rural_feeder5", "ieee_european_lv"]
)
def test_the_public_feeders_are_solved_to_the_optimum(design, shared, name):
    folder = shared / "data/planning/feeders" / name
    results = design(folder / "nodes.csv", folder / "sections.csv")
    assert results["GAP"] == 0 and results["WORST_DROP"] <= 10
    for output in ("LINES", "BUSES"):
        assert all((loading or 0) <= 1 for (loading,) in rows(results[output], "loading"))


def test_oberrhein_is_refused_for_its_loads(design, shared):
    folder = shared / "data/planning/feeders/oberrhein_mv_feeder"
    with pytest.raises(QgsProcessingException, match=r"No transformer can carry the load of node \d+"):
        design(folder / "nodes.csv", folder / "sections.csv")


def test_ids_that_are_equal_as_numbers_stay_apart(design):
    nodes = "node,load_kva,is_source\n1,0,1\n1.1,40,0\n1.10,25,\n1.100,12.5,0\n"
    results = design(nodes, "from_node,to_node,length_m\n1,1.1,900\n1.10,1.1,120\n1.1,1.100,80\n")
    assert results["TOTAL_COST"] == pytest.approx(design()["TOTAL_COST"])
    assert rows(results["BUSES"], "node") == [("1",), ("1.1",), ("1.10",), ("1.100",)]
    assert rows(results["LINES"], "from_node", "to_node") == [("1", "1.1"), ("1.10", "1.1"), ("1.1", "1.100")]
