"""Loads the repository as the package `towerline`, whatever its folder is called, and starts a real QGIS on demand."""

import importlib
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Tests import the scripts, and the helper modules that lie beside them, by name.
sys.path += [str(folder) for folder in (ROOT / "scripts", *sorted((ROOT / "tests").rglob("*"))) if folder.is_dir()]

headless = importlib.import_module("headless")
headless.load_package()


@pytest.fixture(scope="session")
def qgis_app():
    with headless.qgis_application() as application:
        yield application


class Runner:
    """`run("chooseroute", ROUTES=...)` calls `processing.run`. `log` and `warnings` are the last run's messages."""

    def __init__(self):
        self.log = []
        self.warnings = []

    def __call__(self, algorithm, parameters=None, *, feedback=None, context=None, **more):
        import processing
        from qgis.core import QgsProcessingFeedback

        log = []
        warnings = []
        self.log = log
        self.warnings = warnings

        class Recorder(QgsProcessingFeedback):
            def pushInfo(self, text):
                log.append(text)

            def pushWarning(self, text):
                log.append(text)
                warnings.append(text)

        values = {name: _as_parameter(value) for name, value in {**(parameters or {}), **more}.items()}
        if isinstance(algorithm, str) and ":" not in algorithm:
            algorithm = f"towerline:{algorithm}"
        return processing.run(algorithm, values, feedback=feedback or Recorder(), context=context)


def _as_parameter(value):
    if isinstance(value, list):
        return [_as_parameter(item) for item in value]
    return str(value) if isinstance(value, Path) else value


@pytest.fixture(scope="session")
def run(qgis_app):
    return Runner()


@pytest.fixture(scope="session")
def qgis_process():
    """`qgis_process("sampledata", OUTPUT=...)` runs the real command in a scratch profile."""
    from qgis_process import Profile

    with Profile() as profile:
        yield lambda algorithm, **parameters: profile.run(algorithm, parameters)


@pytest.fixture(scope="session")
def shared():
    """The folder of real areas and published cases, which is not part of the repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data in ../shared is not here")
    return folder
