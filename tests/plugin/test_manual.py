"""The manual is current, its links lead somewhere, and it quotes the plugin correctly."""

import ast
import re
from urllib.parse import unquote, urlsplit

import pytest
import reference
from headless import ROOT

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def test_the_reference_is_current(qgis_app):
    is_current = reference.PAGE.read_text("utf-8") == reference.reference()
    assert is_current, "run `make docs`"


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "index.md").read_text("utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"({page.name})" not in index] == ["index.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    pytest.importorskip("markdown_it", reason="`make tools` installs what builds the manual")
    from manual import render

    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for link in map(urlsplit, re.findall(r"\]\(([^)\s]+)\)", text)):
        if not link.scheme:
            target = page.parent / unquote(link.path) if link.path else page
            assert target.exists(), link.path
            assert not link.fragment or f'id="{link.fragment}"' in render(target.read_text("utf-8")), link.geturl()


def strings_in_source():
    paths = [path for folder in ("algorithms", "core") for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def first_cells(page, heading):
    """The first cell of each row, in the tables of a page whose first column has this heading."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    bodies = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [row.split("|")[1].strip() for body in bodies for row in body.splitlines()]


@pytest.mark.parametrize("page", ["messages.md", "routing.md"])
def test_quoted_messages_exist(page):
    cells = first_cells(page, "The (?:message|warning) contains")
    quotes = re.findall("`(.+?)`", " ".join(cells))
    source = "\n".join(strings_in_source())
    assert quotes
    assert [quote for quote in quotes if quote not in source] == []


def test_the_tutorial_names_fields_as_the_dialogs_do():
    labels = first_cells("tutorial.md", "Field")
    dialogs = reference.PAGE.read_text("utf-8")
    assert labels
    assert [label for label in labels if f"**{label}.**" not in dialogs] == []
