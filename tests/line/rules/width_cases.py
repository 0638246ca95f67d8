"""Designs and sites for the tests of the line's width, and the geometry for checks by dense sampling."""

from dataclasses import replace

import numpy as np
from line_cases import CELL_M, ground, hilly_site

from towerline.core.grid import Grid
from towerline.core.line.assess import assess
from towerline.core.line.design.conductor import Conductor, WeatherCase
from towerline.core.line.design.line_design import Design, Insulator, TowerType
from towerline.core.line.terrain.dem_surface import DemSurface
from towerline.core.line.wire import assuming

SUSPENSION = TowerType("S", "suspension", 2, (20.0, 30.0, 40.0, 55.0), (50, 60, 75, 100))
TENSION = TowerType("T", "tension", 90, (20.0, 30.0, 40.0, 55.0), (90, 110, 140, 190))
MOOSE = Conductor("Moose", 597, 1998, 159.6, 69, 19.3, 22, 25, 75, -5, 400, diameter_mm=31.77)


def windy(wind_pa=600, **changes):
    """The design of the worked values."""
    design = Design(
        name="windy",
        currency="",
        design_span_m=400,
        min_span_m=160,
        max_span_m=500,
        max_section_m=5000,
        max_height_difference_m=120,
        ground_clearance_m=8,
        catenary_hot_m=1500,
        conductor_cost_per_m=0.1,
        towers=(SUSPENSION, TENSION),
        conductor=MOOSE,
        format=2,
        outer_phase_m=11,
        obstacle_clearance_m=5,
        side_clearance_m=4,
        insulator=Insulator(4, 200),
        weather=(WeatherCase("wind", 15, wind_pa, max_swing_deg=60, blow_out=True),),
    )
    return assuming(replace(design, **changes), 400)


def wooded_site(random, relief_m):
    site = hilly_site(random, relief_m, barred=0)
    heights_m = random.uniform(3, 25, site.grid.shape) * (random.random(site.grid.shape) < random.uniform(0.02, 0.3))
    return replace(site, obstacles=heights_m.astype(np.float32))


def with_own_pixels(random, site):
    """The site on a jagged DEM of 21 m by 31 m pixels, which are turned against the grid."""
    mesh = Grid(-500.0, 4500.0, 250.0, 20, 20)
    centres = mesh.centre(*np.indices(mesh.shape))
    turned = (centres[..., 0] - 2000 + 1j * (centres[..., 1] - 2000)) * np.exp(0.1j)
    positions = 100 - turned.imag / 31 + 1j * (100 + turned.real / 21)
    heights_m = random.uniform(490, 510, (200, 200)).astype(np.float32)
    return replace(site, dem_surface=DemSurface(heights_m, heights_m.shape, mesh, positions))


def section(site, design, xy, height_m):
    """The layout of one section, with suspension towers between its ends."""
    types = [TENSION, *[SUSPENSION] * (len(xy) - 2), TENSION]
    return assess(site, design, np.asarray(xy, float), types, np.broadcast_to(height_m, len(xy)).astype(float))


def surface_m(site, layout, span, along_m, aside_m):
    """The ground and the obstacles' height, [along, aside]."""
    ahead = (layout.xy[span + 1] - layout.xy[span]) / layout.span_m[span]
    xy = layout.xy[span] + along_m[:, None, None] * ahead + aside_m[..., None] * np.array([-ahead[1], ahead[0]])
    row = ((site.grid.north_m - xy[..., 1]) // CELL_M).astype(int).clip(0, site.grid.rows - 1)
    column = (xy[..., 0] // CELL_M).astype(int).clip(0, site.grid.columns - 1)
    ground_m = site.dem_surface.at(xy) if site.dem_surface else ground(site, xy)
    return ground_m, site.obstacles[row, column]


def hanging_m(along_m, span_m, near_m, far_m, catenary_m):
    """The level of a catenary between two levels."""
    level_length_m = 2 * catenary_m * np.sinh(span_m / 2 / catenary_m)
    low_m = span_m / 2 - catenary_m * np.arcsinh((far_m - near_m) / level_length_m)
    return near_m + catenary_m * (np.cosh((along_m - low_m) / catenary_m) - np.cosh(low_m / catenary_m))
