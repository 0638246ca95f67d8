"""Site plants by any method, label the plans, and say what was proved."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ..milp import SLICE_S, Deadline
from .archive import Archive
from .conflicts import explain, plainly_impossible
from .exact import AXES, MOST_CHOICES, Solver
from .front import FrontSearch
from .genetic import Genetic
from .problem import COMPROMISE, COVERAGE, LABELS, OBJECTIVES, Problem
from .published import run_published

MOST_ASSIGNMENTS, FEWEST_PLANS = 20_000, 25  # what is written of an incomplete front, unless the user says
_TRIAL_MILPS = 60  # a front that is complete within these needs no NSGA-II
_EXPLAIN_S = 20.0


class Method(IntEnum):
    BEST = 0
    NSGA2 = 1
    EXACT = 2
    PUBLISHED = 3


@dataclass(frozen=True, eq=False)
class Study:
    """Plans are cheapest first. `bounds` are the best values that any plan could have, NaN where none is known."""

    problem: Problem
    plans: list[np.ndarray]
    values: np.ndarray
    labels: list[str]
    found: int
    bounds: np.ndarray
    complete: bool
    compromise_proved: bool
    milps: int
    generations: int
    timed_out: bool

    def best(self, objective: int) -> float:
        values = self.values[:, objective]
        return float(values.max() if objective == COVERAGE else values.min())

    def is_proved(self, objective: int) -> bool:
        return self.complete or math.isclose(self.best(objective), self.bounds[objective], rel_tol=1e-9)

    @property
    def verdict(self) -> str:
        milps = f"{self.milps} MILP{'s' * (self.milps != 1)}"
        plans = f"{self.found} plan{'s' * (self.found != 1)}"
        if self.complete:
            text = f"Exact method, {milps}: the front is complete, with {plans}."
        elif not self.generations and self.milps:
            text = f"Exact method, {milps}: the front is not complete. {plans} found."
        else:
            seeded = f", seeded by {milps}" if self.milps else ""
            text = f"NSGA-II, {self.generations} generations{seeded}: the front is not proved complete. {plans} found."
        if self.timed_out:
            text += " TIME_LIMIT ended the search, so more time may find better plans."
        if len(self.plans) < self.found:
            text += f" Of these, {len(self.plans)} well-spread ones are written; MAX_PLANS sets how many."
        return text

    @property
    def remarks(self) -> list[str]:
        remarks = []
        for objective in self.problem.contested:
            best = self.best(objective)
            bound = self.bounds[objective]
            text = f"Best {OBJECTIVES[objective]}: {_shown(best)}"
            if self.is_proved(objective):
                text += ", proved optimal"
            elif bound > 0:
                text += f"; no plan is better than {_shown(bound)}"
            remarks.append(f"{text}.")
        if not self.problem.opened(self.plans[0]).any():
            remarks.append("Plan 1 builds nothing, which the limits allow. Set MAX_UNSERVED to rule that out.")
        return remarks


def site_plants(
    problem: Problem, method: Method, time_limit_s: float, seed: int, progress: Progress, max_plans: int | None = None
) -> Study:
    deadline = Deadline(time_limit_s)
    archive = Archive(problem)
    progress = _by_the_clock(progress, deadline, time_limit_s)
    solver = Solver(archive, progress)
    genetic = Genetic(archive, seed, progress)
    front = FrontSearch(solver)
    _find_first_plans(genetic, solver, deadline, progress)
    if method == Method.PUBLISHED:
        archive = Archive(problem)
        genetic.generations = run_published(archive, seed, deadline, progress)
        if not archive.plans:
            raise InputError("The published NSGA-II found no plan within the limits, but one exists. Use METHOD 0.")
    elif method == Method.NSGA2:
        genetic.run(deadline, progress)
    elif method == Method.EXACT:
        solver.optimise_each(deadline)
        front.run(deadline, progress)
    else:
        _best_of_both(genetic, solver, front, deadline, progress)

    used_milps = method in (Method.BEST, Method.EXACT)
    bounds = np.where(AXES[COVERAGE] > 0, problem.total - solver.floor, solver.floor)
    if max_plans is None and not front.complete:
        max_plans = max(MOST_ASSIGNMENTS // len(problem.demands), FEWEST_PLANS)
    plans, labels = _labelled(archive, max_plans)
    return Study(
        problem,
        plans,
        np.array([problem.values(plan) for plan in plans]),
        labels,
        found=len(archive.plans),
        bounds=np.where(used_milps, bounds, np.nan),
        complete=front.complete,
        compromise_proved=front.complete or solver.compromise_proved,
        milps=solver.solves * used_milps,
        generations=genetic.generations,
        timed_out=deadline.passed and not front.complete,
    )


def _shown(value: float) -> str:
    return f"{round(value, 2):,.15g}" if value >= 100 else f"{value:.5g}"


def _by_the_clock(progress: Progress, deadline: Deadline, time_limit_s: float) -> Progress:
    """The steps cannot tell how much is left to do, so the bar follows the time used."""

    def is_cancelled() -> bool:
        progress.on_fraction(round(min(deadline.elapsed_s / time_limit_s, 1.0), 2))
        return progress.is_cancelled()

    return replace(progress, on_fraction=Progress().on_fraction, is_cancelled=is_cancelled)


def _find_first_plans(genetic: Genetic, solver: Solver, deadline: Deadline, progress: Progress) -> None:
    problem = solver.problem
    archive = solver.archive
    impossible = plainly_impossible(problem)
    if not impossible:
        archive.add(np.full(len(problem.demands), problem.nowhere))
        genetic.found(deadline.within(deadline.left_s / 4))
        impossible = not archive.plans and solver.minimise(0 * AXES[0], deadline)[0] == math.inf
    if impossible:
        raise InputError(explain(problem, Deadline(_EXPLAIN_S), progress))
    if not archive.plans:
        raise InputError(
            "No plan within the limits was found in TIME_LIMIT, and none was ruled out. "
            "Raise TIME_LIMIT, or loosen MAX_UNSERVED or another limit."
        )


def _best_of_both(genetic: Genetic, solver: Solver, front: FrontSearch, deadline: Deadline, progress: Progress) -> None:
    """MILPs first, which settle small problems. NSGA-II's plans then leave less for more MILPs to search."""
    problem = solver.problem
    single = len(problem.contested) == 1
    solver.optimise_each(deadline.within(min(deadline.left_s / 3, SLICE_S if single else math.inf)))
    fits = problem.allowed.sum() <= MOST_CHOICES
    front.run(deadline.within(deadline.left_s / 8), progress, True, _TRIAL_MILPS * (fits and not single))
    if front.complete:
        return
    genetic.run(deadline.within(deadline.left_s * (0.25 if single else 0.75)), progress)
    if not solver.all_proved:
        solver.optimise_each(deadline)
    front.run(deadline, progress, True, math.inf if fits else 0)


def _labelled(archive: Archive, max_plans: int | None) -> tuple[list[np.ndarray], list[str]]:
    """The labelled plans are kept even if they are more than `max_plans`."""
    contested = archive.problem.contested
    named = list(zip(archive.ends(), [LABELS[objective] for objective in contested]))
    if len(contested) > 1:
        named.append((archive.best(archive.compromise_weights()), COMPROMISE))
    kept = archive.spaced(max_plans or len(archive.plans), [index for index, _ in named])
    kept.sort(key=lambda index: archive.losses[index].tolist())
    labels = [", ".join(label for owner, label in named if owner == index) for index in kept]
    return [archive.plans[index] for index in kept], labels
