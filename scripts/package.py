"""Builds the zip that QGIS installs: the plugin, its manual as HTML, and DEAP."""

from __future__ import annotations

import argparse
import configparser
import io
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import manual

ROOT = Path(__file__).resolve().parents[1]
# The last release that needs nothing compiled.
DEAP_VERSION = "1.4.3"
# plugins.qgis.org asks for these.
ADDRESSES = ("repository", "tracker", "homepage", "email")

_SHIPPED = ("*.py", "LICENSE", "README.md", "algorithms/**/*.py", "core/**/*", "ui/**/*", "resources/**/*")
_DOCS = ("docs/*.md", "docs/images/**/*")


def plugin_files(addresses: Mapping[str, str]) -> dict[str, bytes]:
    """The content of each file to ship, by its path. The addresses are added to metadata.txt."""
    files = {}
    for pattern in (*_SHIPPED, *_DOCS):
        for path in ROOT.glob(pattern):
            if path.is_file() and path.suffix != ".pyc":
                files[path.relative_to(ROOT).as_posix()] = path.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        manual.build(Path(scratch))
        files.update({f"docs/html/{page.name}": page.read_bytes() for page in Path(scratch).iterdir()})
    metadata = _metadata()
    text = io.StringIO()
    metadata["general"].update(addresses)
    metadata.write(text, space_around_delimiters=False)
    return {**files, "metadata.txt": text.getvalue().encode()}


def deap_files(wheel: Path) -> dict[str, bytes]:
    """DEAP's licence and its pure Python, without the genetic programming that calls `eval`."""
    files = {}
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            if name.endswith("/LICENSE.txt"):
                files["bundled/deap/LICENSE.txt"] = archive.read(name)
            elif name.endswith(".py") and not name.startswith(("deap/gp.py", "deap/benchmarks/")):
                files[f"bundled/{name}"] = archive.read(name)
    return files


def download_deap(folder: Path) -> Path:
    """DEAP's wheel in the folder. It is downloaded unless it is there already."""
    pattern = f"deap-{DEAP_VERSION}-*.whl"
    if not any(folder.glob(pattern)):
        # Any platform's wheel has the same Python files. Naming one makes every machine build the same zip.
        wheel = ["--only-binary=:all:", "--platform=manylinux2014_x86_64", "--python-version=3.11"]
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", str(folder)]
        subprocess.run([*pip, *wheel, f"deap=={DEAP_VERSION}"], check=True)
    return next(folder.glob(pattern))


def zip_path() -> Path:
    return ROOT / "dist" / f"towerline-{_metadata()['general']['version']}.zip"


def write_zip(path: Path, files: Mapping[str, bytes]) -> None:
    """Write the files with fixed dates, order and permissions, so that the same files give the same zip."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(f"towerline/{name}")
            entry.external_attr = 0o100644 << 16  # a regular file, rw-r--r--
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def _metadata() -> configparser.ConfigParser:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.optionxform = str  # type: ignore[method-assign, assignment]  # keeps the keys' case
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ADDRESSES:
        parser.add_argument(f"--{name}", help="for metadata.txt; plugins.qgis.org asks for it")
    addresses = {name: value for name, value in vars(parser.parse_args()).items() if value}
    wheel = download_deap(ROOT / "build")
    write_zip(zip_path(), {**plugin_files(addresses), **deap_files(wheel)})
    print(f"{zip_path()} ({zip_path().stat().st_size / 1e6:.1f} MB)")


if __name__ == "__main__":
    main()
