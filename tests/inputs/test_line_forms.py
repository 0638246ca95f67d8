"""Lines from elsewhere come out as the line that was meant, and our own come back exactly."""

import numpy as np
import pytest
from input_kit import CENTRES, LINE, at, moved, raster, read, staircase, vector, wkt
from qgis.core import QgsGeometry

from towerline.algorithms.gis.line.line_reader import starting_near
from towerline.core.errors import InputError
from towerline.core.line.terrain.ground import touches_no_line
from towerline.core.line.tracing import join_pieces, traced_tolerance_m
from towerline.core.shapes import chainages_m, points_along

pytestmark = pytest.mark.usefixtures("qgis_app")


def lines_of(tmp_path, dem, paths, simplify_m=0, **fields):
    texts = [path if path is None or isinstance(path, str) else wkt("LINESTRING", path) for path in paths]
    return read(DEM=dem, ROUTES=vector(tmp_path / "lines.gpkg", texts, **fields), simplify_m=simplify_m)


def multi(*paths):
    return f"MULTILINESTRING ({', '.join(wkt('', path) for path in paths)})"


def farthest_m(points, line):
    geometry = QgsGeometry.fromWkt(wkt("LINESTRING", line))
    return max(geometry.distance(QgsGeometry.fromWkt(wkt("POINT", xy))) for xy in points)


@pytest.mark.parametrize(
    "paths",
    [
        [LINE[[0, 0, 1, 1, 1, 2, 2]]],
        [wkt("LINESTRING ZM", np.c_[LINE, LINE])],
        [multi(LINE[1:], LINE[1::-1])],
        [LINE[:2], LINE[:0:-1]],
        [LINE[1:], None, LINE[:2], LINE[[0, 0]]],
        [LINE[:2], LINE[1:] + [[0.3, -0.2], [0, 0]]],
    ],
    ids=["repeats", "ZM", "parts", "pieces", "with nothing between", "a small gap"],
)
def test_any_form_of_one_line(tmp_path, dem, paths):
    (line,) = lines_of(tmp_path, dem, paths).lines
    assert np.array_equal(line, LINE)


