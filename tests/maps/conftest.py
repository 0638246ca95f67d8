import pytest
from map_kit import cells, level_dem


@pytest.fixture
def make(run, tmp_path):
    """`make("sitecost", ...)` gives the cells of OUTPUT, on level ground unless a DEM is given."""

    def cells_of(algorithm, **parameters):
        defaults = {"DEM": level_dem(tmp_path, name="level.tif"), "OUTPUT": tmp_path / "out.tif"}
        cells_of.results = run(algorithm, {**defaults, **parameters})
        return cells(cells_of.results["OUTPUT"])

    return cells_of


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr("towerline.algorithms.gis.maps.tiled_maps._TILE_CELLS", 37)
