"""The rules in docs/architecture.md."""

import ast
import sys
from importlib.util import resolve_name

import pytest
from headless import ROOT

SOURCES = [
    *ROOT.glob("*.py"),
    *(path for folder in ("algorithms", "core", "ui") for path in (ROOT / folder).rglob("*.py")),
]
LIBRARIES = {"numpy", "scipy", "deap", "matplotlib", "mpl_toolkits", "qgis", "osgeo", "processing"}


def imports_of(path):
    """Each imported name in full, with ours starting at `~`."""
    package = ".".join(["~", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


IMPORTS = [(path.relative_to(ROOT).as_posix(), name) for path in SOURCES for name in imports_of(path)]


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("core/", ["qgis", "osgeo", "processing", "~.algorithms", "~.ui", "~.plugin"]),
        ("core/line/", ["~.core.routing", "~.core.planning"]),
        ("algorithms/", ["~.ui", "~.plugin", "qgis.gui", "qgis.utils", "qgis.PyQt.QtWidgets"]),
        ("ui/", ["~.plugin"]),
        # More processes would be more copies of QGIS, and pyplot's state is global.
        ("", ["multiprocessing", "pickle", "matplotlib.pyplot", "deap.creator", "deap.gp", "deap.benchmarks"]),
    ],
)
def test_imports_point_one_way(folder, banned):
    prefixes = tuple(f"{name}." for name in banned)
    assert not [(file, name) for file, name in IMPORTS if file.startswith(folder) and f"{name}.".startswith(prefixes)]


def test_nothing_in_the_core_imports_the_reports():
    users = {file for file, name in IMPORTS if name.startswith("~.core.reports")}
    assert not [file for file in users if file.startswith("core/") and not file.startswith("core/reports/")]


@pytest.mark.skipif(sys.version_info < (3, 10), reason="Python lists its own modules from 3.10 on")
def test_only_the_declared_libraries_are_used_and_our_own_imports_are_relative():
    allowed = {"~", *LIBRARIES, *sys.stdlib_module_names}
    assert not [(file, name) for file, name in IMPORTS if name.partition(".")[0] not in allowed]


def test_no_source_file_is_too_long_to_do_one_job():
    assert not [path for path in SOURCES if len(path.read_text("utf-8").splitlines()) > 350]
