"""The corridor map: how much more than the best path it costs to pass through each cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...errors import InputError
from ...line.objectives import COST_COLUMN
from ...progress import Progress
from .guide_graph import Guide
from .tuning import CORRIDOR

Step = tuple[int, int]  # in rows and columns of blocks

# The steps of the guide graph within one eighth of the compass.
_BASIC_STEPS: tuple[Step, ...] = ((0, 1), (1, 1), (1, 2))
# Each pair adds up to a new step. With their mirror images, all the steps make 64 directions.
_STEP_PAIRS: tuple[tuple[Step, Step], ...] = (
    ((0, 1), (1, 2)),
    ((1, 1), (1, 2)),
    ((0, 1), (1, 3)),
    ((1, 1), (2, 3)),
    ((0, 1), (1, 4)),
    ((0, 1), (1, 5)),
)
# These map that eighth onto half of the compass. The graph is undirected, so it needs no more.
_MIRRORS = ([[1, 0], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1], [1, 0]])


@dataclass(frozen=True, eq=False)
class Corridor:
    """The map, and the weights under which its paths were scored."""

    extra_percent: np.ndarray  # on the site's grid; NaN where no line can come
    weights: np.ndarray  # per unit of each objective in use


def find_corridor(guide: Guide, terminals: np.ndarray, shares: np.ndarray, progress: Progress) -> Corridor:
    """100 × (the best path through a cell ÷ the best of all - 1). A path between the terminals must exist.

    `shares` say how much each objective in use counts.
    """
    regions = guide.region_at(terminals)
    if not np.ptp(regions):
        side_m = guide.regions.blocks.cell_m
        raise InputError(f"The terminals lie within one square of {side_m:g} m. Clip the DEM to the area around them.")
    if not guide.rates[1:, COST_COLUMN].all():
        raise InputError(
            "The line design's towers and wire cost nothing, so all paths cost the same. Give them prices."
        )
    weights = _weights(guide, terminals, shares, progress.part(0, 0.3))
    graph = _in_more_directions(guide, guide.graph(weights), progress)
    extra = np.full(guide.regions.count, np.inf)
    best = 0.0
    from_previous = None
    for done, region in enumerate(regions):
        progress.report(0.4 + 0.6 * done / len(regions))
        from_here = csgraph.dijkstra(graph, directed=False, indices=int(region))
        if from_previous is not None:
            best_of_stage = from_previous[region]
            best += best_of_stage
            np.minimum(extra, from_previous + from_here - best_of_stage, out=extra)
        from_previous = from_here
    percent = np.where(np.isfinite(extra), (100 * extra / best).round(6).clip(0), np.nan)
    return Corridor(percent.astype(np.float32)[guide.regions.of_cell], weights)


def _weights(guide: Guide, terminals: np.ndarray, shares: np.ndarray, progress: Progress) -> np.ndarray:
    """Each share over its objective's spread among the best paths for each objective, as routes are ranked."""
    if not np.delete(shares, COST_COLUMN).any():
        return shares
    count = len(shares)
    ordinary = guide.rates[1:].mean(axis=0) * np.hypot(*np.diff(terminals, axis=0).T).sum()
    per_ordinary = np.divide(1, ordinary, out=np.zeros(count), where=ordinary > 0)
    best_paths = []
    for column in np.flatnonzero(ordinary):
        progress.report(column / count)
        graph = guide.graph((np.eye(count)[column] + CORRIDOR.tie_weight) * per_ordinary)
        stages = [guide.values(guide.path(graph, start, end)) for start, end in zip(terminals, terminals[1:])]
        best_paths.append(np.sum(stages, axis=0))
    spread = np.maximum(np.ptp(best_paths, axis=0), CORRIDOR.least_spread * ordinary)
    shares = np.maximum(shares, np.eye(count)[COST_COLUMN] * CORRIDOR.least_cost_share)
    return np.divide(shares, spread, out=np.zeros(count), where=spread > 0)


def _in_more_directions(guide: Guide, graph: sparse.csr_matrix, progress: Progress) -> sparse.csr_matrix:
    """The arcs one way only, and more that each straighten two of them.

    On 16 neighbours a straight line is up to 2.7 % too long, by its bearing. That is as much as a usual tolerance, and
    would make one corridor twice as wide as another on the same ground. A new arc follows two old ones, so it passes
    no barrier that they do not.
    """
    count = guide.regions.count
    arcs = sparse.triu(graph, format="coo")
    old_tail = np.r_[arcs.row, arcs.col]
    old_head = np.r_[arcs.col, arcs.row]
    old_score = np.tile(arcs.data, 2)
    old_step_code = _step_code(guide.regions.block[old_head] - guide.regions.block[old_tail])
    tails = [arcs.row]
    heads = [arcs.col]
    scores = [arcs.data]
    for mirror in _MIRRORS:
        progress.check()
        # For each step: the region to which it leads from each region, and its score. Region 0 leads nowhere.
        head_of: dict[Step, np.ndarray] = {}
        score_of: dict[Step, np.ndarray] = {}
        for step in _BASIC_STEPS:
            found = old_step_code == _step_code(np.dot(mirror, step))
            head_of[step] = np.zeros(count, np.int32)
            head_of[step][old_tail[found]] = old_head[found]
            score_of[step] = np.zeros(count)
            score_of[step][old_tail[found]] = old_score[found]
        for first, second in _STEP_PAIRS:
            step = (first[0] + second[0], first[1] + second[1])
            middle = head_of[first]
            shortening = np.hypot(*step) / (np.hypot(*first) + np.hypot(*second))
            head_of[step] = head_of[second][middle]
            score_of[step] = (score_of[first] + score_of[second][middle]) * shortening
            tail = np.flatnonzero(head_of[step]).astype(np.int32)
            tails.append(tail)
            heads.append(head_of[step][tail])
            scores.append(score_of[step][tail])
    return sparse.csr_matrix((np.concatenate(scores), (np.concatenate(tails), np.concatenate(heads))), graph.shape)


def _step_code(step: np.ndarray) -> np.ndarray:
    """One small number for each step (..., 2) of up to two blocks each way."""
    return (5 * step[..., 0] + step[..., 1]).astype(np.int8)
