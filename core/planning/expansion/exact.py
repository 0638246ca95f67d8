"""Proofs: the least shedding and the least cost, by the MILP."""

from __future__ import annotations

import math

import numpy as np

from ..milp import SLICE_S, Search, Solution, just_below
from .branching import Branching
from .disjunctive import Formulation, formulate
from .models import relaxation
from .network import Model
from .study import Study

_LPS_PER_BOUND = 20  # how often the branch and bound reports its bound to the study
_LONG_TURN_S = 3 * SLICE_S  # for a problem that `Branching` cannot take over


class Proof:
    """The exact method, which can be paused and resumed.

    It first finds the least shedding, where that is in doubt, and then the least cost. HiGHS
    cannot be resumed, so a DC problem that it has not solved in `highs_turns` goes to `Branching`.
    """

    def __init__(self, study: Study, highs_turns: int) -> None:
        self._study = study
        self._highs_turns = highs_turns
        self._branching: Branching | None = None
        self._refuted: list[np.ndarray] = []  # plans that pass the MILP only within its tolerances
        # None while the shedding itself is minimised, and NaN before the first turn.
        self._allowed_shed_mw: float | None = math.nan
        self._formulation: Formulation
        self._search: Search | None = None
        self.finished = False

    def run(self, lps: int) -> None:
        """Take a turn: this many LPs, or one slice of HiGHS's time."""
        study = self._study
        study.check()
        # Proving the least shedding may never end, so half of the time is kept for the cost.
        in_doubt = not study.served and study.deadline.left_s > study.deadline.elapsed_s
        allowed_shed_mw = None if in_doubt else study.allowed_shed_mw
        if allowed_shed_mw != self._allowed_shed_mw:
            self._allowed_shed_mw = allowed_shed_mw
            self._restart()
        if allowed_shed_mw is None:
            self._minimise_shedding()
        elif study.model == Model.DC and self._highs_turns <= 0:
            self._branch(lps)
        else:
            self._highs_turns -= 1
            self._minimise_cost(allowed_shed_mw)

    def _branch(self, lps: int) -> None:
        study = self._study
        best_cost = study.cost(study.best)
        if self._branching is None:
            self._branching = Branching(study, study.empty_plan, study.network.max_new, best_cost)
        self._branching.lower_cutoff(best_cost)
        for _ in range(0, lps, _LPS_PER_BOUND):
            self._branching.run(_LPS_PER_BOUND)
            study.raise_bound(self._branching.bound)
        self.finished = self._branching.finished

    def _minimise_shedding(self) -> None:
        study = self._study
        found = self._run_highs(study.best_shed_mw, _LONG_TURN_S)
        if self._accept(found, found.value) and found.proved:
            study.least_shed_mw = study.best_shed_mw
            self.finished = math.isinf(study.best_shed_mw)  # no plan can be run at all

    def _minimise_cost(self, allowed_shed_mw: float) -> None:
        study = self._study
        cost_unit = study.network.cost_unit
        seconds = SLICE_S if study.model == Model.DC else _LONG_TURN_S
        found = self._run_highs(study.cost(study.best) / cost_unit, seconds)
        if self._accept(found, allowed_shed_mw):
            study.raise_bound(study.cost(study.best) if found.proved else found.bound * cost_unit)
            self.finished = found.proved

    def _run_highs(self, value_to_beat: float, seconds: float) -> Solution:
        study = self._study
        if self._search is None:
            self._formulation = formulate(study.network, study.model, self._allowed_shed_mw)
            self._search = Search(self._formulation.without(self._refuted))
        self._search.cutoff = min(self._search.cutoff, just_below(value_to_beat))
        return self._search.run(study.deadline.within(seconds), study.progress)

    def _accept(self, found: Solution, claimed_shed_mw: float) -> bool:
        """Give the MILP's plan to the study. If it sheds more than claimed, restart without it."""
        study = self._study
        if found.x is None:
            return True
        plan = self._formulation.plan(found.x)
        if study.shed_mw(plan, overtime=True) <= claimed_shed_mw + study.network.tolerance_mw:
            return True
        self._refuted.append(plan)
        # Only the DC model's binaries can exclude one plan. Another model would find it again.
        self.finished = found.proved and study.model != Model.DC
        self._restart()
        return False

    def _restart(self) -> None:
        self._search = None
        self._branching = None


def bound_by_relaxation(study: Study) -> None:
    """Raise the study's bound to what one small LP proves."""
    network = study.network
    if study.model == Model.DC:
        program = relaxation(network, study.empty_plan, network.max_new, study.allowed_shed_mw).program
    else:
        program = formulate(network, study.model, study.allowed_shed_mw).program
    relaxed = study.solve(program)
    if relaxed.x is not None:
        study.raise_bound(relaxed.value * network.cost_unit)
