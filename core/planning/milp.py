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

SLICE_S = 1.5
RELATIVE_GAP = 1e-7
_WHOLE = 1e-6
_TRIALS = 8  # the most variables whose branches are tried out at one split
_OPTIMAL = 0
_TIMED_OUT = 1
_INFEASIBLE = 2
_STDOUT_LOCK = threading.Lock()


class Deadline:
    """The moment at which a search hands back its best so far. `Deadline()` never comes."""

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


@dataclass(frozen=True, eq=False)
class Solution:
    x: np.ndarray | None  # the best point found, its integers rounded
    value: float  # its cost; inf without a point
    bound: float  # no point costs less
    proved: bool  # x is optimal; or, without x, no point exists (below the cutoff)


def solve_lp(program: Program, deadline: Deadline) -> Solution:
    """The optimum with every variable continuous. Cancel has to wait for one LP."""
    return _highs(program, False, deadline.left_s)


def solve(program: Program, deadline: Deadline, progress: Progress, cutoff: float = math.inf) -> Solution:
    """The best point found by the deadline, among those that cost at most `cutoff`."""
    return Search(program, cutoff).run(deadline, progress)


@dataclass(order=True)
class _Box:
    bound: float
    order: int
    limits: tuple[tuple[int, float, float], ...] = field(compare=False)  # variable, low, high
    relaxed: Solution | None = field(compare=False)


class Search:
    """A MILP that can be run, left and run again. Lower `cutoff` between runs when a point turns up elsewhere."""

    def __init__(self, program: Program, cutoff: float = math.inf) -> None:
        self.cutoff = cutoff
        self._program = program
        self._best = Solution(None, math.inf, -math.inf, False)
        self._order = itertools.count()
        self._open = [_Box(-math.inf, next(self._order), (), None)]
        self._lost_bound = math.inf  # the least bound of a box that HiGHS failed on
        self._retry_bound = -math.inf  # a box with a weaker bound is split without spending a slice on it
        self._gain = np.zeros((2, len(program.cost)))  # rise of the bound per unit moved, down and up
        self._seen = np.zeros(len(program.cost))

    def run(self, deadline: Deadline, progress: Progress) -> Solution:
        while self._open and self._open[0].bound <= self.cutoff and not deadline.passed:
            progress.check()
            box = heapq.heappop(self._open)
            if box.bound >= self._retry_bound and self._finish(box, deadline):
                continue
            progress.check()
            self._split(box, deadline, progress)
        bound = min(self._open[0].bound if self._open else math.inf, self._lost_bound)
        if bound > self.cutoff or bound == math.inf:
            return replace(self._best, bound=self._best.value if self._holds_best() else self.cutoff, proved=True)
        return replace(self._best, bound=bound, proved=False)

    def _holds_best(self) -> bool:
        return self._best.x is not None and self.cutoff >= just_below(self._best.value)

    def _within(self, limits: tuple[tuple[int, float, float], ...]) -> Program:
        low = self._program.low.astype(float)
        high = self._program.high.astype(float)
        for variable, least, most in limits:
            low[variable] = max(low[variable], least)
            high[variable] = min(high[variable], most)
        return replace(self._program, low=low, high=high)

    def _offer(self, found: Solution) -> None:
        # HiGHS's tolerances let through points that only equal the cutoff's last source.
        if found.x is not None and found.value < self._best.value and just_below(found.value) <= self.cutoff:
            self._best = found
            self.cutoff = min(self.cutoff, just_below(found.value))

    def _finish(self, box: _Box, deadline: Deadline) -> bool:
        """Give HiGHS one slice on the box; true if that settled it."""
        seconds = min(SLICE_S, deadline.left_s)
        with _quiet_stdout():
            found = _highs(_capped(self._within(box.limits), self.cutoff), True, seconds)
        self._offer(found)
        if not found.proved:
            if math.isfinite(box.bound + self.cutoff) and seconds == SLICE_S:
                self._retry_bound = box.bound + 0.25 * (self.cutoff - box.bound)
            box.bound = max(box.bound, found.bound)
        return found.proved

    def _split(self, box: _Box, deadline: Deadline, progress: Progress) -> None:
        relaxed = box.relaxed or solve_lp(self._within(box.limits), deadline)
        if relaxed.x is None:
            if deadline.passed:
                heapq.heappush(self._open, box)
            elif not relaxed.proved:
                self._lost_bound = min(self._lost_bound, box.bound)
            return
        down = relaxed.x - np.floor(relaxed.x)
        fractional = np.flatnonzero(self._program.integer & (np.minimum(down, 1 - down) > _WHOLE))
        if not len(fractional):
            self._offer(replace(relaxed, x=_rounded(self._program, relaxed.x)))
            return
        seen = self._seen[fractional]
        guess = np.abs(self._program.cost[fractional]) + _WHOLE
        gain = np.where(seen > 0, self._gain[:, fractional] / np.maximum(seen, 1), guess)
        promise = np.prod(gain * [down[fractional], 1 - down[fractional]] + _WHOLE, axis=0)
        best_score = -1.0
        best_halves = []
        for variable in fractional[np.argsort(-promise, kind="stable")[:_TRIALS]]:
            known = self._seen[variable] > 1
            halves = self._halves(box, relaxed.value, int(variable), relaxed.x[variable], deadline, progress)
            rises = [min(half.relaxed.bound, self.cutoff) - relaxed.value for half in halves if half.relaxed]
            score = math.prod(max(rise, 0.0) + _WHOLE for rise in rises)
            if score > best_score:
                best_score = score
                best_halves = halves
            if known or deadline.passed:
                break
        for half in best_halves:
            if half.bound < math.inf:
                heapq.heappush(self._open, half)

    def _halves(
        self, box: _Box, value: float, variable: int, level: float, deadline: Deadline, progress: Progress
    ) -> list[_Box]:
        halves = []
        for side, (least, most) in enumerate([(-math.inf, math.floor(level)), (math.ceil(level), math.inf)]):
            progress.check()
            limits = (*box.limits, (variable, least, most))
            relaxed = solve_lp(self._within(limits), deadline)
            rise = min(relaxed.bound, self.cutoff) - value
            if math.isfinite(rise):
                self._gain[side, variable] += max(rise, 0.0) / (least - level if side else level - most)
            settled = relaxed if relaxed.proved else None
            halves.append(_Box(max(box.bound, relaxed.bound), next(self._order), limits, settled))
        self._seen[variable] += 1
        return halves


