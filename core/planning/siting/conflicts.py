"""Names the limits that cannot all be met.

Building nothing keeps every limit but MAX_UNSERVED, so that one is always among them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...progress import Progress
from ...text import listed
from ..milp import Deadline
from .archive import Archive
from .exact import AXES, Solver
from .genetic import Genetic
from .problem import COVERAGE, INCLUSIVE, Problem

_LOOSENED = ("max_sites", "budget", "max_distance")


def explain(problem: Problem, deadline: Deadline, progress: Progress) -> str:
    """For a problem that is known to have no plan. A limit whose removal changes nothing is not named."""
    core = problem
    for name in _LOOSENED:
        if math.isfinite(getattr(core.limits, name)):
            looser = replace(core, limits=replace(core.limits, **{name: math.inf}))
            if _has_no_plan(looser, deadline.within(deadline.left_s / 4), progress):
                core = looser
    names = [name for name in _LOOSENED if math.isfinite(getattr(core.limits, name))]
    stated = [f"{name.upper()} ({getattr(core.limits, name):.12g})" for name in (*names, "max_unserved")]
    if names:
        opening = f"No plan meets {listed(stated)} together."
        remedy = f"raise {' or '.join(name.upper() for name in names)}"
    else:
        opening = f"No plan meets {stated[0]} with these sites' capacity and links, whatever the other limits."
        remedy = "add capacity, sites or PAIRS"
    least, proved = _least_unserved(problem, deadline, progress)
    outcome = f"{'The least' if proved else 'The least found'} that can be left unserved is {least:.12g}"
    return " ".join(
        [opening, *_causes(core), f"{outcome}, of {problem.total:.12g}. Raise MAX_UNSERVED to that, or {remedy}."]
    )


def plainly_impossible(problem: Problem) -> bool:
    """Without a search: too much demand is out of reach, or the largest sites allowed cannot hold enough."""
    must_serve = problem.total - problem.room[-1] * INCLUSIVE
    largest = np.sort(problem.room[:-1])[::-1][: int(min(problem.limits.max_sites, len(problem.sites)))]
    reachable = problem.amount[problem.allowed[:, :-1].any(axis=1)].sum()
    return bool(min(largest.sum(), reachable) * INCLUSIVE < must_serve) or not problem.allowed.any(axis=1).all()


def _causes(problem: Problem) -> list[str]:
    stranded = ~problem.allowed[:, :-1].any(axis=1) & (problem.amount > 0)
    causes = []
    if stranded.any():
        names = listed([problem.demands[index] for index in np.flatnonzero(stranded)])
        causes.append(f"These demands have no site that is linked, within the limits and large enough: {names}.")
    if problem.capacity.sum() < problem.total:
        causes.append(f"All the sites together have a capacity of {problem.capacity.sum():.12g}.")
    return causes


def _has_no_plan(problem: Problem, deadline: Deadline, progress: Progress) -> bool:
    if plainly_impossible(problem):
        return True
    archive = Archive(problem)
    Genetic(archive, 0, progress).found(deadline.within(deadline.left_s / 2))
    return not archive.plans and Solver(archive, progress).minimise(0 * AXES[0], deadline)[0] == math.inf


def _least_unserved(problem: Problem, deadline: Deadline, progress: Progress) -> tuple[float, bool]:
    given = tuple(objective == COVERAGE or flag for objective, flag in enumerate(problem.given))
    archive = Archive(replace(problem, given=given, limits=replace(problem.limits, max_unserved=math.inf)))
    archive.add(np.full(len(problem.demands), problem.nowhere))
    Genetic(archive, 0, progress).found(deadline.within(deadline.left_s / 2))
    proved = Solver(archive, progress).minimise(AXES[COVERAGE], deadline)[1]
    return float(archive.losses[:, COVERAGE].min()), proved
