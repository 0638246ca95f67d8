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

_TURN_LPS = 100  # turns are counted in LPs, not seconds, so that a seed always takes the same course
_NEAR = 0.85  # of the best cost, for the bound


class Method(IntEnum):
    BEST = 0
    GENETIC = 1
    EXACT = 2
    CONSTRUCTIVE = 3


def search(study: Study, method: Method, seed: int = 1, published: bool = False) -> None:
    """Leave the best plan in the study. `published` runs the genetic algorithm without its improvements."""
    rng = np.random.default_rng(seed)
    try:
        _survey(study)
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
        prune(study, study.best)  # a free circuit that does nothing costs the MILP nothing
    if math.isinf(study.best_shed_mw):
        raise InputError(
            "No way was found to run this network within its ratings, even with all load shed. "
            "Check the angles of its phase shifters, or allow more time."
        )


def _survey(study: Study) -> None:
    """See how the network runs as it stands, and how much shedding no plan avoids."""
    if study.shed_mw(study.nothing, overtime=True) <= study.network.tolerance_mw:
        return
    # A rigid circuit can make matters worse and a loose one cannot, so this is a true floor.
    loosened = Model.HYBRID if study.model == Model.DC else study.model
    operation = study.operate(loosened, study.network.max_new)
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
    """The proof and the genetic algorithm take turns. The proof gets most of them once it is near its end."""
    from .genetic import Evolution

    proof = Proof(study, highs_turns=0)
    evolution = Evolution(study, rng)
    proof.run(_TURN_LPS)
    while not (study.proved or proof.finished):
        evolution.admit(study.best)
        near = evolution.stalled or study.bound > _NEAR * study.cost(study.best)
        last = study.effort + (_TURN_LPS if near else 4 * _TURN_LPS)
        for _ in range(_TURN_LPS):
            study.check()
            evolution.step()
            if study.effort >= last:
                break
        proof.run(4 * _TURN_LPS if near else _TURN_LPS)
