"""The Pareto explorer. The layer's own selection is the one truth: plot and table ask to change it, and follow it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QHideEvent, QShowEvent

from ...core.errors import InputError
from ..text import open_manual
from .companions import find_dem, find_members, holds_assignments
from .details import MOST_COMPARED
from .map_link import PickTool
from .members import Members
from .options import Options, holds_options, read_options
from .panel import ExplorerPanel
from .side_view import SAME_GROUND_M, Towers, holds_towers, read_towers


class Explorer(QgsDockWidget):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.setObjectName("TowerlineExplorer")
        self.setWindowTitle(self.tr("Pareto explorer"))
        self.options: Options | None = None
        self.ranks = np.empty(0)
        self._canvas = canvas
        self._layer: QgsVectorLayer | None = None
        self._members: Members | None = None
        self._plants: Members | None = None
        self._selected: list[int] = []  # rows of the options, in the order in which they were picked
        self._ranking_note = self._selection_note = ""
        self._selecting = False
        self._layer_connections: list[tuple[Any, Any]] = []
        # Layers come and edits happen in bursts, so each of these acts once afterwards.
        self._after_edits = self._later(self._read)
        self._after_adding = self._later(self._list_layers)
        self._after_hiding = self._later(self._detach_if_closed)

        self.panel = panel = ExplorerPanel(canvas, self._holds_members, self._describe)
        self.setWidget(panel)
        self._tool = PickTool(canvas, panel.source)
        self._tool.setAction(panel.pick)
        self._tool.picked.connect(self._pick_feature)
        panel.source.changed.connect(self._attach)
        panel.members.changed.connect(self._attach_members)
        panel.plants.changed.connect(self._attach_members)
        panel.dem.changed.connect(self._show_selection)
        panel.scatter.picked.connect(self._pick_row)
        panel.table.picked.connect(self._select)
        panel.priorities.changed.connect(self._rank)
        panel.follow.triggered.connect(self._rank)
        panel.pick.triggered.connect(self._use_tool)
        panel.zoom.triggered.connect(self._zoom)
        panel.help.triggered.connect(lambda: open_manual("explorer"))
        QgsProject.instance().layersAdded.connect(self._layers_added)
        QgsProject.instance().layersWillBeRemoved.connect(self._layers_leaving)
        self._read()

    def open_layer(self, layer: QgsMapLayer | None) -> None:
        """Show the dock, on this layer if it holds routes or plans."""
        self.setUserVisible(True)
        self._list_layers()
        if layer is not None and holds_options(layer):
            self.panel.source.choose(layer)

    def release(self) -> None:
        """Leave the project and the map as they were. The dock is of no use afterwards."""
        QgsProject.instance().layersAdded.disconnect(self._layers_added)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._layers_leaving)
        self._after_adding.stop()
        self.hide()
        self._after_hiding.stop()
        self._detach_if_closed()
        self.panel.details.release()
        self._tool.deleteLater()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._layer is None:
            self._attach()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._after_hiding.start(0)

    def _detach_if_closed(self) -> None:
        if self.isHidden():  # not merely minimised with the window, or hidden for a moment while it is undocked
            self._canvas.unsetMapTool(self._tool)
            self._detach()

    def _later(self, slot: Any) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(slot)
        return timer

    def _holds_members(self, layer: QgsMapLayer) -> bool:
        return holds_towers(layer) if self.options is None or self.options.are_routes else holds_assignments(layer)

    def _describe(self, row: int) -> str:
        return self.options.describe(row) if self.options else ""

    def _layers_added(self) -> None:
        self._after_adding.start(0)

    def _layers_leaving(self, layer_ids: list[str]) -> None:
        for chooser in (self.panel.dem, self.panel.plants, self.panel.members, self.panel.source):
            chooser.refill(tuple(layer_ids))

    def _list_layers(self) -> None:
        source = self.panel.source
        source.refill()
        if source.layer() is None:
            source.choose(next(iter(source.layers()), None))
        elif self._members is None or self.panel.dem.layer() is None:
            self._find_companions()

    def _detach(self) -> None:
        for signal, slot in self._layer_connections:
            signal.disconnect(slot)
        self._layer = None
        self._layer_connections = []
        self._read()
        self._attach_members()

    def _attach(self) -> None:
        self._detach()
        self._layer = layer = None if self.isHidden() else self.panel.source.layer()
        if layer is None:
            return
        edits = (layer.layerModified, layer.editingStopped, layer.subsetStringChanged, layer.dataChanged)
        self._layer_connections = [(layer.selectionChanged, self._follow_layer)]
        self._layer_connections += [(signal, self._edited) for signal in edits]
        for signal, slot in self._layer_connections:
            signal.connect(slot)
        self.panel.members.choose(None)
        self.panel.plants.choose(None)
        self.panel.follow.setChecked(not layer.selectedFeatureCount())
        self._read()
        self._find_companions()

    def _edited(self) -> None:
        self._after_edits.start(0)

    def _read(self) -> None:
        self._after_edits.stop()
        options = read_options(self._layer) if self._layer is not None and holds_options(self._layer) else None
        self.options = options if options and options.objectives else None
        self._selected = []
        if self._layer is None:
            message = self.tr("Run “Pareto routes” or “Plant siting”, or add a layer that one of them wrote.")
        else:
            message = self.tr("This layer has no feature with a cost. Is a filter set on it?")
        self.panel.show_options(self.options, message)
        for action in (self.panel.follow, self.panel.pick, self.panel.zoom):
            action.setEnabled(self.options is not None)
        self.panel.pick.setVisible(self._layer is None or self._layer.isSpatial())
        self._rank()
        self._take_selection()

    def _find_companions(self) -> None:
        panel = self.panel
        if self._layer is None or self.options is None:
            return
        panel.dem.refill()
        for chooser in (panel.members,) if self.options.are_routes else (panel.members, panel.plants):
            chooser.refill()
            if chooser.layer() is None:
                chooser.choose(find_members(self._layer, self.options, chooser.layers()))
        towers = next(filter(None, map(self._towers, range(len(self.options.ids)))), None)
        if towers is not None:
            panel.dem.choose(find_dem(towers, panel.dem.layers()))

    def _attach_members(self) -> None:
        for members in filter(None, (self._members, self._plants)):
            members.release()
        self._members, self._plants = map(self._members_in, (self.panel.members.layer(), self.panel.plants.layer()))
        self._show_selection()

    def _members_in(self, layer: QgsMapLayer | None) -> Members | None:
        if layer is None or self.options is None:
            return None
        members = Members(layer, self.options.id_field)
        members.changed.connect(self._edited)
        return members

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
            self.ranks = scores = np.full(len(allowed), np.nan)
            self._ranking_note = self.tr("Give at least one objective a weight.")
        if not allowed.all():
            self._ranking_note += " " + self.tr("{0} of {1} keep the limits.").format(allowed.sum(), len(allowed))
        best = np.flatnonzero(self.ranks == 1).tolist()
        panel.scatter.show_ranking(allowed, best[0] if best else None)
        panel.table.show_ranking(self.ranks, scores, allowed)
        if panel.follow.isChecked() and best != self._selected:
            self._selecting = True
            self._select(best)
            self._selecting = False
        self._show_status()

    def _pick_row(self, row: int, joins: bool) -> None:
        rows = [row] if row >= 0 else []
        self._select(list(set(self._selected) ^ set(rows)) if joins else rows)

    def _pick_feature(self, feature_id: int | None, joins: bool) -> None:
        known = self.options.feature_ids if self.options else []
        self._pick_row(known.index(feature_id) if feature_id in known else -1, joins)

    def _select(self, rows: list[int]) -> None:
        if self._layer is not None and self.options is not None:
            self._layer.selectByIds([self.options.feature_ids[row] for row in rows])

    def _follow_layer(self) -> None:
        if not self._selecting:
            self.panel.follow.setChecked(False)
        self._take_selection()

    def _take_selection(self) -> None:
        chosen = set(self._layer.selectedFeatureIds()) if self._layer is not None else set()
        rows = [row for row, each in enumerate(self.options.feature_ids if self.options else ()) if each in chosen]
        earlier = {row: place for place, row in enumerate(self._selected)}
        self._selected = sorted(rows, key=lambda row: earlier.get(row, len(earlier)))
        self._show_selection()

    def _show_selection(self) -> None:
        options = self.options
        rows = self._selected
        notes = []
        if options is None:
            self.panel.details.clear("")
        else:
            self.panel.scatter.show_selection({row: options.name(row) for row in rows})
            self.panel.table.show_selection(rows)
            if len(rows) == MOST_COMPARED:
                notes.append(options.compare(*rows))
            for members in filter(None, (self._members, self._plants)):
                if not members.show_only([options.ids[row] for row in rows]):
                    notes.append(self.tr("“{}” cannot be filtered just now.").format(members.layer.name()))
            if options.are_routes:
                notes.append(self._show_profiles(options, rows))
        self.panel.make_room(self.panel.details.profiles[-1].view is not None)
        self._selection_note = " ".join(notes)
        self._show_status()

    def _show_profiles(self, options: Options, rows: list[int]) -> str:
        """Returns what the user should know about them."""
        details = self.panel.details
        dem = self.panel.dem.layer()
        if not 0 < len(rows) <= MOST_COMPARED:
            details.clear(self.tr("Select a route to see its profile. Hold Ctrl to compare a second one."))
            return ""
        if self._members is None:
            details.clear(self.tr("The profile needs the towers of these routes. Choose their layer above."))
            return ""
        routes = [(options.heading(row), towers) for row in rows if (towers := self._towers(row))]
        if len(routes) < len(rows):
            details.clear(self.tr("“{}” does not hold the towers of this route.").format(self._members.layer.name()))
            return ""
        details.show_routes(routes, dem)
        if dem is None:
            return self.tr("Add the DEM to the project to see the ground and the clearance line.")
        if routes[0][1].misfit_m(dem) > SAME_GROUND_M:
            return self.tr("The towers were not placed on this DEM, so the clearances shown are not theirs.")
        return ""

    def _towers(self, row: int) -> Towers | None:
        if self._members is None or self._layer is None or self.options is None or not self.options.are_routes:
            return None
        towers = read_towers(self._members.layer, self._members.of(self.options.ids[row]))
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
        """To the selection, or else to everything. Plans have no shape of their own, but their assignments have."""
        if self._layer is not None and self._layer.isSpatial():
            layer = self._layer
            box = self._layer.boundingBoxOfSelected() if self._selected else self._layer.extent()
        elif self._members is not None and self._members.layer.isSpatial():
            layer = self._members.layer
            box = self._members.layer.extent()
        else:
            return
        if box.width() > 0 or box.height() > 0:
            box = self._canvas.mapSettings().layerExtentToOutputExtent(layer, box)
            self._canvas.setExtent(box.buffered(0.08 * max(box.width(), box.height())))
            self._canvas.refresh()