def test_a_line_in_degrees_drawn_backwards(tmp_path, dem):
    (line,) = lines_of(tmp_path, dem, [moved(LINE[::-1], "EPSG:4326")], crs="EPSG:4326").lines
    np.testing.assert_allclose(starting_near(line, LINE[0]), LINE, rtol=0, atol=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_pieces_join_in_any_order_and_direction(seed):
    rng = np.random.default_rng(seed)
    line = np.cumsum(rng.uniform(0.2, 300, (30, 2)), axis=0)
    cuts = [0, *np.sort(rng.choice(np.arange(1, 29), 12, replace=False)), 29]
    pieces = [line[first : last + 1][:: rng.choice([1, -1])] for first, last in zip(cuts, cuts[1:])]
    (chain,) = join_pieces([pieces[place] for place in rng.permutation(len(pieces))], 100)
    assert np.array_equal(starting_near(chain.xy, line[0]), line)


OTHER = at((400, 500), (1500, 2300), (3800, 2400))
PRICED = {"cost": [1.0, 2.0], "length_km": [1.0, 2.0], "towers": [5, 6]}


@pytest.mark.parametrize(
    "paths, fields",
    [
        ([LINE, OTHER], {}),
        ([LINE, OTHER[:2]], {}),
        ([LINE, OTHER, LINE[[0, 2]]], {}),
        ([at((2000, 500), (1000, 1500), (2000, 2500)), at((2000, 500), (3900, 1500), (2000, 2500))], {}),
        ([LINE[:2], LINE[1:]], {"route_id": [1, 2]}),
        ([LINE[:2], LINE[1:]], PRICED),
    ],
    ids=["two ways", "two from one start", "three ways", "two wide ways", "route ids", "priced connections"],
)
def test_separate_lines_come_back_exactly(tmp_path, dem, paths, fields):
    paths = [path * (1 + np.pi * 1e-9) for path in paths]
    assert [line.tolist() for line in lines_of(tmp_path, dem, paths, **fields).lines] == [xy.tolist() for xy in paths]


@pytest.mark.parametrize(
    "path, message",
    [
        (multi(LINE[:2], LINE[1:] + [[40, 0], [0, 0]]), "a gap of 40 m at 502000, 5001400"),
        (multi(LINE[:2], LINE[1:], at((2000, 1400), (2000, 2800))), "a branch at 502000, 5001400"),
        (wkt("POLYGON", LINE[[0, 1, 2, 0]]), "is a polygon"),
        (LINE + [1000, 0], "off the DEM.* 600 m from"),
        (LINE[:, ::-1], "x and y look swapped"),
    ],
)
def test_refusals(tmp_path, dem, path, message):
    with pytest.raises(InputError, match=rf"Feature 1 of .*\(ROUTES\) 'lines'.*{message}"):
        lines_of(tmp_path, dem, [path])


BENT = at((405, 495), (2000, 2300), (3795, 1995))


def test_a_staircase_is_left_as_it_is_with_a_warning(tmp_path, dem):
    seen = lines_of(tmp_path, dem, [staircase(BENT)])
    assert np.array_equal(seen.lines[0], staircase(BENT)) and "Set SIMPLIFY" in seen.warnings[0]


@pytest.mark.parametrize("simplify_m", [45, None])
def test_a_staircase_is_straightened_the_same_from_either_end(tmp_path, dem, simplify_m):
    steps = staircase(BENT)
    line, backwards, clean = lines_of(tmp_path, dem, [steps, steps[::-1], BENT], simplify_m, route_id=[1, 2, 3]).lines
    assert len(line) == 3 and farthest_m(line, BENT) < 25 and farthest_m(steps, line) <= (simplify_m or 60)
    assert np.array_equal(line, backwards[::-1]) and np.array_equal(clean, BENT)


@pytest.mark.parametrize("seed", range(5))
def test_no_vertex_is_further_than_the_tolerance_from_the_simplified_line(tmp_path, dem, seed):
    rng = np.random.default_rng(seed)
    heading = np.cumsum(rng.normal(0, 0.5, 200))
    walk = at((2100, 1500)) + np.cumsum(7 * np.c_[np.cos(heading), np.sin(heading)], axis=0)
    (line,) = lines_of(tmp_path, dem, [walk], 20).lines
    assert farthest_m(walk, line) <= 20 and len(line) < 30
    assert np.array_equal(line[[0, -1]], walk[[0, -1]])


def test_simplifying_does_not_cut_the_zone_that_a_path_runs_along(tmp_path, dem):
    lake = raster(tmp_path / "lake.tif", (np.linalg.norm(CENTRES - at((2100, 1000)), axis=-1) < 1000).astype(np.uint8))
    bearing = np.linspace(np.pi, 0, 100)
    steps = staircase(at((2100, 1000)) + 1060 * np.c_[np.cos(bearing), np.sin(bearing)])
    seen = read(DEM=dem, FORBIDDEN=lake, ROUTES=vector(tmp_path / "a.gpkg", [wkt("LINESTRING", steps)]), simplify_m=200)
    (line,) = seen.lines
    assert len(line) < 12 and not touches_no_line(seen.site, line[:-1], line[1:]).any()
    assert np.diff(chainages_m(line)).min() >= seen.inputs.design.min_span_m


def test_a_line_with_a_vertex_at_each_tower_is_no_staircase_though_its_spans_are_short():
    rng = np.random.default_rng(5)
    towers = points_along(BENT, np.cumsum(rng.uniform(90, 200, 28))) + rng.normal(0, 2, (28, 2))
    assert traced_tolerance_m(towers, 160) == 0
    assert traced_tolerance_m(3 * staircase(BENT), 160) > 90


@pytest.mark.parametrize(
    "limit, message",
    [("MAX_LINES", "2 lines, and the limit is 1"), ("MAX_LINE_VERTICES", "vertices, which is the limit")],
)
def test_lines_past_a_limit_are_refused(tmp_path, dem, monkeypatch, limit, message):
    monkeypatch.setattr(f"towerline.algorithms.gis.line.line_reader.{limit}", 1)
    with pytest.raises(InputError, match=rf"\(ROUTES\).*{message}"):
        lines_of(tmp_path, dem, [LINE, LINE + [0, 100]])
