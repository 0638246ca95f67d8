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
from .exact import MOST_CHOICES, Solver
from .front import FrontSearch
from .genetic import Genetic
from .problem import AXES, COMPROMISE, COVERAGE, LABELS, OBJECTIVES, Problem
from .published import run_published

# Unless the user sets MAX_PLANS, an incomplete front is thinned to about this many assignments.
MOST_ASSIGNMENTS = 20_000
FEWEST_PLANS = 25
_TRIAL_MILPS = 60  # a front that is complete within these needs no NSGA-II
_EXPLAIN_S = 20.0  # for finding out which limits conflict


class Method(IntEnum):
    """The ways to search. `BEST` combines the next two, and `PUBLISHED` is the paper's NSGA-II."""

    BEST = 0
    NSGA2 = 1
    EXACT = 2
    PUBLISHED = 3


@dataclass(frozen=True, eq=False)
class Study:
    """The plans to write, cheapest first, and what the search proved."""

    problem: Problem
    plans: list[np.ndarray]
    values: np.ndarray  # (plans, objectives)
    labels: list[str]
    found: int  # the number of plans on the front, before it was thinned
    bounds: np.ndarray  # the best value that any plan could have; NaN where none is known
    complete: bool  # the front is proved to have no other plan
    compromise_proved: bool
    milps: int
    generations: int
    timed_out: bool

    def best(self, objective: int) -> float:
        """The best value that any of the plans has in this objective."""
        values = self.values[:, objective]
        return float(values.max() if objective == COVERAGE else values.min())

    def is_proved(self, objective: int) -> bool:
        """Whether `best` is proved optimal."""
        meets_bound = math.isclose(self.best(objective), self.bounds[objective], rel_tol=1e-9)
        return self.complete or meets_bound

    @property
    def verdict(self) -> str:
        """A few sentences on which method ran, and whether the front is complete."""
        milps = "1 MILP" if self.milps == 1 else f"{self.milps} MILPs"
        plans = "1 plan" if self.found == 1 else f"{self.found} plans"
        if self.complete:
            text = f"Exact method, {milps}: the front is complete, with {plans}."
        elif not self.generations and self.milps:
            text = f"Exact method, {milps}: the front is not complete. {plans} found."
        else:
            work = f"{self.generations} generations"
            if self.milps:
                work += f" and {milps}"
            text = f"NSGA-II, {work}: the front is not proved complete. {plans} found."
        if self.timed_out:
            text += " TIME_LIMIT ended the search, so more time may find better plans."
        if len(self.plans) < self.found:
            text += f" {len(self.plans)} plans are written, spread evenly over the front."
            text += " MAX_PLANS sets how many."
        return text

    @property
    def remarks(self) -> list[str]:
        """A sentence on the best value of each contested objective."""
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
            remarks.append("Plan 1 builds nothing, which the limits allow. Set MAX_UNSERVED to prevent that.")
        return remarks


def site_plants(
    problem: Problem, method: Method, time_limit_s: float, seed: int, progress: Progress, max_plans: int | None = None
) -> Study:
    """Search for the Pareto front. If no plan is within the limits, say which ones conflict."""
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
            raise InputError(
                "The published NSGA-II found no plan within the limits, although one exists. Use METHOD 0."
            )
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
        milps=solver.solves if used_milps else 0,
        generations=genetic.generations,
        timed_out=deadline.passed and not front.complete,
    )


def _shown(value: float) -> str:
    return f"{round(value, 2):,.15g}" if value >= 100 else f"{value:.5g}"


def _by_the_clock(progress: Progress, deadline: Deadline, time_limit_s: float) -> Progress:
    """Progress that shows the time used, since the steps cannot tell how much work is left."""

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
        genetic.sample(deadline.share(1 / 4))
        impossible = not archive.plans and solver.proves_infeasible(deadline)
    if impossible:
        raise InputError(explain(problem, Deadline(_EXPLAIN_S), progress))
    if not archive.plans:
        raise InputError(
            "No plan within the limits was found in TIME_LIMIT, but one may exist. "
            "Raise TIME_LIMIT, or loosen MAX_UNSERVED or another limit."
        )


def _best_of_both(genetic: Genetic, solver: Solver, front: FrontSearch, deadline: Deadline, progress: Progress) -> None:
    """MILPs first, which solve small problems. Then NSGA-II, whose plans help the later MILPs."""
    problem = solver.problem
    single_objective = len(problem.contested) == 1
    fits_one_milp = problem.allowed.sum() <= MOST_CHOICES
    first_s = min(deadline.left_s / 3, SLICE_S if single_objective else math.inf)
    solver.optimise_each(deadline.within(first_s))
    trial_milps = _TRIAL_MILPS if fits_one_milp and not single_objective else 0
    front.run(deadline.share(1 / 8), progress, may_give_up=True, most_milps=trial_milps)
    if front.complete:
        return
    genetic.run(deadline.share(1 / 4 if single_objective else 3 / 4), progress)
    if not solver.all_proved:
        solver.optimise_each(deadline)
    front.run(deadline, progress, may_give_up=True, most_milps=math.inf if fits_one_milp else 0)


def _labelled(archive: Archive, max_plans: int | None) -> tuple[list[np.ndarray], list[str]]:
    """The plans to write and their labels. Labelled plans are kept even beyond `max_plans`."""
    contested = archive.problem.contested
    named = list(zip(archive.extremes(), [LABELS[objective] for objective in contested]))
    if len(contested) > 1:
        named.append((archive.best(archive.compromise_weights()), COMPROMISE))
    kept = archive.spaced(max_plans or len(archive.plans), [index for index, _ in named])
    kept.sort(key=lambda index: archive.losses[index].tolist())
    labels = [", ".join(label for owner, label in named if owner == index) for index in kept]
    return [archive.plans[index] for index in kept], labels
