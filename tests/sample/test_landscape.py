"""What every generated landscape promises. GEOS, through OGR, is the independent check on its geometry."""

import numpy as np
import pytest
from osgeo import ogr
from scipy import ndimage

from towerline.core.errors import Cancelled, InputError
from towerline.core.grid import Grid
from towerline.core.progress import Progress
from towerline.core.sample.drainage import Drainage
from towerline.core.sample.generate import generate
from towerline.core.sample.names import Names
from towerline.core.sample.outlines import outlines
from towerline.core.sample.terrain import Terrain

BUFFERS_M = {"settlements": 200, "villages": 400, "military": 200, "airports": 500, "lakes": 0}
CASES = [(0, 5), (106, 7), (121, 5), (2**31 - 1, 9), (1, 20)]


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def land(case):
    return generate(*case, 30)


def geometry(kind, *paths):
    texts = []
    for path in paths:
        points = [f"{x} {y}" for x, y in np.reshape(path, (-1, 2)).tolist()]
        texts.append(f"({', '.join(points)})")
    if kind == "polygon":
        return ogr.CreateGeometryFromWkt(f"POLYGON ({', '.join(texts)})")
    keyword = {"point": "POINT", "line": "LINESTRING"}[kind]
    return ogr.CreateGeometryFromWkt(keyword + texts[0])


def geometries(layer):
    return [geometry(layer.geometry, shape, *layer.holes.get(row, ())) for row, shape in enumerate(layer.shapes)]


def slope_deg(land):
    return np.degrees(np.arctan(np.hypot(*np.gradient(land.ground_m, land.grid.cell_m))))


def test_every_layer_has_valid_features_on_the_map(land):
    assert {*BUFFERS_M, "roads", "railways", "power_lines", "rivers", "faults", "protected"} < set(land.layers)
    assert set(land.layers["landuse"].columns["class"]) == {"forest", "farmland", "orchard", "grass"}
    west, south, east, north = land.grid.bounds
    for layer in land.layers.values():
        assert {len(values) for values in layer.columns.values()} == {len(layer.shapes)} != {0}, layer.name
        assert all(shape.IsValid() for shape in geometries(layer)), layer.name
        xy = np.vstack(layer.shapes)
        assert ((xy > (west - 1, south - 1)) & (xy < (east + 1, north + 1))).all(), layer.name


def test_a_town_blocks_the_straight_line_of_the_length_asked(land, case):
    straight = geometry("line", land.terminals)
    assert straight.Length() == pytest.approx(1000 * case[1])
    assert any(straight.Intersects(town) for town in geometries(land.layers["settlements"]))


def test_a_line_may_end_at_each_terminal_substation_and_open_site(land):
    assert len(land.places) >= 6 and len(land.open_sites) >= 12
    ends = np.array([*land.terminals, *land.open_sites, *(place.substation_xy for place in land.places)])
    points = [geometry("point", xy) for xy in ends]
    for name, keep_m in {**BUFFERS_M, "roads": 20, "railways": 20, "power_lines": 20, "rivers": 20}.items():
        gap_m = min(point.Distance(shape) for shape in geometries(land.layers[name]) for point in points)
        assert gap_m > keep_m + 30 * np.sqrt(2), name
    assert slope_deg(land)[land.grid.cell(ends)].max() < 25


def test_rivers_run_down_the_valleys(land):
    above_m = land.ground_m - ndimage.uniform_filter(land.ground_m, 35)
    rivers = land.layers["rivers"].shapes
    assert np.mean(above_m[land.grid.cell(np.vstack(rivers))] < 0) > 0.85
    for river in rivers:
        source_m, mouth_m = land.ground_m[land.grid.cell(river[[0, -1]])]
        assert source_m > mouth_m - 15


def test_lakes_are_level(land):
    for shore, lake in zip(land.layers["lakes"].shapes, geometries(land.layers["lakes"])):
        xy = np.random.default_rng(0).uniform(shore.min(0), shore.max(0), (300, 2))
        inside = xy[[lake.Contains(geometry("point", point)) for point in xy]]
        assert len(inside) > 10 and np.ptp(land.ground_m[land.grid.cell(inside)]) == 0


def test_people_live_on_the_flatter_ground_of_a_hilly_land(land):
    slope = slope_deg(land)
    assert np.ptp(land.ground_m) > 200
    assert slope[land.grid.cell(np.array([place.xy for place in land.places]))].mean() < 0.7 * slope.mean()


def test_one_road_network_reaches_every_place(land):
    roads = ogr.Geometry(ogr.wkbMultiLineString)
    for road in geometries(land.layers["roads"]):
        roads.AddGeometry(road)
    assert roads.Buffer(5, 1).GetGeometryType() == ogr.wkbPolygon
    assert max(roads.Distance(geometry("point", place.xy)) for place in land.places) < 130


def test_parcels_do_not_overlap(land):
    parcels = ogr.Geometry(ogr.wkbMultiPolygon)
    for parcel in geometries(land.layers["landuse"]):
        parcels.AddGeometry(parcel)
    assert parcels.UnionCascaded().Area() == pytest.approx(parcels.Area(), rel=1e-9)


def test_the_seed_alone_decides_the_landscape():
    first = generate(3, 5, 30)
    again = generate(3, 5, 30)
    coarse = generate(3, 5, 90)
    other = generate(4, 5, 30)
    assert np.array_equal(first.ground_m, again.ground_m) and not np.allclose(first.ground_m, other.ground_m)
    for name, layer in first.layers.items():
        assert np.array_equal(np.vstack(layer.shapes), np.vstack(coarse.layers[name].shapes))
        assert layer.columns == coarse.layers[name].columns
    assert np.median(np.abs(first.ground_m[1::3, 1::3] - coarse.ground_m)) < 0.01


def test_a_dem_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match="cell size of 9 m or more"):
        generate(1, 1000, 1)


def test_cancel_stops_it():
    with pytest.raises(Cancelled):
        generate(1, 5, 30, Progress(is_cancelled=lambda: True))


def test_names_never_repeat():
    names = Names(np.random.default_rng(0))
    assert len({names.place() for _ in range(5000)}) == 5000


@pytest.mark.parametrize("seed", range(5))
def test_outlines_cover_exactly_their_cells(seed):
    regions, count = ndimage.label(np.random.default_rng(seed).random((14, 14)) < 0.62)
    row, column = np.indices((15, 15), float)
    polygons = outlines(regions, np.stack([column, -row], -1), Progress())
    assert len(polygons) == count
    for region, rings in polygons.items():
        polygon = geometry("polygon", *rings)
        assert polygon.IsValid() and polygon.Area() == np.sum(regions == region)


def test_ground_on_both_sides_of_a_ridge_is_mainland_but_a_small_enclosed_area_is_not():
    grid = Grid(0, 0, 1000, 12, 40)
    flat = Drainage(grid, np.zeros(grid.shape), np.zeros(grid.shape), np.arange(480))
    closed = np.zeros(grid.shape, bool)
    closed[:, [2, 15]] = True
    mainland = Terrain(flat, [], Progress()).mainland(closed)
    assert mainland[0].tolist() == [False] * 3 + [True] * 12 + [False] + [True] * 24
