"""Towerline plans overhead power lines in QGIS."""

from __future__ import annotations

import configparser
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent


def version() -> str:
    """The plugin's version, from metadata.txt."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. QGIS is imported only here, so that `core` can be used without it."""
    from .plugin import Plugin

    return Plugin(iface)
