"""The extra price of one tower in each cell: land, soil, slope, height and the track to it."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np

from ..core.errors import InputError
from ..core.features import Features
from ..core.grid import Grid
from ..core.maps.distance import UnlimitedDistance
from ..core.maps.site_cost import TerrainPrices
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.grids import padded
from .gis.maps import class_values
from .gis.maps.tiled_maps import (
    NODATA_VALUE,
    OUTPUT,
    USUAL_AMOUNT_CELLS,
    Painter,
    filled,
    known_ground_m,
    write_amounts,
)
from .gis.raster.dem import Dem, cell_size_parameter, dem_parameters, read_dem
from .gis.styles import map_styles
from .gis.vector.shape_reader import read_nearest_shapes, vector_inputs

LAND_USE = "LAND_USE"
LAND_PRICES = "LAND_PRICES"
DEFAULT_PRICE = "DEFAULT_PRICE"
SOIL = "SOIL"
SOIL_PRICES = "SOIL_PRICES"
SLOPE_COST = "SLOPE_COST"
ELEVATION_COST = "ELEVATION_COST"
BASE_ELEVATION = "BASE_ELEVATION"
ROADS = "ROADS"
ROAD_COST = "ROAD_COST"

# Rastegar and others (2015), in million toman like the built-in designs.
_PUBLISHED_PRICES = ("forest", 33, "orchard", 10, "farmland", 5, "range", 3)


class SiteCost(Algorithm):
    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Site cost")

    def shortHelpString(self) -> str:
        return tr(
            "Works out what one tower costs in each cell beyond its own price: the land, the soil, the slope, the "
            "height of the ground and the distance from a road. Give the result to the routing algorithms as their "
            "site cost.\n\n"
            "Use the currency of your line design. The land prices offered are published figures in million toman, "
            "like the built-in designs. They are starting values: put in your own."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        price = partial(p.number, maximum=class_values.MOST_AMOUNT)
        self.add(
            dem,
            *_cover(LAND_USE, tr("Land use"), tr("Polygons of forest, farmland and so on."), LAND_PRICES),
            price(DEFAULT_PRICE, tr("Price of other land"), tr("Where no class in the table of land prices lies."), 0),
            *_cover(SOIL, tr("Soil"), tr("Polygons of ground that makes foundations dearer."), SOIL_PRICES),
            price(SLOPE_COST, tr("Price per degree of slope"), tr("For levelling the ground and for longer legs."), 0),
            price(
                ELEVATION_COST, tr("Price per km of height"), tr("For hauling, and for work high in the mountains."), 0
            ),
            p.source(ROADS, tr("Roads"), tr("The roads from which a track is built to each tower."), optional=True),
            price(ROAD_COST, tr("Price per km from a road"), tr("For the track, by straight distance."), 0),
            p.distance(
                BASE_ELEVATION,
                tr("Height from which height costs"),
                tr("The price per km of height counts from here up. Lower ground costs no less."),
                0,
                minimum=None,
                advanced=True,
            ),
            price(
                NODATA_VALUE,
                tr("Price where a raster of classes has no data"),
                tr("Leave it unset, and the map has no data there either."),
                advanced=True,
            ),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Site cost"), tr("The extra price of one tower in each cell.")),
        )

    def compute(self, job: Job) -> None:
        terrain = TerrainPrices(job.number(SLOPE_COST), job.number(ELEVATION_COST), job.number(BASE_ELEVATION))
        covers = [(LAND_USE, class_values.ClassTable(job, LAND_PRICES), job.number(DEFAULT_PRICE))]
        covers += [(SOIL, class_values.ClassTable(job, SOIL_PRICES), 0.0)]
        dem = read_dem(job, USUAL_AMOUNT_CELLS)
        reports: list[Callable[[], None]] = []
        painters = [_cover_painter(job, dem, *cover, reports) for cover in covers]
        painters += _road_painters(job, dem)
        if terrain:
            painters.append(lambda window: terrain.of(known_ground_m(dem, padded(window, 1)), window.cell_m))

        def paint(window: Grid) -> np.ndarray:
            return np.asarray(sum(price(window) for price in painters))

        if not write_amounts(job, dem, paint, map_styles.prices, job.progress):
            job.progress.warn(tr("The site cost is 0 everywhere. Give land use, or one of the other prices."))
        for report in reports:
            report()


def _cover(name: str, label: str, help: str, prices: str) -> list[p.Parameter]:
    return [
        p.source(name, label, help, optional=True),
        p.field(
            f"{name}_FIELD",
            tr("{0}: field of classes").format(label),
            tr("The field that names each feature's class. Leave it unset for a field called 'class'."),
            name,
            optional=True,
        ),
        p.matrix(
            prices,
            tr("{0}: price per tower").format(label),
            tr("A row for each class. Letter case and spaces do not matter. Where classes overlap, the dearer counts."),
            [tr("Class"), tr("Price")],
            _PUBLISHED_PRICES if name == LAND_USE else None,
        ),
        p.raster(
            f"{name}_RASTER",
            tr("{0} as a raster").format(label),
            tr("A raster of class codes, in place of the vector layer. The table's classes are then those codes."),
            optional=True,
            advanced=True,
        ),
    ]


def _cover_painter(
    job: Job, dem: Dem, name: str, table: class_values.ClassTable, default: float, reports: list[Callable[[], None]]
) -> Painter:
    """Adds to `reports` what is to be said once every class has been seen."""
    raster_name = f"{name}_RASTER"
    layers = vector_inputs(job, name)
    raster = job.raster(raster_name)
    if layers and raster is not None:
        raise InputError(tr("Give either {0} or {1}, not both.").format(job.label(name), job.label(raster_name)))
    if not layers and raster is None:
        published = dict(zip(_PUBLISHED_PRICES[::2], _PUBLISHED_PRICES[1::2]))
        if table.numbers and table.numbers != published:
            job.progress.warn(tr("{0} has no effect without {1}.").format(table.label, job.label(name)))
        return lambda window: np.full(window.shape, default, np.float32)
    label = layers[0].label if layers else job.label(raster_name)
    if not table.numbers:
        raise InputError(tr("{0} is empty. Give a price for each class of {1}.").format(table.label, label))
    reports.append(partial(table.report, label, default))
    if raster is not None:
        prices = class_values.raster_reader(job, raster_name, raster, dem, class_values.by_code(table, default, label))
        nodata_price = job.optional_number(NODATA_VALUE)
        return lambda window: filled(prices.values(window), nodata_price)
    features, values = class_values.read_valued(
        job, layers[0], dem, class_values.class_field(job, f"{name}_FIELD", layers[0])
    )
    return class_values.feature_painter(
        job, features, class_values.class_numbers(values, table), default, keep_thin=False
    )


def _road_painters(job: Job, dem: Dem) -> list[Painter]:
    per_m = np.float32(job.number(ROAD_COST) / 1000)
    if not per_m:
        if job.given(ROADS):
            job.progress.warn(tr("{0} has no effect while {1} is 0.").format(job.label(ROADS), job.label(ROAD_COST)))
        return []
    roads = Features.of([read_nearest_shapes(job, ROADS, dem.crs, dem.grid, dem.grid)])
    if not roads:
        message = tr("{0} is set, but {1} has no road to measure from. Give roads, or a price of 0.")
        raise InputError(message.format(job.label(ROAD_COST), job.label(ROADS)))
    distance_m = UnlimitedDistance(roads, dem.grid, job.progress)
    return [lambda window: per_m * distance_m(window, job.progress)]
