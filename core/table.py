"""A table as typed. Its columns are read by name, and each complaint names the row and the column."""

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
_MAX_TITLE_ROWS = 50
_TRUE = {"1", "-1", "true", "t", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "verdadero", "بله"}
_FALSE = {"", "0", "false", "f", "no", "n", "nein", "falsch", "non", "faux", "falso", "خیر"}


class Table:
    """`row_numbers` are what the user sees beside each row. `prefers_point` is False where commas may be decimals."""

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
        return f"{self.name}, row {self.row_numbers[index]}"

    def has(self, column: str) -> bool:
        return name_key(column) in map(name_key, self.header)

    def cut_names(self, columns: Sequence[str]) -> dict[str, str]:
        """The full name for each short one, of those columns that are here only as a shapefile shortens them."""
        absent = {column[:_SHAPEFILE_LETTERS]: column for column in columns if not self.has(column)}
        return {short: column for short, column in absent.items() if self.has(short)}

    def subset(self, indices: Sequence[int]) -> Table:
        rows = [self.rows[index] for index in indices]
        numbers = [self.row_numbers[index] for index in indices]
        part = Table(self.name, self.header, rows, numbers, self.prefers_point)
        part._marks = self._marks
        return part

    def require(self, columns: Sequence[str]) -> None:
        missing = [column for column in columns if not self.has(column)]
        if missing:
            found = ", ".join(name[:40] for name in self.header[:20]) or "none"
            raise InputError(f"{self.name} has no column {', '.join(missing)}. Its columns are: {found}.")

    def cells(self, column: str) -> list[Any]:
        """The values as stored. An absent column is all None."""
        matches = [index for index, name in enumerate(self.header) if name_key(name) == name_key(column)]
        if len(matches) > 1:
            raise InputError(f"{self.name} has {len(matches)} columns called {column}. Keep one.")
        return [row[matches[0]] if matches else None for row in self.rows]

    def texts(self, column: str) -> list[str]:
        return [tidy(cell) for cell in self.cells(column)]

    def ids(self, column: str) -> list[str]:
        """Names that no row may lack."""
        self.require([column])
        texts = self.texts(column)
        if "" in texts:
            raise InputError(f"{self.where(texts.index(''))}: {column} is empty. Fill it in, or delete the row.")
        return list(map(as_id, texts))

    def numbers(
        self, column: str, default: float | None = None, minimum: float | None = None, maximum: float | None = None
    ) -> np.ndarray:
        """An empty cell, or an absent column, gives `default`, and is refused if there is none."""
        if default is None:
            self.require([column])
        cells = self.cells(column)
        given = [index for index, cell in enumerate(cells) if default is None or tidy(cell)]
        numbers = parse_numbers(
            [cells[index] for index in given], lambda index: f"{self.where(given[index])}: {column}", self._marks
        )
        for index, number in zip(given, numbers):
            if minimum is not None and number < minimum:
                raise InputError(f"{self.where(index)}: {column} is {number:g}. It must be at least {minimum:g}.")
            if maximum is not None and number > maximum:
                raise InputError(f"{self.where(index)}: {column} is {number:g}. It must be at most {maximum:g}.")
        values = np.full(len(cells), math.nan if default is None else default, dtype=float)
        values[given] = numbers
        return values

    def integers(
        self, column: str, default: int | None = None, minimum: int | None = None, maximum: int | None = None
    ) -> np.ndarray:
        values = self.numbers(
            column, default, -1e15 if minimum is None else minimum, 1e15 if maximum is None else maximum
        )
        for index in np.flatnonzero(values != np.round(values)):
            raise InputError(f"{self.where(int(index))}: {column} is {values[index]:g}. Give a whole number.")
        return values.astype(np.int64)

    def flags(self, column: str) -> np.ndarray:
        """An empty cell is false."""
        words = [name_key(cell) for cell in self.cells(column)]
        for index, word in enumerate(words):
            if word not in _TRUE | _FALSE:
                raise InputError(f"{self.where(index)}: {column} is '{word[:40]}'. Give 1 or 0, or yes or no.")
        return np.array([word in _TRUE for word in words], dtype=bool)

    def typed_column(self, position: int) -> tuple[type, list[Any]]:
        """A column as int or float if that loses nothing, and otherwise as str. Empty cells are None."""
        cells = [row[position] for row in self.rows]
        texts = [tidy(cell) for cell in cells]
        given = [cell for cell, text in zip(cells, texts) if text]
        # Codes such as 007, and those too long for a float, are names.
        if given and not any(re.match(r"0[0-9]|[0-9]{16}", text) for text in texts):
            with suppress(InputError):
                numbers = parse_numbers(given, str, self._marks)
                kind = int if all(number.is_integer() and abs(number) < 2**31 for number in numbers) else float
                values = map(kind, numbers)
                return kind, [next(values) if text else None for text in texts]
        return str, [text or None for text in texts]

    @cached_property
    def _marks(self) -> str:
        """The decimal mark to expect in a column that does not show its own."""
        cells = (cell for row in self.rows for cell in row if isinstance(cell, str) and ("." in cell or "," in cell))
        shown = decimal_marks(list(set(cells)))
        if len(shown) == 1:
            return shown.pop()
        return "." if not shown and self.prefers_point else ""


def as_id(text: str) -> str:
    """A whole number reads the same however it is stored: 1, 1.0 or "1,00"."""
    return name_key(text) if is_number(text) and name_key(text).isdigit() else text


def find_header(rows: Sequence[Sequence[Any]], columns: Sequence[str]) -> tuple[int, int]:
    """The first row that names the most of `columns`, and how many it names. Anything above it is a title."""
    wanted = set(map(name_key, columns))
    named = [len(wanted.intersection(map(name_key, row))) for row in rows[:_MAX_TITLE_ROWS]]
    if not any(named):
        filled = [sum(bool(tidy(cell)) for cell in row) for row in rows[:_MAX_TITLE_ROWS]]
        return (filled.index(max(filled)) if filled else 0), 0
    return named.index(max(named)), max(named)


def from_sheet(name: str, rows: Sequence[Sequence[Any]], columns: Sequence[str], prefers_point: bool = True) -> Table:
    """The table in a sheet of cells, without its title and its empty rows."""
    start = find_header(rows, columns)[0]
    header = [tidy(cell) for cell in rows[start]] if rows else []
    while header and not header[-1]:
        header.pop()
    body = []
    numbers = []
    for number, row in enumerate(rows[start + 1 :], start + 2):
        if any(map(tidy, row)):
            body.append([*row[: len(header)], *[None] * (len(header) - len(row))])
            numbers.append(number)
    return Table(name, header, body, numbers, prefers_point)
