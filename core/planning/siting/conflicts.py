"""Names the limits that cannot all be met.

Building nothing meets every limit except MAX_UNSERVED, so that one is always among them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...progress import Progress
from ...text import listed
from ..milp import Deadline
from .archive import Archive
from .exact import Solver
from .genetic import Genetic
from .problem import AXES, COVERAGE, INCLUSIVE, Problem

_OTHER_LIMITS = ("max_sites", "budget", "max_distance")


def explain(problem: Problem, deadline: Deadline, progress: Progress) -> str:
    """The message for a problem that is known to have no plan."""
    reduced = _without_needless_limits(problem, deadline, progress)
    names = [name for name in _OTHER_LIMITS if math.isfinite(getattr(reduced.limits, name))]
    stated = [f"{name.upper()} ({getattr(reduced.limits, name):.12g})" for name in (*names, "max_unserved")]
    if names:
        opening = f"No plan meets {listed(stated)} together."
        remedy = f"raise {' or '.join(name.upper() for name in names)}"
    else:
        opening = f"No plan meets {stated[0]} with these sites' capacity and links, whatever the other limits."
        remedy = "add capacity, sites or PAIRS"
    least, proved = _least_unserved(problem, deadline, progress)
    outcome = "The least that can be left unserved" if proved else "In the best plan found, the amount unserved"
    outcome += f" is {least:.12g}, of {problem.total:.12g}."
    advice = f"Raise MAX_UNSERVED to that, or {remedy}."
    return " ".join([opening, *_causes(reduced), outcome, advice])


def plainly_impossible(problem: Problem) -> bool:
    """Whether simple sums show that there is no plan, without any search."""
    if not problem.allowed.any(axis=1).all():
        return True
    must_serve = problem.total - problem.room[-1] * INCLUSIVE
    most_sites = int(min(problem.limits.max_sites, len(problem.sites)))
    most_capacity = np.sort(problem.room[:-1])[::-1][:most_sites].sum()
    reachable = problem.amount[problem.allowed[:, :-1].any(axis=1)].sum()
    return bool(min(most_capacity, reachable) * INCLUSIVE < must_serve)


def _without_needless_limits(problem: Problem, deadline: Deadline, progress: Progress) -> Problem:
    """Remove each limit in turn, if the problem has no plan even without it."""
    for name in _OTHER_LIMITS:
        if math.isfinite(getattr(problem.limits, name)):
            looser = replace(problem, limits=replace(problem.limits, **{name: math.inf}))
            if _has_no_plan(looser, deadline.share(1 / 4), progress):
                problem = looser
    return problem


def _causes(problem: Problem) -> list[str]:
    unreachable = ~problem.allowed[:, :-1].any(axis=1) & (problem.amount > 0)
    causes = []
    if unreachable.any():
        names = listed([problem.demands[index] for index in np.flatnonzero(unreachable)])
        causes.append(f"These demands have no site that is linked, within the limits and large enough: {names}.")
    if problem.capacity.sum() < problem.total:
        causes.append(f"All the sites together have a capacity of {problem.capacity.sum():.12g}.")
    return causes


def _has_no_plan(problem: Problem, deadline: Deadline, progress: Progress) -> bool:
    if plainly_impossible(problem):
        return True
    archive = Archive(problem)
    Genetic(archive, 0, progress).sample(deadline.share(1 / 2))
    return not archive.plans and Solver(archive, progress).proves_infeasible(deadline)


def _least_unserved(problem: Problem, deadline: Deadline, progress: Progress) -> tuple[float, bool]:
    """The least unserved amount found under the other limits, and whether it is proved least."""
    given = tuple(objective == COVERAGE or flag for objective, flag in enumerate(problem.given))
    limits = replace(problem.limits, max_unserved=math.inf)
    archive = Archive(replace(problem, given=given, limits=limits))
    archive.add(np.full(len(problem.demands), problem.nowhere))
    Genetic(archive, 0, progress).sample(deadline.share(1 / 2))
    proved = Solver(archive, progress).minimise(AXES[COVERAGE], deadline).proved
    return float(archive.losses[:, COVERAGE].min()), proved
