import pytest


@pytest.fixture(scope="session")
def sample(run, tmp_path_factory):
    """Gives a small generated landscape's `dem`, any of its layers, or a `straight` line between its terminals."""
    folder = tmp_path_factory.mktemp("sample")
    results = run("sampledata", LENGTH_KM=5, CELL_SIZE=50, OPEN_LAYERS=False, OUTPUT=folder)
    line = run("native:pointstopath", INPUT=f"{results['LAYERS']}|layername=terminals", OUTPUT="memory:")["OUTPUT"]
    cost = {"name": "cost", "type": 6, "expression": "1"}
    straight = run("native:refactorfields", INPUT=line, FIELDS_MAPPING=[cost], OUTPUT=folder / "line.gpkg")["OUTPUT"]
    files = {"dem": results["DEM"], "straight": straight}
    return lambda name: files.get(name, f"{results['LAYERS']}|layername={name}")
