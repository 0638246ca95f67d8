"""Turns docs/*.md into the HTML manual that each algorithm's Help button opens."""

from __future__ import annotations

import html
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from markdown_it import MarkdownIt

DOCS = Path(__file__).resolve().parents[1] / "docs"
# A row of the table in index.md that lists a page. It gives the page's title and name.
_CONTENTS_ROW = re.compile(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", re.MULTILINE)

STYLE = """
body { margin: 0; display: flex; font: 16px/1.55 system-ui, sans-serif; color: #1a1a1a; background: #fff; }
nav { flex: 0 0 14rem; padding: 1.5rem; background: #f3f5f7; min-height: 100vh; box-sizing: border-box; }
nav a { display: block; padding: .2rem 0; text-decoration: none; }
nav a[aria-current] { color: inherit; font-weight: 600; }
main { min-width: 0; max-width: 58rem; padding: .5rem 2rem 3rem; }
a { color: #0063a0; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5d9dd; }
img { max-width: 100%; }
code { font-size: .88em; background: #f3f5f7; padding: .1em .25em; }
pre { background: #f3f5f7; padding: .8rem; overflow-x: auto; }
pre code { padding: 0; }
table { display: block; overflow-x: auto; border-collapse: collapse; font-size: .93em; }
th, td { border: 1px solid #d5d9dd; padding: .3rem .55rem; text-align: left; vertical-align: top; }
@media (max-width: 50rem) { body { display: block; } nav { min-height: 0; } }
@media print { nav { display: none; } }
"""

PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="manual.css">
<nav>{menu}</nav>
<main>
{body}</main>
</html>
"""


def anchor(heading: str) -> str:
    """The heading's anchor as Git hosts make it, so that one link serves both the Markdown and the HTML."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def render(markdown: str) -> str:
    """The HTML of a page's body, with anchors on its headings and its links pointing to the HTML pages."""
    parser = MarkdownIt("commonmark").enable("table")
    tokens = parser.parse(markdown)
    for token, following in zip(tokens, tokens[1:]):
        if token.type == "heading_open":
            token.attrSet("id", anchor(following.content))
        for child in token.children or []:
            for attribute in {"href", "src"} & set(child.attrs):
                child.attrSet(attribute, _relocated(str(child.attrs[attribute])))
    return parser.renderer.render(tokens, parser.options, {})


def build(folder: Path = DOCS / "html") -> None:
    """Write every page as HTML in the folder, which is emptied first. Pictures are linked from `../images`."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "manual.css").write_text(STYLE.lstrip(), encoding="utf-8")
    contents = _CONTENTS_ROW.findall((DOCS / "index.md").read_text("utf-8"))
    for page in DOCS.glob("*.md"):
        markdown = page.read_text("utf-8")
        menu = _menu([("Towerline manual", "index"), *contents], page.stem)
        title = html.escape(re.findall(r"^# (.+)", markdown, re.MULTILINE)[0])
        text = PAGE.format(title=title, menu=menu, body=render(markdown))
        (folder / f"{page.stem}.html").write_text(text, encoding="utf-8")


def _menu(pages: list[tuple[str, str]], current: str) -> str:
    links = []
    for title, name in pages:
        mark = " aria-current=page" if name == current else ""
        links.append(f'<a href="{name}.html"{mark}>{html.escape(title)}</a>')
    return "".join(links)


def _relocated(link: str) -> str:
    """A link of a Markdown page, as it must read in the HTML page one folder below."""
    parts = urlsplit(link)
    if parts.scheme or not parts.path:
        return link
    if parts.path.endswith(".md") and "/" not in parts.path:
        return link.replace(".md", ".html", 1)
    return f"../{link}"


if __name__ == "__main__":
    build()
    print(f"The manual is in {DOCS / 'html' / 'index.html'}")
