"""A site cost map records its currency, and a run compares that with the design's."""

import input_kit as kit
import pytest
from osgeo import gdal
from qgis.core import QgsApplication


@pytest.fixture
def cost_map(run, tmp_path, dem):
    forest = kit.wkt("POLYGON", kit.at((0, 0), (900, 0), (900, 900), (0, 0)))
    use = kit.vector(tmp_path / "use.gpkg", [forest], **{"class": ["forest"]})

    def make(name="cost.tif", **parameters):
        return run("sitecost", parameters, DEM=dem, LAND_USE=use, OUTPUT=tmp_path / name)["OUTPUT"]

    return make


@pytest.mark.parametrize("ending", ["tif", "gpkg", "img", "asc", "nc", "sdat", "bil"])
def test_another_currency_is_warned_of_in_every_format(cost_map, dem, ending):
    path = cost_map(f"cost.{ending}", CURRENCY="k€", LAND_PRICES="forest,9")
    (warning,) = kit.opened(DEM=dem, SITE_COST=path, DESIGN=3).warnings
    assert "(SITE_COST) 'cost' is in 'k€', but the line design is in 'USD'" in warning


@pytest.mark.parametrize(
    "parameters, forest_price, designs_that_warn",
    [
        ({}, 33, [3]),
        ({"CURRENCY": " usd"}, 33_000, [0]),
        ({"LAND_PRICES": "forest,9"}, 9, []),
        ({"LAND_PRICES": "forest,33000,orchard,10000,farmland,5000,range,3000"}, 33_000, [0]),
    ],
)
def test_the_starting_prices_go_with_their_currency(run, cost_map, dem, parameters, forest_price, designs_that_warn):
    path = cost_map(**parameters)
    assert not run.warnings and gdal.Open(path).ReadAsArray().max() == forest_price
    warned = [design for design in (0, 3) if kit.opened(DEM=dem, SITE_COST=path, DESIGN=design).warnings]
    assert warned == designs_that_warn


def test_starting_prices_under_another_currency_are_warned_of(run, cost_map):
    cost_map(CURRENCY="EUR")
    assert "holds the starting values in million toman" in run.warnings[0]


def test_the_dialogs_start_in_dollars_and_scripts_as_before(qgis_app):
    def defaults(algorithm, name):
        parameter = (
            QgsApplication.processingRegistry().algorithmById(f"towerline:{algorithm}").parameterDefinition(name)
        )
        return parameter.defaultValue(), parameter.defaultValueForGui()

    assert defaults("placetowers", "DESIGN") == (0, 3)
    assert defaults("sampledata", "DOLLARS") == (False, True)
    assert defaults("sitecost", "CURRENCY")[1] == "USD"
    assert [table[1] for table in defaults("sitecost", "LAND_PRICES")] == [33, 33_000]
