"""The lower part of the explorer: the profiles of the selected routes, tied to the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from .map_link import MapCursor
from .profile import Profile
from .side_view import Towers, side_view

MOST_COMPARED = 2


class Details(QWidget):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.profiles = [Profile() for _ in range(MOST_COMPARED)]
        self.cursors = [MapCursor(canvas) for _ in self.profiles]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for profile, cursor in zip(self.profiles, self.cursors):
            layout.addWidget(profile)
            profile.hovered.connect(cursor.mark)
            cursor.moved.connect(profile.mark)
        self.clear("")

    def clear(self, message: str) -> None:
        self.show_routes([], None)
        self.profiles[0].clear(message)

    def show_routes(self, routes: Sequence[tuple[str, Towers]], dem: QgsRasterLayer | None) -> None:
        views = [side_view(towers, dem) for _, towers in routes]
        for place, (profile, cursor) in enumerate(zip(self.profiles, self.cursors)):
            profile.setVisible(place < max(len(routes), 1))
            if place < len(routes):
                name, towers = routes[place]
                profile.show_view(name, views[place], views)
                cursor.set_line(towers.layer, towers.xy, towers.chainage_m)
            else:
                profile.clear("")
                cursor.clear()

    def release(self) -> None:
        for cursor in self.cursors:
            cursor.release()
