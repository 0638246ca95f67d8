"""The demo's QGIS project, and its picture: the map beside the front."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from headless import qgis_application
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from qgis.core import QgsMapRendererParallelJob, QgsMapSettings, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage

_MAP_PX = (1240, 780)
_PANEL_PX = 420
_DPI = 100
_ZONE_OPACITY = 0.25
_MARGIN_M = 1200
_SCALE_BARS_KM = (0.5, 1, 2, 5, 10, 20, 50, 100, 200)
_MAX_SCALE_BAR_PX = 260
# File, title and whether it shows at first, from the bottom up. Each brings its own style.
_RESULTS = [
    ("site_cost.tif", "Site cost", False),
    ("impact.tif", "Impact", False),
    ("forbidden.tif", "Forbidden zones", True),
    ("routes.gpkg", "Pareto routes", True),
    ("chosen.gpkg", "Chosen route", False),
    ("spans.gpkg", "Spans", False),
    ("towers.gpkg", "Towers", True),
]


def publish(folder: Path) -> list[dict[str, Any]]:
    """Write demo.qgz and demo.png, and return the routes' attributes."""
    with qgis_application():
        from towerline.algorithms.gis.compat import plain

        project = _project(folder)
        (layer,) = project.mapLayersByName("Pareto routes")
        names = layer.fields().names()
        routes = [dict(zip(names, map(plain, route.attributes()))) for route in layer.getFeatures()]
        pixels, pixel_m = _rendered(project, layer)
        _picture(pixels, pixel_m, routes).savefig(folder / "demo.png")
        project.clear()
    return routes


def _project(folder: Path) -> QgsProject:
    project = QgsProject()
    if not project.read(str(folder / "sample.qgz")):
        raise OSError(project.error())
    tree = project.layerTreeRoot()
    for file, title, shown in _RESULTS:
        is_raster = file.endswith(".tif")
        layer_class = QgsRasterLayer if is_raster else QgsVectorLayer
        layer = layer_class(str(folder / file), title)
        project.addMapLayer(layer, False)
        layer_above = project.mapLayersByName("villages" if is_raster else "terminals")[0]
        place = tree.children().index(tree.findLayer(layer_above)) + 1
        tree.insertLayer(place, layer).setItemVisibilityChecked(shown)
    project.mapLayersByName("Forbidden zones")[0].renderer().setOpacity(_ZONE_OPACITY)
    project.setTitle("Towerline demo")
    if not project.write(str(folder / "demo.qgz")):
        raise OSError(project.error())
    return project


def _rendered(project: QgsProject, routes: QgsVectorLayer) -> tuple[np.ndarray, float]:
    """The pixels of the map around the routes, and the size of a pixel in metres."""
    settings = QgsMapSettings()
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(*_MAP_PX))
    settings.setOutputDpi(_DPI)
    settings.setExtent(routes.extent().buffered(_MARGIN_M))
    view = settings.visibleExtent()
    land = project.viewSettings().defaultViewExtent()
    if view.height() < land.height():
        # Move the view north or south until it shows nothing beyond the landscape.
        height_m = view.height()
        south_m = min(max(view.yMinimum(), land.yMinimum()), land.yMaximum() - height_m)
        view.setYMinimum(south_m)
        view.setYMaximum(south_m + height_m)
        settings.setExtent(view)
    labels = settings.labelingEngineSettings()
    labels.setFlag(labels.Flag.UsePartialCandidates, False)
    settings.setLabelingEngineSettings(labels)
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(image.height(), image.width(), 4), settings.mapUnitsPerPixel()


def _picture(pixels: np.ndarray, pixel_m: float, routes: list[dict[str, Any]]) -> Figure:
    width = _MAP_PX[0] + _PANEL_PX
    height = _MAP_PX[1]
    figure = Figure((width / _DPI, height / _DPI), _DPI)
    map_axes = figure.add_axes((0, 0, _MAP_PX[0] / width, 1))
    map_axes.imshow(pixels, interpolation="none")
    map_axes.set_axis_off()
    _scale_bar(map_axes, pixel_m)
    _map_legend(map_axes)
    left = (_MAP_PX[0] + 72) / width
    span = (_PANEL_PX - 92) / width
    upper = figure.add_axes((left, 0.535, span, 0.385))
    lower = figure.add_axes((left, 0.075, span, 0.385))
    _scatter(upper, routes, "impact", "Impact (score × km)")
    _scatter(lower, routes, "access_km", "Towers' distance from roads (km, summed)")
    upper.set_title(f"{len(routes)} routes, each with its towers placed", fontsize=11, pad=14)
    upper.legend(frameon=False, fontsize=9, handletextpad=0.1)
    lower.set_xlabel(f"Cost (million {routes[0]['currency']})")
    return figure


def _scale_bar(axes: Axes, pixel_m: float) -> None:
    bar_km = max(km for km in _SCALE_BARS_KM if km * 1000 / pixel_m < _MAX_SCALE_BAR_PX)
    bar_px = bar_km * 1000 / pixel_m
    y = _MAP_PX[1] - 24
    halo = [withStroke(linewidth=5, foreground="white")]
    axes.plot([24, 24 + bar_px], [y, y], color="black", linewidth=2.5, path_effects=halo)
    axes.text(24 + bar_px / 2, y - 10, f"{bar_km:g} km", ha="center", path_effects=halo)


def _map_legend(axes: Axes) -> None:
    from towerline.algorithms.gis.styles import vector_styles

    tower = {"linestyle": "", "markeredgecolor": vector_styles.BLACK, "markersize": 6}
    entries = [
        Line2D([], [], color=vector_styles.GREY, linewidth=1, label="other routes"),
        Line2D([], [], color=vector_styles.BLACK, marker="s", label="tension tower", **tower),
        Line2D([], [], color=vector_styles.WHITE, marker="o", label="suspension tower", **tower),
        Patch(color=vector_styles.RED, alpha=_ZONE_OPACITY, label="no line"),
        Patch(color=vector_styles.SKY, alpha=_ZONE_OPACITY, label="no tower"),
    ]
    axes.legend(handles=entries, loc="lower right", ncol=len(entries), fontsize=9, handletextpad=0.4, framealpha=0.9)


def _scatter(axes: Axes, routes: list[dict[str, Any]], field: str, title: str) -> None:
    from towerline.algorithms.gis.styles import vector_styles

    colours = {
        "cheapest": vector_styles.BLUE,
        "least impact": vector_styles.GREEN,
        "best access": vector_styles.ORANGE,
    }
    costs = [route["cost"] / 1e6 for route in routes]
    values = [route[field] for route in routes]
    axes.scatter(costs, values, 14, vector_styles.GREY)
    for route in routes:
        if label := route["label"]:
            colour = colours.get(label.split(", ")[0], vector_styles.PURPLE)
            axes.scatter(route["cost"] / 1e6, route[field], 90, colour, edgecolors="white", label=label)
    axes.set_ylabel(title)
    axes.spines[["top", "right"]].set_visible(False)
