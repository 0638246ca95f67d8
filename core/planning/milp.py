"""The one door to SciPy's HiGHS, through which a time limit and Cancel both act promptly.

SciPy offers no way to interrupt HiGHS, and its older versions hold the interpreter lock while it runs, so a thread
would not help. HiGHS is therefore given a slice of time. What it cannot finish in one is split, by branching on the
LP relaxation, into boxes that it can. The proof is as good as that of one long run.
"""

from __future__ import annotations

import ctypes
import heapq
import itertools
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ..progress import Progress
from .program import Program

SLICE_S = 1.5  # the longest that Cancel waits for one of HiGHS's MILP runs
RELATIVE_GAP = 1e-7  # costs that differ by less than this share count as equal
INTEGER_TOLERANCE = 1e-6
_EPSILON = 1e-6  # keeps one zero factor from making a whole branching score zero
_BRANCHING_TRIALS = 8  # the most variables whose branches are tried at one split
# After HiGHS runs out of time on a box, it is tried again only on boxes whose bound has closed
# this share of the gap to the cutoff.
_RETRY_GAP_SHARE = 0.25
_STATUS_OPTIMAL = 0
_STATUS_TIMED_OUT = 1
_STATUS_INFEASIBLE = 2
_STDOUT_LOCK = threading.Lock()

_Limits = tuple[tuple[int, float, float], ...]  # each is a variable, its low and its high


class Deadline:
    """The moment at which a search returns its best result so far. `Deadline()` never comes."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._start = time.monotonic()
        self._seconds = seconds

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._start

    @property
    def left_s(self) -> float:
        return max(self._seconds - self.elapsed_s, 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s <= 0

    def within(self, seconds: float) -> Deadline:
        """This deadline, or `seconds` from now if that is sooner."""
        return Deadline(min(seconds, self.left_s))

    def share(self, fraction: float) -> Deadline:
        """The deadline of a step that may use this fraction of the time left."""
        return self.within(self.left_s * fraction)


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of solving a program, and how much of it is proved."""

    x: np.ndarray | None  # the best point found, its integers rounded
    value: float  # its cost; inf without a point
    bound: float  # no point costs less
    proved: bool  # x is optimal; or, without x, no point exists (below the cutoff)


def solve_lp(program: Program, deadline: Deadline) -> Solution:
    """The optimum with every variable continuous. Cancel has to wait for one LP."""
    return _highs(program, deadline.left_s, integer=False)


def solve(program: Program, deadline: Deadline, progress: Progress, cutoff: float = math.inf) -> Solution:
    """The best point found by the deadline, among those that cost at most `cutoff`."""
    return Search(program, cutoff).run(deadline, progress)


@dataclass(order=True)
class _Box:
    """A node of the branch and bound: the program with narrower limits on some variables."""

    bound: float
    order: int  # of creation, which breaks ties
    limits: _Limits = field(compare=False)
    relaxed: Solution | None = field(compare=False)


