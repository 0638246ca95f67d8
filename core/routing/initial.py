"""Fits a line that the user gave to the terminals of a search."""

from __future__ import annotations

import numpy as np

from ..line.shape_index import foot_on_segment
from .candidate import Line, joined


def through_terminals(line: np.ndarray, terminals: np.ndarray, near_m: float) -> Line:
    """The line from the first terminal through each of the others.

    It is cut where it passes nearest to each. A terminal replaces the vertices within `near_m` of it.
    """
    parts, rest = [], line
    for number, terminal in enumerate(terminals):
        feet = foot_on_segment(terminal, rest[:-1], np.diff(rest, axis=0))
        leg = int(np.hypot(*(feet - terminal).T).argmin())
        between = rest[1 : leg + 1] if number else rest[:0]
        for end in terminals[max(number - 1, 0) : number + 1]:
            between = between[np.hypot(*(between - end).T) >= near_m]
        parts.append(np.vstack([between, terminal]))
        rest = np.vstack([feet[leg], rest[leg + 1 :]])
    return joined(parts)
