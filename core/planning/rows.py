"""Finds a table's rows by their names."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..table import Table
from ..text import is_number, name_key


class Names:
    """An index of a table's ids, by which other tables refer to its rows in any case or spacing.

    1.1 and 1.10 are two ids. With `match_case`, 'a' and 'A' are two ids as well. Without it, they
    are refused as a repeat.
    """

    def __init__(self, table: Table, column: str, match_case: bool = False) -> None:
        require_rows(table)
        self.names = table.ids(column)
        self._source = table.name
        self._exact = {name: row for row, name in enumerate(self.names)}
        self._alike: dict[str, list[int]] = {}
        self._codes: dict[str, list[int]] = {}
        seen: dict[str, int] = {}
        for row, name in enumerate(self.names):
            key = name if match_case or is_number(name) else name_key(name)
            first = seen.setdefault(key, row)
            if first != row:
                raise InputError(
                    f"{table.where(row)}: {column} '{name}' is also in row {table.row_numbers[first]}. "
                    "Give each its own name."
                )
            self._alike.setdefault(name_key(name), []).append(row)
            if name.isdigit():
                self._codes.setdefault(name.lstrip("0"), []).append(row)

    def row(self, name: str, any_zeros: bool = True) -> int | None:
        """The row with this name, or None unless exactly one row matches.

        With `any_zeros`, a code's leading zeros are ignored, because spreadsheets remove them.
        """
        if name in self._exact:
            return self._exact[name]
        rows = self._alike.get(name_key(name), [])
        if not rows and any_zeros and name.isdigit():
            rows = self._codes.get(name.lstrip("0"), [])
        return rows[0] if len(rows) == 1 else None

    def missing(self, where: str, column: str, name: str) -> InputError:
        """The error for a reference to a name that is not in this table."""
        return InputError(f"{where}: {column} '{name}' is not in {self._source}. Add it, or correct the row.")

    def find(self, table: Table, column: str) -> np.ndarray:
        """The row to which each cell in another table's `column` refers."""
        rows = []
        for index, name in enumerate(table.ids(column)):
            row = self.row(name)
            if row is None:
                raise self.missing(table.where(index), column, name)
            rows.append(row)
        return np.array(rows, dtype=int)

    def pairs(self, table: Table, first: str, second: str) -> tuple[np.ndarray, np.ndarray]:
        """As `find`, for two columns that must name different rows."""
        start = self.find(table, first)
        end = self.find(table, second)
        for row in np.flatnonzero(start == end):
            name = self.names[start[row]]
            raise InputError(f"{table.where(row)}: {first} and {second} are both '{name}'. Correct one of them.")
        return start, end


def require_rows(table: Table) -> None:
    if not len(table):
        raise InputError(f"{table.name} has no rows. Check the file, and any filter or selection on the layer.")


def unread_columns(table: Table, *columns: str) -> list[str]:
    """A message for each column with a shapefile's short name, in a table that is not a shapefile."""
    return [
        f"{table.name} has a column {short}, which is not read. "
        f"If it is {column}, shortened by a shapefile, give the column its full name."
        for short, column in table.cut_names(columns).items()
    ]