class Search:
    """A search for the optimum of a MILP, which can be paused and resumed.

    Lower `cutoff` between runs when another method finds a better point.
    """

    def __init__(self, program: Program, cutoff: float = math.inf) -> None:
        self.cutoff = cutoff
        self._program = program
        self._best = Solution(None, math.inf, -math.inf, False)
        self._order = itertools.count()
        self._open = [_Box(-math.inf, next(self._order), (), None)]
        self._lost_bound = math.inf  # the least bound of a box that HiGHS failed on
        self._retry_bound = -math.inf  # a box with a lower bound is split without trying HiGHS
        # Pseudocosts: each variable's summed rise of the bound per unit moved, down and up.
        self._pseudocost_sums = np.zeros((2, len(program.cost)))
        self._branch_counts = np.zeros(len(program.cost))

    def run(self, deadline: Deadline, progress: Progress) -> Solution:
        """Search until the optimum is proved or the deadline passes."""
        while self._open and self._open[0].bound <= self.cutoff and not deadline.passed:
            progress.check()
            box = heapq.heappop(self._open)
            if box.bound >= self._retry_bound and self._finish(box, deadline):
                continue
            progress.check()
            self._split(box, deadline, progress)
        bound = min(self._open[0].bound if self._open else math.inf, self._lost_bound)
        if bound > self.cutoff or bound == math.inf:
            bound = self._best.value if self._holds_best() else self.cutoff
            return replace(self._best, bound=bound, proved=True)
        return replace(self._best, bound=bound, proved=False)

    def _holds_best(self) -> bool:
        return self._best.x is not None and self.cutoff >= just_below(self._best.value)

    def _within(self, limits: _Limits) -> Program:
        low = self._program.low.astype(float)
        high = self._program.high.astype(float)
        for variable, least, most in limits:
            low[variable] = max(low[variable], least)
            high[variable] = min(high[variable], most)
        return replace(self._program, low=low, high=high)

    def _offer(self, found: Solution) -> None:
        # Within its tolerances, HiGHS may return a point that is slightly above the cutoff.
        improves = found.value < self._best.value and just_below(found.value) <= self.cutoff
        if found.x is not None and improves:
            self._best = found
            self.cutoff = min(self.cutoff, just_below(found.value))

    def _finish(self, box: _Box, deadline: Deadline) -> bool:
        """Give HiGHS one slice on the box; true if that settled it."""
        seconds = min(SLICE_S, deadline.left_s)
        with _quiet_stdout():
            found = _highs(_capped(self._within(box.limits), self.cutoff), seconds, integer=True)
        self._offer(found)
        if not found.proved:
            if math.isfinite(box.bound + self.cutoff) and seconds == SLICE_S:
                self._retry_bound = box.bound + _RETRY_GAP_SHARE * (self.cutoff - box.bound)
            box.bound = max(box.bound, found.bound)
        return found.proved

    def _split(self, box: _Box, deadline: Deadline, progress: Progress) -> None:
        """Replace the box by its two halves, unless its LP relaxation already settles it."""
        relaxed = box.relaxed or solve_lp(self._within(box.limits), deadline)
        if relaxed.x is None:
            if deadline.passed:
                heapq.heappush(self._open, box)
            elif not relaxed.proved:
                self._lost_bound = min(self._lost_bound, box.bound)
            return
        candidates = self._branching_candidates(relaxed.x)
        if not candidates:
            self._offer(replace(relaxed, x=_rounded(self._program, relaxed.x)))
            return
        # Strong branching: try the candidates in turn, up to one whose pseudocost is reliable.
        best_score = -1.0
        best_halves = []
        for variable in candidates:
            is_reliable = self._branch_counts[variable] > 1
            level = relaxed.x[variable]
            halves = self._halves(box, relaxed.value, variable, level, deadline, progress)
            bounds = [min(half.relaxed.bound, self.cutoff) for half in halves if half.relaxed]
            score = math.prod(max(bound - relaxed.value, 0.0) + _EPSILON for bound in bounds)
            if score > best_score:
                best_score = score
                best_halves = halves
            if is_reliable or deadline.passed:
                break
        for half in best_halves:
            if half.bound < math.inf:
                heapq.heappush(self._open, half)

    def _branching_candidates(self, x: np.ndarray) -> list[int]:
        """A few integer variables that are fractional in `x`, the best by pseudocost first."""
        down = x - np.floor(x)
        distances = np.array([down, 1 - down])
        is_fractional = distances.min(axis=0) > INTEGER_TOLERANCE
        variables = np.flatnonzero(self._program.integer & is_fractional)
        counts = self._branch_counts[variables]
        learned = self._pseudocost_sums[:, variables] / np.maximum(counts, 1)
        guessed = np.abs(self._program.cost[variables]) + _EPSILON
        pseudocost = np.where(counts > 0, learned, guessed)
        score = np.prod(pseudocost * distances[:, variables] + _EPSILON, axis=0)
        return variables[np.argsort(-score, kind="stable")[:_BRANCHING_TRIALS]].tolist()

    def _halves(
        self, box: _Box, value: float, variable: int, level: float, deadline: Deadline, progress: Progress
    ) -> list[_Box]:
        """The two boxes in which `variable` is below and above `level`, its value in the LP."""
        halves = []
        ranges = [(-math.inf, math.floor(level)), (math.ceil(level), math.inf)]
        for side, (least, most) in enumerate(ranges):
            progress.check()
            limits = (*box.limits, (variable, least, most))
            relaxed = solve_lp(self._within(limits), deadline)
            rise = min(relaxed.bound, self.cutoff) - value
            if math.isfinite(rise):
                distance = least - level if side else level - most
                self._pseudocost_sums[side, variable] += max(rise, 0.0) / distance
            settled = relaxed if relaxed.proved else None
            halves.append(_Box(max(box.bound, relaxed.bound), next(self._order), limits, settled))
        self._branch_counts[variable] += 1
        return halves


def just_below(value: float) -> float:
    """The cutoff that asks for a real improvement on `value`."""
    return value - RELATIVE_GAP * max(abs(value), 1.0) if math.isfinite(value) else value


def _capped(program: Program, cutoff: float) -> Program:
    """The program with one more row, which keeps the cost within the cutoff."""
    if not math.isfinite(cutoff):
        return program
    return program.with_rows(program.cost[None], np.array([cutoff]))


def _rounded(program: Program, x: np.ndarray) -> np.ndarray:
    return np.where(program.integer, np.round(x), x)


def _highs(program: Program, seconds: float, *, integer: bool) -> Solution:
    limit = Deadline(seconds)
    # Presolve can fail, or be unable to tell infeasible from unbounded. Then try without it.
    for presolve in (True, False):
        if limit.passed:
            break
        result = milp(
            program.cost,
            integrality=program.integer if integer else None,
            bounds=Bounds(program.low, program.high),
            constraints=LinearConstraint(program.matrix, program.row_low, program.row_high),
            options={"time_limit": limit.left_s, "mip_rel_gap": RELATIVE_GAP, "presolve": presolve},
        )
        if result.status == _STATUS_INFEASIBLE:
            return Solution(None, math.inf, math.inf, True)
        proved = result.status == _STATUS_OPTIMAL
        timed_out = result.status == _STATUS_TIMED_OUT
        if proved or (timed_out and integer and result.x is not None):
            x = _rounded(program, result.x) if integer else result.x
            value = float(program.cost @ x)
            dual_bound = -math.inf if result.mip_dual_bound is None else result.mip_dual_bound
            return Solution(x, value, value if proved else min(dual_bound, value), proved)
        if timed_out:
            break
    return Solution(None, math.inf, -math.inf, False)


@contextmanager
def _quiet_stdout() -> Iterator[None]:
    """Discard what C code prints.

    Some HiGHS versions print debugging lines under any options, which corrupts `qgis_process --json`.
    """
    with _STDOUT_LOCK:
        try:
            saved = os.dup(1)
        except OSError:  # a desktop program with no console
            saved = None
        if saved is None:
            yield
            return
        _flush_c_streams()
        try:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            _flush_c_streams()
            os.dup2(saved, 1)
            os.close(saved)


def _flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
