"""The lower part of the explorer: the profiles of the selected routes, linked to the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from .map_link import MapCursor
from .profile import Profile
from .side_view import Towers, side_view

MAX_COMPARED = 2


class ProfileStack(QWidget):
    """One profile for each selected route, one above the other. Each shares a cursor with the map."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.profiles = [Profile() for _ in range(MAX_COMPARED)]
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
        """Show a message in place of the profiles."""
        self.show_routes([], None)
        self.profiles[0].clear(message)

    def show_routes(self, routes: Sequence[tuple[str, Towers]], dem: QgsRasterLayer | None) -> None:
        """Show the profile of each route, which is given by its name and its towers."""
        views = [side_view(towers, dem) for _, towers in routes]
        for index, (profile, cursor) in enumerate(zip(self.profiles, self.cursors)):
            profile.setVisible(index < max(len(routes), 1))
            if index < len(routes):
                name, towers = routes[index]
                profile.show_view(name, views[index], views)
                cursor.set_line(towers.layer, towers.xy, towers.chainage_m)
            else:
                profile.clear("")
                cursor.clear()

    def release(self) -> None:
        """Remove the cursors from the map."""
        for cursor in self.cursors:
            cursor.release()
