import sys
from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def no_error_in_a_slot(qgis_app, monkeypatch):
    """An exception in a slot or a paint event reaches only the hook, where the desktop shows it as a traceback."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    yield
    if errors:
        raise errors[0]


@pytest.fixture
def desk(qgis_app):
    from explorer_desk import Desk

    desk = Desk()
    yield desk
    desk.close()


@pytest.fixture
def study(desk, tmp_path):
    """The explorer, opened on five routes with their towers and DEM."""
    import explorer_scene as scene

    routes, towers = scene.front_layers(scene.FRONT, ["cheapest", "", "balanced"])
    dem = scene.dem_layer(tmp_path)
    desk.open(routes, towers, dem)
    return SimpleNamespace(routes=routes, towers=towers, dem=dem, profile=desk.panel.profile_stack.profiles[0])
