"""A table as a user typed it. Columns are read by name, and each error message names the row and the column."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError
from .text import decimal_marks, is_number, name_key, parse_numbers, tidy

_SHAPEFILE_LETTERS = 10  # of a column's name
_MAX_TITLE_ROWS = 50  # above the header
_MAX_INTEGER = 10**15  # a float holds every whole number up to this exactly
_MAX_SHOWN_LETTERS = 40  # of a cell in a message
_MAX_SHOWN_COLUMNS = 20
_TRUE = {"1", "-1", "true", "t", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "verdadero", "بله"}
_FALSE = {"", "0", "false", "f", "no", "n", "nein", "falsch", "non", "faux", "falso", "خیر"}


class Table:
    """Rows of cells under a header, with methods that read and check one column at a time.

    `row_numbers` are the numbers that the user sees beside the rows. `prefers_point` is False if the table's source
    suggests that the decimal mark may be a comma.
    """

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Any]],
        row_numbers: Sequence[int] | None = None,
        prefers_point: bool = True,
    ) -> None:
        self.name = name
        self.header = list(header)
        self.rows = rows
        self.row_numbers = range(1, len(rows) + 1) if row_numbers is None else row_numbers
        self.prefers_point = prefers_point

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, index: int) -> str:
        """The table's name and a row's number, to start a message with."""
        return f"{self.name}, row {self.row_numbers[index]}"

    def has(self, column: str) -> bool:
        return name_key(column) in map(name_key, self.header)

    def cut_names(self, columns: Sequence[str]) -> dict[str, str]:
        """Find those of `columns` whose names a shapefile has shortened. Maps each short name to the full name."""
        absent = {column[:_SHAPEFILE_LETTERS]: column for column in columns if not self.has(column)}
        return {short: column for short, column in absent.items() if self.has(short)}

    def subset(self, indices: Sequence[int]) -> Table:
        """A table of these rows, which keeps their row numbers and the decimal mark."""
        rows = [self.rows[index] for index in indices]
        numbers = [self.row_numbers[index] for index in indices]
        part = Table(self.name, self.header, rows, numbers, self.prefers_point)
        part._decimal_mark = self._decimal_mark
        return part

    def require(self, columns: Sequence[str]) -> None:
        """Raise InputError if any of these columns is missing."""
        missing = [column for column in columns if not self.has(column)]
        if missing:
            shown = [name[:_MAX_SHOWN_LETTERS] for name in self.header[:_MAX_SHOWN_COLUMNS]]
            found = ", ".join(shown) or "none"
            raise InputError(f"{self.name} has no column {', '.join(missing)}. Its columns are: {found}.")

    def cells(self, column: str) -> list[Any]:
        """A column's values as they are stored. A missing column gives None for every row."""
        matches = [index for index, name in enumerate(self.header) if name_key(name) == name_key(column)]
        if len(matches) > 1:
            raise InputError(f"{self.name} has {len(matches)} columns called {column}. Keep only one.")
        return [row[matches[0]] if matches else None for row in self.rows]

    def texts(self, column: str) -> list[str]:
        """A column as text, cleaned by `tidy`."""
        return [tidy(cell) for cell in self.cells(column)]

    def ids(self, column: str) -> list[str]:
        """A column of names. Every row must have one."""
        self.require([column])
        texts = self.texts(column)
        if "" in texts:
            raise InputError(f"{self.where(texts.index(''))}: {column} is empty. Enter a value, or delete the row.")
        return list(map(as_id, texts))

    def numbers(
        self, column: str, default: float | None = None, minimum: float | None = None, maximum: float | None = None
    ) -> np.ndarray:
        """A column of numbers. An empty cell or a missing column gives `default`, or an error if that is None."""
        if default is None:
            self.require([column])
        cells = self.cells(column)
        given = [index for index, cell in enumerate(cells) if default is None or tidy(cell)]

        def cell_name(position: int) -> str:
            return f"{self.where(given[position])}: {column}"

        numbers = parse_numbers([cells[index] for index in given], cell_name, self._decimal_mark)
        for position, number in enumerate(numbers):
            if minimum is not None and number < minimum:
                raise InputError(f"{cell_name(position)} is {number:g}. It must be at least {minimum:g}.")
            if maximum is not None and number > maximum:
                raise InputError(f"{cell_name(position)} is {number:g}. It must be at most {maximum:g}.")
        values = np.full(len(cells), math.nan if default is None else default, dtype=float)
        values[given] = numbers
        return values

    def integers(
        self, column: str, default: int | None = None, minimum: int | None = None, maximum: int | None = None
    ) -> np.ndarray:
        """Like `numbers`, but for whole numbers."""
        minimum = -_MAX_INTEGER if minimum is None else minimum
        maximum = _MAX_INTEGER if maximum is None else maximum
        values = self.numbers(column, default, minimum, maximum)
        is_fraction = values != np.round(values)
        if is_fraction.any():
            index = int(is_fraction.argmax())
            raise InputError(f"{self.where(index)}: {column} is {values[index]:g}. Give a whole number.")
        return values.astype(np.int64)

    def flags(self, column: str) -> np.ndarray:
        """A column of yes or no, in any of several languages. An empty cell means no."""
        words = [name_key(cell) for cell in self.cells(column)]
        for index, word in enumerate(words):
            if word not in _TRUE | _FALSE:
                raise InputError(
                    f"{self.where(index)}: {column} is '{word[:_MAX_SHOWN_LETTERS]}'. Give 1 or 0, or yes or no."
                )
        return np.array([word in _TRUE for word in words], dtype=bool)

    def typed_column(self, position: int) -> tuple[type, list[Any]]:
        """A column's type and values: int or float if that loses nothing, and otherwise str. Empty cells are None."""
        cells = [row[position] for row in self.rows]
        texts = [tidy(cell) for cell in cells]
        given = [cell for cell, text in zip(cells, texts) if text]
        # Codes such as 007, and numbers with too many digits for a float, stay text.
        if given and not any(re.match(r"0[0-9]|[0-9]{16}", text) for text in texts):
            with suppress(InputError):
                numbers = parse_numbers(given, str, self._decimal_mark)
                fits_int32 = all(number.is_integer() and abs(number) < 2**31 for number in numbers)
                kind = int if fits_int32 else float
                values = map(kind, numbers)
                return kind, [next(values) if text else None for text in texts]
        return str, [text or None for text in texts]

    @cached_property
    def _decimal_mark(self) -> str:
        """The decimal mark to assume in a column whose own cells leave it unclear. Empty if there is no safe choice."""
        texts = (cell for row in self.rows for cell in row if isinstance(cell, str))
        with_mark = {text for text in texts if "." in text or "," in text}
        shown = decimal_marks(list(with_mark))
        if len(shown) == 1:
            return shown.pop()
        return "." if not shown and self.prefers_point else ""


