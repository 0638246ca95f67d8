"""The constructive heuristics.

They are Garver's on the transport model, and Villasana, Garver and Salon's on the DC model.
"""

from __future__ import annotations

import numpy as np

from .study import Study

_TIME_MARGIN = 4  # circuits are added one at a time only if this many LPs for each would fit


def construct(study: Study) -> np.ndarray:
    """Build a plan greedily from nothing, and remove the circuits that it does not need."""
    plan = prune(study, complete(study, study.empty_plan))
    # Greedy additions can end in a plan that sheds load, although other circuits would serve it.
    if not study.served and study.shed_mw(study.network.max_new) < study.shed_mw(plan):
        return prune(study, study.network.max_new)
    return plan


def complete(
    study: Study, plan: np.ndarray, price: np.ndarray | None = None, most: np.ndarray | None = None
) -> np.ndarray:
    """Add one circuit at a time where the LP wants the most capacity, until it wants none."""
    plan = plan.copy()
    most = study.network.max_new if most is None else most
    tolerance_mw = study.network.tolerance_mw
    while not study.evidently_serves(plan):
        operation = study.operate(study.model, plan, most - plan, price)
        if operation is None or operation.wanted_mw.max() <= tolerance_mw:
            break
        wanted = np.ceil((operation.wanted_mw - tolerance_mw) / study.network.limit_mw).astype(int)
        if _TIME_MARGIN * wanted.sum() * study.lp_s > study.deadline.left_s:
            # Time is short, so add them all at once: an expensive plan is better than none.
            plan = np.minimum(plan + wanted, most)
        else:
            plan[operation.wanted_mw.argmax()] += 1
    return plan


def prune(study: Study, plan: np.ndarray, price: np.ndarray | None = None) -> np.ndarray:
    """Remove each new circuit whose loss sheds no more load, the most expensive first."""
    plan = plan.copy()
    price = study.network.price if price is None else price
    shed_mw = study.shed_mw(plan)
    built = np.flatnonzero(plan)
    for corridor in built[np.argsort(-price[built], kind="stable")]:
        while plan[corridor]:
            plan[corridor] -= 1
            if not study.sheds_at_most(plan, shed_mw):
                plan[corridor] += 1
                break
            shed_mw = min(shed_mw, study.shed_mw(plan))
    return plan
