"""Sparse linear programs, and a way to write them a block at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np
from scipy import sparse

Values = Union[float, np.ndarray]


@dataclass(frozen=True, eq=False)
class Program:
    """A linear program, in which the variables marked in `integer` must be whole numbers.

    It minimises cost @ x, with row_low <= matrix @ x <= row_high and low <= x <= high.
    """

    cost: np.ndarray
    matrix: Any  # any SciPy sparse matrix
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray

    def with_rows(self, rows: np.ndarray, high: np.ndarray) -> Program:
        """This program, and rows @ x <= high."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csc_matrix(rows)], format="csc"),
            row_low=np.r_[self.row_low, np.full(len(high), -np.inf)],
            row_high=np.r_[self.row_high, high],
        )


class Builder:
    """Collects the variables, rows and matrix entries of a `Program`. Scalars are broadcast."""

    def __init__(self) -> None:
        self._variables = [np.empty((4, 0))]
        self._rows = [np.empty((2, 0))]
        self._entries = [np.empty((3, 0))]

    def variables(
        self, count: int, low: Values = 0.0, high: Values = np.inf, cost: Values = 0.0, integer: bool = False
    ) -> np.ndarray:
        """Add `count` variables, and return their indices."""
        return _append(self._variables, count, cost, low, high, integer)

    def rows(self, count: int, low: Values = -np.inf, high: Values = np.inf) -> np.ndarray:
        """Add `count` empty rows for `put` to fill, and return their indices."""
        return _append(self._rows, count, low, high)

    def put(self, rows: np.ndarray, variables: np.ndarray, factors: Values = 1.0) -> None:
        """Add factor × variable to each row. Repeated entries are summed."""
        if len(variables):
            _append(self._entries, max(len(rows), len(variables)), rows, variables, factors)

    def constrain(self, *terms: tuple[np.ndarray, Values], low: Values = -np.inf, high: Values = np.inf) -> None:
        """Add the rows low <= Σ factor × variable <= high.

        Each term is (variables, factors). Row i takes the i-th variable of every term.
        """
        rows = self.rows(len(terms[0][0]), low, high)
        for variables, factors in terms:
            self.put(rows, variables, factors)

    def program(self) -> Program:
        cost, low, high, integer = np.hstack(self._variables)
        row_low, row_high = np.hstack(self._rows)
        rows, variables, factors = np.hstack(self._entries)
        # Older HiGHS wrappers take 32-bit indices only.
        places = rows.astype(np.int32), variables.astype(np.int32)
        matrix = sparse.csc_matrix((factors, places), shape=(len(row_low), len(cost)))
        return Program(cost, matrix, row_low, row_high, low, high, integer > 0)


def _append(blocks: list[np.ndarray], count: int, *columns: Values) -> np.ndarray:
    """Add a block of `count` items with these columns, and return the items' indices."""
    first = sum(block.shape[1] for block in blocks)
    if count:
        block = np.empty((len(columns), count))
        for line, column in zip(block, columns):
            line[:] = column
        blocks.append(block)
    return np.arange(first, first + count)
