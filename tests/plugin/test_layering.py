"""The rules in docs/architecture.md."""

import ast
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from headless import ROOT

SOURCES = [
    *ROOT.glob("*.py"),
    *(path for folder in ("algorithms", "core", "ui") for path in (ROOT / folder).rglob("*.py")),
]
LIBRARIES = {"numpy", "scipy", "deap", "matplotlib", "mpl_toolkits", "qgis", "osgeo", "processing"}


def imports_of(path, root=ROOT):
    """Each imported name in full, with ours starting at `~`. Imports inside functions and conditions count too."""
    package = ".".join(["~", *path.relative_to(root).parent.parts])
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


def module_name(file):
    """`core/line/__init__.py` is `~.core.line`."""
    return f"~/{file}".removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def import_circle(root, paths):
    """Modules that each import the next, with the first repeated at the end. Empty if there is no such circle."""
    modules = {module_name(path.relative_to(root).as_posix()): path for path in paths}
    importers = {module: set() for module in modules}
    for module, path in modules.items():
        for name in imports_of(path, root):
            # `from a import b` imports either the module a.b, or a name from the module a.
            imported = name if name in modules else name.rpartition(".")[0]
            if imported in modules:
                importers[imported].add(module)
    try:
        TopologicalSorter(importers).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other_in_a_circle():
    # QGIS requires the top `__init__.py` to create the plugin, so that one import must point upwards.
    entry_point = ROOT / "__init__.py"
    assert [name for name in imports_of(entry_point) if name.startswith("~")] == ["~.plugin.Plugin"]
    assert import_circle(ROOT, [path for path in SOURCES if path != entry_point]) == []


@pytest.mark.parametrize(
    "closing_import",
    [
        "from ..a import first",
        "from ..a.first import NAME",
        "def later():\n    from ..a.first import NAME",
        "if TYPE_CHECKING:\n    from ..a.first import NAME",
    ],
    ids=["module", "name", "in a function", "for types only"],
)
def test_a_planted_circle_is_found(tmp_path, closing_import):
    sources = {
        "a/first.py": "import numpy\nfrom ..b import NAME",
        "b/__init__.py": "from .last import NAME",
        "b/last.py": "",
    }
    paths = [tmp_path / file for file in sources]
    for path, source in zip(paths, sources.values()):
        path.parent.mkdir(exist_ok=True)
        path.write_text(source)
    assert import_circle(tmp_path, paths) == []
    (tmp_path / "b/last.py").write_text(closing_import)
    assert import_circle(tmp_path, paths) == ["~.a.first", "~.b", "~.b.last", "~.a.first"]
