"""Finds a table's rows by their names, and the columns whose names were cut short."""

from __future__ import annotations

from ..errors import InputError
from ..table import SHAPEFILE_LETTERS, Table
from ..text import name_key


def positions(table: Table, column: str) -> dict[str, int]:
    """The row of each name, by its `name_key`. An empty table and a repeated name are refused."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. Check the file, and any filter or selection on the layer.")
    found: dict[str, int] = {}
    for index, name in enumerate(table.ids(column)):
        first = found.setdefault(name_key(name), index)
        if first != index:
            raise InputError(
                f"{table.where(index)}: {column} '{name}' is in row {table.row_numbers[first]} too. "
                "Give each its own name."
            )
    return found


def cut_name(table: Table, column: str) -> str:
    """What to say if an optional column is there only as a shapefile shortens it. Otherwise empty."""
    short = column[:SHAPEFILE_LETTERS]
    if table.has(column) or not table.has(short):
        return ""
    return (
        f"{table.name} has a column {short}, which is not read. If it is {column}, cut short by a shapefile, give "
        "the column its full name."
    )
