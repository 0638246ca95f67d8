"""Unpacks the zip from `make package` into a QGIS profile, and enables it for the desktop and for qgis_process."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from package import zip_path
from qgis.core import Qgis
from qgis.PyQt.QtCore import QSettings, QStandardPaths

RELEASE = f"QGIS{Qgis.QGIS_VERSION_INT // 10000}"


def profile_folder(name: str) -> Path:
    """The folder of the QGIS user profile with this name."""
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    configuration = os.environ.get("QGIS_CUSTOM_CONFIG_PATH") or Path(data) / "QGIS" / RELEASE
    return Path(configuration) / "profiles" / name


def install(archive: Path, profile: Path) -> Path:
    """Replace the profile's copy of the plugin, enable it, and return its folder."""
    target = profile / "python" / "plugins" / "towerline"
    if target.is_symlink() or (target / ".git").exists():
        sys.exit(f"{target} is a clone or a link, and may hold your work. Move it away first.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=profile) as scratch, zipfile.ZipFile(archive) as files:
        files.extractall(scratch)
        shutil.rmtree(target, ignore_errors=True)
        (Path(scratch) / "towerline").rename(target)
    settings = QSettings(str(profile / "QGIS" / f"{RELEASE}.ini"), QSettings.Format.IniFormat)
    settings.setValue("PythonPlugins/towerline", True)
    settings.sync()
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="default", help="the name of a QGIS user profile")
    installed = install(zip_path(), profile_folder(parser.parse_args().profile))
    print(f"Installed in {installed}. Restart QGIS.")
