import gc

import pytest


@pytest.fixture(scope="session")
def dem(qgis_app, tmp_path_factory):
    """The clean DEM."""
    from input_kit import CENTRES, ground_m, raster

    yield raster(tmp_path_factory.mktemp("clean") / "dem.tif", ground_m(CENTRES).astype("float32"))
    # The tracebacks of refusals hold layers, which crash if they are destroyed after QGIS has exited.
    gc.collect()
