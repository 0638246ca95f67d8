"""Maps the extra price of one tower in each cell, from land, soil, slope, elevation and access."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any, Callable

import numpy as np

from ..core.errors import InputError
from ..core.features import Features
from ..core.grid import Grid
from ..core.maps.distance import UnlimitedDistance
from ..core.maps.site_cost import TerrainPrices
from ..core.text import tidy
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.grids import padded
from .gis.maps import class_values
from .gis.maps.currency import CURRENCY, DOLLARS, TOMAN, is_same_currency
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

# The land prices to start from in each currency. Those in toman are from Rastegar and others (2015).
# Those in dollars are illustrative, in the same proportions.
_STARTING_PRICES = {
    TOMAN: {"forest": 33, "orchard": 10, "farmland": 5, "range": 3},
    DOLLARS: {"forest": 33_000, "orchard": 10_000, "farmland": 5000, "range": 3000},
}


class SiteCost(Algorithm):
    """Adds up the parts of a tower's price that depend on where it stands."""

    GROUP = "prepare"
    DOCS_PAGE = "maps"

    def displayName(self) -> str:
        return tr("Site cost")

    def shortHelpString(self) -> str:
        return tr(
            "Calculates the extra cost of one tower in each cell, in addition to the price of the "
            "tower itself. It depends on the land use, the soil, the slope, the elevation and the "
            "distance from a road. Give the result to the routing algorithms as their site cost "
            "map.\n\n"
            "Use the currency of your line design. The dialog starts with illustrative land prices "
            "in US dollars. A script that gives neither prices nor a currency gets published "
            "figures in million toman. Both are only starting values, so replace them with your own."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dem, *dem_options = dem_parameters()
        self.add(
            dem,
            *_price_parameters(),
            cell_size_parameter(),
            *dem_options,
            p.raster_output(OUTPUT, tr("Site cost"), tr("The extra price of one tower in each cell.")),
        )

    def compute(self, job: Job) -> None:
        terrain = TerrainPrices(
            job.number(SLOPE_COST),
            job.number(ELEVATION_COST),
            job.number(BASE_ELEVATION),
        )
        land_prices = _land_prices(job)
        currency = _currency(job, land_prices)
        other_land_price = job.number(DEFAULT_PRICE)
        soil_prices = class_values.ClassTable(job, SOIL_PRICES)
        dem = read_dem(job, USUAL_AMOUNT_CELLS)
        reports: list[Callable[[], None]] = []
        painters = [
            _cover_painter(job, dem, LAND_USE, land_prices, other_land_price, reports),
            _cover_painter(job, dem, SOIL, soil_prices, 0.0, reports),
            *_road_painters(job, dem),
        ]
        if terrain:
            painters.append(partial(_terrain_prices, terrain, dem))

        def paint(window: Grid) -> np.ndarray:
            return reduce(np.add, (painter(window) for painter in painters))

        metadata = {CURRENCY: currency} if currency else {}
        if not write_amounts(job, dem, paint, map_styles.prices, job.progress, metadata):
            message = tr("The site cost is 0 everywhere. Give land use, or one of the other prices.")
            job.progress.warn(message)
        for report in reports:
            report()


def _price_parameters() -> list[p.Parameter]:
    land_use = tr("Polygons of forest, farmland and so on.")
    other_land = tr("Used where the land has no class that is in the table of land prices.")
    soil = tr("Polygons of ground where foundations cost more.")
    slope = tr("The cost of levelling the ground and of longer tower legs.")
    elevation = tr("The cost of transport and of work at high elevation.")
    roads = tr("The roads from which an access track is built to each tower.")
    track = tr("The cost of the access track. Its length is the straight distance to a road.")
    base = tr("The price per km of elevation applies above this elevation. Lower ground gets no discount.")
    nodata = tr("If not set, the map also has no data in those cells.")
    price = partial(p.number, maximum=class_values.MAX_AMOUNT)
    currency = tr(
        "The currency of all these prices, written as in the line design. It is recorded in the map, "
        "and a run with a design in another currency then warns you. No price is converted."
    )
    return [
        p.with_dialog_default(p.text(CURRENCY, tr("Currency"), currency, optional=True), DOLLARS),
        *_cover(LAND_USE, tr("Land use"), land_use, LAND_PRICES),
        price(DEFAULT_PRICE, tr("Price of other land"), other_land, default=0),
        *_cover(SOIL, tr("Soil"), soil, SOIL_PRICES),
        price(SLOPE_COST, tr("Price per degree of slope"), slope, default=0),
        price(ELEVATION_COST, tr("Price per km of elevation"), elevation, default=0),
        p.source(ROADS, tr("Roads"), roads, optional=True),
        price(ROAD_COST, tr("Price per km from a road"), track, default=0),
        p.distance(BASE_ELEVATION, tr("Base elevation"), base, 0, minimum=None, advanced=True),
        price(NODATA_VALUE, tr("Price where a class raster has no data"), nodata, advanced=True),
    ]


def _cover(name: str, label: str, help: str, prices: str) -> list[p.Parameter]:
    """Declare land use or soil: a vector layer, its field, its table of prices, and a raster."""
    table = p.matrix(
        prices,
        tr("{0}: price per tower").format(label),
        tr(
            "One row for each class. Upper or lower case and spaces do not matter. Where "
            "classes overlap, the higher price is used."
        ),
        [tr("Class"), tr("Price")],
        _starting_cells(TOMAN) if name == LAND_USE else None,
    )
    if name == LAND_USE:
        p.with_dialog_default(table, _starting_cells(DOLLARS))
    return [
        p.source(name, label, help, optional=True),
        p.field(
            f"{name}_FIELD",
            tr("{0}: field of classes").format(label),
            tr("The field with each feature's class. If not set, the field 'class'."),
            name,
            optional=True,
        ),
        table,
        p.raster(
            f"{name}_RASTER",
            tr("{0} as a raster").format(label),
            tr(
                "A raster of class codes, instead of the vector layer. The classes in the table "
                "must then be those codes."
            ),
            optional=True,
            advanced=True,
        ),
    ]


def _starting_cells(currency: str) -> list[Any]:
    """The starting land prices, as the cells of a table."""
    return [cell for row in _STARTING_PRICES[currency].items() for cell in row]


def _land_prices(job: Job) -> class_values.ClassTable:
    if not job.given(LAND_PRICES) and is_same_currency(job.text(CURRENCY), DOLLARS):
        job = job.with_value(LAND_PRICES, _starting_cells(DOLLARS))
    return class_values.ClassTable(job, LAND_PRICES)


def _currency(job: Job, land_prices: class_values.ClassTable) -> str:
    """The currency to record: the one given, or else that of the starting prices if they are used."""
    given = tidy(job.text(CURRENCY))
    is_used = job.given(LAND_USE) or job.given(f"{LAND_USE}_RASTER")
    starting = next((name for name, prices in _STARTING_PRICES.items() if prices == land_prices.numbers), "")
    if not is_used or not starting:
        return given
    if not given:
        message = tr("The land prices are the starting values in {0}, so the map records that currency.")
        job.progress.info(message.format(starting))
    elif not is_same_currency(given, starting):
        message = tr("{0} is '{1}', but {2} holds the starting values in {3}. Give your own prices.")
        job.progress.warn(message.format(job.label(CURRENCY), given, land_prices.label, starting))
    return given or starting


def _cover_painter(
    job: Job, dem: Dem, name: str, table: class_values.ClassTable, default: float, reports: list[Callable[[], None]]
) -> Painter:
    """Price land use or soil by its classes.

    Adds a function to `reports`. Call it after painting, to log the classes that did not match.
    """
    raster_name = f"{name}_RASTER"
    layers = vector_inputs(job, name)
    raster = job.raster(raster_name)
    if layers and raster is not None:
        message = tr("Give either {0} or {1}, not both.")
        raise InputError(message.format(job.label(name), job.label(raster_name)))
    if not layers and raster is None:
        if table.numbers and table.numbers not in _STARTING_PRICES.values():
            message = tr("{0} has no effect without {1}.")
            job.progress.warn(message.format(table.label, job.label(name)))
        return lambda window: np.full(window.shape, default, np.float32)
    label = layers[0].label if layers else job.label(raster_name)
    if not table.numbers:
        message = tr("{0} is empty. Give a price for each class of {1}.")
        raise InputError(message.format(table.label, label))
    reports.append(partial(table.report, label, default))
    if raster is not None:
        convert = class_values.by_code(table, default, label)
        prices = class_values.raster_reader(job, raster_name, raster, dem, convert)
        nodata_price = job.optional_number(NODATA_VALUE)
        return lambda window: filled(prices.values(window), nodata_price)
    field = class_values.class_field(job, f"{name}_FIELD", layers[0])
    features, values = class_values.read_with_values(job, layers[0], dem, field)
    numbers = class_values.class_numbers(values, table)
    return class_values.feature_painter(job, features, numbers, default, keep_thin=False)


def _terrain_prices(terrain: TerrainPrices, dem: Dem, window: Grid) -> np.ndarray:
    # The slope of a cell depends on its neighbours.
    ground_m = known_ground_m(dem, padded(window, 1))
    return terrain.of(ground_m, window.cell_m)


def _road_painters(job: Job, dem: Dem) -> list[Painter]:
    """One painter for the price of the access track, or none if that price is 0."""
    per_m = np.float32(job.number(ROAD_COST) / 1000)
    if not per_m:
        if job.given(ROADS):
            message = tr("{0} has no effect while {1} is 0.")
            job.progress.warn(message.format(job.label(ROADS), job.label(ROAD_COST)))
        return []
    roads = Features.of([read_nearest_shapes(job, ROADS, dem.crs, dem.grid, dem.grid)])
    if not roads:
        message = tr("{0} is set, but {1} has no road to measure from. Give roads, or a price of 0.")
        raise InputError(message.format(job.label(ROAD_COST), job.label(ROADS)))
    distance_m = UnlimitedDistance(roads, dem.grid, job.progress)
    return [lambda window: per_m * distance_m(window, job.progress)]
