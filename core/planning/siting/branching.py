"""Solves a siting MILP that HiGHS cannot finish in one slice of time, by branching on the sites.

Few sets of sites have an LP bound below a good plan's cost, and with the sites fixed the rest is a
much easier MILP.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from ...progress import Progress
from .. import milp
from ..milp import INTEGER_TOLERANCE, Deadline, Search, Solution, just_below, solve_lp
from ..program import Program

_LAST_TURN_SLICES = 3  # for a set of sites when no other is waiting for its turn


def solve_by_sites(program: Program, sites: int, cutoff: float, deadline: Deadline, progress: Progress) -> Solution:
    """As `milp.solve`, for a program whose first `sites` variables open the sites.

    `cutoff` must be finite.
    """
    best = milp.solve(program, deadline.within(milp.SLICE_S), progress, cutoff)
    if best.proved or deadline.passed:
        return best
    order = itertools.count()
    # By rising bound: programs still to be branched on, and searches with their sites fixed.
    queue: list[tuple[float, int, Program | Search]] = [(best.bound, next(order), program)]
    unfinished: list[tuple[float, Search]] = []
    lost_bound = math.inf  # the least bound of a node that HiGHS failed on
    while queue or unfinished:
        progress.check()
        cutoff = min(cutoff, just_below(best.value))
        if deadline.passed:
            break
        if not queue:
            # Every set of sites has had one turn, which has lowered the cutoff for the next.
            queue = sorted((bound, next(order), search) for bound, search in unfinished)
            unfinished = []
        bound, _, node = heapq.heappop(queue)
        if bound > cutoff:
            continue
        if isinstance(node, Search):
            node.cutoff = min(node.cutoff, cutoff)
            slices = 1 if queue else _LAST_TURN_SLICES
            found = node.run(deadline.within(milp.SLICE_S * slices), progress)
            best = min(best, found, key=lambda solution: solution.value)
            if not found.proved:
                unfinished.append((max(bound, found.bound), node))
            continue
        relaxed = solve_lp(node, deadline)
        if not relaxed.proved:
            lost_bound = min(lost_bound, bound)
        elif relaxed.x is not None and relaxed.value <= cutoff:
            for child in _children(node, relaxed.x[:sites], cutoff):
                heapq.heappush(queue, (max(bound, relaxed.value), next(order), child))
    bound = min([lost_bound, *(entry[0] for entry in queue), *(entry[0] for entry in unfinished)])
    proved = bound > cutoff
    return replace(best, bound=min(best.value, cutoff) if proved else bound, proved=proved)


def _children(program: Program, opened: np.ndarray, cutoff: float) -> list[Program | Search]:
    """Branch on the site that the LP leaves most fractional.

    If none is fractional, the branches are exactly this set of sites, and all the other sets.
    """
    fraction = np.minimum(opened, 1 - opened)
    if fraction.max() > INTEGER_TOLERANCE:
        return [_fixed(program, fraction.argmax(), level) for level in (1.0, 0.0)]
    opened = opened.round()
    this_set = Search(_fixed(program, slice(len(opened)), opened), cutoff)
    no_good_cut = np.zeros((1, len(program.cost)))
    no_good_cut[0, : len(opened)] = 2 * opened - 1
    other_sets = program.with_rows(no_good_cut, np.array([opened.sum() - 1]))
    return [this_set, other_sets]


def _fixed(program: Program, variables: np.intp | slice, levels: float | np.ndarray) -> Program:
    low = program.low.copy()
    high = program.high.copy()
    low[variables] = levels
    high[variables] = levels
    return replace(program, low=low, high=high)
