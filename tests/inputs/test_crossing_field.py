"""CROSS_FIELD divides the features to cross into classes."""

import json

import input_kit as kit
import pytest
from input_kit import at, read, vector, wkt

from towerline.core.errors import InputError
from towerline.core.line.design.design_file import BUILTIN_PATHS


def north_south(*eastings_m):
    return [wkt("LINESTRING", at((east_m, 0), (east_m, 3000))) for east_m in eastings_m]


@pytest.fixture
def layers(tmp_path, dem):
    roads = north_south(500, 1000, 1500, 2000, 2500)
    return {
        "DEM": dem,
        "CROSS_ROADS": vector(tmp_path / "roads.gpkg", roads, highway=["track", "motorway", "track", "lane", None]),
        "CROSS_WATER": vector(tmp_path / "rivers.gpkg", north_south(3000), waterway=["river"]),
    }


def test_features_are_divided_and_the_log_says_which_get_the_general_rule(layers):
    seen = read(**layers, CROSS_FIELD=" Highway ")
    (roads,) = seen.site.crossing_classes.values()
    eastings_m = {name: [line[0, 0] - 500_000 for line in shapes.lines] for name, shapes in roads.items()}
    assert eastings_m == {"track": [500, 1500], "motorway": [1000], "lane": [2000], "": [2500]}
    assert {kind: len(shapes.lines) for kind, shapes in seen.site.crossings.items()} == {"roads": 5, "water": 1}
    (warning,) = seen.warnings
    assert "no field 'Highway'" in warning and "(CROSS_WATER) 'rivers'" in warning
    assert seen.log[-1].endswith("(CROSS_ROADS), so they get its general rule: 'lane'.")


def test_without_the_field_there_are_no_classes(layers):
    seen = read(**layers)
    assert not seen.site.crossing_classes and not seen.warnings and len(seen.site.crossings["roads"].lines) == 5


def test_a_field_that_no_layer_has_is_refused(layers):
    with pytest.raises(InputError, match=r"\(CROSS_FIELD\) is 'class', but no layer.*highway.*waterway"):
        read(**layers, CROSS_FIELD="class")


def test_a_field_with_no_layer_is_warned_of(dem):
    assert "(CROSS_FIELD) has no effect" in read(DEM=dem, CROSS_FIELD="class").warnings[0]


def test_a_feature_is_read_as_far_away_as_its_class_keeps_towers(tmp_path, dem):
    design = json.loads(BUILTIN_PATHS[0].read_text("utf-8"))
    design["crossings"]["roads"]["classes"] = {"7": {"setback_m": 1000}}
    (tmp_path / "design.json").write_text(json.dumps(design))
    roads = vector(tmp_path / "roads.gpkg", north_south(-850), code=[7.0])
    given = {"DEM": dem, "CROSS_ROADS": roads, "CROSS_FIELD": "code", "DESIGN_FILE": str(tmp_path / "design.json")}
    with pytest.raises(InputError, match="within 1000 m of a feature of CROSS_ROADS"):
        read(**given, START=kit.point(at((100, 500))), END=kit.point(at((3000, 500))))
