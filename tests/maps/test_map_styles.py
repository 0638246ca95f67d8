"""The maps are drawn in colours that can be told apart."""

import numpy as np
from input_kit import GRID, at
from map_kit import box, layer
from qgis.core import QgsRasterLayer


def colours(path, *offsets_m):
    """As QGIS draws the file, with the style that lies beside it."""
    opened = QgsRasterLayer(path)
    block = opened.renderer().block(1, opened.extent(), GRID.columns, GRID.rows)
    image = block.image()
    return [image.pixelColor(int(column), int(row)) for row, column in zip(*GRID.cell(at(*offsets_m)))]


def test_free_ground_is_clear_and_the_two_zones_differ(make, tmp_path):
    zones = {"AIRPORTS": box(0, 0, 300, 300), "WATER": box(2000, 2000, 2300, 2300)}
    make("forbiddenzones", **{name: layer(tmp_path, name, shape) for name, shape in zones.items()})
    no_line, no_tower, free = colours(make.results["OUTPUT"], (100, 100), (2100, 2100), (4000, 100))
    assert free.alpha() == 0 < no_line.alpha() == no_tower.alpha()
    assert no_line.red() > no_line.blue() and no_tower.blue() > no_tower.red()


def test_more_expensive_ground_is_darker_over_the_whole_range(make, tmp_path):
    make("sitecost", ROADS=layer(tmp_path, "road", box(-10, 0, 0, 3000)), ROAD_COST=8.7e6)
    drawn = colours(make.results["OUTPUT"], *((east, 100) for east in range(15, 4200, 520)))
    assert (np.diff([colour.lightness() for colour in drawn]) < 0).all()