def as_id(text: str) -> str:
    """An id that is the same however a whole number is written: "1", "1.0" or "1,00". Other text is kept."""
    return name_key(text) if is_number(text) and name_key(text).isdigit() else text


def find_header(rows: Sequence[Sequence[Any]], columns: Sequence[str]) -> tuple[int, int]:
    """Find the header, which may have titles above it. Returns its index, and how many of `columns` it names.

    The header is the first row that names most of `columns`. If no row names any, it is the fullest row.
    """
    wanted = set(map(name_key, columns))
    named = [len(wanted.intersection(map(name_key, row))) for row in rows[:_MAX_TITLE_ROWS]]
    if not any(named):
        filled = [sum(bool(tidy(cell)) for cell in row) for row in rows[:_MAX_TITLE_ROWS]]
        return (filled.index(max(filled)) if filled else 0), 0
    return named.index(max(named)), max(named)


def from_sheet(name: str, rows: Sequence[Sequence[Any]], columns: Sequence[str], prefers_point: bool = True) -> Table:
    """Make a table from a sheet of cells, without the titles and the empty rows."""
    start, _ = find_header(rows, columns)
    header = [tidy(cell) for cell in rows[start]] if rows else []
    while header and not header[-1]:
        header.pop()
    body = []
    numbers = []
    for number, row in enumerate(rows[start + 1 :], start + 2):
        if any(map(tidy, row)):
            padding = [None] * (len(header) - len(row))
            body.append([*row[: len(header)], *padding])
            numbers.append(number)
    return Table(name, header, body, numbers, prefers_point)
