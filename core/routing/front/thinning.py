"""From the search's archive to the routes returned: thinned, spotted exactly, labelled and grouped."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m
from ...line.layout import Layout
from ...line.spotting.spotter import spot_buildable
from ...line.terrain.site import Site
from ...pareto import nondominated
from ...progress import Progress
from ..network.candidate import Candidate
from .choice import balanced, normalised
from .corridor_groups import corridors
from .hypervolume import best_subset
from .result import LABELS, Route

_ROUNDS = 6
_SPARE = 2
_MOST_GROUPED = 400


def final_routes(
    site: Site,
    design: Design,
    tiers: Sequence[Sequence[Candidate]],
    known: Sequence[Layout],
    given: np.ndarray,
    size: int,
    progress: Progress,
) -> list[Route]:
    """At most `size` routes, cheapest first. `known` are buildable layouts that compete with the candidates.

    A tier of candidates is used only if the exact spotter turns down all that it tries of those before.
    """
    span_m = economic_span_m(design)
    candidates = tiers[0]
    lines = [candidate.xy for candidate in candidates] + [layout.vertices for layout in known]
    values = np.array([candidate.values for candidate in candidates] + [_values(layout) for layout in known])
    values = values.reshape(-1, 3)[:, given]
    spotted: dict[int, Layout | None] = dict(enumerate(known, len(candidates)))
    chosen = _thinned(values, np.arange(len(lines)), lines, size, span_m, progress)
    # The exact spotter may price a route otherwise than the search did, so that another takes its place.
    for round_ in range(_ROUNDS):
        new = [index for index in chosen if index not in spotted]
        step = progress.part(0, 0.9) if round_ == 0 else progress.part(0.9, 0.9)
        for index, layout in zip(new, spot_buildable(site, design, [lines[index] for index in new], step)):
            spotted[index] = layout
            values[index] = np.inf if layout is None else _values(layout)[given]
        built = np.array([index for index, layout in spotted.items() if layout is not None], np.intp)
        standing = built[nondominated(values[built])]
        left = np.setdiff1d(np.arange(len(lines)), list(spotted))
        left = left[~(values[standing, None] <= values[left]).all(axis=2).any(axis=0)]
        ends = [index for index in _ends(values, np.r_[standing, left]) if index not in spotted]
        if not len(left) or (len(standing) >= size and not ends):
            break
        # A few more than are missing, since each new one may beat an earlier one.
        wanted = max(size + (_SPARE if len(standing) < size else 0), len(standing) + len(ends))
        chosen = _most_volume(values, np.r_[standing, left], wanted, [*standing, *ends], progress)
    tried = [layout for index, layout in spotted.items() if index < len(candidates)]
    if (tried or not candidates) and not any(tried):
        if len(tiers) > 1:
            return final_routes(site, design, tiers[1:], known, given, size, progress.part(0.9, 1))
        if known:
            progress.warn("The search found no route of its own. Only initial routes are returned.")
    kept = sorted(_thinned(values, standing, lines, size, span_m, progress), key=lambda index: values[index].tolist())
    layouts = [layout for index in kept if (layout := spotted[index]) is not None]
    groups = corridors([layout.vertices for layout in layouts], span_m).tolist()
    return [
        Route(*parts) for parts in zip(layouts, _labels(values[kept], values[np.r_[standing, left]], given), groups)
    ]


def _values(layout: Layout) -> np.ndarray:
    return np.array([layout.cost, layout.impact or 0.0, layout.access_km or 0.0])


def _ends(values: np.ndarray, among: np.ndarray) -> list[int]:
    """The best in each objective."""
    return [int(among[np.argmin(column)]) for column in values[among].T] if len(among) else []


def _most_volume(
    values: np.ndarray, among: np.ndarray, size: int, required: Sequence[int], progress: Progress
) -> list[int]:
    place = {index: place for place, index in enumerate(among.tolist())}
    return list(
        among[best_subset(normalised(values[among]), size, [place[index] for index in required], progress)].tolist()
    )


def _thinned(
    values: np.ndarray, among: np.ndarray, lines: Sequence[np.ndarray], size: int, span_m: float, progress: Progress
) -> list[int]:
    """The ends of the front, the best route of each corridor, and then the routes that add most hypervolume."""
    among = among[nondominated(values[among])]
    if len(among) <= size:
        return list(among.tolist())
    ends = list(dict.fromkeys(_ends(values, among)))
    first = _most_volume(values, among, size, ends, progress)
    others = np.setdiff1d(among, first)
    pool = np.r_[first, others[:: len(others) // _MOST_GROUPED + 1]]
    groups = corridors([lines[index] for index in pool], span_m)
    missed = [pool[groups == group] for group in np.setdiff1d(groups, groups[:size])]
    if not missed:
        return first
    volume = dict(zip(among.tolist(), np.prod(1.1 - normalised(values[among]), axis=1)))
    leaders = [first[place] for place in np.unique(groups[:size], return_index=True)[1]]
    leaders += sorted((max(group.tolist(), key=volume.__getitem__) for group in missed), key=lambda i: -volume[i])
    return _most_volume(values, among, size, [*ends, *leaders[: size // 2]], progress)


def _labels(values: np.ndarray, all_found: np.ndarray, given: np.ndarray) -> list[str]:
    """With room for fewer routes than objectives, an end of the front may be missing, and then so is its label."""
    labels: list[list[str]] = [[] for _ in values]
    if len(values):
        has_end = (len(values) >= given.sum()) | (values.min(axis=0) <= all_found.min(axis=0))
        has_end[0] = True
        for index, label in zip(values.argmin(axis=0)[has_end], np.array(LABELS[:3])[given][has_end]):
            labels[index].append(str(label))
        if given.sum() > 1 and has_end.all():
            labels[balanced(values)].append(LABELS[3])
    return [", ".join(each) for each in labels]
