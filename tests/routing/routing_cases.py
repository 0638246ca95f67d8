"""Small sites for the tests of the route search, and checks that share no code with it."""

import numpy as np
from line_cases import CELL_M, ONE_HEIGHT, hilly_site, recheck, site_of, under
from scipy.ndimage import gaussian_filter

from towerline.core.line.layout import values_of as layout_values
from towerline.core.line.objectives import Scoring
from towerline.core.line.spotting.spotter import spot_buildable
from towerline.core.progress import Progress
from towerline.core.routing.beam.beam_search import BeamSearch
from towerline.core.routing.guide.guide_graph import Guide
from towerline.core.routing.pricing.exact_ground import ExactGround
from towerline.core.routing.pricing.gantries import Gantries
from towerline.core.routing.pricing.rough_ground import RoughGround
from towerline.core.routing.router import Router
from towerline.core.routing.settings import Settings
from towerline.core.shapes import Shapes

ENDS = np.array([[510.0, 2010.0], [3490.0, 1990.0]])
SMALL = {"population": 6, "generations": 2, "max_routes": 8}
NO_GANTRIES = Gantries(ONE_HEIGHT, ENDS)


def level_site(zones=None, **more):
    """4 km square."""
    return site_of(np.full((200, 200), 100.0), zones, **more)


def no_zones():
    return np.zeros((200, 200), np.uint8)


def cell_centres():
    row, column = np.indices((200, 200))
    return (column + 0.5) * CELL_M, (199.5 - row) * CELL_M


def varied_site(seed, relief_m=12, **more):
    """Hills, scattered cells that take no tower, patchy impact and one road."""
    random = np.random.default_rng(seed)
    hills = hilly_site(random, relief_m)
    hills.zones[hills.grid.cell(ENDS)] = 0
    impact = gaussian_filter(random.normal(size=(200, 200)), 10)
    impact = (impact / impact.max()).clip(0).astype(np.float32)
    road = Shapes([np.array([[0.0, 2100.0], [1500.0, 2900.0], [2600.0, 2700.0], [4000.0, 2000.0]])])
    return site_of(hills.ground_m, hills.zones, site_cost=hills.site_cost, impact=impact, access=road, **more)


def find(site, design=ONE_HEIGHT, terminals=ENDS, initial=(), progress=None, objectives=None, **settings):
    router = Router(site, design, objectives=objectives)
    return router.find(np.asarray(terminals, float), Settings(**{**SMALL, **settings}), progress or Progress(), initial)


def exact_ground(site, design=ONE_HEIGHT):
    return ExactGround(Scoring(site), design)


def rough_ground(site, design=ONE_HEIGHT):
    return RoughGround(Scoring(site), design)


def guide_of(site, design=ONE_HEIGHT):
    return Guide(Scoring(site), design, Progress())


def beam_lines(site, design=ONE_HEIGHT, ends=ENDS, width=1000):
    ends = np.asarray(ends, float)
    random = np.random.default_rng(0)
    search = BeamSearch(rough_ground(site, design), design, Gantries(design, ends), guide_of(site, design), random)
    return search.lines(ends, width, 3, Progress())


def costs_of(site, lines, design=ONE_HEIGHT):
    return [np.inf if each is None else each.cost for each in spot_buildable(site, design, lines, Progress())]


def values_of(front):
    return layout_values([route.layout for route in front.routes], front.objectives)


def walk(layout):
    """Points 0.25 m apart, or less, along the line."""
    return np.vstack([np.linspace(a, b, int(4 * np.hypot(*(b - a)))) for a, b in zip(layout.xy, layout.xy[1:])])


def assert_buildable(site, design, front, terminals=ENDS):
    assert front.routes
    for route in front.routes:
        breaches, cost = recheck(site, design, route.layout)
        assert breaches == 0
        assert np.isclose(cost, route.layout.cost, rtol=1e-5)
        assert not (under(site, site.zones, walk(route.layout)) == 1).any()
        assert np.allclose(route.layout.xy[[0, -1]], np.asarray(terminals)[[0, -1]], rtol=0, atol=1e-6)
