"""Proofs: the least shedding and the least cost, by the MILP."""

from __future__ import annotations

import math

import numpy as np

from ..milp import SLICE_S, Search, just_below
from .branching import Branching
from .disjunctive import Formulation, formulate
from .models import relaxation
from .network import Model
from .study import Study

_LPS_PER_BOUND = 20


class Proof:
    """Settles the least shedding first, where that is in doubt, and then the least cost. It can be left and resumed.

    HiGHS cannot be interrupted or resumed, so a DC problem that outlasts `highs_turns` goes on by `Branching`.
    """

    def __init__(self, study: Study, highs_turns: int) -> None:
        self._study = study
        self._highs_turns = highs_turns
        self._branching: Branching | None = None
        self._refuted: list[np.ndarray] = []  # plans that pass the MILP only through its tolerances
        self._aim: float | None = math.nan  # the shedding allowed; None while shedding itself is minimised
        self._formulation: Formulation
        self._search: Search | None = None
        self.finished = False

    def run(self, lps: int) -> None:
        """Take a turn: this many LPs, or one slice of HiGHS's time."""
        study = self._study
        study.check()
        # Proving the least shedding may never end, so half of the time is kept for making the plan cheap.
        in_doubt = not study.served and study.deadline.left_s > study.deadline.elapsed_s
        aim = None if in_doubt else study.allowed_shed_mw
        if aim != self._aim:
            self._restart(aim)
        if aim is not None and study.model == Model.DC and self._highs_turns <= 0:
            self._branch(lps)
        else:
            self._highs_turns -= aim is not None
            self._solve(aim)

    def _branch(self, lps: int) -> None:
        study = self._study
        if self._branching is None:
            self._branching = Branching(study, study.nothing, study.network.max_new, study.cost(study.best))
        self._branching.lower_cutoff(study.cost(study.best))
        for _ in range(0, lps, _LPS_PER_BOUND):
            self._branching.run(_LPS_PER_BOUND)
            study.raise_bound(self._branching.bound)
        self.finished = self._branching.finished

    def _solve(self, aim: float | None) -> None:
        study = self._study
        if self._search is None:
            self._formulation = formulate(study.network, study.model, aim)
            self._search = Search(self._formulation.without(self._refuted))
        record = study.best_shed_mw if aim is None else study.cost(study.best) / study.network.cost_unit
        self._search.cutoff = min(self._search.cutoff, just_below(record))
        found = self._search.run(
            study.deadline.within(SLICE_S if study.model == Model.DC and aim is not None else 3 * SLICE_S),
            study.progress,
        )
        if found.x is not None:
            plan = self._formulation.plan(found.x)
            claimed_mw = found.value if aim is None else aim
            if study.shed_mw(plan, overtime=True) > claimed_mw + study.network.tolerance_mw:
                self._refuted.append(plan)
                self.finished = found.proved and study.model != Model.DC  # only binaries can bar one plan
                self._restart(aim)
                return
        if aim is None:
            if found.proved:
                study.least_shed_mw = study.best_shed_mw
                self.finished = math.isinf(study.best_shed_mw)  # no plan can be run at all
            return
        study.raise_bound(study.cost(study.best) if found.proved else found.bound * study.network.cost_unit)
        self.finished = found.proved

    def _restart(self, aim: float | None) -> None:
        self._aim = aim
        self._search = None
        self._branching = None


def bound_by_relaxation(study: Study) -> None:
    """The bound that one small LP proves."""
    network = study.network
    if study.model == Model.DC:
        program = relaxation(network, study.nothing, network.max_new, study.allowed_shed_mw)[0]
    else:
        program = formulate(network, study.model, study.allowed_shed_mw).program
    relaxed = study.solve(program)
    if relaxed.x is not None:
        study.raise_bound(relaxed.value * network.cost_unit)
