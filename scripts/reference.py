"""Writes docs/reference.md from the algorithms' own names, help and defaults."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from headless import ROOT, qgis_application

PAGE = ROOT / "docs" / "reference.md"

_INTRODUCTION = """<!-- Generated from the algorithms by `make docs`. Edit their help, not this page. -->
# Reference

Every algorithm, with the names that `qgis_process`, `processing.run` and models use. These names never change.
Distances are in metres. A point is `x,y [CRS]`, such as `8.51,47.02 [EPSG:4326]`. A choice is given by its number.
An input marked * is under Advanced in the dialog.
"""
_KINDS = {
    "source": "vector layer",
    "vector": "vector layer",
    "multilayer": "layers",
    "enum": "choice",
    "boolean": "true or false",
    "string": "text",
    "sink": "vector layer",
    "rasterDestination": "raster",
    "fileDestination": "file",
    "folderDestination": "folder",
}


def reference() -> str:
    """The page's text. QGIS must be running, with the plugin loaded."""
    from qgis.core import QgsApplication

    provider = QgsApplication.processingRegistry().providerById("towerline")
    algorithms = sorted(provider.algorithms(), key=lambda algorithm: (algorithm.group(), algorithm.name()))
    lines = [_INTRODUCTION, *_table("Group", "Algorithm", "Id")]
    for algorithm in algorithms:
        link = f"[{algorithm.displayName()}](#{algorithm.name()})"
        lines.append(_row(algorithm.group(), link, f"`{algorithm.id()}`"))
    for algorithm in algorithms:
        lines += _section(algorithm)
    return "\n".join(lines) + "\n"


def _section(algorithm: Any) -> Iterator[str]:
    page = algorithm.DOCS_PAGE
    help = algorithm.shortHelpString()
    yield from [
        "",
        f"## {algorithm.name()}",
        "",
        f"**{algorithm.displayName()}.** [More in the manual]({page}.md).",
        "",
    ]
    yield from (f"{paragraph}\n" for paragraph in map(_markdown, help.splitlines()) if paragraph)
    yield from _table("Input", "Kind", "Default", "Meaning")
    for item in algorithm.parameterDefinitions():
        if not item.isDestination():
            name = f"`{item.name()}`" + ("\\*" if item.flags() & item.Flag.FlagAdvanced else "")
            yield _row(name, _kind(item), _default(item), _meaning(item))
    yield ""
    yield from _table("Output", "Kind", "Meaning")
    for output in algorithm.outputDefinitions():
        item = algorithm.parameterDefinition(output.name())
        if item is not None and item.isDestination():
            yield _row(f"`{item.name()}`", _kind(item), _meaning(item))
        else:
            kind = output.type().removeprefix("output").lower()
            yield _row(f"`{output.name()}`", kind, output.description())


def _kind(item: Any) -> str:
    if item.type() == "number" and item.dataType() == item.Type.Integer:
        return "whole number"
    return _KINDS.get(item.type(), item.type())


def _default(item: Any) -> str:
    value = item.defaultValue()
    if value is None or str(value) in ("NULL", ""):
        return "" if item.flags() & item.Flag.FlagOptional else "**required**"
    if isinstance(value, list):
        return _markdown(", ".join(map(str, value)))
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _meaning(item: Any) -> str:
    text = f"**{_markdown(item.description())}.** {_markdown(item.help())}"
    if item.type() == "enum":
        choices = [f"`{number}` {_markdown(option)}" for number, option in enumerate(item.options())]
        text += f" Choices: {'; '.join(choices)}."
    if item.type() == "matrix":
        text += f" Columns: {_markdown(', '.join(item.headers()))}."
    return text


def _markdown(text: str) -> str:
    """The text on one line, escaped for a table cell."""
    return " ".join(re.sub(r"([|*])", r"\\\1", text).split())


def _table(*headings: str) -> list[str]:
    return [_row(*headings), _row(*["---"] * len(headings))]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    with qgis_application():
        PAGE.write_text(reference(), encoding="utf-8")
