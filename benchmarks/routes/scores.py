"""How good a front is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerline.core.routing.front.hypervolume import best_subset, share

from .areas import Area, Ends
from .trials import THOROUGH, Record, Runner, Trial, audited

FRONT_SIZE = 50
SHARE_NOTE = (
    "Share is the hypervolume over that of the best-known front. The sample has none from elsewhere, so there it is "
    "the best 50 routes of our own normal and thorough runs. Seconds are of the whole command, start-up included."
)


@dataclass(frozen=True, eq=False)
class Reference:
    front: np.ndarray
    ideal: np.ndarray
    nadir: np.ndarray

    def share(self, values: Any) -> float:
        return share(np.array(values, float), self.front, self.ideal, self.nadir)

    def above_cheapest(self, cost: float) -> str:
        return f"{100 * (cost / self.ideal[0] - 1):+.2f} %"


def best_known(runner: Runner, area: Area) -> Reference | None:
    if area.case:
        return Reference(*(np.array(area.case[key]) for key in ("front", "ideal", "nadir")))
    return own_best(runner, area)


def own_trials(area: Area, ends: Ends | None = None) -> list[Trial]:
    return [Trial(area, ends=ends), Trial(area, THOROUGH, ends=ends)]


def own_best(runner: Runner, area: Area, ends: Ends | None = None) -> Reference | None:
    return merged([point for run in runner.run(own_trials(area, ends)).values() for point in run["values"]])


def merged(points: list[list[float]]) -> Reference | None:
    """The best of these points as a front. None where they span no volume."""
    values = np.unique(np.reshape(points, (-1, 3)), axis=0)
    values = values[[not dominating(values, point).any() for point in values]]
    if len(values) < 2 or not np.ptp(values, axis=0).all():
        return None
    ideal = values.min(0)
    nadir = values.max(0)
    kept = best_subset((values - ideal) / (nadir - ideal), FRONT_SIZE, values.argmin(0).tolist())
    return Reference(values[kept], ideal, nadir)


def dominating(values: np.ndarray, point: np.ndarray) -> np.ndarray:
    return (values <= point).all(1) & (values < point).any(1)


def summary(run: Record, reference: Reference | None) -> Record:
    """The cells of one run's row."""
    usage = {key: run[key] for key in ("s", "CPU s", "MB")}
    if run["error"]:
        return {"share": None, "cheapest": None, "above best": None, **usage, "audit": run["error"][-300:]}
    cheapest = min(cost for cost, *_ in run["values"])
    return {
        "share": reference and f"{reference.share(run['values']):.3f}",
        "cheapest": cheapest,
        "above best": reference and reference.above_cheapest(cheapest),
        **usage,
        "audit": audited([run]),
    }
