import sys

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
