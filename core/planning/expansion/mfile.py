"""The matrices of a MATPOWER case file, read as text. Nothing in it is run, so code that may alter them is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError

_TOKEN = re.compile(
    r"""(?P<names>%column_names%[^\n]*)
      | (?P<blank>^[ \t]*[%\#]\{[ \t]*\n.*?^[ \t]*[%\#]\}[ \t]*$ | [%\#][^\n]* | \.\.\.[^\n]*\n)
      | (?<![\w\])}.'])'(?:[^'\n]|'')*' | "[^"\n]*"
      | [^\s%\#'"\[\](){};,=.]+(?:\.(?!\.\.)[^\s%\#'"\[\](){};,=.]*)* | \.[0-9][0-9eEdD+-]* | [^\S\n]+ | .""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"[+-]?(inf|([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?)", re.IGNORECASE)
_HARMLESS = re.compile(r"define_constants|end|endfunction|(disp|fprintf|warning) ?\(.*", re.DOTALL)
_INDIRECT = re.compile(r"\b(if|for|parfor|while|switch|try|eval|evalc|evalin|feval|assignin)\b")


@dataclass
class _Statement:
    columns: list[str]  # from a %column_names% comment before it
    tokens: list[tuple[int, str]] = field(default_factory=list)  # each with its line

    @property
    def text(self) -> str:
        return "".join(token for _, token in self.tokens).strip()


@dataclass(frozen=True)
class Matrix:
    """Cells stay text until they are needed, so a column that is not used may hold anything."""

    name: str
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]

    def where(self, row: int) -> str:
        return f"{self.name}, row {row + 1} (line {self.lines[row]})"

    def numbers(self, place: int, column: str, finite: bool = True) -> np.ndarray:
        if self.rows and place >= len(self.rows[0]):
            raise InputError(f"{self.name} has {len(self.rows[0])} columns, but {column} is column {place + 1}.")
        values = np.empty(len(self.rows))
        for row, cells in enumerate(self.rows):
            cell = cells[place].replace("\u2212", "-")
            values[row] = float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else math.nan
            if math.isnan(values[row]) or (finite and math.isinf(values[row])):
                kind = "finite" if finite else "plain"
                raise InputError(f"{self.where(row)}: {column} is '{cell[:40]}'. Give a {kind} number.")
        return values


def read_matrices(text: str, name: str, wanted: Collection[str]) -> dict[str, Matrix]:
    """Those of the `wanted` fields that the file sets."""
    found: dict[str, Matrix] = {}
    case = "mpc"
    in_function = False
    for statement in _statements(re.sub(r"\r\n?", "\n", text).rstrip("\x1a"), name):
        code = statement.text
        if code == "return" or (in_function and re.match(r"function\b", code)):
            break
        if re.match(r"function\b", code):
            returned = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", code)
            case = returned[1] if returned else case
            in_function = True
            continue
        target, assigns, value = (part.strip() for part in code.partition("="))
        plain = re.fullmatch(rf"(?:{case}\.)?(\w+)", target)
        if plain and plain[1] in wanted and plain[1] not in found and _is_literal(value):
            found[plain[1]] = _matrix(statement, f"{name}, {target}")
        elif _may_change(target, case, wanted, code) if assigns else not _HARMLESS.fullmatch(code):
            shown = " ".join(code.split())
            raise InputError(
                f"{name}, line {statement.tokens[0][0]}, is code that may change the data: '{shown[:60]}'. Case files "
                "are read but never run. Load it in MATPOWER, write it out with savecase, and add its ne_branch."
            )
    return found


def _is_literal(value: str) -> bool:
    return bool(re.fullmatch(r"\[[^\[\]]*\]|\{[^{}]*\}", value) or _NUMBER.fullmatch(value))


def _may_change(target: str, case: str, wanted: Collection[str], code: str) -> bool:
    if _INDIRECT.search(re.sub(r"'[^'\n]*'|\"[^\"\n]*\"", "", code)):
        return True
    if re.fullmatch(rf"{case}\.\w+", target) is None and re.search(rf"(^|[\[,\s]){case}\b(?!\.\w)", target):
        return True
    fields = "|".join(wanted)
    before = r"(^|[\[,\s])" if target.startswith("[") else "^"
    return bool(re.search(rf"{before}({case}\.)?({fields})\b", target))


def _statements(text: str, name: str) -> Iterator[_Statement]:
    statement = _Statement([])
    depth = 0
    line = 1
    for match in _TOKEN.finditer(text + "\n"):
        token = match.group()
        if match.lastgroup == "names":
            statement.columns = re.findall(r"\w+", token.lower())[1:]
        elif depth <= 0 and token in (";", ",", "\n"):
            if statement.tokens:
                yield statement
                statement = _Statement([])
                depth = 0
        elif statement.tokens or not (match.lastgroup or token.isspace()):
            depth += (token in ("[", "(", "{")) - (token in ("]", ")", "}"))
            statement.tokens.append((line, " " if match.lastgroup else token))
        line += token.count("\n")
    if statement.tokens:
        raise InputError(f"{name}, line {statement.tokens[0][0]}, opens a bracket that is never closed.")


def _matrix(statement: _Statement, name: str) -> Matrix:
    matrix = Matrix(name, statement.columns, [], [])
    cells = []
    cell = ""
    value = statement.tokens[[token for _, token in statement.tokens].index("=") + 1 :]
    for line, token in [*value, (value[-1][0], ";")]:
        if not token.isspace() and token not in ("[", "]", "{", "}", ",", ";"):
            cell += token
            continue
        if cell:
            cells.append(cell)
            cell = ""
        if token in (";", "\n") and cells:
            matrix.rows.append(cells)
            matrix.lines.append(line)
            cells = []
    for row, cells in enumerate(matrix.rows):
        if any(re.search(r"^[*/^]|[-+*/^]$", each) for each in cells):
            raise InputError(f"{matrix.where(row)} holds arithmetic. Give plain numbers.")
        if len(cells) != len(matrix.rows[0]):
            raise InputError(f"{matrix.where(row)} has {len(cells)} values, but row 1 has {len(matrix.rows[0])}.")
    return matrix
