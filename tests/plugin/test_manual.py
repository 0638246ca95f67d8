"""The manual is current, and its links lead somewhere."""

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
