"""Buffers, distances and classes against GEOS, which works on the exact geometry."""

import numpy as np
import pytest
from osgeo import ogr

from towerline.core.features import Features
from towerline.core.grid import Grid
from towerline.core.maps import burn, distance
from towerline.core.progress import Progress
from towerline.core.shapes import Shapes

GRID = Grid(500_000.0, 5_200_000.0, 30.0, 13, 19)
QUIET = Progress()


def wkt(path):
    return "(" + ",".join(f"{x:.17g} {y:.17g}" for x, y in path) + ")"


def exact(shapes):
    parts = [("POINT" if len(line) == 1 else "LINESTRING") + wkt(line) for line in shapes.lines]
    parts += ["POLYGON(" + ",".join(map(wkt, rings)) + ")" for rings in shapes.polygons]
    return ogr.CreateGeometryFromWkt(f"GEOMETRYCOLLECTION({','.join(parts)})")


def box(west, south, east, north):
    return Shapes(polygons=[[np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])]])


def per_cell(measure, grid=GRID):
    return np.array([measure(*xy) for xy in grid.centre(*np.indices(grid.shape)).reshape(-1, 2)]).reshape(grid.shape)


def from_centres_m(geometry, grid=GRID):
    return per_cell(lambda x, y: geometry.Distance(ogr.CreateGeometryFromWkt("POINT" + wkt([(x, y)]))), grid)


def random_shapes(random, snap_m=0.0):
    """A point, a line or a star with a hole, in or near the grid. Snapped, it runs along cell sides and centres."""
    west, south, east, north = GRID.bounds
    middle = random.uniform([west - 100, south - 100], [east + 100, north + 100])
    kind = random.integers(3)
    if kind == 2 and snap_m:
        corner = np.round((middle - [west, south]) / snap_m) * snap_m + [west, south]
        return box(*corner, *(corner + random.integers(1, 9, 2) * snap_m))
    if kind == 2:
        angle = np.linspace(0, 2 * np.pi, 9)[:-1] + random.uniform(0, 1)
        star = np.c_[np.cos(angle), np.sin(angle)] * random.uniform(0.3, 1, (8, 1)) * random.choice([5, 100, 400])
        ring = np.vstack([star, star[:1]])
        return Shapes(polygons=[[middle + ring, middle + 0.4 * ring]])
    steps = random.normal(0, random.choice([3, 60, 400]), (1 + kind * random.integers(1, 6), 2))
    line = middle + np.cumsum(steps, axis=0) - steps[0]
    if snap_m:
        line = np.round((line - [west, south]) / snap_m) * snap_m + [west, south]
        line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
    return Shapes([line])


@pytest.mark.parametrize("snap_m", [0.0, 15.0])
def test_a_cell_is_marked_exactly_when_some_part_of_it_is_within_the_buffer(snap_m):
    random = np.random.default_rng(1)
    cells = [exact(box(x - 15, y - 15, x + 15, y + 15)) for x, y in GRID.centre(*np.indices(GRID.shape)).reshape(-1, 2)]
    for _ in range(60):
        shapes = random_shapes(random, snap_m)
        geometry = exact(shapes)
        gap_m = np.array([geometry.Distance(cell) for cell in cells]).reshape(GRID.shape)
        for buffer_m in (0.5, 15.0, 60.0, random.uniform(1, 300)):
            marked = burn.near(Features.of([shapes]), GRID, buffer_m, QUIET)
            assert (gap_m[~marked] >= buffer_m - 1e-5).all(), "short"
            assert (gap_m[marked] <= buffer_m + 1e-5).all(), "long"


@pytest.mark.parametrize("snap_m", [0.0, 15.0])
def test_with_no_buffer_nothing_of_a_feature_is_left_on_free_cells(snap_m):
    random = np.random.default_rng(2)
    for _ in range(30):
        shapes = random_shapes(random, snap_m)
        geometry = exact(shapes)
        marked = burn.near(Features.of([shapes]), GRID, 0.0, QUIET)
        half_m = 15.0 if shapes.lines else 14.999  # a cell may border on an area, but not on a line
        for x, y in GRID.centre(*np.nonzero(~marked)):
            assert geometry.Distance(exact(box(x - half_m, y - half_m, x + half_m, y + half_m))) > 0
        for x, y in GRID.centre(*np.nonzero(marked)):
            assert geometry.Distance(exact(box(x - 15, y - 15, x + 15, y + 15))) < 1e-4


def test_overlapping_polygons_do_not_cancel_each_other():
    one = box(*GRID.bounds)
    assert burn.inside(Features.of([one, one]), GRID, QUIET).all()
    assert burn.inside(Features.of([Shapes(polygons=one.polygons * 2)]), GRID, QUIET).all()


def test_distance_is_exact_at_any_reach():
    random = np.random.default_rng(3)
    grid = Grid(GRID.west_m, GRID.north_m, 12.0, 27, 41)
    for _ in range(12):
        features = [random_shapes(random) for _ in range(random.integers(1, 12))]
        together = Shapes([line for f in features for line in f.lines], [p for f in features for p in f.polygons])
        expected_m = from_centres_m(exact(together), grid)
        for reach_m in (7.0, 150.0, np.inf):
            found_m = distance.distance_m(Features.of(features), grid, reach_m, QUIET)
            np.testing.assert_allclose(found_m, np.minimum(expected_m, reach_m), atol=1e-3)


def test_distance_to_many_points_matches_brute_force_in_any_tile():
    random = np.random.default_rng(4)
    grid = Grid(0.0, 3000.0, 10.0, 300, 280)
    points = random.normal([300, 2500], 300, (150, 2))
    features = Features.of(Shapes([point[None]]) for point in points)
    centres = grid.centre(*np.indices(grid.shape))
    expected_m = np.min([np.hypot(*np.moveaxis(centres - point, 2, 0)) for point in points], axis=0)
    unlimited = distance.UnlimitedDistance(features, grid, QUIET)
    for row, column, size in [(0, 0, 280), (250, 230, 50), (127, 255, 2), (299, 279, 1)]:
        tile = Grid(10.0 * column, 3000.0 - 10 * row, 10.0, size, size)
        cells = np.s_[row : row + size, column : column + size]
        np.testing.assert_allclose(unlimited(tile, QUIET), expected_m[cells], atol=1e-3)


def test_the_highest_value_wins_whatever_the_order_of_the_features():
    random = np.random.default_rng(5)
    features = [shapes for shapes in (random_shapes(random) for _ in range(40)) if shapes.polygons]
    values = random.uniform(0, 9, len(features))
    holds = [from_centres_m(exact(shapes)) == 0 for shapes in features]
    expected = np.max([np.where(inside, value, -np.inf) for inside, value in zip(holds, values)], axis=0)
    assert np.array_equal(burn.highest(Features.of(features), values, GRID, QUIET, False), expected)
    assert np.array_equal(burn.highest(Features.of(features[::-1]), values[::-1], GRID, QUIET, False), expected)


def test_a_strip_between_two_rows_of_centres_is_kept_on_request():
    west, _, east, north = GRID.bounds
    strip = Features.of([box(west, north - 40, east, north - 35)])
    assert not np.isfinite(burn.highest(strip, np.ones(1), GRID, QUIET, False)).any()
    assert np.isfinite(burn.highest(strip, np.ones(1), GRID, QUIET, True)).sum(axis=1).tolist()[:3] == [0, 19, 0]
