"""The Pareto explorer's dock.

The selection is stored only in the layer. The plot and the table change the layer's selection, and then show it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QHideEvent, QShowEvent

from ...core.errors import InputError
from ..text import open_manual
from .layer_matching import find_dem, find_related, holds_assignments
from .map_link import PickTool, zoom_to
from .options import Options, holds_options, read_options
from .panel import ExplorerPanel
from .profile_stack import MAX_COMPARED
from .related_features import RelatedFeatures
from .side_view import GROUND_TOLERANCE_M, Towers, holds_towers, read_towers


class Explorer(QgsDockWidget):
    """The dock that links a layer of routes or plans to a plot, a table, the profiles and the map."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.setObjectName("TowerlineExplorer")
        self.setWindowTitle(self.tr("Pareto explorer"))
        self.options: Options | None = None
        self.ranks = np.empty(0)
        self._canvas = canvas
        self._layer: QgsVectorLayer | None = None
        self._related: RelatedFeatures | None = None
        self._plants: RelatedFeatures | None = None
        self._selected: list[int] = []  # rows of the options, in the order in which they were picked
        self._ranking_note = ""
        self._selection_note = ""
        self._selecting_best = False
        self._layer_connections: list[tuple[Any, Any]] = []
        # Signals often come many at a time. Each timer runs its method once, after the last of them.
        self._after_edits = self._single_shot(self._read_options)
        self._after_adding = self._single_shot(self._list_layers)
        self._after_hiding = self._single_shot(self._detach_if_closed)

        self.panel = ExplorerPanel(canvas, self._holds_related, self._describe)
        self.setWidget(self.panel)
        self._tool = PickTool(canvas, self.panel.source)
        self._tool.setAction(self.panel.pick)
        self._connect_signals()
        self._read_options()

    def open_layer(self, layer: QgsMapLayer | None) -> None:
        """Show the dock, on this layer if it holds routes or plans."""
        self.setUserVisible(True)
        self._list_layers()
        if layer is not None and holds_options(layer):
            self.panel.source.choose(layer)

    def release(self) -> None:
        """Undo all changes to the project and the map. The dock cannot be used afterwards."""
        QgsProject.instance().layersAdded.disconnect(self._on_layers_added)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._on_layers_removed)
        self._after_adding.stop()
        self.hide()
        self._after_hiding.stop()
        self._detach_if_closed()
        self.panel.profile_stack.release()
        self._tool.deleteLater()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._layer is None:
            self._attach()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._after_hiding.start(0)

    def _connect_signals(self) -> None:
        panel = self.panel
        self._tool.picked.connect(self._pick_feature)
        panel.source.changed.connect(self._attach)
        panel.related.changed.connect(self._attach_related)
        panel.plants.changed.connect(self._attach_related)
        panel.dem.changed.connect(self._show_selection)
        panel.scatter.picked.connect(self._pick_row)
        panel.table.picked.connect(self._select)
        panel.priorities.changed.connect(self._rank)
        panel.follow.triggered.connect(self._rank)
        panel.pick.triggered.connect(self._use_tool)
        panel.zoom.triggered.connect(self._zoom)
        panel.help.triggered.connect(lambda: open_manual("explorer"))
        QgsProject.instance().layersAdded.connect(self._on_layers_added)
        QgsProject.instance().layersWillBeRemoved.connect(self._on_layers_removed)

    def _detach_if_closed(self) -> None:
        # A hide event also comes when the window is minimised, or the dock is being undocked.
        if self.isHidden():
            self._canvas.unsetMapTool(self._tool)
            self._detach()

    def _single_shot(self, slot: Any) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(slot)
        return timer

    def _holds_related(self, layer: QgsMapLayer) -> bool:
        are_routes = self.options is None or self.options.are_routes
        return holds_towers(layer) if are_routes else holds_assignments(layer)

    def _describe(self, row: int) -> str:
        return self.options.describe(row) if self.options else ""

    def _on_layers_added(self) -> None:
        self._after_adding.start(0)

    def _on_layers_removed(self, layer_ids: list[str]) -> None:
        for chooser in (self.panel.dem, self.panel.plants, self.panel.related, self.panel.source):
            chooser.refill(tuple(layer_ids))

    def _list_layers(self) -> None:
        source = self.panel.source
        source.refill()
        if source.layer() is None:
            source.choose(next(iter(source.layers()), None))
        elif self._related is None or self.panel.dem.layer() is None:
            self._find_matching_layers()

    def _detach(self) -> None:
        for signal, slot in self._layer_connections:
            signal.disconnect(slot)
        self._layer = None
        self._layer_connections = []
        self._read_options()
        self._attach_related()

    def _attach(self) -> None:
        """Start to follow the chosen layer of options."""
        self._detach()
        layer = self.panel.source.layer()
        if layer is None or self.isHidden():
            return
        self._layer = layer
        edits = (layer.layerModified, layer.editingStopped, layer.subsetStringChanged, layer.dataChanged)
        self._layer_connections = [(layer.selectionChanged, self._on_selection_changed)]
        self._layer_connections += [(signal, self._on_edited) for signal in edits]
        for signal, slot in self._layer_connections:
            signal.connect(slot)
        self.panel.related.choose(None)
        self.panel.plants.choose(None)
        self.panel.follow.setChecked(not layer.selectedFeatureCount())
        self._read_options()
        self._find_matching_layers()

    def _on_edited(self) -> None:
        self._after_edits.start(0)

    def _read_options(self) -> None:
        self._after_edits.stop()
        is_readable = self._layer is not None and holds_options(self._layer)
        options = read_options(self._layer) if is_readable else None
        self.options = options if options and options.objectives else None
        self._selected = []
        if self._layer is None:
            message = self.tr("Run “Pareto routes” or “Site power plants”, or add a result layer of one of them.")
        else:
            message = self.tr("No feature of this layer has a cost. Check whether the layer has a filter.")
        self.panel.show_options(self.options, message)
        for action in (self.panel.follow, self.panel.pick, self.panel.zoom):
            action.setEnabled(self.options is not None)
        self.panel.pick.setVisible(self._layer is None or self._layer.isSpatial())
        self._rank()
        self._read_selection()

    def _find_matching_layers(self) -> None:
        panel = self.panel
        if self._layer is None or self.options is None:
            return
        panel.dem.refill()
        choosers = [panel.related] if self.options.are_routes else [panel.related, panel.plants]
        for chooser in choosers:
            chooser.refill()
            if chooser.layer() is None:
                chooser.choose(find_related(self._layer, self.options, chooser.layers()))
        for row in range(len(self.options.ids)):
            if towers := self._towers(row):
                panel.dem.choose(find_dem(towers, panel.dem.layers()))
                break

    def _attach_related(self) -> None:
        for related in filter(None, (self._related, self._plants)):
            related.release()
        self._related = self._related_in(self.panel.related.layer())
        self._plants = self._related_in(self.panel.plants.layer())
        self._show_selection()

    def _related_in(self, layer: QgsMapLayer | None) -> RelatedFeatures | None:
        if layer is None or self.options is None:
            return None
        related = RelatedFeatures(layer, self.options.id_field)
        related.changed.connect(self._on_edited)
        return related

    def _rank(self) -> None:
        panel = self.panel
        self._ranking_note = ""
        if self.options is None:
            self.ranks = np.empty(0)
            return
        allowed = panel.priorities.allowed(len(self.options.ids))
        try:
            self.ranks, scores = self.options.rank(panel.priorities.weights(), allowed)
        except InputError:
            self.ranks = np.full(len(allowed), np.nan)
            scores = self.ranks
            self._ranking_note = self.tr("Set the weight of at least one objective above zero.")
        if not allowed.all():
            text = self.tr("Within the limits: {0} of {1}.")
            self._ranking_note += " " + text.format(allowed.sum(), len(allowed))
        best = np.flatnonzero(self.ranks == 1).tolist()
        panel.scatter.show_ranking(allowed, best[0] if best else None)
        panel.table.show_ranking(self.ranks, scores, allowed)
        if panel.follow.isChecked() and best != self._selected:
            self._selecting_best = True
            self._select(best)
            self._selecting_best = False
        self._show_status()

    def _pick_row(self, row: int, extends: bool) -> None:
        rows = [row] if row >= 0 else []
        self._select(list(set(self._selected) ^ set(rows)) if extends else rows)

    def _pick_feature(self, feature_id: int | None, extends: bool) -> None:
        known = self.options.feature_ids if self.options else []
        self._pick_row(known.index(feature_id) if feature_id in known else -1, extends)

    def _select(self, rows: list[int]) -> None:
        if self._layer is not None and self.options is not None:
            self._layer.selectByIds([self.options.feature_ids[row] for row in rows])

    def _on_selection_changed(self) -> None:
        if not self._selecting_best:  # the user has made a choice, so stop selecting rank 1
            self.panel.follow.setChecked(False)
        self._read_selection()

    def _read_selection(self) -> None:
        chosen = set(self._layer.selectedFeatureIds()) if self._layer is not None else set()
        feature_ids = self.options.feature_ids if self.options else []
        rows = [row for row, feature_id in enumerate(feature_ids) if feature_id in chosen]
        # Rows that were already selected keep their order, and new rows follow them.
        earlier = {row: position for position, row in enumerate(self._selected)}
        self._selected = sorted(rows, key=lambda row: earlier.get(row, len(earlier)))
        self._show_selection()

    def _show_selection(self) -> None:
        options = self.options
        rows = self._selected
        notes = []
        if options is None:
            self.panel.profile_stack.clear("")
        else:
            self.panel.scatter.show_selection({row: options.name(row) for row in rows})
            self.panel.table.show_selection(rows)
            if len(rows) == MAX_COMPARED:
                notes.append(options.compare(*rows))
            for related in filter(None, (self._related, self._plants)):
                if not related.show_only([options.ids[row] for row in rows]):
                    notes.append(self.tr("“{}” cannot be filtered at the moment.").format(related.layer.name()))
            if options.are_routes:
                notes.append(self._show_profiles(options, rows))
        self.panel.make_room(self.panel.profile_stack.profiles[-1].view is not None)
        self._selection_note = " ".join(notes)
        self._show_status()

    def _show_profiles(self, options: Options, rows: list[int]) -> str:
        """Show the profiles of these routes. Returns a note for the status line, which may be empty."""
        stack = self.panel.profile_stack
        dem = self.panel.dem.layer()
        if not 0 < len(rows) <= MAX_COMPARED:
            stack.clear(self.tr("Select a route to see its profile. Hold Ctrl to select a second route."))
            return ""
        if self._related is None:
            stack.clear(self.tr("The profile needs the towers of these routes. Choose their layer above."))
            return ""
        routes = [(options.heading(row), towers) for row in rows if (towers := self._towers(row))]
        if len(routes) < len(rows):
            text = self.tr("“{}” does not contain the towers of this route.")
            stack.clear(text.format(self._related.layer.name()))
            return ""
        stack.show_routes(routes, dem)
        if dem is None:
            return self.tr("Add the DEM to the project to see the ground and the clearance line.")
        if routes[0][1].misfit_m(dem) > GROUND_TOLERANCE_M:
            return self.tr("The towers were not placed on this DEM, so the clearances shown may be wrong.")
        return ""

    def _towers(self, row: int) -> Towers | None:
        """The towers of one route, or None if the chosen layer does not have them."""
        if self.options is None or not self.options.are_routes:
            return None
        if self._layer is None or self._related is None:
            return None
        towers = read_towers(self._related.layer, self._related.of(self.options.ids[row]))
        route = self._layer.getFeature(self.options.feature_ids[row]).geometry()
        return towers if towers is not None and towers.stand_on(route, self._layer) else None

    def _show_status(self) -> None:
        self.panel.status.setText(f"{self._ranking_note} {self._selection_note}".strip())
        self.panel.status.setVisible(bool(self.panel.status.text()))

    def _use_tool(self, checked: bool) -> None:
        if checked:
            self._canvas.setMapTool(self._tool)
        else:
            self._canvas.unsetMapTool(self._tool)

    def _zoom(self) -> None:
        """Zoom to the selection, or to all options. Plans have no geometry, so their assignments are used."""
        if self._layer is not None and self._layer.isSpatial():
            box = self._layer.boundingBoxOfSelected() if self._selected else self._layer.extent()
            zoom_to(self._canvas, self._layer, box)
        elif self._related is not None and self._related.layer.isSpatial():
            zoom_to(self._canvas, self._related.layer, self._related.layer.extent())
