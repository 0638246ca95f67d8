"""The page that every report is written on: one HTML file that loads nothing from outside and prints well.

All text from a caller is escaped, so that it cannot be read as HTML.
"""

from __future__ import annotations

import base64
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from numbers import Real

from matplotlib.figure import Figure

from .figures import to_svg

MISSING = "–"
_MAX_ROWS_KEPT_TOGETHER = 15  # on one printed page
_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light }
body { font: 15px/1.5 system-ui, "Segoe UI", "DejaVu Sans", sans-serif; color: #1c2329; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1.25rem; overflow-wrap: break-word }
h1 { font-size: 1.8em; margin: 0 }
h2 { font-size: 1.3em; margin: 2em 0 .5em; padding-bottom: .2em; border-bottom: 2px solid #0072b2 }
h3 { font-size: 1.05em; margin: 1.5em 0 .4em }
h2, h3, caption { break-after: avoid }
.subtitle, figcaption, caption, dt { color: #505a63 }
.subtitle { margin: .2em 0 }
nav { margin: .8em 0; display: flex; flex-wrap: wrap; gap: .1em 1.2em }
a { color: #00598c }
.keys { display: flex; flex-wrap: wrap; gap: .6em; margin: 1em 0; break-inside: avoid }
.keys div { flex: 1 1 auto; padding: .5em .8em; border: 1px solid #d3d9de; border-radius: 4px }
.keys dt { font-size: .85em }
.keys dd { margin: 0; font-size: 1.25em; font-weight: 600 }
.note { padding: .5em .9em; border-left: 4px solid #0072b2; background: #eef5fa; break-inside: avoid }
.warning { border-color: #d55e00; background: #fdf1e7 }
.scroll { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; width: 100%; font-size: .9em; font-variant-numeric: tabular-nums }
caption { text-align: left; padding-bottom: .3em }
th, td { padding: .25em .55em; text-align: left; vertical-align: top; border-bottom: 1px solid #e2e6ea }
thead th { vertical-align: bottom; border-bottom: 1px solid #505a63 }
.number { text-align: right }
thead th.group { text-align: center; white-space: pre-line; border-bottom: 1px solid #d3d9de; background: #f4f6f8;
  border-left: 3px solid #fff }
thead th.no-group { border: 0 }
td.number { white-space: nowrap }
.marked { background: #fdf1e7; font-weight: 600 }
.total { font-weight: 600; border-top: 2px solid #505a63 }
.pairs th { width: 32%; font-weight: 400; color: #505a63 }
.pairs td, pre { overflow-wrap: anywhere; white-space: pre-wrap }
pre { padding: .7em; background: #f4f6f8; font-size: .85em }
figure { margin: 1.2em 0 }
figure, tr, caption, .short { break-inside: avoid }
img { display: block; width: 100%; height: auto }
figcaption { font-size: .9em }
@page { margin: 14mm }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0; print-color-adjust: exact }
  nav { display: none }
  .scroll { overflow: visible }
  img { max-height: 115mm; object-fit: contain }
  .new-page { break-before: page; margin-top: 0 }
}
"""


@dataclass(frozen=True)
class Column:
    """A column of numbers: right-aligned, with this many decimals. Put the unit in the title."""

    title: str
    decimals: int = 0
    group: str = ""  # a second title, over all the neighbouring columns that have it


def number(value: float | None, decimals: int = 0) -> str:
    """Format a number with thousands separators. A missing or infinite value gives a dash."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{round(float(value), decimals) + 0.0:,.{decimals}f}"  # + 0.0 drops the sign of -0.0


def number_range(low: float, high: float, decimals: int = 0) -> str:
    """Format a range as "3 to 5", or as one number if both ends look the same."""
    first = number(low, decimals)
    last = number(high, decimals)
    return first if first == last else f"{first} to {last}"


class Report:
    """An HTML page under construction. Add its parts in reading order, then call `html()`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._parts: list[str] = []
        self._chapters: list[str] = []

    def heading(self, text: str, new_page: bool = False) -> None:
        """Start a chapter. Chapters are listed at the top."""
        self._chapters.append(text)
        style = ' class="new-page"' if new_page else ""
        self._parts.append(f'<h2 id="chapter-{len(self._chapters)}"{style}>{_text(text)}</h2>')

    def subheading(self, text: str) -> None:
        self._parts.append(f"<h3>{_text(text)}</h3>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{_text(text)}</p>")

    def note(self, text: str, warning: bool = False) -> None:
        """Add a paragraph in a coloured box."""
        style = "note warning" if warning else "note"
        self._parts.append(f'<p class="{style}">{_text(text)}</p>')

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>")

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{_text(text)}</pre>")

    def key_figures(self, figures: Iterable[tuple[str, object]]) -> None:
        """Add a row of large cards, each with a label and a value."""
        card = "<div><dt>{}</dt><dd>{}</dd></div>"
        cards = "".join(card.format(_text(label), _text(value)) for label, value in figures)
        self._parts.append(f'<dl class="keys">{cards}</dl>')

    def pairs(self, pairs: Iterable[tuple[str, object]]) -> None:
        """Add a list of labels and values, such as the inputs of a run."""
        row = '<tr><th scope="row">{}</th><td>{}</td></tr>'
        rows = "".join(row.format(_text(label), _text(value)) for label, value in pairs)
        self._parts.append(f'<div class="scroll"><table class="pairs">{rows}</table></div>')

    def table(
        self,
        columns: Sequence[str | Column],
        rows: Iterable[Sequence[object]],
        caption: str = "",
        total: Sequence[object] | None = None,
        marked: Collection[int] = (),
    ) -> None:
        """Add a table. A column of text is given by its title, and a column of numbers by a `Column`.

        `marked` holds the indices of the rows to show in bold.
        """
        titles = "".join(map(_header_cell, columns))
        body = [_row(columns, row, "marked" if index in marked else "") for index, row in enumerate(rows)]
        if total is not None:
            body.append(_row(columns, total, "total"))
        title = f"<caption>{_text(caption)}</caption>" if caption else ""
        style = "scroll short" if len(body) <= _MAX_ROWS_KEPT_TOGETHER else "scroll"
        self._parts.append(
            f'<div class="{style}"><table>{title}<thead>{_group_row(columns)}<tr>{titles}</tr></thead>'
            f"<tbody>{''.join(body)}</tbody></table></div>"
        )

    def figure(self, figure: Figure, caption: str) -> None:
        """Draw a finished figure from `figures.new_figure` into the page."""
        picture = base64.b64encode(to_svg(figure).encode()).decode()
        self._parts.append(
            f'<figure><img alt="{_text(caption)}" src="data:image/svg+xml;base64,{picture}">'
            f"<figcaption>{_text(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        """Return the finished page, which must be saved as UTF-8."""
        chapters = enumerate(self._chapters, 1)
        links = [f'<a href="#chapter-{index}">{_text(name)}</a>' for index, name in chapters]
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_SECURITY_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{_text(self._title)}</title><style>{_STYLE}</style></head><body>",
                f"<h1>{_text(self._title)}</h1>",
                f'<p class="subtitle">{_text(self._subtitle)}</p>' if self._subtitle else "",
                f"<nav>{' '.join(links)}</nav>" if len(links) > 2 else "",
                *self._parts,
                "</body></html>\n",
            ]
        )


def _text(value: object) -> str:
    return MISSING if value is None else escape(str(value))


def _group_row(columns: Sequence[str | Column]) -> str:
    groups = [column.group if isinstance(column, Column) else "" for column in columns]
    cells = [
        f'<th class="{"group" if group else "no-group"}" colspan="{len(list(members))}">{_text(group)}</th>'
        for group, members in groupby(groups)
    ]
    return f"<tr>{''.join(cells)}</tr>" if any(groups) else ""


def _header_cell(column: str | Column) -> str:
    if isinstance(column, Column):
        return f'<th class="number">{_text(column.title)}</th>'
    return f"<th>{_text(column)}</th>"


def _row(columns: Sequence[str | Column], values: Sequence[object], style: str) -> str:
    if len(values) != len(columns):
        raise ValueError(f"A row has {len(values)} values for {len(columns)} columns")
    cells = "".join(_cell(column, value) for column, value in zip(columns, values))
    return f'<tr class="{style}">{cells}</tr>' if style else f"<tr>{cells}</tr>"


def _cell(column: str | Column, value: object) -> str:
    if not isinstance(column, Column):
        return f"<td>{_text(value)}</td>"
    shown = number(float(value), column.decimals) if isinstance(value, Real) else _text(value)
    return f'<td class="number">{shown}</td>'
