#!/usr/bin/python3
"""Runs the real qgis_process with this checkout as a plugin, in a scratch profile that leaves yours alone.

Usage: scripts/qgis_process.py run towerline:sampledata -- OUTPUT=sample
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


class RunError(Exception):
    """qgis_process failed. The message is what it printed."""


class Profile:
    """A temporary QGIS profile in which `plugin` is enabled. Use it in a `with` block."""

    def __init__(self, plugin: Path = ROOT) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="towerline-")
        self.folder = Path(self._scratch.name)
        profile = self.folder / "profiles" / "default"
        (profile / "QGIS").mkdir(parents=True)
        settings = f"[PythonPlugins]\nprocessing=true\n{_name(plugin)}=true\n"
        (profile / "QGIS" / "QGIS3.ini").write_text(settings)
        (self.folder / "plugins").mkdir()
        (self.folder / "plugins" / _name(plugin)).symlink_to(plugin.resolve())
        self.environment = {
            "XDG_RUNTIME_DIR": str(self.folder),
            **os.environ,
            "QT_QPA_PLATFORM": "offscreen",
            "PYTHONDONTWRITEBYTECODE": "",  # as for a user, the plugin is compiled only once
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
            "QGIS_PLUGINPATH": str(self.folder / "plugins"),
            # QGIS embeds the first python3 on the path, and only the system's has its bindings.
            "PATH": os.pathsep.join(["/usr/sbin", "/usr/bin", os.environ.get("PATH", "")]),
        }

    def __enter__(self) -> Profile:
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def command(self, *arguments: str) -> list[str]:
        """The qgis_process command with these arguments. Run it in `environment`."""
        # Debian 12's `qgis_process` is a broken wrapper around `qgis_process.bin`.
        program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        if program is None:
            raise RunError("qgis_process is not installed. Run 'make setup'.")
        return [program, *arguments]

    def run(self, algorithm: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The results of `algorithm`, whose provider is `towerline` unless it names one."""
        algorithm = algorithm if ":" in algorithm else f"towerline:{algorithm}"
        command = self.command("--json", "run", algorithm, "--", *as_arguments(parameters))
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RunError(f"{algorithm} failed:\n{done.stderr}{done.stdout}")
        return dict(json.loads(done.stdout)["results"])


def as_arguments(parameters: Mapping[str, Any]) -> list[str]:
    """The parameters as NAME=value. A list repeats its name."""
    arguments = []
    for name, value in parameters.items():
        items = value if isinstance(value, (list, tuple)) else [value]
        arguments += [f"{name}={item}" for item in items]
    return arguments


def _name(plugin: Path) -> str:
    return "towerline" if plugin == ROOT else plugin.name


if __name__ == "__main__":
    with Profile() as scratch:
        done = subprocess.run(scratch.command(*sys.argv[1:]), env=scratch.environment, check=False)
    sys.exit(done.returncode)
