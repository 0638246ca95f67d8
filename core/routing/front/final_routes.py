"""From a search's candidates to the routes that a user gets: thinned, spotted exactly, labelled and grouped."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.layout import Layout, values_of
from ...line.objectives import COST_COLUMN, Objective, Scoring
from ...line.spotting.spotter import spot_buildable
from ...pareto import no_worse, nondominated
from ...progress import Progress
from ..network.candidate import Candidate
from .choice import balanced
from .corridor_groups import corridors
from .result import BALANCED, Route
from .thinning import extremes, most_volume, thinned
from .tuning import THINNING


class FinalRoutes:
    """Spots only as many candidates as it needs, because exact spotting is slow.

    Routes are numbered: first the candidates, and then the `given` layouts, which are buildable and compete with them.
    """

    def __init__(
        self, scoring: Scoring, design: Design, candidates: Sequence[Candidate], given: Sequence[Layout]
    ) -> None:
        self._scoring = scoring
        self._design = design
        self._span_m = economic_span_m(design)
        self._candidate_count = len(candidates)
        self._lines = [candidate.xy for candidate in candidates] + [layout.vertices for layout in given]
        # The search's values, until a route is spotted.
        self._values = np.vstack([*(each.values for each in candidates), values_of(given, scoring.objectives)])
        # None for a route that the spotter cannot build.
        self._spotted: dict[int, Layout | None] = dict(enumerate(given, len(candidates)))

    def choose(self, size: int, progress: Progress) -> list[Route]:
        """At most `size` buildable routes of which none dominates another, cheapest first."""
        values = self._values
        wanted = thinned(values, np.arange(len(values)), self._lines, size, self._span_m, progress)
        for round_number in range(THINNING.rounds):
            self._spot(wanted, progress.part(0.9 if round_number else 0, 0.9))
            front, unspotted = self._front_and_unspotted()
            possible = np.r_[front, unspotted]
            missing_ends = [index for index in extremes(values, possible) if index not in self._spotted]
            is_full = len(front) >= size
            if not len(unspotted) or (is_full and not missing_ends):
                break
            count = max(size if is_full else size + THINNING.spare_routes, len(front) + len(missing_ends))
            wanted = most_volume(values, possible, count, [*front, *missing_ends], progress)

        kept = thinned(values, front, self._lines, size, self._span_m, progress)
        kept.sort(key=lambda index: values[index].tolist())
        layouts = [layout for index in kept if (layout := self._spotted[index]) is not None]
        labels = _labels(self._scoring.objectives, values[kept], values[possible])
        groups = corridors([layout.vertices for layout in layouts], self._span_m).tolist()
        return [Route(*parts) for parts in zip(layouts, labels, groups)]

    @property
    def no_candidate_is_buildable(self) -> bool:
        """After `choose`: whether there are no candidates, or some were spotted and none of those can be built."""
        tried = [layout for index, layout in self._spotted.items() if index < self._candidate_count]
        return (bool(tried) or not self._candidate_count) and not any(tried)

    def _spot(self, wanted: Sequence[int], progress: Progress) -> None:
        new = [index for index in wanted if index not in self._spotted]
        layouts = spot_buildable(self._scoring.site, self._design, [self._lines[index] for index in new], progress)
        for index, layout in zip(new, layouts):
            self._spotted[index] = layout
            self._values[index] = np.inf if layout is None else values_of([layout], self._scoring.objectives)[0]

    def _front_and_unspotted(self) -> tuple[np.ndarray, np.ndarray]:
        """The front of the routes spotted so far, and the other routes that could still join it."""
        built = np.array([index for index, layout in self._spotted.items() if layout is not None], np.intp)
        front = built[nondominated(self._values[built])]
        unspotted = np.setdiff1d(np.arange(len(self._lines)), list(self._spotted))
        is_dominated = no_worse(self._values[front], self._values[unspotted]).any(axis=0)
        return front, unspotted[~is_dominated]


def _labels(objectives: Sequence[Objective], values: np.ndarray, all_found: np.ndarray) -> list[str]:
    """With room for fewer routes than objectives, an objective's best route may be missing, and so is its label."""
    if not len(values):
        return []
    has_best = (len(values) >= len(objectives)) | (values.min(axis=0) <= all_found.min(axis=0))
    has_best[COST_COLUMN] = True
    labels: list[list[str]] = [[] for _ in values]
    for objective, best, is_present in zip(objectives, values.argmin(axis=0), has_best):
        if is_present:
            labels[best].append(objective.best_label)
    if len(objectives) > 1 and has_best.all():
        labels[balanced(values)].append(BALANCED)
    return [", ".join(each) for each in labels]
