"""Starts QGIS without a window, with this checkout loaded as the package `towerline` whatever its folder is called."""

from __future__ import annotations

import gc
import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]

# Python would otherwise destroy the application before the layers that are left behind.
_alive: list[Any] = []


def load_package() -> ModuleType:
    """Import this checkout as `towerline`."""
    if "towerline" not in sys.modules:
        spec = importlib.util.spec_from_file_location("towerline", ROOT / "__init__.py")
        assert spec and spec.loader
        sys.modules["towerline"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["towerline"])
    return sys.modules["towerline"]


@contextmanager
def qgis_application() -> Iterator[Any]:
    """QGIS in a scratch profile, where `import processing` works and the plugin's algorithms are registered."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    with tempfile.TemporaryDirectory(prefix="towerline-") as profile:
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
        application = QgsApplication([], True)
        application.initQgis()
        sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
        native = QgsNativeAlgorithms()
        plugin = load_package().classFactory(None)
        QgsApplication.processingRegistry().addProvider(native)
        plugin.initProcessing()
        _alive.extend([application, native, plugin])
        try:
            yield application
        finally:
            _delete_projects_and_layers()
            application.exitQgis()


def _delete_projects_and_layers() -> None:
    """Delete those that Python still owns, since a layer that is deleted after QGIS has exited crashes the process.

    Collecting garbage is not enough. When a Python algorithm raises an exception, QGIS never releases it, and its
    traceback keeps the local variables of every caller alive.
    """
    from qgis.core import QgsMapLayer, QgsProject
    from qgis.PyQt import sip

    gc.collect()
    left = [each for each in gc.get_objects() if issubclass(type(each), (QgsProject, QgsMapLayer))]
    for each in left:
        if not sip.isdeleted(each) and sip.ispyowned(each):
            sip.delete(each)
