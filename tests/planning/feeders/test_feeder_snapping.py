import numpy as np
import pytest

from towerline.core.csv_text import read_csv
from towerline.core.errors import InputError
from towerline.core.planning.feeders.reading import Drawing, feeder_from_drawing, feeder_from_tables
from towerline.core.progress import Progress
from towerline.core.table import Table

MAIN = [(0, 0), (100, 0)]


def drawn(lines, points, tolerance_m=1.0, length_m=None):
    """The first point is the source S, and the others are the loads A, B and so on."""
    rows = [["SABCDE"[index], 10 * index, index == 0] for index in range(len(points))]
    nodes = Table("NODES", ["node", "load_kva", "is_source"], rows)
    sections = Table("SECTIONS", ["length_m"], [[length_m]] * len(lines))
    vertices = [np.array(line, float) for line in lines]
    drawing = Drawing(np.array(points, float), vertices, list(range(len(lines))))
    return feeder_from_drawing(nodes, sections, drawing, tolerance_m, Progress())[0]


def sections_of(feeder):
    names = feeder.names
    ends = [(names[parent], name) for parent, name in zip(feeder.parent[1:], names[1:])]
    return dict(zip(ends, feeder.length_m[1:]))


@pytest.mark.parametrize("gap_m", [0, 0.6, -0.6])
@pytest.mark.parametrize("way", [1, -1])
def test_a_branch_and_a_load_cut_the_line_that_they_meet(gap_m, way):
    branch = [(30, gap_m), (30, 50)]
    feeder = drawn([MAIN[::way], branch[::way]], [(0, 0), (100, 0.5), (30, 50), (70, -0.9)])
    expected = {("S", "J1"): 30, ("J1", "C"): 40, ("C", "A"): 30, ("J1", "B"): 50 - gap_m}
    assert sections_of(feeder) == pytest.approx(expected)


def test_three_inexact_ends_make_one_junction():
    lines = [[(0, 0), (50, 0)], [(50.4, 0.2), (90, 0.2)], [(50.1, -0.5), (50.1, -40)]]
    feeder = drawn(lines, [(0, 0), (90, 0), (50, -40)])
    assert set(sections_of(feeder)) == {("S", "J1"), ("J1", "A"), ("J1", "B")}


def test_crossing_lines_join_only_at_a_shared_vertex():
    points = [(0, 0), (50, 40)]
    with pytest.raises(InputError, match=r"island.*A"):
        drawn([MAIN, [(50, -40), (50, 40)]], points)
    assert len(drawn([[(0, 0), (50, 0), (100, 0)], [(50, -40), (50, 0), (50, 40)]], points)) == 5


@pytest.mark.parametrize("gap_m", [0, 0.5])
def test_a_loop_is_named_even_if_it_is_not_quite_closed(gap_m):
    with pytest.raises(InputError, match=r"loop through the nodes .*where lines 1/2 meet") as refusal:
        drawn([MAIN, [(20, 0), (20, 60), (80, 60), (80, gap_m)]], [(0, 0), (20, 60), (100, 0)])
    assert " A" in str(refusal.value).partition(".")[0]
    with pytest.raises(InputError, match="loop"):
        drawn([[*MAIN, (100, 50), (50, 50), (50, gap_m)]], [(0, 0), (100, 50)])


def test_a_load_on_no_line_is_named_with_its_distance():
    with pytest.raises(InputError, match=r"Node A is 3\.00 m from the nearest"):
        drawn([MAIN], [(0, 0), (40, 3)])


def test_loads_at_one_place_add_up_and_a_stated_length_is_shared_out():
    feeder = drawn([MAIN], [(0, 0), (25, 0), (100, 0), (100, 0.3)], length_m=200)
    assert sections_of(feeder) == pytest.approx({("S", "A"): 50, ("A", "B"): 150})
    assert feeder.load_kva.tolist() == [0, 10, 50]


def test_the_start_of_the_906_node_feeder_snaps_to_its_own_tables(shared):
    """Most of its sections are shorter than the tolerance."""
    folder = shared / "data/planning/feeders/ieee_european_lv"
    nodes = read_csv(folder / "nodes.csv", ["node"])
    sections = read_csv(folder / "sections.csv", ["wkt"])
    # Some houses share a place, and their cables are drawn one on another.
    nodes.rows = nodes.rows[:300]
    sections.rows = sections.rows[:299]
    distinct = dict.fromkeys(sections.texts("wkt"))
    lines = [np.array([xy.split() for xy in wkt[12:-1].split(",")], float) for wkt in distinct]
    drawing = Drawing(np.c_[nodes.numbers("x"), nodes.numbers("y")], lines, list(range(len(lines))))
    unmeasured = Table("SECTIONS", [], [[]] * len(lines))
    found = sections_of(feeder_from_drawing(nodes, unmeasured, drawing, 1.0, Progress())[0])
    stated = sections_of(feeder_from_tables(nodes, sections, None))
    assert len(found) == len(lines)
    assert found == pytest.approx({ends: stated[ends] for ends in found}, abs=0.002)
