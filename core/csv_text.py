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

_ARABIC_SEMICOLON = "\u061b"
_ARABIC_COMMA = "\u060c"
_SEPARATORS = f",;\t|{_ARABIC_SEMICOLON}{_ARABIC_COMMA}: "  # of two that fit equally well, the earlier is used
_MAX_BYTES = 500_000_000
# The separator is chosen from this much of the start of the file.
_HEAD_ROWS = 50
_HEAD_CHARACTERS = 100_000
# Excel may start a file with a line such as "sep=;".
_SEPARATOR_HINT = re.compile(r'\A"?sep=.?"?(?=[\r\n])')


def read_csv(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    name: str | None = None,
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Table:
    """Read a CSV file, with the separator that finds most of the `required` and `optional` columns.

    `name` is the file's name in messages. `encoding` is used only if the file is not Unicode.
    """
    name = name or path.name
    columns = [*required, *optional]
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{name} is larger than {_MAX_BYTES // 10**6} MB. Check that it is the right file.")
    text = _decoded(path.read_bytes(), name, encoding, warn)
    separator = max(_SEPARATORS, key=lambda separator: _fit(text, separator, columns))
    rows = _rows(text, separator, name)
    # Semicolons are used where the comma is the decimal mark.
    prefers_point = separator not in (";", _ARABIC_SEMICOLON)
    table = from_sheet(name, rows, columns, prefers_point)
    table.require(required)

    if separator == ",":
        # A decimal comma would shift the rest of its row, so even an unnamed last column must be empty.
        width = len(table.header)
    else:
        header_index, _ = find_header(rows, columns)
        width = len(rows[header_index]) if rows else 0
    for index, number in enumerate(table.row_numbers):
        extra_cells = rows[number - 1][width:]
        if any(map(tidy, extra_cells)):
            raise InputError(
                f"{table.where(index)} has more values than the header has names. Name every column, and "
                f"put quotation marks around any value that contains '{separator}'."
            )
    return table


def _decoded(data: bytes, name: str, encoding: str | None, warn: Callable[[str], None]) -> str:
    try:
        text = decode(data, name)
    except InputError:
        text = decode(data, name, encoding or "cp1252")
        if encoding is None:
            warn(
                f"{name} is not Unicode, so it was read as Western European (Windows-1252). Numbers are not affected. "
                "If names look wrong, save the file as UTF-8."
            )
    text = text.replace("\0", "").rstrip("\x1a")  # some old programs end a file with Ctrl-Z
    return _SEPARATOR_HINT.sub("", text)


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline=None)
    return csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(text: str, separator: str, columns: Sequence[str]) -> tuple[int, int]:
    """How well a separator fits: the number of wanted columns that it finds, and the width of the header."""
    try:
        head = list(islice(_reader(text[:_HEAD_CHARACTERS], separator, strict=False), _HEAD_ROWS))
    except csv.Error:
        return 0, 0
    header_index, found = find_header(head, columns)
    # Colons and spaces are common in ordinary text, so a wide header is no evidence for them.
    width = len(head[header_index]) if head and separator not in ": " else 0
    return found, width


def _rows(text: str, separator: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # Strict reading detects an unclosed quotation mark, which would hide the following rows.
    # But it also refuses spaces after a closing mark, so those are removed first.
    if separator != " ":
        text = re.sub(rf'(?<=[^"{separator}\s])" +(?=[{separator}\r\n]|\Z)', '"', text)
    try:
        for row in _reader(text, separator, strict=True):
            rows.append([unguard_formula(cell) for cell in row])
    except csv.Error as error:
        raise InputError(
            f"{name}, row {len(rows) + 1}, cannot be read ({error}). "
            "Check that row for a missing or extra quotation mark."
        ) from None
    return rows
