"""The matrices of a MATPOWER case file, read as text.

Nothing in the file is run, so code that may change the matrices is refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError

_TOKEN = re.compile(
    r"""(?P<names>%column_names%[^\n]*)
      | (?P<blank>
            ^[ \t]*[%\#]\{[ \t]*\n.*?^[ \t]*[%\#]\}[ \t]*$  # a block comment
          | [%\#][^\n]*                                     # a line comment
          | \.\.\.[^\n]*\n                                  # a line continuation
        )
      | (?<![\w\])}.'])'(?:[^'\n]|'')*'  # a string; a quote that follows a value is a transpose
      | "[^"\n]*"
      | [^\s%\#'"\[\](){};,=.]+(?:\.(?!\.\.)[^\s%\#'"\[\](){};,=.]*)*  # a name or a number
      | \.[0-9][0-9eEdD+-]*              # a number that starts with its point
      | [^\S\n]+                         # spaces
      | .""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"[+-]?(inf|([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?)", re.IGNORECASE)
_HARMLESS = re.compile(r"define_constants|end|endfunction|(disp|fprintf|warning) ?\(.*", re.DOTALL)
_INDIRECT = re.compile(r"\b(if|for|parfor|while|switch|try|eval|evalc|evalin|feval|assignin)\b")
_STRING = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"")
_LIST_ITEM_START = r"(^|[\[,\s])"
_END_OF_FILE = "\x1a"  # Ctrl-Z, with which some old editors end a file


@dataclass
class _Statement:
    columns: list[str]  # from a %column_names% comment before it
    tokens: list[tuple[int, str]] = field(default_factory=list)  # each with its line

    @property
    def line(self) -> int:
        return self.tokens[0][0]

    @property
    def text(self) -> str:
        return "".join(token for _, token in self.tokens).strip()


@dataclass(frozen=True)
class Matrix:
    """One matrix of the file.

    Cells stay text until they are needed, so a column that is not used may hold anything.
    """

    name: str
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]

    def where(self, row: int) -> str:
        """The row as messages name it."""
        return f"{self.name}, row {row + 1} (line {self.lines[row]})"

    def numbers(self, place: int, column: str, finite: bool = True) -> np.ndarray:
        """The values in the column at index `place`, which messages call `column`."""
        if self.rows and place >= len(self.rows[0]):
            width = len(self.rows[0])
            raise InputError(f"{self.name} has {width} columns, but {column} is column {place + 1}.")
        values = np.empty(len(self.rows))
        for row, cells in enumerate(self.rows):
            cell = cells[place].replace("\N{MINUS SIGN}", "-")
            value = _number(cell)
            if math.isnan(value) or (finite and math.isinf(value)):
                kind = "finite" if finite else "plain"
                raise InputError(f"{self.where(row)}: {column} is '{cell[:40]}'. Give a {kind} number.")
            values[row] = value
        return values


def _number(cell: str) -> float:
    """NaN if the cell is not a number. MATLAB also writes an exponent with d."""
    return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else math.nan


def read_matrices(text: str, name: str, wanted: Collection[str]) -> dict[str, Matrix]:
    """Those of the `wanted` fields that the file sets."""
    found: dict[str, Matrix] = {}
    case = "mpc"  # the variable that holds the case
    in_function = False
    text = re.sub(r"\r\n?", "\n", text).rstrip(_END_OF_FILE)
    for statement in _statements(text, name):
        code = statement.text
        starts_function = re.match(r"function\b", code)
        if code == "return" or (in_function and starts_function):
            break
        if starts_function:
            returned = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", code)
            case = returned[1] if returned else case
            in_function = True
            continue
        target, equals_sign, value = code.partition("=")
        target = target.strip()
        member = re.fullmatch(rf"(?:{case}\.)?(\w+)", target)
        if member and member[1] in wanted and member[1] not in found and _is_literal(value.strip()):
            found[member[1]] = _matrix(statement, f"{name}, {target}")
            continue
        is_risky_assignment = equals_sign and _may_change(target, case, wanted, code)
        is_unknown_command = not equals_sign and not _HARMLESS.fullmatch(code)
        if is_risky_assignment or is_unknown_command:
            shown = " ".join(code.split())[:60]
            raise InputError(
                f"{name}, line {statement.line}, is code that may change the data: '{shown}'. "
                "Case files are read but never run. "
                "Load the case in MATPOWER, save it with savecase, and add its ne_branch."
            )
    return found


def _is_literal(value: str) -> bool:
    return bool(re.fullmatch(r"\[[^\[\]]*\]|\{[^{}]*\}", value) or _NUMBER.fullmatch(value))


def _may_change(target: str, case: str, wanted: Collection[str], code: str) -> bool:
    """Whether the assignment `code`, whose left side is `target`, may change a wanted field."""
    if _INDIRECT.search(_STRING.sub("", code)):
        return True
    sets_one_field = re.fullmatch(rf"{case}\.\w+", target)
    sets_whole_case = re.search(rf"{_LIST_ITEM_START}{case}\b(?!\.\w)", target)
    if sets_whole_case and not sets_one_field:
        return True
    fields = "|".join(wanted)
    before = _LIST_ITEM_START if target.startswith("[") else "^"
    return bool(re.search(rf"{before}({case}\.)?({fields})\b", target))


def _statements(text: str, name: str) -> Iterator[_Statement]:
    """Split the text at each semicolon, comma or line end that is outside all brackets."""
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
            if token in ("[", "(", "{"):
                depth += 1
            elif token in ("]", ")", "}"):
                depth -= 1
            statement.tokens.append((line, " " if match.lastgroup else token))
        line += token.count("\n")
    if statement.tokens:
        raise InputError(f"{name}, line {statement.line}, opens a bracket that is never closed.")


def _matrix(statement: _Statement, name: str) -> Matrix:
    matrix = Matrix(name, statement.columns, [], [])
    cells = []
    cell = ""
    equals_sign = [token for _, token in statement.tokens].index("=")
    value = statement.tokens[equals_sign + 1 :]
    last_line = value[-1][0]
    for line, token in [*value, (last_line, ";")]:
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
    _check_rows(matrix)
    return matrix


def _check_rows(matrix: Matrix) -> None:
    for row, cells in enumerate(matrix.rows):
        if any(re.search(r"^[*/^]|[-+*/^]$", cell) for cell in cells):
            raise InputError(f"{matrix.where(row)} holds arithmetic. Give plain numbers.")
        width = len(matrix.rows[0])
        if len(cells) != width:
            raise InputError(f"{matrix.where(row)} has {len(cells)} values, but row 1 has {width}.")
