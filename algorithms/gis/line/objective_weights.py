"""Declares and reads the weights that a user gives to the objectives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.errors import InputError
from ....core.line.objectives import OBJECTIVE_NAMES, OBJECTIVES
from ....core.routing.front import choice
from ... import parameters as p
from ..compat import tr
from ..job import Job

OBJECTIVE_WEIGHTS = tuple(objective.weight_parameter for objective in OBJECTIVES)


def objective_parameters() -> list[p.Parameter]:
    """Declare one weight for each objective."""
    labels = [tr("Weight of {0}").format(tr(objective.title).lower()) for objective in OBJECTIVES]
    help = tr(
        "How important it is to improve this objective from its worst value to its best. "
        "Only the ratios between the weights matter."
    )
    return [p.number(name, label, help, 1) for name, label in zip(OBJECTIVE_WEIGHTS, labels)]


def objective_shares(job: Job, given: Sequence[bool] | np.ndarray) -> np.ndarray:
    """Read the weights, scaled to add up to 1 over the objectives that are `given`."""
    weights = [job.number(name) for name in OBJECTIVE_WEIGHTS]
    try:
        shares = choice.shares(weights, given)
    except InputError as error:
        raise InputError(f"{', '.join(OBJECTIVE_WEIGHTS)}: {error}") from None
    left_out = tr("{0} left out, because it has no values")
    parts = (
        f"{name} {share:.3f}" if known else left_out.format(name)
        for name, share, known in zip(OBJECTIVE_NAMES, shares, given)
    )
    job.progress.info(tr("Weights: {0}.").format("; ".join(parts)))
    return shares
