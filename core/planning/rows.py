"""Finds a table's rows by their names."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..table import Table
from ..text import is_number, name_key


class Names:
    """A table's ids, and the rows to which other tables refer, in any letter case or spacing.

    1.1 and 1.10 are two ids. With `match_case` so are 'a' and 'A', which are otherwise refused as a repeat.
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
            first = seen.setdefault(name if match_case or is_number(name) else name_key(name), row)
            if first != row:
                raise InputError(
                    f"{table.where(row)}: {column} '{name}' is also in row {table.row_numbers[first]}. "
                    "Give each its own name."
                )
            self._alike.setdefault(name_key(name), []).append(row)
            if name.isdigit():
                self._codes.setdefault(name.lstrip("0"), []).append(row)

    def row(self, name: str, any_zeros: bool = True) -> int | None:
        """None unless just one row fits. `any_zeros` allows for a spreadsheet, which drops a code's leading zeros."""
        if name in self._exact:
            return self._exact[name]
        rows = self._alike.get(name_key(name), [])
        if not rows and any_zeros and name.isdigit():
            rows = self._codes.get(name.lstrip("0"), [])
        return rows[0] if len(rows) == 1 else None

    def missing(self, where: str, column: str, name: str) -> InputError:
        return InputError(f"{where}: {column} '{name}' is not in {self._source}. Add it, or mend the row.")

    def find(self, table: Table, column: str) -> np.ndarray:
        rows = []
        for index, name in enumerate(table.ids(column)):
            rows.append(self.row(name))
            if rows[-1] is None:
                raise self.missing(table.where(index), column, name)
        return np.array(rows, dtype=int)

    def pairs(self, table: Table, first: str, second: str) -> tuple[np.ndarray, np.ndarray]:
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
    """What to say of each column that has a shapefile's short name, in a table that is no shapefile."""
    return [
        f"{table.name} has a column {short}, which is not read. If it is {column}, cut short by a shapefile, give "
        "the column its full name."
        for short, column in table.cut_names(columns).items()
    ]
