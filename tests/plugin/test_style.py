"""The conventions that keep the source easy to read, where a program can check them."""

import ast
from collections import Counter

import pytest
from headless import ROOT

MAX_LINES = 350
MAX_MODULES_IN_A_FOLDER = 16

FOLDERS = ("algorithms", "core", "ui", "scripts", "benchmarks")
PATHS = [*ROOT.glob("*.py"), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))]
SOURCES = {path.relative_to(ROOT): path.read_text("utf-8") for path in sorted(PATHS)}


def is_undocumented(node):
    """Whether this is a module or a public class without a docstring."""
    is_public_class = isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    return (is_public_class or isinstance(node, ast.Module)) and not ast.get_docstring(node)


def is_several_assignments(node):
    """Whether this is `a, b = x, y`. A swap is allowed, since it cannot be written as two assignments."""
    if not isinstance(node, ast.Assign) or not isinstance(node.value, ast.Tuple):
        return False
    values = sorted(map(ast.unparse, node.value.elts))
    return any(
        isinstance(target, ast.Tuple) and sorted(map(ast.unparse, target.elts)) != values for target in node.targets
    )


def places_where(is_wrong):
    return [
        f"{path}:{getattr(node, 'lineno', 1)}"
        for path, source in SOURCES.items()
        for node in ast.walk(ast.parse(source))
        if is_wrong(node)
    ]


def test_no_source_file_is_too_long_to_do_one_job():
    assert [path for path, source in SOURCES.items() if len(source.splitlines()) > MAX_LINES] == []


def test_no_folder_has_too_many_modules():
    counts = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > MAX_MODULES_IN_A_FOLDER} == {}


def test_each_module_and_public_class_has_a_docstring():
    assert places_where(is_undocumented) == []


def test_each_assignment_has_its_own_line():
    assert places_where(is_several_assignments) == []


@pytest.mark.parametrize(
    ("is_wrong", "source", "expected"),
    [
        (is_several_assignments, "a, b = x, y", True),
        (is_several_assignments, "a, b = b, a + b", True),
        (is_several_assignments, "a[i], a[j] = a[j], a[i]", False),
        (is_several_assignments, "a, b = divmod(x, y)", False),
        (is_several_assignments, "pair = x, y", False),
        (is_undocumented, "NAME = 1", True),
        (is_undocumented, "'A module.'\nclass Public: pass", True),
        (is_undocumented, "'A module.'\nclass _Private: pass", False),
    ],
)
def test_the_checks_find_what_they_should(is_wrong, source, expected):
    assert any(map(is_wrong, ast.walk(ast.parse(source)))) == expected
