"""Fits a line that the user gave to the terminals of a search."""

from __future__ import annotations

import numpy as np

from ...line.rules.breach import ROUNDING_M
from ...shapes import chainages_m, foot_on_segment
from ..network.candidate import Line, through_stages


def through_terminals(line: np.ndarray, terminals: np.ndarray, near_m: float) -> Line:
    """The line from the first terminal through each of the others, cut where it passes nearest to each.

    A terminal replaces the vertices within `near_m` of it.
    """
    vertex_m = chainages_m(line)
    cuts_m = []
    leg = 0
    for terminal in terminals:
        feet = foot_on_segment(terminal, line[leg:-1], np.diff(line[leg:], axis=0))
        nearest = int(np.hypot(*(feet - terminal).T).argmin())
        leg += nearest
        cuts_m.append(vertex_m[leg] + np.hypot(*(feet[nearest] - line[leg])))
    stages = []
    is_passed = vertex_m < cuts_m[0]
    for start, end, cut_m in zip(terminals, terminals[1:], cuts_m[1:]):
        in_stage = ~is_passed & (vertex_m <= cut_m + 1e-6)
        is_passed |= in_stage
        to_terminal_m = np.minimum(np.hypot(*(line - start).T), np.hypot(*(line - end).T))
        stages.append(np.vstack([start, line[in_stage & (to_terminal_m >= max(near_m, ROUNDING_M))], end]))
    return through_stages(stages)
