"""Measures a front against the best-known one: its share of the hypervolume, and its cheapest route."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerline.core.pareto import dominates
from towerline.core.routing.front.hypervolume import best_subset, share

from .areas import CATALOGUE, ONE_HEIGHT, Area, Ends
from .trials import THOROUGH, USAGE, Record, Runner, Trial, audit_cells, error_cell

FRONT_SIZE = 50
# Under the catalogue, a best-known front holds only the routes that cost at most this much more than its cheapest.
_CATALOGUE_MAX_EXTRA_COST = 0.25
SHARE_NOTE = (
    "Share is the hypervolume over that of the best-known front. The sample has none from elsewhere, so there it is "
    "the best 50 routes of our own normal and thorough runs. Seconds are of the whole command, start-up included."
)


@dataclass(frozen=True, eq=False)
class Reference:
    """A best-known front, with the box in which hypervolume is measured."""

    front: np.ndarray
    ideal: np.ndarray  # the best value of each objective
    nadir: np.ndarray  # the worst

    def share(self, values: Any) -> float:
        """The hypervolume of a front, given as rows of objective values, over that of this one."""
        return share(np.array(values, float), self.front, self.ideal, self.nadir)

    def percent_above_cheapest(self, cost: float) -> float:
        return float(100 * (cost / self.ideal[0] - 1))


def best_known(runner: Runner, area: Area, design: str = ONE_HEIGHT) -> Reference | None:
    """The front in the area's case file. For the sample, which has no such file, it comes from our own runs."""
    if not area.case:
        return own_best(runner, area, design=design)
    case = area.case["catalogue"] if design == CATALOGUE else area.case
    return Reference(np.array(case["front"]), np.array(case["ideal"]), np.array(case["nadir"]))


def own_trials(area: Area, ends: Ends | None = None, design: str = ONE_HEIGHT) -> list[Trial]:
    """The runs that `own_best` merges."""
    return [Trial(area, ends=ends, design=design), Trial(area, THOROUGH, ends=ends, design=design)]


def own_best(runner: Runner, area: Area, ends: Ends | None = None, design: str = ONE_HEIGHT) -> Reference | None:
    """The best routes of our own normal and thorough runs."""
    runs = runner.run(own_trials(area, ends, design))
    points = [point for run in runs.values() for point in run["values"]]
    if points and design == CATALOGUE:
        max_cost = min(points)[0] * (1 + _CATALOGUE_MAX_EXTRA_COST)
        points = [point for point in points if point[0] <= max_cost]
    return merged(points)


def merged(points: list[list[float]]) -> Reference | None:
    """The best of these points as a front. None where they span no volume."""
    values = np.unique(np.reshape(points, (-1, 3)), axis=0)
    values = values[~dominates(values, values).any(axis=0)]
    if len(values) < 2 or not np.ptp(values, axis=0).all():
        return None
    ideal = values.min(0)
    nadir = values.max(0)
    scaled = (values - ideal) / (nadir - ideal)
    kept = best_subset(scaled, FRONT_SIZE, values.argmin(0).tolist())
    return Reference(values[kept], ideal, nadir)


def cheapest(run: Record) -> float:
    """The cost of the run's cheapest route."""
    return min(cost for cost, *_ in run["values"])


def score_cells(run: Record, reference: Reference | None) -> Record:
    """The table cells that say how good the run's front is."""
    if reference is None:
        return {"cheapest": cheapest(run)}
    return {
        "share": f"{reference.share(run['values']):.3f}",
        "cheapest": cheapest(run),
        "above best (%)": f"{reference.percent_above_cheapest(cheapest(run)):+.2f}",
    }


def summary(run: Record, reference: Reference | None = None) -> Record:
    """The table cells of one run: its scores, time, memory and audit, or else its error."""
    usage = {key: run[key] for key in USAGE}
    if run["error"]:
        return {**usage, **error_cell(run["error"])}
    return {**score_cells(run, reference), **usage, **audit_cells([run])}
