"""The four methods, and the one call that runs any of them."""

from __future__ import annotations

import math
from contextlib import suppress
from enum import IntEnum

import numpy as np

from ...errors import InputError
from .constructive import construct, prune
from .exact import Proof, bound_by_relaxation
from .network import Model
from .study import Study, TimeUp

# Turns are counted in LPs, not seconds, so that a seed always gives the same steps.
_TURN_LPS = 100
_LONG_TURN_LPS = 4 * _TURN_LPS
_NEARLY_PROVED = 0.85  # the bound, as a share of the best cost, above which a proof is near


class Method(IntEnum):
    """The ways to search. `BEST` lets the genetic and the exact method take turns."""

    BEST = 0
    GENETIC = 1
    EXACT = 2
    CONSTRUCTIVE = 3


def search(study: Study, method: Method, seed: int = 1, published: bool = False) -> None:
    """Run one method, which leaves its best plan in the study.

    `published` runs the genetic algorithm without its improvements.
    """
    rng = np.random.default_rng(seed)
    try:
        _bound_shedding(study)
        if not study.proved:
            if not published:
                construct(study)
                bound_by_relaxation(study)
            if method == Method.GENETIC:
                _evolve(study, rng, published)
            elif method == Method.EXACT:
                _prove(study)
            elif method == Method.BEST:
                _combine(study, rng)
    except TimeUp:
        study.timed_out = True
    with suppress(TimeUp):
        prune(study, study.best)  # the MILP may keep a free circuit that is not needed
    if math.isinf(study.best_shed_mw):
        raise InputError(
            "No way was found to run this network within its ratings, even with all load shed. "
            "Check the angles of its phase shifters, or allow more time."
        )


def _bound_shedding(study: Study) -> None:
    """Evaluate the network with no new circuits, and find how much shedding no plan avoids."""
    if study.shed_mw(study.empty_plan, overtime=True) <= study.network.tolerance_mw:
        return
    # A rigid circuit can increase the shedding and a loose one cannot, so this is a lower bound.
    relaxed_model = Model.HYBRID if study.model == Model.DC else study.model
    operation = study.operate(relaxed_model, study.network.max_new)
    if operation is not None and operation.shed_mw.sum() > study.network.tolerance_mw:
        study.least_shed_mw = float(operation.shed_mw.sum())
    if not study.network.max_new.any():
        study.least_shed_mw = study.best_shed_mw


def _evolve(study: Study, rng: np.random.Generator, published: bool) -> None:
    from .genetic import Evolution  # the other methods work without DEAP

    evolution = Evolution(study, rng, published)
    while not (evolution.stalled or study.proved):
        study.check()
        evolution.step()
    if published:
        bound_by_relaxation(study)


def _prove(study: Study) -> None:
    proof = Proof(study, highs_turns=1)
    while not (study.proved or proof.finished):
        proof.run(_TURN_LPS)


def _combine(study: Study, rng: np.random.Generator) -> None:
    """The proof and the genetic algorithm take turns. A proof that is near gets the longer ones."""
    from .genetic import Evolution

    proof = Proof(study, highs_turns=0)
    evolution = Evolution(study, rng)
    proof.run(_TURN_LPS)
    while not (study.proved or proof.finished):
        evolution.admit(study.best)
        prefer_proof = evolution.stalled or study.bound > _NEARLY_PROVED * study.cost(study.best)
        end_of_turn = study.effort + (_TURN_LPS if prefer_proof else _LONG_TURN_LPS)
        for _ in range(_TURN_LPS):  # a step may need no LP, so the steps are limited too
            study.check()
            evolution.step()
            if study.effort >= end_of_turn:
                break
        proof.run(_LONG_TURN_LPS if prefer_proof else _TURN_LPS)
