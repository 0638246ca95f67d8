import pytest


@pytest.fixture(scope="session")
def dem(qgis_app, tmp_path_factory):
    """The clean DEM."""
    from input_kit import CENTRES, ground_m, raster

    return raster(tmp_path_factory.mktemp("clean") / "dem.tif", ground_m(CENTRES).astype("float32"))
