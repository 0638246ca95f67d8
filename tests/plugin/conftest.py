import pytest


@pytest.fixture(scope="session")
def sample(run, tmp_path_factory):
    """`sample("roads")` is a layer of a small generated landscape, and `sample("dem")` its elevation model."""
    results = run("sampledata", LENGTH_KM=5, CELL_SIZE=50, OPEN_LAYERS=False, OUTPUT=tmp_path_factory.mktemp("sample"))
    return lambda name: results["DEM"] if name == "dem" else f"{results['LAYERS']}|layername={name}"
