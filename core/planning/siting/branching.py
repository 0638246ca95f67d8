"""Solves a siting MILP that HiGHS cannot finish in one slice of time, by settling the sites first.

Few sets of sites have an LP bound below a good plan's cost, and with the sites fixed the rest is a much easier MILP.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from ...progress import Progress
from .. import milp
from ..milp import Deadline, Search, Solution, just_below, solve_lp
from ..program import Program

_WHOLE = 1e-6


def solve_by_sites(program: Program, sites: int, cutoff: float, deadline: Deadline, progress: Progress) -> Solution:
    """As `milp.solve`, for a program whose first `sites` variables open the sites. `cutoff` is finite."""
    first = milp.solve(program, deadline.within(milp.SLICE_S), progress, cutoff)
    if first.proved or deadline.passed:
        return first
    best = first
    order = itertools.count()
    queue: list[tuple[float, int, Program | Search]] = [(first.bound, next(order), program)]
    unsettled: list[tuple[float, Search]] = []
    lost = math.inf  # the least bound of a part that HiGHS failed on
    while queue or unsettled:
        progress.check()
        cutoff = min(cutoff, just_below(best.value))
        if deadline.passed:
            break
        if not queue:
            # Every set of sites has had a turn, so the cutoff is now as low as it soon gets.
            queue = sorted((bound, next(order), search) for bound, search in unsettled)
            unsettled = []
        bound, _, part = heapq.heappop(queue)
        if bound > cutoff:
            continue
        if isinstance(part, Search):
            part.cutoff = min(part.cutoff, cutoff)
            found = part.run(deadline.within(milp.SLICE_S * (1 if queue else 3)), progress)
            best = min(best, found, key=lambda solution: solution.value)
            if not found.proved:
                unsettled.append((max(bound, found.bound), part))
            continue
        relaxed = solve_lp(part, deadline)
        if not relaxed.proved:
            lost = min(lost, bound)
        elif relaxed.x is not None and relaxed.value <= cutoff:
            for piece in _pieces(part, relaxed.x[:sites], cutoff):
                heapq.heappush(queue, (max(bound, relaxed.value), next(order), piece))
    bound = min([lost, *(entry[0] for entry in queue), *(entry[0] for entry in unsettled)])
    proved = bound > cutoff
    return replace(best, bound=min(best.value, cutoff) if proved else bound, proved=proved)


def _pieces(program: Program, opened: np.ndarray, cutoff: float) -> list[Program | Search]:
    """A site that is half open, shut and opened; or, if there is none, this set of sites and all the others."""
    doubt = np.minimum(opened, 1 - opened)
    if doubt.max() > _WHOLE:
        return [_fixed(program, doubt.argmax(), level) for level in (1.0, 0.0)]
    opened = opened.round()
    differs = np.zeros((1, len(program.cost)))
    differs[0, : len(opened)] = 2 * opened - 1
    this = Search(_fixed(program, slice(len(opened)), opened), cutoff)
    return [this, program.with_rows(differs, np.array([opened.sum() - 1]))]


def _fixed(program: Program, variables: np.intp | slice, levels: float | np.ndarray) -> Program:
    low = program.low.copy()
    high = program.high.copy()
    low[variables] = high[variables] = levels
    return replace(program, low=low, high=high)
