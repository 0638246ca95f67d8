"""Where there is no route, the message says what blocks it, and where."""

import re

import numpy as np
import pytest
from line_cases import site_of
from routing_cases import ENDS, cell_centres, find, level_site

from towerline.core.errors import InputError
from towerline.core.routing.guide.barriers import NoRouteError

X, Y = cell_centres()


def refusal(site, **settings):
    with pytest.raises(NoRouteError) as caught:
        find(site, population=2, **settings)
    return str(caught.value)


def place_in(message):
    return np.array(re.search(r"(?:near|at) (\d+), (\d+)", message).groups(), float)


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize(("terminal", "name"), [(0, "the start"), (1, "the end")])
def test_the_enclosed_terminal_is_named_with_the_thinnest_place(terminal, name, classic):
    x, y = ENDS[terminal]
    ring = (np.hypot(X - x, Y - y - 120) > 300) & (np.hypot(X - x, Y - y) < 460)
    message = refusal(level_site(ring.astype(np.uint8)), classic=classic)
    assert f"{name} is enclosed, in 0.28" in message
    assert np.hypot(*(place_in(message) - [x, y + 440])) < 160


def test_a_diagonal_wall_with_no_gap_is_not_slipped_through():
    assert "is enclosed" in refusal(level_site(np.eye(200, dtype=np.uint8)))


def test_the_narrowest_stretch_with_no_tower_site_is_measured():
    lake = abs(X - 2000) < 450 + 0.2 * abs(Y - 3000)
    message = refusal(level_site(2 * lake.astype(np.uint8)))
    assert float(re.search(r"about (\d+) m wide", message)[1]) == pytest.approx(900, abs=40)
    assert np.hypot(*(place_in(message) - [2000, 3000])) < 250
    assert "longest span is 600 m" in message


def test_a_lake_narrower_than_the_longest_span_but_too_wide_for_the_sag():
    message = refusal(level_site(2 * (abs(X - 1500) < 260).astype(np.uint8)))
    shore_m = {"start": 1240, "end": 1760}[re.search(r"the (\w+) is cut off", message)[1]]
    assert place_in(message)[0] == pytest.approx(shore_m, abs=60)


def test_a_terminal_in_a_pit_that_no_span_leaves():
    ground_m = np.where(np.hypot(X - ENDS[1, 0], Y - ENDS[1, 1]) < 60, 0.0, 300.0)
    assert "no span of 160 to 600 m from the end reaches" in refusal(site_of(ground_m))


def test_too_few_bends_says_how_many_would_do():
    zones = ((abs(X - 1500) < 40) & (Y < 3300)) | ((abs(X - 2500) < 40) & (Y > 700))
    site = level_site(zones.astype(np.uint8))
    assert re.search("at most 1 bends.* has [23]", refusal(site, bends=1))
    assert "exactly 1 bends" in refusal(site, bends=1, classic=True)


def test_waypoints_count_as_bends():
    with pytest.raises(InputError, match="each of the 2 waypoints counts as a bend"):
        find(level_site(), terminals=[ENDS[0], [1000, 1000], [2000, 1000], ENDS[1]], bends=1)
