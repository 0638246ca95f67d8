"""Shows the sample as a topographic map, in a project of its own or in the open project."""

from __future__ import annotations

import errno
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from ....core.progress import Progress
from ..compat import tr
from . import sample_styles
from .sample_files import CANOPY, DEM, LAYERS, PROJECT

# From the top of the map down.
_ABOVE_SHADE = (
    "terminals",
    "villages",
    "power_lines",
    "railways",
    "roads",
    "faults",
    "military",
    "protected",
    "airports",
    "lakes",
    "rivers",
    "settlements",
)
# These repeat parts of `landuse`, so they start hidden.
_HIDDEN = ("forest", "farmland")


@dataclass(frozen=True)
class Display:
    """What is needed to style the sample: its ranges of heights and its planning tables."""

    lowest_m: float
    highest_m: float
    tallest_trees_m: float
    planning_tables: Sequence[str]


def write_project(folder: Path, display: Display, progress: Progress) -> None:
    progress.report(0)
    project = QgsProject()
    try:
        dem = QgsRasterLayer(str(folder / DEM), "dem")
        project.addMapLayer(dem)
        project.setTitle(tr("Towerline sample"))
        project.setCrs(dem.crs())
        extent = QgsReferencedRectangle(dem.extent(), dem.crs())
        project.viewSettings().setDefaultViewExtent(extent)
        progress.report(0.3)
        _arrange(project, project.layerTreeRoot(), dem, folder, display)
        progress.report(0.9)
        if not project.write(str(folder / PROJECT)):
            raise OSError(errno.EIO, project.error(), PROJECT)
    finally:
        project.clear()  # closes the files, which are about to be moved


def add_above(dem: QgsRasterLayer, folder: Path, display: Display) -> None:
    """Put the whole sample, as one group, where QGIS has just loaded its DEM."""
    project = dem.project() or QgsProject.instance()
    node = project.layerTreeRoot().findLayer(dem.id())
    parent = project.layerTreeRoot() if node is None else node.parent()
    position = 0 if node is None else parent.children().index(node)
    group = parent.insertGroup(position, tr("Towerline sample"))
    group.addLayer(dem)
    if node is not None:
        parent.removeChildNode(node)
    _arrange(project, group, dem, folder, display)


def _arrange(
    project: QgsProject, group: QgsLayerTreeGroup, dem: QgsRasterLayer, folder: Path, display: Display
) -> None:
    """Add the other layers to `group`, which holds the DEM alone."""

    def vector(name: str) -> QgsVectorLayer:
        layer = QgsVectorLayer(f"{folder / LAYERS}|layername={name}", name, "ogr")
        sample_styles.style_vector(layer)
        return layer

    def add(layers: Sequence[QgsMapLayer], to: QgsLayerTreeGroup) -> None:
        for index, layer in enumerate(layers):
            project.addMapLayer(layer, False)
            to.insertLayer(index, layer).setItemVisibilityChecked(layer.name() not in _HIDDEN)

    dem.setName("dem")
    sample_styles.style_heights(dem, display.lowest_m, display.highest_m)
    shade = QgsRasterLayer(str(folder / DEM), "hillshade")
    sample_styles.style_shade(shade)
    canopy = QgsRasterLayer(str(folder / CANOPY), "canopy")
    sample_styles.style_canopy(canopy, display.tallest_trees_m)
    add([*map(vector, _ABOVE_SHADE), shade, canopy, *map(vector, (*_HIDDEN, "landuse"))], group)
    planning = group.insertGroup(0, tr("Network planning"))
    tables = map(vector, display.planning_tables)
    add(sorted(tables, key=lambda layer: int(layer.geometryType())), planning)
    planning.setItemVisibilityChecked(False)
    for node in group.children():
        node.setExpanded(False)
