"""Small designs and lines on which the limits on loads, the outer phases, obstacles and the real wire all matter."""

from dataclasses import replace

import numpy as np
from line_cases import CATALOGUE, clear_vertices, hilly_site, path

from towerline.core.line.design.conductor import Conductor, WeatherCase
from towerline.core.line.design.line_design import Insulator, TowerType
from towerline.core.line.wire import assuming


def tower(name, kind, angle_deg, price, wind_m, least_m, most_m, terminal=False):
    return TowerType(name, kind, angle_deg, (22.0, 30.0), (price, 1.2 * price), terminal, wind_m, least_m, most_m)


# Each type has a stronger and more expensive twin, whose name ends in a plus sign. A terminal has only one span, so
# about half as much will do for it.
LIMITED = replace(
    CATALOGUE,
    format=2,
    min_span_m=230,
    max_span_m=500,
    outer_phase_m=8,
    obstacle_clearance_m=4,
    towers=(
        tower("S", "suspension", 3, 40, 340, 240, 380),
        tower("S+", "suspension", 3, 46, 430, 120, 520),
        tower("A", "tension", 20, 70, 330, 100, 350),
        tower("A+", "tension", 20, 77, 450, -100, 600),
        tower("D", "tension", 60, 100, 170, 50, 190, True),
        tower("D+", "tension", 60, 108, 480, -300, 650, True),
    ),
)
ZEBRA = Conductor("Zebra", 484.5, 1621, 130.32, 69, 19.3, 22, 15, 75, -10, 350, diameter_mm=28.62, creep_k=10)
WEATHER = (
    WeatherCase("wind", 15, wind_pa=600, max_tension_percent=50, max_swing_deg=52),
    WeatherCase("ice", -5, ice_mm=15, max_tension_percent=48),
)
STRUNG = assuming(replace(LIMITED, conductor=ZEBRA, weather=WEATHER, insulator=Insulator(2.5, 100)), 350)


def varied(design, random, scale=1.0):
    """About one type in five has no limit, so that some vertices end a run and others do not."""

    def changed(each):
        if random.random() < 0.2:
            return replace(each, max_wind_span_m=np.inf, min_weight_span_m=None, max_weight_span_m=np.inf)
        wind, weight = scale * random.uniform(0.85, 1.15, 2)
        return replace(
            each, max_wind_span_m=wind * each.max_wind_span_m, max_weight_span_m=weight * each.max_weight_span_m
        )

    return replace(design, towers=tuple(changed(each) for each in design.towers))


def wooded_site(random, relief_m, shape=(200, 200), barred=0.08):
    site = hilly_site(random, relief_m, shape, barred)
    trees_m = np.where(random.random(shape) < 0.05, random.uniform(3, 12, shape), 0)
    return replace(site, obstacles=trees_m.astype(np.float32))


def short_case(design, seed):
    """A site, a design and a line of up to three legs and 1.45 km."""
    random = np.random.default_rng(seed)
    site = wooded_site(random, random.uniform(2, 8))
    design = replace(varied(design, random), max_section_m=random.choice([800, 5000]))
    legs = random.integers(1, 4)
    lengths_m = random.uniform(1000, 1450) * random.dirichlet([40] * legs)
    line = path([300, 1500], lengths_m, random.choice([1.5, 12, -40], legs - 1), random.uniform(0, 30))
    clear_vertices(site, line)
    return site, design, line
