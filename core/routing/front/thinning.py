"""Thins a front to a given number of routes. `among` and the results are indices of rows of `values`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...pareto import nondominated
from ...progress import Progress
from .choice import normalised
from .corridor_groups import corridors
from .hypervolume import best_subset, own_volumes
from .tuning import THINNING


def extremes(values: np.ndarray, among: np.ndarray) -> list[int]:
    """The best route in each objective."""
    return [int(among[np.argmin(column)]) for column in values[among].T] if len(among) else []


def most_volume(
    values: np.ndarray, among: np.ndarray, size: int, required: Sequence[int], progress: Progress
) -> list[int]:
    """The required routes, and then those that add most hypervolume."""
    place_of = {index: place for place, index in enumerate(among.tolist())}
    places = best_subset(normalised(values[among]), size, [place_of[index] for index in required], progress)
    return among[places].tolist()


def thinned(
    values: np.ndarray, among: np.ndarray, lines: Sequence[np.ndarray], size: int, span_m: float, progress: Progress
) -> list[int]:
    """The best route in each objective, the best route of each corridor, and then those that add most hypervolume."""
    among = among[nondominated(values[among])]
    if len(among) <= size:
        return among.tolist()
    ends = list(dict.fromkeys(extremes(values, among)))
    chosen = most_volume(values, among, size, ends, progress)

    others = np.setdiff1d(among, chosen)
    grouped = np.r_[chosen, others[:: len(others) // THINNING.most_grouped + 1]]
    corridor = corridors([lines[index] for index in grouped], span_m)
    missed_corridors = np.setdiff1d(corridor, corridor[:size])
    if not len(missed_corridors):
        return chosen
    volume = dict(zip(among.tolist(), own_volumes(normalised(values[among]))))
    best_of_missed = [max(grouped[corridor == each].tolist(), key=volume.__getitem__) for each in missed_corridors]
    best_of_missed.sort(key=lambda index: -volume[index])
    first_of_chosen = [chosen[place] for place in np.unique(corridor[:size], return_index=True)[1]]
    # One for each corridor, but at most half of the places, so that the front stays well covered.
    representatives = (first_of_chosen + best_of_missed)[: size // 2]
    return most_volume(values, among, size, [*ends, *representatives], progress)