def just_below(value: float) -> float:
    """The cutoff that asks for a real improvement on `value`."""
    return value - RELATIVE_GAP * max(abs(value), 1.0) if math.isfinite(value) else value


def _capped(program: Program, cutoff: float) -> Program:
    return program.with_rows(program.cost[None], np.array([cutoff])) if math.isfinite(cutoff) else program


def _rounded(program: Program, x: np.ndarray) -> np.ndarray:
    return np.where(program.integer, np.round(x), x)


def _highs(program: Program, whole: bool, seconds: float) -> Solution:
    limit = Deadline(seconds)
    # Presolve can fail to tell infeasible from unbounded, or fail outright; the plain solver then decides.
    for presolve in (True, False):
        if limit.passed:
            break
        result = milp(
            program.cost,
            integrality=program.integer if whole else None,
            bounds=Bounds(program.low, program.high),
            constraints=LinearConstraint(program.matrix, program.row_low, program.row_high),
            options={"time_limit": limit.left_s, "mip_rel_gap": RELATIVE_GAP, "presolve": presolve},
        )
        if result.status == _INFEASIBLE:
            return Solution(None, math.inf, math.inf, True)
        if result.status == _OPTIMAL or (result.status == _TIMED_OUT and whole and result.x is not None):
            x = _rounded(program, result.x) if whole else result.x
            value = float(program.cost @ x)
            proved = result.status == _OPTIMAL
            bound = -math.inf if result.mip_dual_bound is None else min(result.mip_dual_bound, value)
            return Solution(x, value, value if proved else bound, proved)
        if result.status == _TIMED_OUT:
            break
    return Solution(None, math.inf, -math.inf, False)


@contextmanager
def _quiet_stdout() -> Iterator[None]:
    """Some HiGHS versions print debugging lines from C whatever they are told, which corrupts `qgis_process --json`."""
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
