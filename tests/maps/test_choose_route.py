"""'Choose a route' ranks routes by the user's weights."""

import pytest
from map_kit import layer, line
from qgis.core import QgsProcessingException

LINES = [line((0, 0), (900, 100 * number), crs="EPSG:4326") for number in range(4)]
FRONT = {
    "route_id": [1, 2, 3, 4],
    "cost": [100.0, 120.0, 200.0, 150.0],
    "impact": [9.0, 3.0, 1.0, 5.0],
    "access_km": [8.0, 6.0, 10.0, 0.0],
}


@pytest.fixture
def choose(run, tmp_path):
    def features(fields=FRONT, lines=LINES, **parameters):
        routes = layer(tmp_path, f"routes{len(list(tmp_path.iterdir()))}", *lines, crs="EPSG:4326", **fields)
        features.layer = run("chooseroute", {"ROUTES": routes, "OUTPUT": "memory:", **parameters})["OUTPUT"]
        return list(features.layer.getFeatures())

    return features


def test_ranks_and_scores_by_hand_with_the_routes_own_fields_and_geometry(choose):
    chosen = choose(COST_WEIGHT=2, COUNT=9)
    assert [(route["route_id"], route["rank"]) for route in chosen] == [(2, 1), (4, 2), (1, 3), (3, 4)]
    assert [route["score"] for route in chosen] == pytest.approx([1.25 / 4, 1.5 / 4, 1.8 / 4, 3 / 4])
    assert chosen[0]["cost"] == 120 and choose.layer.crs().authid() == "EPSG:4326"
    assert chosen[0].geometry().equals(chosen[0].geometry().fromWkt(LINES[1]))


@pytest.mark.parametrize(("weights", "best"), [((1, 0, 0), 1), ((0, 1, 0), 3), ((0, 0, 5), 4)])
def test_one_weight_picks_that_objectives_best(choose, weights, best):
    chosen = choose(**dict(zip(("COST_WEIGHT", "IMPACT_WEIGHT", "ACCESS_WEIGHT"), weights)))
    assert [route["route_id"] for route in chosen] == [best]


def test_fields_from_elsewhere_and_an_earlier_rank(choose, run):
    fields = {"COST": ["100,5", "100,25", None, "300"], "Rank": [7, 8, 9, 10], "problems": ["", "uplift (2)", "", ""]}
    chosen = choose(fields, COUNT=4)
    assert [(route["COST"], route["rank"]) for route in chosen] == [("100,25", 1), ("100,5", 2), ("300", 3)]
    assert "left out" in run.warnings[0] and "cannot be built as it is: uplift (2)" in run.warnings[1]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"COST_WEIGHT": 0, "IMPACT_WEIGHT": 0, "ACCESS_WEIGHT": 0}, "COST_WEIGHT.*All weights are zero"),
        ({"IMPACT_WEIGHT": -1}, "IMPACT_WEIGHT"),
        ({"COST_WEIGHT": 0, "fields": {"cost": FRONT["cost"]}}, "Only objectives without values"),
        ({"fields": {"title": list("abcd")}}, "no values for cost"),
        ({"fields": {"cost": [1.0, -2.0, 3.0, 4.0]}}, "row 2: cost is -2"),
        ({"fields": {}, "lines": []}, "no routes"),
    ],
)
def test_what_cannot_be_ranked_is_refused(choose, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        choose(**more)
