"""Reads a CSV file with any separator and encoding."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Callable

from .errors import InputError
from .table import Table, find_header, from_sheet
from .text import decode, tidy, unguard_formula

_SEPARATORS = ",;\t|\u061b\u060c: "
_MAX_BYTES = 500_000_000
_HEAD_ROWS = 50


def read_csv(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    name: str | None = None,
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Table:
    """The separator is the one that reveals the wanted columns. `encoding` is for a file that is not Unicode."""
    name = name or path.name
    columns = [*required, *optional]
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{name} is larger than {_MAX_BYTES // 10**6} MB. Check that it is the right file.")
    text = _text(path.read_bytes(), name, encoding, warn)
    separator = max(_SEPARATORS, key=lambda separator: _fit(text, separator, columns))
    rows = _rows(text, separator, name)
    table = from_sheet(name, rows, columns, prefers_point=separator not in ";\u061b")
    table.require(required)
    width = len(rows[find_header(rows, columns)[0]]) if rows else 0
    for index, number in enumerate(table.row_numbers):
        row = rows[number - 1]
        # With commas between cells, a decimal comma shifts the rest of its row, even into unnamed columns.
        if any(map(tidy, row[len(table.header) if separator == "," else width :])):
            raise InputError(
                f"{table.where(index)} has more values than the header has names. Name every column, and "
                f"put quotes round any value that contains '{separator}'."
            )
    return table


def _text(data: bytes, name: str, encoding: str | None, warn: Callable[[str], None]) -> str:
    try:
        text = decode(data, name)
    except InputError:
        text = decode(data, name, encoding or "cp1252")
        if encoding is None:
            warn(
                f"{name} is not Unicode, so it was read as Western European (Windows-1252). Numbers are not affected. "
                "If names come out wrong, save it as UTF-8."
            )
    # Some old programs end a file with Ctrl-Z, and Excel's separator hint is no row of data.
    return re.sub(r'\A"?sep=.?"?(?=[\r\n])', "", text.replace("\0", "").rstrip("\x1a"))


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(text: str, separator: str, columns: Sequence[str]) -> tuple[int, int]:
    try:
        head = list(islice(_reader(text[:100_000], separator, strict=False), _HEAD_ROWS))
    except csv.Error:
        return 0, 0
    start, named = find_header(head, columns)
    return named, (len(head[start]) if head and separator not in ": " else 0)


def _rows(text: str, separator: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # Strict reading notices an unclosed quote, which swallows rows, but it allows no space after a closing one.
    padded = re.sub(rf'(?<=[^"{separator}\s])" +(?=[{separator}\r\n]|\Z)', '"', text) if separator != " " else text
    try:
        for row in _reader(padded, separator, strict=True):
            rows.append([unguard_formula(cell) for cell in row])
    except csv.Error as error:
        message = f"{name}, row {len(rows) + 1}, cannot be read ({error}). Look there for a stray quotation mark."
        raise InputError(message) from None
    return rows
